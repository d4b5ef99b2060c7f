"""Verifies one stream."""

from __future__ import annotations

import fnmatch
import os
from collections.abc import Callable, Iterable
from dataclasses import replace

import v3c
from miv.decoder.views import Views
from v3c.stream import StreamSource, container_of, release_file
from v3c.support.files import StrPath, read_text
from v3c.support.suggest import did_you_mean
from v3c_codec.timeline import FrameState
from v3c_codec.tracks import VideoOptions
from v3c_conformance.frames import FrameChecker
from v3c_conformance.log_file import parse_log
from v3c_conformance.recorder import Recorder
from v3c_conformance.report import Report, Verdict
from v3c_conformance.rule import DECLARED, Rule, Severity
from v3c_conformance.rules import container as _container_rules  # noqa: F401
from v3c_conformance.rules.log import OUTPUT_LOG, LogComparison
from v3c_conformance.rules.point_cloud import compare_logs
from v3c_conformance.rules.syntax import report_framing
from v3c_conformance.tmc2_logs.logs import Logs, split_name
from v3c_conformance.units import UnitChecker

RULES: tuple[Rule, ...] = tuple(sorted(DECLARED.values(), key=lambda rule: rule.id))
_RETIRED = ("atlas-hash-unknown", "point-cloud")  # Scripts that ignore these keep working.


def find_rules(pattern: str) -> list[Rule]:
    """The rules with this ID, in which `*` stands for any text."""
    rules = [rule for rule in RULES if fnmatch.fnmatchcase(rule.id, pattern.strip().lower())]
    if not rules and pattern.strip().lower() not in _RETIRED:
        raise v3c.UsageError(f"there is no rule '{pattern}'{did_you_mean(pattern, DECLARED)}")
    return rules


def verify(
    source: StreamSource,
    *,
    expect: StrPath | None = None,
    video: bool = True,
    strict: bool = False,
    ignore: Iterable[str] = (),
    threads: int = 0,
    dialect: str | None = None,
) -> Report:
    """Check a stream against every rule: a path, `-`, bytes, a binary file, or units.

    `expect` is a decoder output log to compare with, or one of TMC2's logs under its usual name.
    Without `video`, only the metadata is checked and there is no log. With `strict`, warnings fail.
    `ignore` holds rule IDs, in which `*` stands for any text. `threads` is for decoding; 0 is one
    for each core. `dialect` is as for `v3c.read`.
    A faulty stream gives a report; only a file that cannot be opened raises `OSError`.
    """
    verification = Verification(video, strict, ignore, threads, dialect)
    if expect is not None:
        verification.expect(lambda: read_text(expect), os.path.basename(expect))
    return verification.run(source)


class Verification:
    """One run. Findings about the files beside the stream can be added before it."""

    def __init__(
        self, video: bool, strict: bool, ignore: Iterable[str], threads: int, dialect: str | None
    ) -> None:
        patterns = [ignore] if isinstance(ignore, str) else ignore
        self.recorder = Recorder({rule.id for pattern in patterns for rule in find_rules(pattern)})
        self._options = VideoOptions(threads=threads, check_hashes=True) if video else None
        self._units = UnitChecker(self.recorder, video)
        self._strict, self._dialect = strict, dialect
        self._comparison: LogComparison | None = None
        self._tmc2_logs: dict[str, tuple[str, str]] = {}

    def expect(self, read: Callable[[], str], name: str) -> None:
        if self._options is None:
            raise v3c.UsageError("a decoder output log can be compared only if video is decoded")
        try:
            if named := split_name(name):
                self._tmc2_logs[named[1]] = name, read()
                return
            self._comparison = LogComparison(self.recorder, parse_log(read(), name), name)
        except v3c.InputError as error:
            self.recorder.at(None).require(OUTPUT_LOG, False, "a log", message=str(error))

    @property
    def has_skipped_units(self) -> bool:
        """If so, `on_frame` may not have been given all frames."""
        return self._units.has_skipped

    def run(
        self,
        source: StreamSource,
        name: str = "",
        on_frame: Callable[[FrameState, Views], None] = lambda *_: None,
        on_unit: Callable[[v3c.Unit], None] = lambda _: None,
    ) -> Report:
        if isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".mpd"):
            self.recorder.manifest = os.fspath(source)
        try:
            stream = v3c.read(source, keep_broken=True, dialect=self._dialect)
        except v3c.BitstreamError as error:
            report_framing(self.recorder.at(None), error)
            return self.report(name or self.recorder.manifest or error.source)
        try:
            return self._run(stream, name, on_frame, on_unit)
        finally:
            release_file(stream)  # Windows neither moves nor deletes a file that is open.

    def _run(
        self,
        stream: v3c.Stream,
        name: str,
        on_frame: Callable[[FrameState, Views], None],
        on_unit: Callable[[v3c.Unit], None],
    ) -> Report:
        if container := container_of(stream):
            from v3c_conformance.tracks import TrackChecker  # It needs construct.

            TrackChecker(self.recorder, container, self._dialect).check()
        frames = FrameChecker(self.recorder, name or stream.name, self._options)
        log = []
        for state, views, lines in frames.frames(self._units.checked(stream, on_unit)):
            on_frame(state, views)
            for line in lines:
                log.append(f"{line}\n")
                if self._comparison:
                    self._comparison.add(frames.frame_count, line)
        logs = frames.points.logs if frames.points else Logs()
        if self._tmc2_logs:
            compare_logs(self.recorder, logs, self._tmc2_logs, frames.frame_count)
        report = self.report(name or stream.name, frames.frame_count, "".join(log))
        return replace(report, point_cloud_logs=logs.texts())

    def report(self, name: str, frame_count: int = 0, log: str = "") -> Report:
        if self._comparison:
            self._comparison.finish(frame_count)
        findings, passed = self.recorder.findings(), self.recorder.passed
        compared = OUTPUT_LOG.id in self.recorder.applied - set(self.recorder.ignored)
        return Report(
            name=name,
            verdict=self._verdict({finding.severity for finding in findings}),
            findings=tuple(findings),
            passed=tuple(rule for rule in RULES if rule.id in passed),
            ignored=tuple(rule for rule in RULES if rule.id in self.recorder.ignored),
            profile="; ".join(self._units.profiles),
            frame_count=frame_count,
            video_checked=self._options is not None,
            log=log,
            log_matches=OUTPUT_LOG.id in passed if compared else None,
        )

    def _verdict(self, severities: set[Severity]) -> Verdict:
        if Severity.ERROR in severities or (self._strict and Severity.WARNING in severities):
            return Verdict.FAILS
        return Verdict.INCOMPLETE if Severity.UNCHECKED in severities else Verdict.CONFORMS
