"""The V3C sample stream: a header byte, then each unit behind its size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count

from v3c.carriage.identify import STREAM_START_SIZE, starts_sample_stream
from v3c.engine.reading import MAX_PAYLOAD_BYTES
from v3c.errors import BitstreamError
from v3c.parsing import StoredUnit, UnitParser, error_at, size_field
from v3c.payload import Payload, payload_within
from v3c.serializing import fit_precision, serialize
from v3c.support.sources import Cursor
from v3c.syntax.codes import UnitType
from v3c.syntax.headers import SampleStreamV3cHeader
from v3c.units import UNIT_HEADER_SIZE, Unit

SECOND_HEADER = (
    "a second sample stream header starts here, as when files are joined with cat; "
    "join them with 'v3c-edit concat'"
)


def split(cursor: Cursor, name: str, dialect: str | None = None) -> Iterator[Unit]:
    """A unit that is cut off is given out, with its `framing_error` set."""
    return UnitParser(name, dialect).units(_stored_units(cursor, name))


def _stored_units(cursor: Cursor, name: str) -> Iterator[StoredUnit]:
    header = cursor.peek(1)
    cursor.skip(1)
    size_bytes = (header[0] >> 5) + 1
    for index in count():
        ahead = cursor.peek(STREAM_START_SIZE)  # With the size and the header.
        path, offset, field = f"unit[{index}]", cursor.position, ahead[:size_bytes]
        if not field and index:
            return
        size = size_field("ssvu_v3c_unit_size", path, offset, field)
        # The size of a later VPS unit may look like a header and a shorter size.
        if starts_sample_stream(ahead) and not starts_sample_stream(header + ahead):
            raise error_at(size, SECOND_HEADER)
        if len(field) < size_bytes:
            raise error_at(size, "the file is cut off: it ends before a unit's size does")
        offset, head = offset + size_bytes, ahead[size_bytes : size_bytes + UNIT_HEADER_SIZE]
        if size.value < UNIT_HEADER_SIZE:
            cause = f"a unit of {size.value} bytes has no room for its header"
            raise error_at(size, cause if index else f"not a V3C stream: {cause}")
        if len(head) < UNIT_HEADER_SIZE:
            raise error_at(size, "the file is cut off: it ends inside a unit header")
        cursor.skip(size_bytes + UNIT_HEADER_SIZE)
        wanted, place = size.value - UNIT_HEADER_SIZE, (path, cursor.position, name)
        payload = payload_within(*cursor.take(wanted), place)
        cut_off = None
        if missing := wanted - len(payload):
            claim = f"is said to have {size.value} bytes"
            if not index and (head[0] >> 3 != UnitType.V3C_VPS or wanted > MAX_PAYLOAD_BYTES):
                raise error_at(size, f"not a V3C stream: its first unit {claim}")
            cause = f"the file is cut off: the unit {claim}, {missing} missing"
            cut_off = error_at(size, cause)
        yield StoredUnit(head, payload, path, offset, size, cut_off)


def join(units: Iterable[Unit], header: SampleStreamV3cHeader | None) -> Iterator[bytes]:
    """The bytes of the stream, in pieces."""
    encoded: Iterable[tuple[Unit, bytes, Payload]] = serialize(units)
    if isinstance(units, Sequence):
        encoded = list(encoded)
    first = next(remaining := iter(encoded), None)
    if first is None:
        raise BitstreamError("a stream needs at least one unit")
    if header is None:
        header = SampleStreamV3cHeader()
        if (origin := first[0].origin) and origin.size_field.width:
            header.ssvh_unit_size_precision_bytes_minus1 = origin.size_field.width // 8 - 1
    sizes = [UNIT_HEADER_SIZE + len(p) for _, _, p in encoded] if isinstance(encoded, list) else []
    start, size_bytes = fit_precision(header, "ssvh_unit_size_precision_bytes_minus1", sizes, "")
    yield start
    for index, (_, unit_header, payload) in enumerate(chain([first], remaining)):
        size = UNIT_HEADER_SIZE + len(payload)
        if size >> 8 * size_bytes:
            raise BitstreamError(
                f"{size} does not fit {size_bytes} bytes; "
                "raise ssvh_unit_size_precision_bytes_minus1",
                f"unit[{index}].ssvu_v3c_unit_size",
            )
        yield size.to_bytes(size_bytes) + unit_header
        yield from payload.chunks()
