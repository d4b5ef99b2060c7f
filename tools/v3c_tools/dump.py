"""`v3c-dump`: the syntax of a stream, in several formats."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Sequence

import v3c
from v3c.dump import diff
from v3c.dump.api import FORMATS, format_of, write, write_pieces
from v3c.dump.selection import Selection
from v3c.dump.walk import DumpWalk
from v3c.support.files import encode_text, file_label, output_file
from v3c_tools import RARE_COLLECTIONS, _cli

_KEPT_MEMORY = 8 << 20


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "v3c-dump",
        "Print the syntax elements of a V3C (MIV or V-PCC) stream.",
        [
            "v3c-dump stream.bit --summary",
            "v3c-dump stream.bit --only asps --only atlas=1 --bits",
            "v3c-dump stream.bit --only 'ce_view_pos_*'",
            "v3c-dump stream.bit --format json --payloads -o stream.json",
            "v3c-dump stream.mp4 --boxes",
            "v3c-dump before.bit --diff after.bit",
        ],
    )
    parser.add_argument("stream", metavar="STREAM", help="- for standard input")
    parser.add_argument("-o", "--output", default="-", metavar="OUT", help="default: print it")
    parser.add_argument(
        "--format",
        choices=FORMATS,
        type=str.lower,
        help="hls is TmivParser's format and bitrate TmivBitrateReport's (default: by an output "
        "suffix of .json, .xml, .hls or .csv, and otherwise text)",
    )
    parser.add_argument(
        "--summary", action="store_true", help="profile, level, views, atlases, frames, bitrates"
    )
    parser.add_argument(
        "--boxes", action="store_true", help="the boxes of an MP4 file, or of an MPD's segments"
    )
    parser.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="WHAT",
        help="a unit type (vps, ad, cad, gvd...), a NAL unit type (asps, sei, tile...), atlas=ID, "
        "or an element's name or path, where * stands for any text; may be repeated",
    )
    parser.add_argument("--bits", action="store_true", help="give offsets and widths")
    parser.add_argument("--paths", action="store_true", help="print full paths, not a tree")
    parser.add_argument("--payloads", action="store_true", help="include the video bytes")
    parser.add_argument(
        "--diff",
        metavar="OTHER",
        help="list the elements and payloads that differ in another stream; exit 1 if any do",
    )
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _dump, argv, RARE_COLLECTIONS)


def _dump(args: argparse.Namespace) -> int:
    # Once glibc has freed a block this large, it keeps the memory of one tile's text for the next.
    bytes(_KEPT_MEMORY)
    name = args.format or format_of(args.output)
    if args.boxes:
        return _boxes(args, name)
    if args.diff:
        return _diff(args, name)
    if args.summary:
        return _summary(args, name)
    options = {option: getattr(args, option) for option in ("only", "bits", "paths", "payloads")}
    if not write(args.output, args.stream, name, dialect=args.dialect, **options) and args.only:
        source = file_label(args.stream)
        _cli.say(args, f"v3c-dump: nothing in {source} matches {' and '.join(args.only)}")
    return 0


def _boxes(args: argparse.Namespace, name: str) -> int:
    from v3c.carriage.container import parts_of
    from v3c.dump import boxes

    others = (args.diff, args.summary, args.only, args.bits, args.paths, args.payloads)
    if name not in ("text", "json") or any(others):
        raise v3c.UsageError("--boxes goes only with the text or json format")
    pieces = (boxes.as_json if name == "json" else boxes.as_text)(parts_of(args.stream))
    with output_file(args.output, [args.stream]) as file:
        file.writelines(map(encode_text, pieces))
    return 0


def _diff(args: argparse.Namespace, name: str) -> int:
    if name not in ("text", "json") or args.summary or args.bits or args.payloads:
        raise v3c.UsageError("--diff goes only with --only and the text or json format")
    selection = Selection(args.only)
    walks = [
        DumpWalk(v3c.read(s, keep_broken=True, dialect=args.dialect), selection)
        for s in (args.stream, args.diff)
    ]
    found = diff.differences(*walks)
    first = list(itertools.islice(found, 1))
    write_pieces(args.output, diff.dump(itertools.chain(first, found), name == "json"), walks)
    if not first:
        _cli.say(args, f"v3c-dump: no {'selected ' * bool(args.only)}element or payload differs")
    return len(first)


def _summary(args: argparse.Namespace, name: str) -> int:
    from v3c_conformance import summary

    if name not in ("text", "json"):
        raise v3c.UsageError(f"--summary comes as text or json, not as {name}")
    for option in ("bits", "paths", "payloads", "only"):
        if getattr(args, option):
            raise v3c.UsageError(f"--{option} does not go with --summary")
    walk = DumpWalk(v3c.read(args.stream, keep_broken=True, dialect=args.dialect))
    write_pieces(args.output, summary.dump(walk, name), [walk])
    return 0
