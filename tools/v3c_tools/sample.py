"""miv-sample: write a small multi-view scene to try the other commands on."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from v3c import UsageError
from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-sample",
        "Write a small multi-view scene with exact depth: DIR/sample.json, its YUV files,\n"
        "and the pose trace DIR/sample_trace.csv. The source cameras are v0, v1 and so on;\n"
        "x0 and x1 stand between them, as ground truth for renderings.",
        [
            "miv-sample sample",
            "miv-sample globe --projection equirectangular --size 1024x512 --views 4",
            "miv-sample tiny --size 96x64 --views 2 --frames 1",
        ],
    )
    parser.add_argument("folder", metavar="DIR", nargs="?", help="where to write the scene")
    add = parser.add_argument
    add("-o", "--output", metavar="DIR", help="the same, as an option")
    add("--size", type=_cli.picture_size, default=(512, 288), metavar="WxH", help="(512x288)")
    add("--views", **_cli.COUNT, default=6, help="source cameras (6)")
    add("--frames", **_cli.COUNT, default=8, help="frames, at 30 Hz (8)")
    add(
        "--projection",
        type=str.lower,
        choices=["perspective", "equirectangular", "orthographic"],
        default="perspective",
        help="of all cameras but the viewport (perspective)",
    )
    add("--seed", **_cli.INDEX, default=0, help="varies the scene (0)")
    _cli.add_jobs_option(add)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    if (args.folder is None) == (args.output is None):
        raise UsageError("name one folder for the scene, such as: miv-sample sample")

    from miv.sample import write_sample

    with _cli.progress(args, "Ray-casting", (args.views + 2) * args.frames) as step:
        sequence = write_sample(
            args.folder or args.output or ".",
            size=args.size,
            views=args.views,
            frames=args.frames,
            projection=args.projection,
            seed=args.seed,
            jobs=args.jobs,
            progress=step,
        )
    width, height = args.size
    _cli.say(
        args,
        f"Wrote {sequence.path} (views: {args.views}, size: {width}x{height}, "
        f"frames: {args.frames}) and {sequence.path.with_name('sample_trace.csv')}",
    )
    return 0
