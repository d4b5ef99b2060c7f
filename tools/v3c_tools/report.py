"""v3c-report: write one page that shows the inside of a stream."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence

from v3c import UsageError
from v3c.support.files import input_stem, output_file, refuse_overwrite
from v3c_tools import RARE_COLLECTIONS, _cli

_TITLE_END = " · V3C report"
_VERDICTS = {
    "CONFORMS": "conforms",
    "FAILS": "does not conform",
    "INCOMPLETE": "could be checked only in part",
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "v3c-report",
        "Write one self-contained HTML page about a V3C stream: the verdict, the syntax beside\n"
        "the bytes, bitrates, atlases, patches and cameras. Of a broken stream, it shows what\n"
        "could be read. The exit code is 0 whenever the page was written.",
        [
            "v3c-report sample.bit -o report.html",
            "v3c-report long.bit --start 96 --frames 4 -o report.html",
            "v3c-report long.bit --no-video -o metadata.html",
        ],
    )
    add = parser.add_argument
    add("input", metavar="STREAM", help="a MIV or V-PCC stream; - is standard input")
    add("-o", "--output", metavar="PAGE.html", help="- is standard output (STREAM's name, here)")
    add(
        "--pictures",
        **_cli.INDEX,
        default=8,
        help="show the video of at most N frames, evenly spread (8)",
    )
    add("--start", **_cli.INDEX, default=0, help="take them from frame N")
    add("--frames", **_cli.COUNT, help="take them from N frames (all)")
    add("--no-video", action="store_true", help="decode no video: no pictures, and fewer checks")
    add("-j", "--jobs", **_cli.COUNT, help="video decoder threads (all cores)")
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _run, argv, RARE_COLLECTIONS)


def _is_report(path: str) -> bool:
    with open(path, "rb") as file:
        return f"{_TITLE_END}</title>".encode() in file.read(1 << 14)


def _run(args: argparse.Namespace) -> int:
    from v3c_tools.web.page import render
    from v3c_tools.web.report.content import Content
    from v3c_tools.web.source import Source

    source = Source(args.input, args.dialect)
    output = args.output or f"{input_stem(args.input, 'report')}.html"
    refuse_overwrite(output, [args.input])
    if not args.output and os.path.isfile(output) and not _is_report(output):
        raise UsageError(f"{output} exists and is not a report; name the page with -o")
    with _cli.progress(args, "Reading the stream", None):
        content = Content(
            source,
            start=args.start,
            count=args.frames,
            pictures=args.pictures,
            video=not args.no_video,
            jobs=args.jobs or 0,
        )
        with output_file(output, [args.input]) as file:
            file.writelines(render("report", source.name + _TITLE_END, content.blocks()))
    verdict = _VERDICTS[content.verification.verdict.name]
    _cli.say(args, f"Wrote {'the page' if output == '-' else output}. The stream {verdict}.")
    return 0
