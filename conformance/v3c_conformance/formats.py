"""Reports and rules as text, JSON and JUnit XML."""

from __future__ import annotations

import json
import re
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from v3c import __version__
from v3c.support.words import counted
from v3c_conformance.report import Finding, Report, Verdict
from v3c_conformance.rule import Rule, Severity
from v3c_conformance.rules.syntax import is_in_container
from v3c_conformance.verifier import RULES

JSON_VERSION = 1
BASIS = "The rules come from the reference software (TMIV 19.1 and TMC2), not from the ISO text."
NOT_CHECKED = (
    "requirements of the ISO text that neither program tests",
    "the hypothetical reference decoder: buffer sizes and bit rates",
    "the profile, tier and level of the video sub-bitstreams",
    "whether the pictures look right",
)

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class Result(NamedTuple):
    """The outcome for one file."""

    name: str
    report: Report | None
    problem: str = ""
    """Why there is no report."""
    dump_target: str = ""
    """What `v3c-dump` calls the stream."""

    @property
    def verdict(self) -> str:
        return "unreadable" if self.report is None else self.report.verdict.name.lower()

    @property
    def exit_code(self) -> int:
        return 2 if self.report is None else int(self.report.verdict)


def exit_code(results: Sequence[Result]) -> int:
    """The worst: a file that cannot be opened, then a failure, then an incomplete check."""
    return max((result.exit_code for result in results), key=[0, 3, 1, 2].index)


def dump_command(stream: str, finding: Finding) -> str:
    """The command that shows the place of a finding; empty if it has none."""
    if not finding.path:
        return ""
    target = f"./{stream}" if stream.startswith("-") and stream != "-" else stream
    if is_in_container(finding):
        return shlex.join(["v3c-dump", target, "--boxes"])
    return shlex.join(["v3c-dump", target, "--only", finding.unit or finding.path, "--bits"])


def never_applied(report: Report) -> list[Rule]:
    met = *report.passed, *report.ignored, *(finding.rule for finding in report.findings)
    met_ids = {rule.id for rule in met}
    return [rule for rule in RULES if rule.id not in met_ids]


def _printable(text: str) -> str:
    """File names may hold anything."""
    return _CONTROL_CHARACTERS.sub("\ufffd", text)


def _finding_lines(result: Result, finding: Finding) -> Iterator[str]:
    yield f"{finding.severity} {finding.rule.id}: {finding.message}"
    place = finding.path
    if finding.bit_offset is not None:
        place += ", byte {}, bit {}".format(*divmod(finding.bit_offset, 8))
    repeats = ""
    if finding.count > 1:
        more = ", ..." if finding.count > len(finding.also) + 1 else ""
        repeats = f"{finding.count} times" + (
            f", also at {', '.join(finding.also)}{more}" * bool(finding.also)
        )
    for label, text in (
        ("at", place.removeprefix(", ")),
        ("found", finding.found),
        ("expected", finding.expected),
        ("repeats", repeats),
        ("cause", finding.cause),
        ("rule", f"{finding.rule.statement} [{finding.rule.source}]"),
        ("fix", finding.rule.advice),
        ("show", dump_command(result.dump_target, finding)),
    ):
        if text:
            yield f"  {label + ':':<10}{text}"


def _summary(report: Report) -> str:
    verdict = {
        Verdict.CONFORMS: "conforms" if report.video_checked else "the metadata conforms",
        Verdict.FAILS: "does not conform" if report.errors else "fails on warnings (--strict)",
        Verdict.INCOMPLETE: "no fault found, but part could not be checked",
    }[report.verdict]
    counts = [(len(report.errors), "error"), (len(report.warnings), "warning")]
    found = ", ".join(counted(*count) for count in counts if count[0])
    return f"{verdict} ({found})" if found else verdict


def _log_state(report: Report) -> str:
    return {None: "none", True: "matches", False: "differs"}[report.log_matches]


def _stream_lines(result: Result, report: Report, with_rules: bool) -> Iterator[str]:
    yield f"{result.name}: {_summary(report)}"
    if report.profile:
        facts = [report.profile, counted(report.frame_count, "frame")]
        if not report.video_checked:
            facts.append("video not checked")
        elif report.log_matches is not None:
            facts.append(f"output log {_log_state(report)}")
        yield f"  {'; '.join(facts)}"
    groups = {"passed": report.passed, "never applied": never_applied(report)}
    groups |= {"ignored": report.ignored} if report.ignored else {}
    yield f"  rules: {', '.join(f'{len(rules)} {state}' for state, rules in groups.items())}"
    for state, rules in groups.items() if with_rules else ():
        ids = f"{state}: {' '.join(rule.id for rule in rules)}"
        yield from textwrap.wrap(
            ids, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
    for finding in report.findings:
        yield ""
        yield from _finding_lines(result, finding)
    yield ""


def _columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _table(results: Sequence[Result]) -> Iterator[str]:
    rows = [("stream", "verdict", "frames", "errors", "warnings", "log", "first finding")]
    for result in results:
        if (report := result.report) is not None:
            first = next(iter(report.errors or report.findings), None)
            counts = report.frame_count, len(report.errors), len(report.warnings)
            details = *map(str, counts), _log_state(report), first.rule.id if first else ""
        else:
            details = "", "", "", "", result.problem
        rows.append((result.name, result.verdict, *details))  # type: ignore[arg-type]
    yield from _columns(rows)
    verdicts = [result.verdict for result in results]
    totals = ", ".join(f"{verdict}: {verdicts.count(verdict)}" for verdict in sorted(set(verdicts)))
    yield from ("", f"{counted(len(results), 'stream')}; {totals}")


def as_text(results: Sequence[Result], table: bool = False, with_rules: bool = False) -> str:
    """With a `table`, streams without findings have only their row."""
    lines: list[str] = []
    for result in results:
        report = result.report
        if report is not None and (report.findings or with_rules or not table):
            lines += _stream_lines(result, report, with_rules)
    lines += _table(results) if table else ()
    if any(result.report is not None for result in results):
        lines += (BASIS, "'v3c-verify --list-rules' lists them, and what is not checked.")
    return "".join(f"{_printable(line)}\n" for line in lines)


def _finding_object(result: Result, finding: Finding) -> dict[str, object]:
    offset = finding.bit_offset
    return {
        "rule": finding.rule.id,
        "severity": finding.severity,
        "message": finding.message,
        "unit": finding.unit,
        "path": finding.path,
        "bit_offset": offset,
        "byte": None if offset is None else offset // 8,
        "bit": None if offset is None else offset % 8,
        **{
            name: getattr(finding, name) for name in ("found", "expected", "cause", "count", "also")
        },
        **{name: getattr(finding.rule, name) for name in ("statement", "source", "advice")},
        "command": dump_command(result.dump_target, finding),
    }


def _stream_object(result: Result) -> dict[str, object]:
    head = {"name": result.name, "verdict": result.verdict, "exit_code": result.exit_code}
    if (report := result.report) is None:
        return head | {"problem": result.problem, "findings": []}
    return head | {
        "profile": report.profile,
        "frames": report.frame_count,
        "video_checked": report.video_checked,
        "log": _log_state(report),
        "findings": [_finding_object(result, finding) for finding in report.findings],
        "passed": [rule.id for rule in report.passed],
        "never_applied": [rule.id for rule in never_applied(report)],
        "ignored": [rule.id for rule in report.ignored],
    }


def _json(kind: str, **content: object) -> str:
    head = {"format": kind, "version": JSON_VERSION, "toolkit": __version__}
    return (
        json.dumps(head | {"basis": BASIS, "not_checked": NOT_CHECKED} | content, indent=1) + "\n"
    )


def as_json(results: Sequence[Result]) -> str:
    streams = [_stream_object(result) for result in results]
    return _json("v3c-verify", exit_code=exit_code(results), streams=streams)


def as_junit(results: Sequence[Result], strict: bool = False) -> str:
    """A test suite for each stream, with a test case for each rule."""
    from lxml import etree

    def add(
        parent: etree._Element, tag: str, lines: Sequence[str] = (), **values: str
    ) -> etree._Element:
        element = etree.SubElement(parent, tag, {k: _printable(v) for k, v in values.items()})
        element.text = "\n".join(map(_printable, lines)) or None
        return element

    root = etree.Element("testsuites", name="v3c-verify")
    for result in results:
        suite = add(root, "testsuite", name=result.name)
        if (report := result.report) is None:
            case = add(suite, "testcase", classname=result.name, name="open")
            add(case, "error", message=result.problem)
            continue
        for rule in RULES:
            case = add(suite, "testcase", classname=result.name, name=rule.id)
            findings = [finding for finding in report.findings if finding.rule.id == rule.id]
            lines = [line for finding in findings for line in _finding_lines(result, finding)]
            if not findings:
                if rule not in report.passed:
                    reason = "ignored" if rule in report.ignored else "never applied"
                    add(case, "skipped", message=reason)
            elif rule.severity is Severity.UNCHECKED:
                add(case, "skipped", lines, message=findings[0].message)
            elif strict or any(finding.severity is Severity.ERROR for finding in findings):
                add(case, "failure", lines, message=findings[0].message, type=findings[0].severity)
            else:
                add(case, "system-out", lines)
    counted = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for group in (root, *root):
        for attribute, tag in counted.items():
            group.set(attribute, str(len(group.findall(f".//{tag}"))))
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()


def rules_as_text() -> str:
    lines = [*_columns([(rule.id, rule.severity, rule.statement) for rule in RULES]), "", BASIS]
    return "\n".join([*lines, "Not checked:", *(f"  - {what}" for what in NOT_CHECKED), ""])


def rules_as_json(rules: Sequence[Rule]) -> str:
    names = "id", "severity", "statement", "source", "advice"
    return _json("v3c-rules", rules=[{n: getattr(rule, n) for n in names} for rule in rules])


def explain(rule: Rule) -> str:
    lines = [
        f"{rule.id} ({rule.severity})",
        f"  rule:    {rule.statement}",
        f"  source:  {rule.source}",
        f"  fix:     {rule.advice}",
        f"  example: v3c-testgen -o suite --only {rule.id}",
    ]
    if rule.after:
        causes = ", ".join(dict.fromkeys(cause.id for cause in rule.after))
        lines.append(f"  not reported beside these, from which it may follow: {causes}")
    return "\n".join([*lines, ""])
