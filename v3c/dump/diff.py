"""The elements and payloads in which two streams differ."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple, TypeVar

from v3c import Element, NalUnit, Payload, Unit
from v3c.components import Component
from v3c.dump.meaning import value_text
from v3c.dump.walk import DumpWalk
from v3c.support.sources import CHUNK_SIZE
from v3c.syntax import NalUnitType
from v3c.syntax.codes import TILE_NAL_UNIT_TYPES, labels
from v3c.units import body_or_bytes, peek_body

_T = TypeVar("_T", Unit, NalUnit)
_ABSENT = "(absent)"


class Difference(NamedTuple):
    """The paths differ when the same unit stands at another place in the second stream."""

    path: str | None
    other_path: str | None
    value: str | None
    other_value: str | None
    note: str = ""

    def __str__(self) -> str:
        is_moved = self.path and self.other_path and self.path != self.other_path
        owner = re.match(r"unit\[\d+\](\.nal\[\d+\])?", self.other_path or "")
        moved = f"{owner[0]} in the second stream" if owner and is_moved else ""
        notes = "; ".join(filter(None, (self.note, moved)))
        change = f"{self.value or _ABSENT} -> {self.other_value or _ABSENT}"
        return f"{self.path or self.other_path}: {change}{f'  # {notes}' if notes else ''}"


def dump(found: Iterable[Difference], as_json: bool) -> Iterator[str]:
    if not as_json:
        yield from (f"{difference}\n" for difference in found)
        return
    yield '{\n  "format": "v3c-diff",\n  "version": 1,\n  "differences": ['
    for position, difference in enumerate(found):
        yield f"{',' * bool(position)}\n    {json.dumps(difference._asdict())}"
    yield "\n  ]\n}\n"


def differences(first: DumpWalk, second: DumpWalk) -> Iterator[Difference]:
    """The nth unit of a sub-bitstream is compared with its nth unit in the other stream, and NAL
    units likewise by type, so that an insertion does not make all that follows differ."""
    yield from _elements(first.stream_elements(), second.stream_elements(), "", "")
    units = list(first.units()), list(second.units())
    for pair in _pairs(*units, lambda unit: Component.of(unit.header)):
        if isinstance(pair, Difference):
            yield pair
            continue
        yield from _framed(first, second, *pair)
        nal_units = list(first.nal_units(pair[0])), list(second.nal_units(pair[1]))
        for nal_pair in _pairs(*nal_units, _nal_kind):
            if isinstance(nal_pair, Difference):
                yield nal_pair
            else:
                yield from _framed(first, second, *nal_pair)
        if first.selection.is_everything:
            left, right = (Payload(getattr(body_or_bytes(u), "remainder", b"")) for u in pair)
            yield from _payloads(left, right, *(f"{u.path}.remainder" for u in pair))


def _nal_kind(nal_unit: NalUnit) -> int:
    nal_unit_type = nal_unit.header.nal_unit_type
    return -1 if nal_unit_type in TILE_NAL_UNIT_TYPES else nal_unit_type


def _pairs(
    firsts: Sequence[_T], seconds: Sequence[_T], kind: Callable[[_T], Hashable]
) -> Iterator[tuple[_T, _T] | Difference]:
    """Units that match, and as differences those that lack a partner or are out of order."""

    def numbered(units: Sequence[_T]) -> dict[tuple[Hashable, int], _T]:
        counts: Counter[Hashable] = Counter()
        result = {}
        for unit in units:
            result[kind(unit), counts[kind(unit)]] = unit
            counts[kind(unit)] += 1
        return result

    left, right = numbered(firsts), numbered(seconds)
    in_both = (key for key in right if key in left)
    is_ordered = True
    for key, unit in left.items():
        if key not in right:
            yield Difference(unit.path, None, _describe(unit), None)
            continue
        if is_ordered and (facing := next(in_both)) != key:
            is_ordered, other = False, right[facing]
            note = "the order differs from here"
            yield Difference(unit.path, other.path, _describe(unit), _describe(other), note)
        yield unit, right[key]
    for key, unit in right.items():
        if key not in left:
            yield Difference(None, unit.path, None, _describe(unit))


def _describe(unit: Unit | NalUnit) -> str:
    assert unit.origin
    if isinstance(unit, Unit):
        return f"{Component.of(unit.header)}, {unit.origin.size} bytes"
    return f"{labels(NalUnitType)[unit.header.nal_unit_type]}, {unit.origin.size} bytes"


def _framed(
    first: DumpWalk, second: DumpWalk, left: Unit | NalUnit, right: Unit | NalUnit
) -> Iterator[Difference]:
    assert left.origin and right.origin
    parts = [[coded[:3] for coded in origin.parts] for origin in (left.origin, right.origin)]
    if parts[0] != parts[1] or left.origin.size != right.origin.size:
        (ours, error), (theirs, other_error) = first.trace(left), second.trace(right)
        yield from _elements(ours, theirs, left.path, right.path)
        if not (error or other_error) and left.origin.body and right.origin.body:
            return
    if first.selection.has_path(f"{left.path}.payload"):
        paths = f"{left.path}.payload", f"{right.path}.payload"
        yield from _payloads(_bytes_of(left), _bytes_of(right), *paths)


def _bytes_of(unit: Unit | NalUnit) -> Payload:
    if unit.origin and unit.origin.body:
        return Payload(unit.origin.body.data)
    body = peek_body(unit)
    return body if isinstance(body, Payload) else Payload(body)


def _elements(
    left: list[Element], right: list[Element], owner: str, other_owner: str
) -> Iterator[Difference]:
    def values(elements: list[Element], owner: str) -> dict[str, Element]:
        leaves = (e for top in elements for e in top.walk() if e.descriptor)
        return {e.path.removeprefix(owner): e for e in leaves if e.value is not None}

    ours, theirs = values(left, owner), values(right, other_owner)
    for below in ours | theirs:
        pair = ours.get(below), theirs.get(below)
        whole = [value_text(e, whole=True) if e else None for e in pair]
        if whole[0] != whole[1]:
            short = [value_text(e) if e else None for e in pair]
            value, other_value = whole if short[0] == short[1] else short
            yield Difference(owner + below, other_owner + below, value, other_value)


def _payloads(left: Payload, right: Payload, path: str, other_path: str) -> Iterator[Difference]:
    for index, (ours, theirs) in enumerate(
        zip_longest(left.chunks(), right.chunks(), fillvalue=b"")
    ):
        if ours != theirs:
            at = next(i for i, (a, b) in enumerate(zip_longest(ours, theirs)) if a != b)
            note = f"they differ from byte {index * CHUNK_SIZE + at}"
            yield Difference(path, other_path, f"{len(left)} bytes", f"{len(right)} bytes", note)
            return
