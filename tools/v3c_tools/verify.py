"""v3c-verify: check streams against the rules, and against their decoder output logs."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING

from v3c import UsageError
from v3c.support.files import StrPath, encode_text, output_file, path_key, refuse_overwrite
from v3c.support.folders import output_folder
from v3c_tools import RARE_COLLECTIONS, _cli

if TYPE_CHECKING:
    from v3c_conformance.formats import Result
    from v3c_conformance.suite import Case

_FORMATS_BY_SUFFIX = {".json": "json", ".xml": "junit", ".txt": "text"}


def main(argv: Sequence[str] | None = None) -> int:
    parser = _cli.make_parser(
        "v3c-verify",
        "Check that V3C (MIV or V-PCC) streams conform, and say what to change if they do not.\n"
        "The rules come from the reference software, not from the ISO text.\n\n"
        "exit codes:\n"
        "  0  every stream conforms\n"
        "  1  a stream does not conform, or is not a V3C stream\n"
        "  2  bad usage, or a file that cannot be opened\n"
        "  3  no fault was found, but part could not be checked",
        [
            "v3c-verify stream.bit",
            "v3c-verify stream.bit --log stream.dec",
            "v3c-verify suite.zip more/ -o results.json -o results.xml",
            "v3c-verify stream.bit --strict --ignore 'portability-*'",
            "v3c-verify --explain patch-in-view",
        ],
    )
    add = parser.add_argument
    add("streams", nargs="*", metavar="STREAM", help="a stream, a folder, a ZIP package, or -")
    add("--log", metavar="OUT", help="write the decoder output log; a folder for several streams")
    add(
        "--expect",
        metavar="LOG",
        help="the log to compare with (default: a .dec beside the stream)",
    )
    add("--no-video", action="store_true", help="check the metadata only")
    add("--strict", action="store_true", help="let warnings fail")
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="ID",
        help="leave out a rule; * stands for any text; may be repeated",
    )
    add(
        "--format",
        choices=("text", "json", "junit"),
        help="default: by an output suffix of .json or .xml, and otherwise text",
    )
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="write the report here; may be repeated, for several formats from one run",
    )
    add("-v", "--verbose", action="store_true", help="name the rules that passed or never applied")
    add("-j", "--jobs", **_cli.COUNT, help="cores to use (default: all)")
    add("--list-rules", action="store_true", help="list the rules, and what is not checked")
    add("--explain", metavar="ID", help="describe a rule")
    _cli.add_dialect_option(parser)
    return _cli.run(parser, _verify, argv, RARE_COLLECTIONS)


def _verify(args: argparse.Namespace) -> int:
    if args.list_rules or args.explain:
        return _describe_rules(args)
    if not args.streams:
        raise UsageError("name a stream, a folder or a ZIP package; see --help")
    if args.no_video and (args.log or args.expect):
        raise UsageError(
            "the output log needs the video, so --no-video excludes --log and --expect"
        )

    from v3c_conformance import formats, suite
    from v3c_conformance.verifier import find_rules

    ignore = tuple(rule.id for ids in args.ignore for p in ids.split(",") for rule in find_rules(p))
    cases = list(dict.fromkeys(case for path in args.streams for case in suite.find_cases(path)))
    if args.expect and len(cases) > 1:
        raise UsageError("--expect is for one stream; put NAME.dec beside each of several")
    is_suite = len(cases) > 1 or cases[0].stream != args.streams[0]
    logs = _log_paths(args, cases, is_suite)
    inputs = [*(file for case in cases for file in case.files), *filter(None, [args.expect])]
    # Writing the log beside the stream again is harmless if it comes out the same.
    kept = {
        log
        for case, log in zip(cases, logs, strict=True)
        if _replaces_own_log(case, log) and not args.expect
    }
    _check_outputs([*(log for log in logs if log and log not in kept), *args.output], inputs)

    options = suite.Options(
        not args.no_video, args.strict, ignore, expect=args.expect, dialect=args.dialect
    )
    results = []
    with (
        ExitStack() as stack,
        _cli.progress(args, "verifying", len(cases) if cases[1:] else None) as advance,
        closing(suite.verify_cases(cases, options, args.jobs)) as outcomes,
    ):
        folder = None
        if args.log and logs != [args.log]:
            folder = stack.enter_context(output_folder(args.log, "v3c-verify"))
        for case, result, log in zip(cases, outcomes, logs, strict=True):
            if result.report is None:
                print(f"v3c-verify: {result.problem}", file=sys.stderr)
            elif log and log not in kept:
                for path, text in suite.log_files(case, result.report, log).items():
                    _write(
                        folder.staging / os.path.basename(path) if folder else path, text, inputs
                    )
            results.append(result)
            advance()
    with _cli.until_reader_stops():  # That must not turn a failure into exit code 0.
        _write_reports(args, results, is_suite)
    for result, log in zip(results, logs, strict=True):
        if log in kept and result.report is not None and not result.report.log_matches:
            raise UsageError(f"{log} is an input, the expected log; delete it to write a new one")
    return formats.exit_code(results)


def _describe_rules(args: argparse.Namespace) -> int:
    from v3c_conformance import formats
    from v3c_conformance.verifier import find_rules

    rules = find_rules(args.explain or "*")
    for output in args.output or ["-"]:
        if _format_of(args, output) == "json":
            _write(output, formats.rules_as_json(rules))
        elif args.explain:
            _write(output, "\n".join(map(formats.explain, rules)))
        else:
            _write(output, formats.rules_as_text())
    return 0


def _log_paths(args: argparse.Namespace, cases: list[Case], is_suite: bool) -> list[str | None]:
    if args.log is None:
        return [None] * len(cases)
    names_file = args.log == "-" or args.log.lower().endswith(".dec") or not is_suite
    if len(cases) == 1 and names_file and not os.path.isdir(args.log):
        return [args.log]
    if args.log == "-" or os.path.isfile(args.log):
        raise UsageError(f"for a suite of streams --log needs a folder, which {args.log} is not")
    return [os.path.join(args.log, case.log_name) for case in cases]


def _replaces_own_log(case: Case, output: str | None) -> bool:
    return bool(case.log and output and path_key(case.log) == path_key(output))


def _check_outputs(outputs: list[str], inputs: list[str]) -> None:
    seen = set()
    for output in outputs:
        refuse_overwrite(output, inputs)
        if (target := path_key(output)) in seen:
            raise UsageError(f"two outputs would go to {output}")
        seen.add(target)


def _format_of(args: argparse.Namespace, output: str) -> str:
    by_suffix = _FORMATS_BY_SUFFIX.get(os.path.splitext(output)[1].lower())
    preferred = (by_suffix, args.format) if args.output[1:] else (args.format, by_suffix)
    return next(filter(None, preferred), "text")


def _write_reports(args: argparse.Namespace, results: list[Result], is_suite: bool) -> None:
    from v3c_conformance import formats

    def render(kind: str) -> str:
        if kind == "text":
            return formats.as_text(results, is_suite, args.verbose)
        return (
            formats.as_json(results) if kind == "json" else formats.as_junit(results, args.strict)
        )

    for output in args.output:
        _write(output, render(_format_of(args, output)))
    if not args.output and args.log != "-":
        _write("-", render(args.format or "text"))
    elif "-" not in args.output:
        _cli.say(args, render("text").rstrip("\n"))


def _write(path: StrPath, text: str, inputs: Sequence[str] = ()) -> None:
    with output_file(path, inputs) as file:
        file.write(encode_text(text))
