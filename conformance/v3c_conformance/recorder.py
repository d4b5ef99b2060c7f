"""Collects findings: locates them, folds repeats and leaves out consequences."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from v3c import Element, NalUnit, Unit
from v3c.syntax.codes import labels
from v3c_conformance.report import Finding
from v3c_conformance.rule import Rule, Severity

_LISTED_REPEATS = 4
_INDICES = re.compile(r"\[\d+\]")


class Recorder:
    def __init__(self, ignored: Collection[str] = ()) -> None:
        self.ignored = ignored
        self.applied: set[str] = set()
        self.manifest = ""
        """The path of an MPD. Findings then name the file that they are in."""
        self._findings: dict[tuple[str, str], Finding] = {}
        self._muted: set[str] = set()
        self._traced: tuple[Unit | NalUnit | None, dict[str, Element]] = None, {}

    def at(self, unit: Unit | NalUnit | None, path: str = "") -> Place:
        return Place(self, unit, path)

    def apply(self, *rules: Rule) -> None:
        """Note that the stream has what these rules are about."""
        for rule in rules:
            self.applied.add(rule.id)

    def mute(self, unit: Unit | NalUnit) -> None:
        """From now on, faults in this unit only follow from one that is known."""
        self._muted.add(unit.path)

    def is_muted(self, unit: Unit | NalUnit | None) -> bool:
        return unit is not None and unit.path in self._muted

    @contextmanager
    def earliest_only(self) -> Iterator[None]:
        """Of the findings in the block keep the first error in the stream: the rest is misread."""
        kept, self._findings = self._findings, {}
        yield
        found, self._findings = self._findings, kept
        if errors := [key for key in found if found[key].severity is Severity.ERROR]:
            key = min(errors, key=lambda key: found[key].bit_offset or 0)
            if not self._fold(key, found[key].path):
                kept[key] = replace(found[key], count=1, also=())

    def add(self, finding: Finding, place: Place, topic: str = "") -> None:
        """Findings of one rule fold if they name the same element, or have the same `topic`."""
        self.applied.add(finding.rule.id)
        if finding.rule.id in self.ignored or self.is_muted(place.unit):
            return
        path = finding.path or place.full_path
        topic = topic or _INDICES.sub("", path).rpartition(".")[2]
        key = finding.rule.id, f"{finding.severity} {topic}"
        if not self._fold(key, path):
            self._findings[key] = self._completed(replace(finding, path=path), place.unit)

    def findings(self) -> list[Finding]:
        broken = {f.rule.id for f in self._findings.values() if f.severity is not Severity.WARNING}
        causes = [
            finding
            for finding in self._findings.values()
            if not any(rule.id in broken for rule in finding.rule.after)
        ]
        return sorted(causes, key=lambda f: (f.bit_offset is None, f.bit_offset))

    @property
    def passed(self) -> set[str]:
        return self.applied - {rule_id for rule_id, _ in self._findings} - set(self.ignored)

    def _fold(self, key: tuple[str, str], path: str) -> bool:
        if first := self._findings.get(key):
            is_new = path != first.path and path not in first.also
            also = (*first.also, path)[:_LISTED_REPEATS] if is_new else first.also
            self._findings[key] = replace(first, count=first.count + 1, also=also)
        return first is not None

    def _completed(self, finding: Finding, unit: Unit | NalUnit | None) -> Finding:
        """With the offset and the value of its element, and a message if it has none."""
        name = finding.path.rpartition(".")[2]
        element = self._nearest(unit, finding.path) if unit else None
        found, bit_offset = finding.found, finding.bit_offset
        if element and element.path == finding.path and element.descriptor:
            found = found or _show(element)
        if bit_offset is None and unit and unit.origin:
            bit_offset = element.bit_offset if element else 8 * unit.origin.byte_offset
        message = finding.message or f"{name} is {found or 'absent'}; expected {finding.expected}"
        # An absent element has no place of its own, so the path names what should hold it.
        path = finding.path
        if unit and finding.bit_offset is None:
            path = element.path if element else unit.path
        return replace(finding, message=message, path=path, found=found, bit_offset=bit_offset)

    def _nearest(self, unit: Unit | NalUnit, path: str) -> Element | None:
        if path == unit.path:
            return None
        if self._traced[0] is not unit:
            tops = unit.origin.elements() if unit.origin else []
            self._traced = unit, {e.path: e for top in tops for e in top.walk()}
        while path and path not in self._traced[1]:
            path = path.rpartition(".")[0]
        return self._traced[1].get(path)


class Place(NamedTuple):
    """A unit, or an element in it. `place / "name"` goes one level down."""

    recorder: Recorder
    unit: Unit | NalUnit | None
    path: str = ""

    def __truediv__(self, name: str) -> Place:
        recorder, unit, path = self  # Every check comes here, and `Place()` takes twice as long.
        return tuple.__new__(Place, (recorder, unit, f"{path}.{name}" if path else name))

    @property
    def full_path(self) -> str:
        return ".".join(part for part in (self.unit.path if self.unit else "", self.path) if part)

    def require(
        self,
        rule: Rule,
        holds: object,
        expected: object = "",
        *,
        found: object = "",
        message: str = "",
        cause: str = "",
        topic: str = "",
    ) -> bool:
        """Record a finding unless `holds`. By default, `found` is the element's value."""
        if holds:
            self.recorder.applied.add(rule.id)
            return True
        finding = Finding(rule, message, found=str(found), expected=str(expected), cause=cause)
        self.recorder.add(finding, self, topic)
        return False


def _show(element: Element) -> str:
    value = element.value
    if element.enum:
        return f"{value} ({labels(element.enum).get(value, 'reserved')})"
    if isinstance(value, float):
        return f"{value:.7g}"
    if isinstance(value, bytes):
        return value[:32].hex()
    if isinstance(value, str):
        return (value if len(value) <= 32 else f"{value[:32]}... ({len(value)} bits)") or "empty"
    return str(int(value)) if isinstance(value, int) else "regular"
