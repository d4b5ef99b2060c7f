"""Builds a stream from a JSON or XML dump."""

from __future__ import annotations

import base64
import binascii
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeVar

from v3c import syntax
from v3c.dump import document
from v3c.dump.structures import as_object, scalar_from, structure_from
from v3c.edited import not_written
from v3c.engine.structure import Structure
from v3c.engine.table import table_of
from v3c.errors import BitstreamError, InputError, UsageError
from v3c.payload import Payload
from v3c.stream import Stream, read, scan, to_bytes
from v3c.support.suggest import did_you_mean
from v3c.syntax import SeiRbsp, UnitType, dialects
from v3c.syntax.codes import ATLAS_UNIT_TYPES
from v3c.syntax.nal_types import RBSP_TYPES
from v3c.units import UNIT_HEADER_SIZE, AtlasSubBitstream, NalUnit, Unit, body_or_bytes

_S = TypeVar("_S", bound=Structure)
_PATHS_SHOWN = 3


def build(text: str, source: str, video_from: Stream | None = None) -> bytes:
    """`video_from` is the stream that was dumped, for a dump without its video payloads."""
    data = _parse(text, source)
    try:
        members = as_object(data, "")
        version = _check_version(members)
        if error := members.pop("error", None):
            warnings.warn(f"{source} is the dump of a broken stream: {error}", stacklevel=1)
        entries = _list(members.pop("unit", []), "unit")
        header = structure_from(syntax.SampleStreamV3cHeader, members, "")
        payloads = {
            unit.origin.byte_offset + UNIT_HEADER_SIZE: payload
            for unit in (scan(video_from) if video_from else ())
            if unit.origin and isinstance(payload := body_or_bytes(unit), Payload)
        }
        units = [_unit(entry, f"unit[{i}]", payloads) for i, entry in enumerate(entries)]
        for before, unit in pairwise(units):
            if unit.header.vuh_unit_type != UnitType.V3C_VPS:
                unit.dialect = before.dialect
        if version == 1:
            _migrate_from_version_1(units)
        stream = to_bytes(units, header)
    except BitstreamError as error:
        error.source = error.source or source
        raise
    if lost := list(_not_written(units, stream)):
        more = f" and {len(lost) - _PATHS_SHOWN} more" if len(lost) > _PATHS_SHOWN else ""
        warnings.warn(
            f"{source}: left out, since earlier elements say they are absent: "
            + ", ".join(lost[:_PATHS_SHOWN])
            + more,
            stacklevel=1,
        )
    return stream


def _parse(text: str, source: str) -> Any:
    start = text[:4096].lstrip()[:1]
    if start == "<":
        from v3c.dump.xml_format import parse
    elif start in ("{", "/", "#", "`"):  # The parser explains a comment.
        from v3c.dump.json_format import parse
    else:
        raise InputError(
            f"{source}: {'not a JSON or XML dump' if text.strip() else 'the file is empty'}; "
            "make a dump with 'v3c-dump STREAM --format json --payloads'"
        )
    return parse(text, source)


def _check_version(members: dict[str, Any]) -> int:
    if str(members.pop("format", "")).lower() != document.FORMAT:
        raise BitstreamError(f"not a dump: its format is not '{document.FORMAT}'")
    version: int = scalar_from(int, members.pop("version", None), "version")
    if not 1 <= version <= document.VERSION:
        cause = f"this release reads dumps of versions 1 to {document.VERSION}, not {version}"
        raise BitstreamError(cause, "version")
    if members.pop("partial", None):
        raise BitstreamError("it holds only part of a stream; dump again without --only")
    return version


def _migrate_from_version_1(units: list[Unit]) -> None:
    """It names no dialects, and holds attribute transformations as TMC2 lays them out."""
    for nal_unit in (nal_unit for unit in units for nal_unit in unit.nal_units):
        messages = nal_unit.rbsp.sei_message if isinstance(nal_unit.rbsp, SeiRbsp) else ()
        if any(message and message.attribute_transformation_params for message in messages):
            nal_unit.dialect = dialects.TMC2_22.name


def _take_dialect(members: dict[str, Any], path: str) -> str | None:
    if (name := members.pop("dialect", None)) is None:
        return None
    try:
        return dialects.dialect_named(scalar_from(str, name, f"{path}.dialect")).name
    except UsageError as error:
        raise BitstreamError(str(error), f"{path}.dialect") from None


def _list(value: Any, path: str) -> list[Any]:
    if not isinstance(value, list):
        raise BitstreamError(f"expected a list, not {value!r:.60}", path)
    return value


def _take_header(kind: type[_S], members: dict[str, Any], path: str, required: str = "") -> _S:
    if required and required not in members:
        raise BitstreamError(f"{required} is missing", path)
    names = [name for name in table_of(kind).fields if name in members]
    return structure_from(kind, {name: members.pop(name) for name in names}, path)


def _require_no_more(members: dict[str, Any], header: Structure, path: str) -> None:
    for name in members:
        hint = did_you_mean(name, [*table_of(type(header)).fields, "nal", "payload_base64"])
        raise BitstreamError(f"this type of unit has no such element{hint}", f"{path}.{name}")


def _unit(data: Any, path: str, payloads: dict[int, Payload]) -> Unit:
    members = as_object(data, path)
    dialect = _take_dialect(members, path)
    members.pop("ssvu_v3c_unit_size", None)
    header = _take_header(syntax.V3cUnitHeader, members, path, "vuh_unit_type")
    if "unparsed" in members:
        unit = Unit(header, Payload(scalar_from(bytes, members["unparsed"], f"{path}.unparsed")))
    elif header.vuh_unit_type == UnitType.V3C_VPS:
        unit = Unit(header, structure_from(syntax.V3cParameterSet, members, path))
    elif header.vuh_unit_type in ATLAS_UNIT_TYPES and "payload_size" not in members:
        entries = enumerate(_list(members.pop("nal", []), f"{path}.nal"))
        atlas = AtlasSubBitstream(
            (_nal_unit(entry, f"{path}.nal[{i}]") for i, entry in entries),
            _take_header(syntax.SampleStreamNalHeader, members, path),
        )
        atlas.remainder = scalar_from(bytes, members.pop("remainder", ""), f"{path}.remainder")
        unit = Unit(header, atlas)
        _require_no_more(members, header, path)
    else:
        unit = Unit(header, _payload(members, path, payloads))
        _require_no_more(members, header, path)
    unit.dialect = dialect or unit.dialect
    return unit


def _payload(members: dict[str, Any], path: str, payloads: dict[int, Payload]) -> Payload:
    size, offset = (
        scalar_from(int, members.pop(name, -1), f"{path}.{name}")
        for name in ("payload_size", "payload_offset")
    )
    if "payload_base64" in members:
        path = f"{path}.payload_base64"
        chunks = (scalar_from(str, c, path) for c in _list(members.pop("payload_base64"), path))
        try:
            parts = [base64.b64decode("".join(chunk.split()), validate=True) for chunk in chunks]
        except (binascii.Error, ValueError) as error:
            raise BitstreamError(f"not valid base64: {error}", path) from None
        return Payload(b"".join(parts))
    if size == 0:
        return Payload()
    if not payloads:
        raise BitstreamError(
            "the dump has no video bytes; dump with --payloads, or give --video-from STREAM", path
        )
    if offset not in payloads or len(payloads[offset]) != size:
        cause = f"the stream of --video-from has no payload of {size} bytes at byte {offset}"
        raise BitstreamError(cause, path)
    return payloads[offset]


def _nal_unit(data: Any, path: str) -> NalUnit:
    members = as_object(data, path)
    members.pop("ssnu_nal_unit_size", None)
    header = _take_header(syntax.NalUnitHeader, members, path, "nal_unit_type")
    dialect = _take_dialect(members, path)
    if "unparsed" in members:
        return NalUnit(header, scalar_from(bytes, members["unparsed"], f"{path}.unparsed"))
    if header.nal_unit_type not in RBSP_TYPES:
        raise BitstreamError("a reserved type of NAL unit needs its bytes in 'unparsed'", path)
    nal_unit = NalUnit(header, structure_from(RBSP_TYPES[header.nal_unit_type], members, path))
    nal_unit.dialect = dialect
    return nal_unit


def _not_written(units: list[Unit], stream: bytes) -> Iterator[str]:
    for given_unit, written_unit in zip(units, read(stream, keep_broken=True), strict=True):
        pairs: list[tuple[Unit | NalUnit, Unit | NalUnit]] = [(given_unit, written_unit)]
        pairs += zip(given_unit.nal_units, written_unit.nal_units, strict=False)
        for given, written in pairs:
            if (given_unit.dialect, given.dialect) != (written_unit.dialect, written.dialect):
                continue  # It is read by other lines of the tables than it was written by.
            yield from not_written(given.header, written.header, written.path)
            body, found = body_or_bytes(given), body_or_bytes(written)
            if isinstance(body, Structure) and isinstance(found, Structure):
                yield from not_written(body, found, written.path)
