"""vpcc-decode: write the point clouds of a V-PCC stream."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import partial

from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "vpcc-decode",
        "Decode a V-PCC stream into a folder of PLY files: frame_0000.ply, frame_0001.ply...",
        [
            "vpcc-decode cloud.bin -o clouds",
            "vpcc-decode cloud.bin -o clouds --start 8 --frames 2 --ascii",
            "vpcc-decode old.bin -o clouds --depth-offsets auto",
        ],
    )
    add = parser.add_argument
    add("input", metavar="STREAM", help="a V-PCC stream, or - for standard input")
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write to")
    _cli.add_frame_options(add)
    add("--ascii", action="store_true", help="write text, not binary")
    add(
        "--reconstruction",
        type=int,
        choices=[0, 1, 2, 255],
        help="0 makes only the points of the maps; 1 adds the others and smooths; 2 filters the "
        "edges of patches and smooths only attributes; 255 does all (the stream's own profile)",
    )
    add(
        "--depth-offsets",
        choices=["tmc2-24", "tmc2-21", "auto"],
        help="TMC2 21 and older count those of far planes from the other side; auto takes the "
        "reading in which the patches meet (tmc2-24, with a warning if the other fits better)",
    )
    _cli.add_jobs_option(add)
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    from vpcc.export import DecodeRequest, decode

    count = decode(_cli.from_options(DecodeRequest, args), partial(_cli.progress, args, "Decoding"))
    _cli.say(args, f"Wrote {args.output} (frames: {count})")
    return 0
