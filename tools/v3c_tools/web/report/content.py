"""Gathers the data blocks of a report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from miv.decoder.playing import check_start, warn_of_missing_frames
from miv.decoder.views import with_views
from v3c import BitstreamError, __version__
from v3c.dump.walk import DumpWalk
from v3c.stream import scan
from v3c_codec.timeline import ASSUMED_FRAME_RATE, frame_states
from v3c_codec.tracks import VideoOptions
from v3c_conformance import RULES, Finding, Report
from v3c_conformance.rules.syntax import is_in_container
from v3c_conformance.summary import Summarizer, Summary, facts, summarize
from v3c_conformance.verifier import Verification
from v3c_tools.web.page import Block, pack
from v3c_tools.web.report.cloud import cloud_pictures
from v3c_tools.web.report.frames import Frames
from v3c_tools.web.report.pictures import choose_frames, take_pictures
from v3c_tools.web.report.tracks import track_rows
from v3c_tools.web.report.units import VIDEO_NAL_BYTES, UnitWalk
from v3c_tools.web.source import Source

VERSION = 2


class Content:
    """`pictures` frames are shown, out of `count` (or all) from frame `start` on."""

    def __init__(
        self,
        source: Source,
        *,
        start: int,
        count: int | None,
        pictures: int,
        video: bool,
        jobs: int,
    ) -> None:
        self._source, self._options = source, VideoOptions(threads=jobs)
        _refuse_foreign(source)
        verification = Verification(video, False, (), jobs, source.dialect)
        # The verifier's pass serves the summary too, unless it leaves out the video or some units,
        # or a wrong `start` should be refused before any video is decoded.
        if start or not video:
            summary = self._summarize()
            check_start(source.label, start, max(summary.frames, 1))
            self.verification = verification.run(source.content, source.name)
        else:
            self._frames = Frames()
            summarizer = Summarizer(self._frames.add)
            watchers = summarizer.add_frame, summarizer.add_unit
            self.verification = verification.run(source.content, source.name, *watchers)
            summary = self._summarize() if verification.has_skipped_units else summarizer.summary()
        self._summary = summary
        available = min(summary.frames - start, count or summary.frames)
        warn_of_missing_frames(source.label, start, count, available)
        wanted = pictures if video and summary.has_video else 0
        self._chosen = choose_frames(start, available, wanted)

    def _summarize(self) -> Summary:
        """In a pass of its own."""
        self._frames = Frames()
        return summarize(DumpWalk(self._source.stream()), self._frames.add)

    def blocks(self) -> Iterator[Block]:
        source, frames = self._source, self._frames
        states = frame_states(scan(source.stream()), source.name, lambda fault: None, self._options)
        wanted = islice(with_views(states, lambda fault: None), max(self._chosen, default=-1) + 1)
        for index, (state, views) in enumerate(wanted):
            if index in self._chosen:
                yield f"pictures-{index}", pack(take_pictures(source.name, state, views))
        with source.open() as file:
            walk = UnitWalk(source.stream(), file, frames.frame_of)
            yield "bytes", pack(walk.excerpt())
        yield "rows", pack(walk.tree.rows())
        yield "nodes", pack(walk.tree.nodes())
        yield "layouts", pack(frames.layouts)
        yield "report", pack(self._overview(walk))

    def _overview(self, walk: UnitWalk) -> dict[str, Any]:
        summary, report, frames = self._summary, self.verification, self._frames
        return {
            "version": VERSION,
            "toolkit": __version__,
            "name": self._source.name,
            "size": walk.size,
            "facts": list(facts(summary)),
            "frameRate": summary.frame_rate or ASSUMED_FRAME_RATE,
            "frameRateAssumed": not summary.frame_rate,
            "verdict": _verdict(report),
            "findings": [_finding(finding) for finding in report.findings],
            "components": walk.components(),
            "tracks": track_rows(self._source.stream()),
            "spans": walk.spans,
            "videoNalBytes": VIDEO_NAL_BYTES,
            "firstWithoutElements": walk.tree.first_without_elements,
            "frames": frames.frames,
            "rigs": frames.rigs,
            "pictureFrames": self._chosen,
            "cloud": self._cloud(),
        }

    def _cloud(self) -> dict[str, Any] | None:
        if not (self._chosen and self._source.is_point_cloud()):
            return None
        return cloud_pictures(self._source, self._chosen[0], self._options.threads or None)


def _refuse_foreign(source: Source) -> None:
    """A report on a file of which not one unit can be read would show nothing."""
    try:
        list(islice(source.stream(), 1))
    except BitstreamError as error:
        error.source = source.label if error.source in ("", source.name) else error.source
        raise


def _verdict(report: Report) -> dict[str, Any]:
    return {
        "name": report.verdict.name.lower(),
        "passed": len(report.passed),
        "rules": len(RULES),
        "videoChecked": report.video_checked,
    }


def _finding(finding: Finding) -> dict[str, Any]:
    rule = finding.rule
    if is_in_container(finding):  # The page has no such place to link to.
        message = f"{finding.message} ({finding.path})"
        finding = replace(finding, message=message, path="", bit_offset=None, also=())
    return {
        "severity": rule.severity,
        "rule": rule.id,
        "statement": rule.statement,
        "source": rule.source,
        "advice": rule.advice,
        "message": finding.message,
        "path": finding.path,
        "bit": finding.bit_offset,
        "found": finding.found,
        "expected": finding.expected,
        "cause": finding.cause,
        "count": finding.count,
        "also": finding.also,
    }
