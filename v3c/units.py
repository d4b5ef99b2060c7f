"""V3C units and atlas NAL units. Those of a stream are parsed when first looked at."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any, NamedTuple, TypeVar

from v3c.detection import Detection
from v3c.engine.element import Element, read_only
from v3c.engine.reading import Coded, Parsed
from v3c.engine.structure import Structure
from v3c.errors import BitstreamError
from v3c.payload import Payload
from v3c.syntax.headers import NalUnitHeader, SampleStreamNalHeader, V3cUnitHeader
from v3c.syntax.vps import V3cParameterSet

UNIT_HEADER_SIZE = 4
NAL_HEADER_SIZE = 2

_UNPARSED: Any = object()


class Origin(NamedTuple):
    """Where a unit was read, with the bytes of its header and, if it has syntax, of its body."""

    header: Coded
    body: Coded | None
    size: int
    """As the stream gives it, header included."""
    size_field: Element
    """The element before the unit that gives its size. It has no width if there is none."""
    detection: Detection | None = None
    """Of a VPS: how the dialect of its sequence was chosen."""
    header_violations: Sequence[Element] = ()
    parameter_set: Parsed | None = None
    """The body, if it is one. Later units are read by it, so it must not be changed."""

    @property
    def path(self) -> str:
        return self.header.path

    @property
    def byte_offset(self) -> int:
        return self.header.byte_offset

    @property
    def parts(self) -> tuple[Coded, ...]:
        return (self.header, self.body) if self.body else (self.header,)

    def look(self) -> Parsed:
        """Its body, for those who change nothing."""
        assert self.body
        return self.parameter_set or self.body.parse()

    def elements(self) -> list[Element]:
        return [self.size_field, *(e for coded in self.parts for e in coded.trace()[1])]


class _Framed:
    """A header and a body."""

    header: Any
    origin: Origin | None = None
    _body: Any
    _body_as_read: Any = _UNPARSED

    @property
    def path(self) -> str:
        """Such as `unit[3].nal[0]`; empty if it was not read from a stream."""
        return self.origin.path if self.origin else ""

    def elements(self) -> list[Element]:
        """The elements as they were in the stream, up to the first that could not be read.

        They are read-only. The value of a structure is the unit's own, and can be edited.
        """
        elements = self.origin.elements() if self.origin else []
        if any(not element.descriptor for element in elements):
            _point_at(editable_structures(self), elements)
        return read_only(elements)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, type(self))
            and self.header == other.header
            and body_or_bytes(self) == body_or_bytes(other)
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.header!r}, {body_or_bytes(self)!r})"


class NalUnit(_Framed):
    """A NAL unit of an atlas. The header may be given as just its `nal_unit_type`."""

    header: NalUnitHeader
    dialect: str | None = None
    """Set only where it has another layout than its sequence's dialect gives it."""

    def __init__(self, header: NalUnitHeader | int, rbsp: Structure | bytes) -> None:
        self.header = NalUnitHeader(nal_unit_type=header) if isinstance(header, int) else header
        self._body = rbsp

    @property
    def rbsp(self) -> Structure | bytes:
        """Bytes if the type is reserved. Raises `BitstreamError` if the unit is broken."""
        rbsp: Structure | bytes = peek_body(self)
        self._body = rbsp
        return rbsp

    @rbsp.setter
    def rbsp(self, rbsp: Structure | bytes) -> None:
        self._body = rbsp


class AtlasSubBitstream:
    """The payload of an atlas or common atlas unit."""

    def __init__(
        self, nal_units: Iterable[NalUnit] = (), header: SampleStreamNalHeader | None = None
    ) -> None:
        self.nal_units = list(nal_units)
        self.header = header or SampleStreamNalHeader()
        self.remainder = b""
        """With `keep_broken`, the bytes that could not be split into NAL units."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AtlasSubBitstream) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"AtlasSubBitstream({self.nal_units!r}, {self.header!r})"


UnitPayload = V3cParameterSet | AtlasSubBitstream | Payload


class Unit(_Framed):
    """A V3C unit. The header may be given as just its `vuh_unit_type`."""

    header: V3cUnitHeader
    dialect: str = "current"
    """As it was read. On writing, that of a VPS holds for all units up to the next VPS."""
    framing_error: BitstreamError | None = None
    """With `keep_broken`: why its NAL units do not fill it, or that the file ends inside it."""

    def __init__(self, header: V3cUnitHeader | int, payload: UnitPayload) -> None:
        self.header = V3cUnitHeader(vuh_unit_type=header) if isinstance(header, int) else header
        self._body = payload

    @property
    def payload(self) -> UnitPayload:
        """Raises `BitstreamError` if it is a broken parameter set."""
        payload: UnitPayload = peek_body(self)
        self._body = payload
        return payload

    @payload.setter
    def payload(self, payload: UnitPayload) -> None:
        self._body = payload

    @property
    def nal_units(self) -> list[NalUnit]:
        """Those of an atlas or common atlas unit; other units have none."""
        if isinstance(self._body, AtlasSubBitstream):
            return self._body.nal_units
        stray: list[NalUnit] = vars(self).setdefault("_stray", [])  # The writer refuses any.
        return stray


# The rest is internal.

_F = TypeVar("_F", Unit, NalUnit)


def from_origin(kind: type[_F], origin: Origin, header: Any, body: object = _UNPARSED) -> _F:
    unit = kind.__new__(kind)
    unit.header, unit.origin, unit._body, unit._body_as_read = header, origin, body, body
    if isinstance(body, AtlasSubBitstream):
        unit._body_as_read = AtlasSubBitstream(body.nal_units, copy.copy(body.header))
        unit._body_as_read.remainder = body.remainder
    return unit


def unparsed_body(unit: _Framed) -> Coded | None:
    return unit.origin.body if unit.origin and unit._body is _UNPARSED else None


def peek_body(unit: _Framed) -> Any:
    """The body, without keeping it: a long stream would not fit in memory."""
    coded = unparsed_body(unit)
    return coded.value() if coded else unit._body


def look_at_body(unit: _Framed) -> Any:
    """Like `peek_body`, for those who change nothing."""
    return unit.origin.look().checked() if unit.origin and unparsed_body(unit) else unit._body


def lend_body(unit: _Framed, body: Structure | None) -> None:
    """Spares those who only look a second parsing. None takes it back."""
    unit._body = _UNPARSED if body is None else body


def body_or_bytes(unit: _Framed) -> Any:
    """Like `peek_body`, but its bytes if they cannot be parsed."""
    coded = unparsed_body(unit)
    return (coded.parse().value or coded.data) if coded else unit._body


def editable_structures(unit: _Framed) -> list[Structure]:
    """Its header, and its body if that can be read. Changes to them are written."""
    body = body_or_bytes(unit)
    if isinstance(body, Structure):
        unit._body = body
    body = body.header if isinstance(body, AtlasSubBitstream) else body
    return [s for s in (unit.header, body) if isinstance(s, Structure)]


def is_edited(unit: _Framed) -> bool:
    if not unit.origin or unit.header != unit.origin.header.parse().value:
        return True
    detection = unit.origin.detection
    if isinstance(unit, Unit) and detection and unit.dialect != detection.dialect.name:
        return True
    if isinstance(unit, Unit) and any(map(is_edited, unit.nal_units)):
        return True
    as_read = unit._body_as_read
    if unit._body is not as_read and as_read is _UNPARSED and unit.origin.body:
        as_read = unit.origin.body.parse().value
    return unit._body is not as_read and bool(unit._body != as_read)


def _point_at(structures: list[Structure], elements: Iterable[Element]) -> None:
    """Replace the traced copies of nested structures by those of the unit."""
    members = {name: value for s in structures for name, value in vars(s).items()}
    for element in elements:
        with suppress(LookupError):  # An edit has removed it.
            if not element.descriptor and (
                own := reduce(getitem, element.index, members[element.name])
            ):
                element.value = own
                _point_at([own], element.children)
