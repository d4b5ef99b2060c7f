"""Turns `Unit`s into bytes, whatever container they go to."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from v3c.edited import not_written
from v3c.engine.reading import Coded
from v3c.engine.structure import Structure
from v3c.engine.writing import encode
from v3c.errors import BitstreamError
from v3c.payload import Payload
from v3c.syntax.codes import ATLAS_UNIT_TYPES, UnitType
from v3c.syntax.context import Context
from v3c.syntax.dialects import dialect_named
from v3c.syntax.headers import V3cUnitHeader
from v3c.syntax.nal_types import RBSP_TYPES, StreamContexts
from v3c.syntax.vps import V3cParameterSet
from v3c.units import AtlasSubBitstream, NalUnit, Unit, body_or_bytes, unparsed_body


def fit_precision(
    header: Structure, precision: str, sizes: list[int], path: str
) -> tuple[bytes, int]:
    """The byte of a sample stream header, and a number of bytes that holds each of the sizes."""
    data, written = encode(header, (), path)
    needed = (max(sizes, default=0).bit_length() + 7) // 8
    if needed > getattr(written, precision) + 1:
        name = f"{path}.{precision}".lstrip(".")
        warnings.warn(f"{name} is raised to {needed - 1} to hold {max(sizes)}", stacklevel=3)
        setattr(written, precision, needed - 1)
        data, _ = encode(written)
    return data, getattr(written, precision) + 1


def serialize(units: Iterable[Unit]) -> Iterator[tuple[Unit, bytes, Payload]]:
    """Each unit with the bytes of its header, and its payload."""
    contexts, has_vps = StreamContexts(), False
    for index, unit in enumerate(units):
        path = f"unit[{index}]"
        is_vps = unit.header.vuh_unit_type == UnitType.V3C_VPS
        if is_vps or not has_vps:
            contexts.dialect, has_vps = dialect_named(unit.dialect), is_vps
        header_bytes, header = _encode(unit, unit.header, (contexts.dialect,), path)
        yield unit, header_bytes, _encode_payload(unit, header, contexts, path)


def _encode(
    unit: Unit | NalUnit, given: Structure, arguments: tuple[object, ...], path: str
) -> tuple[bytes, Any]:
    """Warns of edits to elements that other elements say are absent."""
    data, written = encode(given, arguments, path)
    parts = unit.origin.parts if unit.origin else ()
    if coded := next((part for part in parts if part.structure is type(given)), None):
        # What was read may be left out on purpose, by switching its flag off.
        lost = list(not_written(given, written, path))
        if lost and (as_read := coded.parse().value):
            edited = tuple(f"{p}." for p in not_written(given, as_read, path))
            for element in (p for p in lost if f"{p}.".startswith(edited)):
                cause = "is not written, since earlier elements say that it is absent"
                warnings.warn(f"{element} {cause}; set those too", stacklevel=2)
    return data, written


def _encode_payload(
    unit: Unit, header: V3cUnitHeader, contexts: StreamContexts, path: str
) -> Payload:
    payload = body_or_bytes(unit)
    if unit.nal_units and not isinstance(payload, AtlasSubBitstream):
        raise BitstreamError("only atlas and common atlas units can hold atlas NAL units", path)
    if isinstance(payload, V3cParameterSet) and header.vuh_unit_type == UnitType.V3C_VPS:
        data, vps = _encode(unit, payload, (contexts.dialect,), path)
        contexts.add_vps(vps)
        return Payload(data)
    if isinstance(payload, AtlasSubBitstream) and header.vuh_unit_type in ATLAS_UNIT_TYPES:
        nal_units = []
        for index, nal_unit in enumerate(payload.nal_units):
            data, contexts[header] = _encode_nal(nal_unit, contexts[header], f"{path}.nal[{index}]")
            nal_units.append(data)
        sizes = [len(data) for data in nal_units]
        start, width = fit_precision(
            payload.header, "ssnh_unit_size_precision_bytes_minus1", sizes, path
        )
        framed = b"".join(len(data).to_bytes(width) + data for data in nal_units)
        return Payload(start + framed + payload.remainder)
    if isinstance(payload, Payload | bytes):
        return Payload(payload) if isinstance(payload, bytes) else payload
    cause = f"a unit of type {header.vuh_unit_type} cannot hold a {type(payload).__name__}"
    raise BitstreamError(cause, f"{path}.vuh_unit_type")


def _encode_nal(nal_unit: NalUnit, context: Context, path: str) -> tuple[bytes, Context]:
    """The bytes, and the context after them."""
    header_bytes, header = _encode(nal_unit, nal_unit.header, (), path)
    nal_unit_type = header.nal_unit_type
    context, structure = context.of_type(nal_unit_type), RBSP_TYPES.get(nal_unit_type)
    if nal_unit.dialect:
        context = context.in_dialect(dialect_named(nal_unit.dialect))
    untouched = unparsed_body(nal_unit)
    is_unaffected = untouched and untouched.arguments == (context,)
    rbsp = untouched.data if untouched and is_unaffected else body_or_bytes(nal_unit)
    written = None
    if isinstance(rbsp, bytes):
        data = rbsp
        if structure and context.is_changed_by(nal_unit_type):
            written = Coded(structure, data, (context,)).parse().value
    elif type(rbsp) is structure:
        data, written = _encode(nal_unit, rbsp, (context,), path)
    else:
        cause = f"a NAL unit of type {nal_unit_type} cannot hold a {type(rbsp).__name__}"
        raise BitstreamError(cause, f"{path}.nal_unit_type")
    return header_bytes + data, context.after(written) if written else context
