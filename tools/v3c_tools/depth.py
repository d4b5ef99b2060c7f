"""miv-depth: estimate or refine the depth maps of a sequence."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import partial

from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-depth",
        "Write DIR/sequence.json with a depth map for each source view, for miv-encode.\n"
        "Missing depth is estimated from the pictures. Depth from a sensor or from COLMAP is\n"
        "cleaned, completed and refined against them.",
        [
            "miv-depth capture/sequence.json -o scene",
            "miv-depth sample/sample.json --from-scratch --frames 1 -o estimated",
        ],
    )
    add = parser.add_argument
    add("input", metavar="SEQUENCE.json", help="the cameras, with their video files beside it")
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write")
    add("--from-scratch", action="store_true", help="ignore the depth maps that it has")
    _cli.add_frame_options(add)
    _cli.add_jobs_option(add)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    from miv.formats import read_sequence

    source = read_sequence(args.input)  # Its errors need not wait for numba.

    from miv.depth import estimate_sequence

    sequence = estimate_sequence(
        source,
        args.output,
        start=args.start,
        frames=args.frames,
        from_scratch=args.from_scratch,
        jobs=args.jobs,
        progress=partial(_cli.progress, args, "Estimating"),
    )
    sources = sequence.source_names
    nears, fars = zip(*(sequence.descriptions[name].depth_range for name in sources), strict=True)
    _cli.say(
        args,
        f"Wrote {sequence.path} (views: {len(sources)}, frames: {sequence.frame_count}, "
        f"depth: {min(nears):g} to {max(fars):g})",
    )
    return 0
