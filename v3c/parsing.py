"""Turns the bytes of V3C units into `Unit`s, whatever container they came from."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from v3c.detection import Detection, Detector, Sample, other_layout
from v3c.engine.element import Element
from v3c.engine.reading import MAX_PAYLOAD_BYTES, Coded
from v3c.errors import BitstreamError
from v3c.payload import Payload
from v3c.syntax.codes import ATLAS_UNIT_TYPES, MIV_TOOLSETS, UnitType
from v3c.syntax.context import PARAMETER_SET_TYPES, Context
from v3c.syntax.dialects import CURRENT, PRE_STANDARD
from v3c.syntax.headers import NalUnitHeader, SampleStreamNalHeader, V3cUnitHeader
from v3c.syntax.nal_types import StreamContexts, rbsp_type
from v3c.syntax.vps import V3cParameterSet
from v3c.units import NAL_HEADER_SIZE, AtlasSubBitstream, NalUnit, Origin, Unit, from_origin

MAX_ATLAS_UNIT_BYTES = 1 << 28
MAX_HELD_UNITS = 80

_SEARCHED_BYTES, _SEARCHED_NAL_UNITS = 1 << 20, 256
_METADATA_TYPES = (UnitType.V3C_VPS, *ATLAS_UNIT_TYPES)
_DRAFT_HINT = (
    "; the stream probably uses pre-standard (draft) V3C syntax, since its"
    " ptl_reserved_0xfff_12bits is 0"
)


def size_field(name: str, path: str, byte_offset: int, field: bytes) -> Element:
    element = Element(name, (), path, 8 * byte_offset, f"u({8 * len(field)})")
    element.value, element.width = int.from_bytes(field), 8 * len(field)
    return element


def error_at(element: Element, cause: str) -> BitstreamError:
    """For a container to raise or to hand to the parser, which adds the stream's name."""
    return BitstreamError(cause, element.path, element.bit_offset)


class StoredUnit(NamedTuple):
    """A V3C unit as a container holds it."""

    head: bytes
    payload: Payload
    path: str
    offset: int
    """The header's, in its file."""
    size: Element | None = None
    """The field before it, if there is one."""
    framing_error: BitstreamError | None = None

    @property
    def unit_type(self) -> int:
        return self.head[0] >> 3


class UnitParser:
    """Reads one stream. Unless `dialect` names one, each sequence's dialect is detected."""

    def __init__(self, name: str, dialect: str | None = None) -> None:
        self._name = name
        self._detector = Detector(dialect)
        self._contexts = StreamContexts()
        self._contexts.dialect = next(iter(self._detector.given), CURRENT)
        self._hint = self._doubt = ""

    def units(self, stored: Iterable[StoredUnit]) -> Iterator[Unit]:
        """Holds back a VPS until the first atlas data after it is there. Errors keep their turn."""
        remaining, held = iter(stored), list[StoredUnit]()
        while True:
            try:
                unit = next(remaining, None)
            except BitstreamError as error:
                yield from self._parse_all(held)
                raise self._with_hint(error) from None
            if unit is None or not _belongs_to_start(held, unit):
                yield from self._parse_all(held)
                held = []
            if unit is None:
                return
            if held or unit.unit_type == UnitType.V3C_VPS:
                held.append(_at_hand(unit))
            else:
                yield self._unit(unit)

    def _parse_all(self, start: list[StoredUnit]) -> Iterator[Unit]:
        """A VPS and the units after it."""
        if not start:
            return
        vps = start[0].payload.read(0, MAX_PAYLOAD_BYTES + 1)
        detection = self._detector.detect(vps, _samples(start[1:]))
        self._contexts.dialect = detection.dialect
        self._hint = _DRAFT_HINT if detection.dialect is PRE_STANDARD else ""
        if detection.doubt and detection.doubt != self._doubt:
            self._doubt = detection.doubt
            warnings.warn(f"{self._name}: {start[0].path}: {self._doubt}", stacklevel=1)
        yield self._unit(start[0], detection)
        yield from map(self._unit, start[1:])

    def _unit(self, stored: StoredUnit, detection: Detection | None = None) -> Unit:
        head, payload, path, offset, size, framing_error = stored
        if size is None:
            size = size_field("v3c_unit_size", path, offset, b"")
            size.value = len(head) + len(payload)
        dialect = self._contexts.dialect
        coded_header = Coded(V3cUnitHeader, head, (dialect,), path, offset, self._name)
        parsed = coded_header.parse()
        header: V3cUnitHeader = parsed.checked()
        origin = Origin(coded_header, None, size.value, size, detection, parsed.violations)
        if header.vuh_unit_type == UnitType.V3C_VPS:
            unit = self._vps_unit(origin, header, payload)
        elif header.vuh_unit_type in ATLAS_UNIT_TYPES:
            unit = self._atlas_unit(origin, header, payload)
        else:
            unit = from_origin(Unit, origin, header, payload)
        unit.dialect = dialect.name
        if framing_error:
            unit.framing_error = self._with_hint(framing_error)
        return unit

    def _with_hint(self, error: BitstreamError) -> BitstreamError:
        source = error.source or self._name
        return BitstreamError(error.cause + self._hint, error.path, error.bit_offset, source)

    def _error(self, element: Element, cause: str) -> BitstreamError:
        return self._with_hint(error_at(element, cause))

    def _body(self, structure: type, data: bytes, header: Coded, *arguments: object) -> Coded:
        offset = header.byte_offset + len(header.data)
        return Coded(structure, data, arguments, header.path, offset, self._name, self._hint)

    def _read_whole(self, origin: Origin, payload: Payload) -> bytes:
        if len(payload) > MAX_ATLAS_UNIT_BYTES:
            cause = f"{len(payload)} bytes of metadata is over the limit of {MAX_ATLAS_UNIT_BYTES}"
            raise self._error(origin.size_field, cause)
        return payload.read()

    def _vps_unit(self, origin: Origin, header: V3cUnitHeader, payload: Payload) -> Unit:
        data = self._read_whole(origin, payload)
        body = self._body(V3cParameterSet, data, origin.header, self._contexts.dialect)
        # A copy of its own, so that the user's edits do not change how the rest is read.
        if (parsed := body.parse()).value:
            self._contexts.add_vps(parsed.value)
        return from_origin(Unit, origin._replace(body=body, parameter_set=parsed), header)

    def _atlas_unit(self, origin: Origin, header: V3cUnitHeader, payload: Payload) -> Unit:
        data = self._read_whole(origin, payload)
        if not data:
            unit = from_origin(Unit, origin, header, payload)
            unit.framing_error = self._error(origin.size_field, "the atlas unit is empty")
            return unit
        body = self._body(SampleStreamNalHeader, data[:1], origin.header)
        atlas = AtlasSubBitstream(header=body.value())
        context, framing_error = self._contexts[header], None
        for at, start, end in _nal_spans(data):
            path = f"{body.path}.nal[{len(atlas.nal_units)}]"
            size = size_field("ssnu_nal_unit_size", path, body.byte_offset + at, data[at:start])
            left = max(len(data) - start, 0)
            if not NAL_HEADER_SIZE <= size.value <= left:
                cause = f"a NAL unit is said to have {size.value} bytes; it needs 2 to {left}"
                framing_error, atlas.remainder = self._error(size, cause), data[at:]
                break
            nal_unit, context = self._nal_unit(context, size, data[start:end])
            atlas.nal_units.append(nal_unit)
        self._contexts[header] = context
        unit = from_origin(Unit, origin._replace(body=body), header, atlas)
        unit.framing_error = framing_error
        return unit

    def _nal_unit(self, context: Context, size: Element, data: bytes) -> tuple[NalUnit, Context]:
        """With the context after it."""
        offset = (size.bit_offset + size.width) // 8
        head, rbsp = data[:NAL_HEADER_SIZE], data[NAL_HEADER_SIZE:]
        coded_header = Coded(NalUnitHeader, head, (), size.parent_path, offset, self._name)
        header, _, violations = coded_header.parse()
        nal_unit_type = header.nal_unit_type
        if not (structure := rbsp_type(nal_unit_type, context.dialect)):
            origin = Origin(coded_header, None, size.value, size, None, violations)
            return from_origin(NalUnit, origin, header, rbsp), context
        context, kept = context.of_type(nal_unit_type), None
        body = self._body(structure, rbsp, coded_header, context)
        if other := None if self._detector.given else other_layout(body, context):
            body = body._replace(arguments=(context.in_dialect(other),))
        if context.is_changed_by(nal_unit_type):
            parsed = body.parse()
            context = context.after(parsed.value) if parsed.value else context
            kept = parsed if nal_unit_type in PARAMETER_SET_TYPES else None
        origin = Origin(coded_header, body, size.value, size, None, violations, kept)
        nal_unit = from_origin(NalUnit, origin, header)
        nal_unit.dialect = other.name if other else None
        return nal_unit, context


def _nal_spans(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Where each size field starts and ends, and where it says that its NAL unit ends."""
    at, size_bytes = 1, (data[0] >> 5) + 1
    while at < len(data):
        start = at + size_bytes
        end = start + int.from_bytes(data[at:start])
        yield at, start, end
        at = end


def _at_hand(unit: StoredUnit) -> StoredUnit:
    """Detection looks at metadata several times, and each read of a file is a system call."""
    if unit.unit_type not in _METADATA_TYPES or len(unit.payload) > _SEARCHED_BYTES:
        return unit
    return StoredUnit(unit.head, Payload(unit.payload.read()), *unit[2:])


def _belongs_to_start(held: list[StoredUnit], unit: StoredUnit) -> bool:
    """The start of a sequence is its VPS and the first unit of each atlas sub-bitstream."""
    if not 0 < len(held) < MAX_HELD_UNITS or unit.unit_type == UnitType.V3C_VPS:
        return False
    is_miv = int.from_bytes(held[0].payload.read(1, 1)) in MIV_TOOLSETS
    awaited = set(ATLAS_UNIT_TYPES if is_miv else [UnitType.V3C_AD])
    if not awaited <= {earlier.unit_type for earlier in held}:
        return True
    return unit.unit_type in ATLAS_UNIT_TYPES and all(u.head != unit.head for u in held)


def _samples(units: list[StoredUnit]) -> Iterator[Sample]:
    for unit in units:
        if unit.unit_type in ATLAS_UNIT_TYPES and (data := unit.payload.read(0, _SEARCHED_BYTES)):
            for _, start, end in islice(_nal_spans(data), _SEARCHED_NAL_UNITS):
                if not start + NAL_HEADER_SIZE <= end <= len(data):
                    break
                yield Sample(unit.head, data[start] >> 1 & 63, data[start + NAL_HEADER_SIZE : end])
