"""v3c-testgen: write a suite of small test streams for people who build decoders."""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from v3c import UsageError
from v3c.support.folders import output_folder
from v3c_tools import _cli


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "v3c-testgen",
        "Write small test streams: legal ones, each beside its decoder output log, and for each\n"
        "rule of v3c-verify one that breaks it. suite.json says what each stream is for.",
        [
            "v3c-testgen -o suite",
            "v3c-testgen -o suite --random 100 --seed 7",
            "v3c-testgen -o suite --only 'sei-*' --only patch-in-view",
            "v3c-testgen --list",
        ],
    )
    add = parser.add_argument
    add("folder", nargs="?", metavar="DIR", help="the same as --output")
    add("-o", "--output", metavar="DIR", help="the folder to write to")
    add("--random", **_cli.INDEX, default=0, help="add N random legal streams")
    add(
        "--seed", type=_cli.non_negative_int, default=0, metavar="S", help="their seed (default: 0)"
    )
    add(
        "--only",
        action="append",
        metavar="NAME",
        help="a generator or rule, or legal, broken, warning or unchecked; * stands for any text; "
        "may be repeated",
    )
    add("--list", action="store_true", help="list the generators, and write nothing")
    return _cli.run(parser, _generate, argv)


def _generate(args: argparse.Namespace) -> int:
    if not args.list and bool(args.folder) == bool(args.output):
        raise UsageError("name one folder to write to, as in 'v3c-testgen -o suite'")

    from v3c_conformance.testgen import selection, writer

    chosen = selection.select(writer.generators(args.random, args.seed), args.only or ())
    if args.list:
        width = max(len(generator.name) for generator in chosen)
        print(*(f"{g.folder:<9}  {g.name:<{width}}  {g.description}" for g in chosen), sep="\n")
        return 0

    folder, entries = Path(args.output or args.folder), []
    earlier = writer.listed_files(folder)
    with (
        output_folder(folder, "v3c-testgen", recognise=earlier.__contains__) as output,
        _cli.progress(args, "writing", len(chosen)) as advance,
    ):
        for generator in chosen:
            entries.append(writer.write_stream(output.staging, generator))
            advance()
        writer.write_manifest(output.staging, entries)
    counts = ", ".join(f"{n} {kind}" for kind, n in Counter(g.folder for g in chosen).items())
    _cli.say(args, f"wrote to {folder}: {counts}")
    return 0
