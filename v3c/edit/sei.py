"""Inserts and removes SEI messages."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from v3c import BitstreamError, InputError, NalUnit, Structure, UsageError
from v3c.components import Component
from v3c.dump import json_format
from v3c.dump.structures import as_object, join, structure_from
from v3c.edit.document import Document, keep_nal_units
from v3c.edit.periods import AtlasFrame, coded_sequences, require_periods
from v3c.edited import not_written
from v3c.engine.table import table_of
from v3c.engine.writing import encode
from v3c.support.suggest import did_you_mean
from v3c.support.words import counted
from v3c.syntax import NalUnitType, PayloadType, SeiMessage, SeiRbsp, UnitType
from v3c.syntax.codes import SEI_NAL_UNIT_TYPES, labels
from v3c.syntax.context import Context
from v3c.syntax.sei.message import may_carry
from v3c.units import body_or_bytes, peek_body

_TYPES_BY_NAME = {kind.name.lower(): int(kind) for kind in PayloadType}


def payload_type(text: str) -> int:
    name = text.strip().lower().replace("-", "_")
    if name.isdecimal() and len(name) < 10:
        return int(name)
    if name not in _TYPES_BY_NAME:
        hint = did_you_mean(name, _TYPES_BY_NAME) or "; give a name such as viewing_space"
        raise UsageError(f"'{text}' is no SEI payload type{hint}")
    return _TYPES_BY_NAME[name]


def remove_sei(document: Document, types: Collection[int] = ()) -> None:
    """Remove the messages of these payload types; with none, all SEI, even what cannot be read."""
    kept: dict[int, list[NalUnit]] = {}
    removed = 0
    for unit in document.units:
        for nal_unit in unit.nal_units:
            left = kept.setdefault(id(unit), [])
            if nal_unit.header.nal_unit_type in SEI_NAL_UNIT_TYPES:
                rbsp = peek_body(nal_unit) if types else body_or_bytes(nal_unit)
                messages = rbsp.sei_message if isinstance(rbsp, SeiRbsp) else [SeiMessage()]
                staying = [m for m in messages if types and m.payload_type not in types]
                removed += len(messages) - len(staying)
                if not staying:
                    continue
                if len(staying) < len(messages):
                    nal_unit.rbsp = SeiRbsp(sei_message=staying)
            left.append(nal_unit)
    keep_nal_units(document, kept)
    document.notes.append(f"removed {counted(removed, 'SEI message')}")


def read_messages(text: str, source: str) -> list[SeiMessage]:
    """From a message as the JSON dump has it, a list of them, or any part of a dump around them."""
    data = json_format.parse(text, source)
    try:
        messages = [_message(entry, path) for entry, path in _message_objects(data, "")]
    except BitstreamError as error:
        raise BitstreamError(error.cause, error.path, None, source) from None
    if not messages:
        raise InputError(f"{source}: there is no SEI message in it")
    return messages


def _message_objects(data: Any, path: str) -> Iterator[tuple[Any, str]]:
    if isinstance(data, list):
        for index, entry in enumerate(data):
            if isinstance(entry, list):
                raise BitstreamError("expected an object, not a list", f"{path}[{index}]")
            yield from _message_objects(entry, f"{path}[{index}]")
        return
    members = as_object(data, path)
    if inner := next((name for name in ("unit", "nal", "sei_message") if name in members), None):
        yield from _message_objects(members[inner], join(path, inner))
    elif not any(name.startswith(("vuh_", "nal_", "ssvu_", "ssnu_")) for name in members):
        yield members, path


def _message(members: dict[str, Any], path: str) -> SeiMessage:
    """The payload's member implies the type."""
    if isinstance(name := members.get("payload_type"), str):
        members["payload_type"] = _TYPES_BY_NAME.get(name.lower(), name)
    message = structure_from(SeiMessage, members, path)
    if "payload_type" not in members:
        if message.payload is None:
            raise BitstreamError("a message needs a payload such as 'viewport_position'", path)
        message.payload_type = SeiMessage.of(message.payload).payload_type
    member = labels(PayloadType).get(t := message.payload_type, "").lower()
    if member in table_of(SeiMessage).fields and message.payload is None:
        raise BitstreamError(f"payload type {t} needs the member '{member}'", path)
    return message


def insert_sei(
    document: Document,
    messages: Iterable[Structure],
    *,
    atlas_id: int | None = None,
    periods: Iterable[int] = (),
    essential: bool = False,
    source: str = "",
) -> None:
    """Put SEI messages, or their payloads, into the first frame of these intra periods, or of all.

    They go to atlas `atlas_id`, or else to the common or the first atlas. Errors name `source`.
    """
    given = [m if isinstance(m, SeiMessage) else SeiMessage.of(m) for m in messages]
    prefix_type = NalUnitType.NAL_PREFIX_ESEI if essential else NalUnitType.NAL_PREFIX_NSEI
    suffix_type = NalUnitType.NAL_SUFFIX_ESEI if essential else NalUnitType.NAL_SUFFIX_NSEI
    prefix = [m for m in given if may_carry(prefix_type, m.payload_type)]
    suffix = [m for m in given if not may_carry(prefix_type, m.payload_type)]
    before, after = _nal_units(prefix_type, prefix, source), _nal_units(suffix_type, suffix, source)
    sequences = coded_sequences(document)
    chosen = require_periods(sequences, periods)
    frames: list[AtlasFrame] = []
    for sequence in sequences:
        component = next(iter(sequence.atlas_periods))
        if atlas_id is not None:
            component = Component(UnitType.V3C_AD, atlas_id)
        own = sequence.atlas_periods.get(component, ())
        frames += (f[0] for n, f in zip(sequence.periods, own, strict=False) if n in chosen)
    if not frames:
        raise UsageError(f"{document.name} has no atlas {atlas_id} in those intra periods")
    starts = {id(frame.first) for frame in frames}
    ends = {id(frame.last) for frame in frames}
    for unit in document.units:
        unit.nal_units[:] = [
            new
            for old in unit.nal_units
            for new in (*before * (id(old) in starts), old, *after * (id(old) in ends))
        ]
    document.notes.append(
        f"inserted {counted(len(given), 'SEI message')} into {counted(len(frames), 'intra period')}"
    )


def _nal_units(nal_unit_type: int, messages: list[SeiMessage], source: str) -> list[NalUnit]:
    """One NAL unit, or none for no messages. Errors name the user's file, not the stream."""
    if not messages:
        return []
    rbsp = SeiRbsp(sei_message=messages)
    try:
        _, written = encode(rbsp, [Context().of_type(nal_unit_type)])
    except BitstreamError as error:
        raise BitstreamError(error.cause, error.path, None, source) from None
    for path in not_written(rbsp, written, ""):
        if ".atlas_frame_timing." not in path:  # It may go by a buffering period in the stream.
            cause = "would not be written, since earlier elements say that it is absent"
            raise BitstreamError(cause, path, None, source)
    return [NalUnit(nal_unit_type, rbsp)]
