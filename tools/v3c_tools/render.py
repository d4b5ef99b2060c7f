"""miv-render: render viewports from a MIV stream, or from uncoded views."""

from __future__ import annotations

import argparse
import math
import re
import sys
from collections.abc import Sequence
from functools import partial

from v3c_tools import RARE_COLLECTIONS, _cli

_TRIPLES = ("--position", "--rotation")
_METHODS = {
    "synthesizer": ("auto", "view-weighting", "triangles", "mpi"),
    "inpainter": ("push-pull", "two-way", "none"),
    "upscaler": ("guided", "nearest"),
    "source_depth": ("auto", "good", "poor", "as-given"),
}
_SETTINGS = (*_METHODS, "fast", "passes", "by_group", "entities")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-render",
        "Render viewports from a MIV stream, or straight from the views of a sequence file.\n"
        "Without a camera, it takes the viewport that the stream recommends, or the middle view.",
        [
            "miv-render sample.bit -o view.png --frames 1",
            "miv-render sample.bit --cameras sample/sample.json --camera x0 --camera x1 "
            "-o '{camera}.yuv'",
            "miv-render sample.bit --cameras sample/sample.json "
            "--pose-trace sample/sample_trace.csv -o tour.mp4",
            "miv-render sample.bit --position 0,0.1,0 --rotation -5,0,0 --size 1280x720 --fov 60 "
            "-o moved.mp4",
            "miv-render sample/sample.json --camera x0 -o uncoded.y4m",
        ],
    )
    add = parser.add_argument
    add("input", metavar="STREAM", help="a MIV stream (- for standard input), or SEQUENCE.json")
    add(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help=".yuv (yuv420p10le), .y4m, .png or .mp4; {camera} stands for the camera's name, "
        "and - is Y4M on standard output",
    )
    add("--depth-output", metavar="OUT", help="write 16-bit depth maps too; named like -o")
    _cli.add_frame_options(add, "(all, or the rows of the trace)")
    _cli.add_jobs_option(add)

    add = parser.add_argument_group("cameras").add_argument
    add("--cameras", metavar="SEQUENCE.json", help="the file that describes the cameras")
    add(
        "--camera",
        action="append",
        default=[],
        metavar="NAME",
        help="from that file, or a view of the stream (v0, v1...); repeat it for several",
    )
    add("--pose-trace", metavar="TRACE.csv", help="moves the camera 'viewport', a row per frame")
    add("--position", type=_triple, metavar="X,Y,Z", help="forward, left and up")
    add("--rotation", type=_triple, metavar="YAW,PITCH,ROLL", help="in degrees")
    add("--size", type=_cli.picture_size, metavar="WxH", help="of the picture")
    add("--fov", type=_angle, metavar="DEGREES", help="horizontal; 180 or more is equirectangular")

    add = parser.add_argument_group("content").add_argument
    add("--entities", type=_ids, metavar="LIST", help="show only these entities, such as 1,4-7")
    add(
        "--max-decodes",
        **_cli.COUNT,
        help="use at most N video decoders, on the atlases that serve the viewport best",
    )
    add(
        "--depth",
        metavar="PATH",
        help="depth maps for a stream without geometry: a sequence file, its folder, "
        "or a file name with {camera} (estimated)",
    )
    add("--no-fade", action="store_true", help="do not fade out beyond the viewing space")

    add = parser.add_argument_group("methods").add_argument
    add("--fast", action="store_true", help="blend fewer views: quicker, and a little worse")
    for setting, names in _METHODS.items():
        option, described = f"--{setting.replace('_', '-')}", f"{', '.join(names)} ({names[0]})"
        add(option, type=str.lower, default=names[0], metavar="NAME", help=described)
    add(
        "--passes",
        type=_counts,
        default=(),
        metavar="N,N",
        help="multi-pass rendering: the number of nearest views in each pass before the last",
    )
    add("--by-group", action="store_true", help="synthesize each group apart, then merge them")
    _cli.add_dialect_option(parser)
    argv = _join_triples(sys.argv[1:] if argv is None else argv)
    return _cli.run(parser, _run, argv, RARE_COLLECTIONS)


def _run(args: argparse.Namespace) -> int:
    from miv.export.cameras import CameraChoice
    from miv.export.viewports import RenderRequest, render

    choice = _cli.from_options(CameraChoice, args, names=args.camera)
    settings = {name: getattr(args, name) for name in _SETTINGS} | {"fade": not args.no_fade}
    request = _cli.from_options(RenderRequest, args, choice=choice, settings=settings)
    for output in render(request, partial(_cli.progress, args, "Rendering")):
        _cli.say(args, f"Wrote {output}")
    return 0


def _join_triples(argv: Sequence[str]) -> list[str]:
    """Allow `--position 0 1 0`, and `--position -1,0,0`, which argparse takes for an option."""
    joined: list[str] = []
    for word in argv:
        option, _, value = joined[-1].partition("=") if joined else ("", "", "")
        if (
            option in _TRIPLES
            and value.count(",") < 2
            and re.fullmatch(r"[-+\d.,e ]*\d\.?,?", word)
        ):
            joined[-1] = f"{option}={value.rstrip(',')}{',' if value else ''}{word.rstrip(',')}"
        else:
            joined.append(word)
    return joined


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _triple(text: str) -> tuple[float, ...]:
    numbers = tuple(map(_number, text.replace(",", " ").split()))
    if len(numbers) != 3 or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"'{text}' is not three numbers, such as 0,-0.1,0.5")
    return numbers


def _angle(text: str) -> float:
    if not 0.01 <= _number(text) <= 360:
        raise argparse.ArgumentTypeError(f"'{text}' is not an angle from 0.01 to 360 degrees")
    return float(text)


def _counts(text: str) -> tuple[int, ...]:
    return tuple(_cli.positive_int(part.strip()) for part in text.split(","))


def _ids(text: str) -> frozenset[int]:
    return frozenset(_cli.number_list(text))
