"""miv-decode: write the atlases and the reconstructed views of a MIV stream."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import partial

from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "miv-decode",
        "Decode a MIV stream into a folder: the video of each atlas, its block-to-patch map, the\n"
        "reconstructed (pruned) views, and a sequence file that describes them.",
        [
            "miv-decode sample.bit -o decoded",
            "miv-decode sample.bit -o pictures --format png --frames 1",
            "miv-decode sample.bit -o decoded --only atlases --start 4",
        ],
    )
    add = parser.add_argument
    add("input", metavar="STREAM", help="a MIV stream, or - for standard input")
    add("-o", "--output", metavar="DIR", required=True, help="the folder to write to")
    add("--format", type=str.lower, choices=["yuv", "png"], default="yuv", help="(yuv)")
    add("--only", type=str.lower, choices=["atlases", "views"], help="leave the others out")
    _cli.add_frame_options(add)
    _cli.add_jobs_option(add)
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _run, argv)


def _run(args: argparse.Namespace) -> int:
    from miv.export.decoded import DecodeRequest, decode

    count = decode(_cli.from_options(DecodeRequest, args), partial(_cli.progress, args, "Decoding"))
    _cli.say(args, f"Wrote {args.output} (frames: {count})")
    return 0
