"""miv-import: turn pictures, depth maps and poses into a sequence that miv-encode takes."""

from __future__ import annotations

import argparse
from collections.abc import Sequence

from v3c import UsageError
from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-import",
        "Turn a capture into DIR/sequence.json and YUV files, for miv-encode. It takes\n"
        "photographs or one video of a still scene; COLMAP, NeRF, LLFF and Middlebury captures;\n"
        "RGB-D folders, TUM recordings and iPhone scans; and RVS or OpenDIBR camera files. It\n"
        "finds the cameras and the depth that are lacking, undistorts the pictures, and warns,\n"
        "with the likely cause, when neighbouring views disagree.",
        [
            "miv-import photos -o scene",
            "miv-import walk.mp4 --max-views 16 -o scene",
            "miv-import colmap/dense -o scene",
            "miv-import sparse/0 --images photos --depth lidar --depth-unit mm -o scene",
            "miv-import transforms.json --views 'frame_0001*' --downscale 2 -o scene",
            "miv-import opendibr.json --frames 30 -o scene",
        ],
    )
    parser.add_argument("source", metavar="SOURCE", help="a folder, a camera file or a video")
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder to write")

    add = parser.add_argument_group("pictures").add_argument
    add("--images", metavar="DIR", help="the folder of PNG, JPEG or video files")
    add("--views", nargs="+", action="extend", metavar="NAME", help="names or patterns (all)")
    add(
        "--max-views",
        **_cli.COUNT,
        help="choose N that are well spread (24 of a recording, or without depth maps)",
    )
    add("--start", **_cli.INDEX, help="first frame (0)")
    add("--frames", **_cli.COUNT, help="number of frames (all)")
    add("--frame-rate", type=float, metavar="HZ", help="(the source's, or 30)")
    add("--downscale", **_cli.COUNT, default=1, help="divide the size by N")
    add(
        "--max-size",
        **_cli.COUNT,
        help="downscale until no side is longer (up to 1920 if depth is estimated)",
    )
    add("--color-matrix", type=str.lower, choices=["bt601", "bt709"], help="of untagged videos")

    add = parser.add_argument_group("depth").add_argument
    add("--depth", metavar="DIR", help="the folder of 16-bit PNG, EXR, PFM or NPY files")
    add(
        "--depth-unit",
        metavar="UNIT",
        help="m, cm, mm, or the length of one step in the unit of the camera positions",
    )
    add(
        "--depth-along",
        type=str.lower,
        choices=["axis", "ray"],
        help="distance from the camera's plane (axis, the default) or from its centre (ray)",
    )
    add(
        "--depth-range",
        type=float,
        nargs=2,
        metavar=("NEAR", "FAR"),
        help="depth outside it becomes unknown",
    )
    add("--from-scratch", action="store_true", help="leave out the capture's depth maps")
    add("--no-estimate", action="store_true", help="without depth maps, write textures alone")

    add = parser.add_argument_group("calibration, in OpenCV's convention").add_argument
    for option, whose in (
        ("--intrinsics", "the colour"),
        ("--depth-intrinsics", "a separate depth"),
    ):
        add(
            option, type=float, nargs=4, metavar=("FX", "FY", "CX", "CY"), help=f"of {whose} camera"
        )
    add("--depth-to-color", metavar="FILE", help="the 4x4 matrix between the two, as text")

    add = parser.add_argument_group("poses that break their format's convention").add_argument
    add("--invert-poses", action="store_true", help="swap camera-to-scene and scene-to-camera")
    add("--flip-axes", action="store_true", help="swap OpenCV's and OpenGL's camera axes")
    return _cli.run(parser, _run, argv)


def _depth_unit(text: str | None) -> float | None:
    from miv.formats.importers.capture import DEPTH_UNITS
    from miv.formats.user_files import parse_number

    if text is None:
        return None
    unit = DEPTH_UNITS.get(text.lower(), parse_number(text))
    if unit is None:
        raise UsageError(f"--depth-unit '{text}' is not m, cm, mm or a number such as 0.0002")
    return unit


def _run(args: argparse.Namespace) -> int:
    from miv.formats.importers import ImportSettings, import_capture
    from miv.formats.view_names import split_patterns

    settings = _cli.from_options(
        ImportSettings,
        args,
        depth_unit=_depth_unit(args.depth_unit),
        depth_range=args.depth_range and tuple(args.depth_range),
        views=args.views and split_patterns(args.views),
        estimate=not args.no_estimate,
        intrinsics=args.intrinsics and tuple(args.intrinsics),
        depth_intrinsics=args.depth_intrinsics and tuple(args.depth_intrinsics),
    )
    with _cli.share_progress(args, "Importing") as show:
        sequence = import_capture(args.source, args.output, settings, lambda n, of: show(n / of))
    sources = sequence.source_names
    sizes = {f"{sequence.cameras[n].width}x{sequence.cameras[n].height}": 0 for n in sources}
    nears, fars = zip(*(sequence.descriptions[name].depth_range for name in sources), strict=True)
    has_depth = sequence.descriptions[sources[0]].depth_format
    depth = f"{min(nears):.4g} to {max(fars):.4g}" if has_depth else "none"
    _cli.say(
        args,
        f"Wrote {sequence.path} (views: {len(sources)}, "
        f"size: {next(iter(sizes))}{' and others' if len(sizes) > 1 else ''}, "
        f"frames: {sequence.frame_count}, depth: {depth})",
    )
    return 0
