"""Bytes to structures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from v3c.engine.bits import Bits
from v3c.engine.codegen import Function, read_function
from v3c.engine.codings import Alignment, to_bits
from v3c.engine.element import Element
from v3c.engine.notation import Refusal
from v3c.engine.table import Line, Region
from v3c.engine.visitor import Budget, Enum, Index, Number, Visitor
from v3c.errors import BitstreamError

MAX_PAYLOAD_BYTES = 1 << 22


class Parsed(NamedTuple):
    """A structure or the reason why there is none, and the elements that are out of range."""

    value: Any
    error: BitstreamError | None = None
    violations: Sequence[Element] = ()

    def checked(self) -> Any:
        if self.error:
            raise self.error
        return self.value


class Coded(NamedTuple):
    """The bytes of one structure, with all that is needed to parse them and to name a place."""

    structure: type
    data: bytes
    arguments: tuple[object, ...] = ()
    path: str = ""
    byte_offset: int = 0
    source: str = ""
    hint: str = ""
    """Ends the message of any error."""

    def parse(self) -> Parsed:
        value = self.if_regular()
        return self.trace()[0] if value is None else Parsed(value)

    def if_regular(self, whole: bool = True) -> Any:
        """The structure, or None if anything is wrong with it. This is quick either way.

        Unless `whole`, other data may follow it.
        """
        try:
            return self._read_flat(read_function(self.structure, True), self.arguments, whole)
        except Exception:
            return None  # The tracer says why, and raises again what is due to a bug in a table.

    def text(self, read_and_print: Function, place: object) -> str | BitstreamError:
        """What a function from `printing` makes of it, or the reason why it cannot be read."""
        try:
            return str(self._read_flat(read_and_print, (place, *self.arguments))[1])
        except Exception:  # A format may be given nonsense from beyond the end of the data.
            if error := self.trace()[0].error:
                return error
            raise

    def printed_if_regular(self, read_and_print: Function, place: object) -> Any:
        """Like `text`, for a strict printer: None where `if_regular` gives None."""
        try:
            return self._read_flat(read_and_print, (place, *self.arguments))[1]
        except Exception:
            return None

    def _read_flat(self, read: Function, arguments: tuple[object, ...], whole: bool = True) -> Any:
        if len(self.data) <= MAX_PAYLOAD_BYTES:
            bits = Bits(self.data)
            result = read(bits, bits.read, bits.readline, _budget_for(bits.end), *arguments)
            if bits.tell() == bits.end or (bits.tell() < bits.end and not whole):
                return result
        raise Refusal("the structure does not fill the data")

    def value(self) -> Any:
        return self.parse().checked()

    def trace(self) -> tuple[Parsed, list[Element]]:
        """Parse slowly, and also give the elements, as far as they could be read."""
        oversized = len(self.data) > MAX_PAYLOAD_BYTES
        tracer = _Tracer("" if oversized else to_bits(self.data), 8 * self.byte_offset, self.path)
        elements = tracer.siblings
        try:
            if oversized:
                raise Refusal(f"{len(self.data)} bytes is over the limit of {MAX_PAYLOAD_BYTES}")
            value = tracer.walk(self.structure, self.arguments)
            tracer.require_end()
        except Refusal as refusal:
            last = tracer.last
            place = (last.path, last.bit_offset) if last else (self.path, 8 * self.byte_offset)
            error = BitstreamError(f"{refusal}{self.hint}", *place, self.source)
            error.__cause__ = refusal
            return Parsed(None, error, tracer.violations), elements
        return Parsed(value, None, tracer.violations), elements


def _budget_for(bit_count: int) -> Budget:
    # Nearly every round reads a bit; the constant is for loops over inferred values.
    return Budget(4096 + 8 * bit_count)


def describe_range(low: Number, high: Number) -> str:
    if low is None:
        return f"at most {high}"
    if high is None:
        return f"at least {low}"
    return str(low) if low == high else f"{low} to {high}"


class _Tracer(Visitor):
    def __init__(self, bits: str, first_bit: int, path: str) -> None:
        super().__init__(_budget_for(len(bits)))
        self.siblings: list[Element] = []
        self.violations: list[Element] = []
        self.last: Element | None = None
        """The element being read, or else the one before: where a refusal points."""
        self._bits, self._first_bit, self._path = bits, first_bit, path
        self._at, self._end = 0, len(bits)
        self._regions: list[tuple[int, int, int, Element]] = []

    def require_end(self) -> None:
        if self._at != self._end:
            raise Refusal(f"{self._end - self._at} bits are left over after the last element")

    def element(
        self, line: Line, index: Index, size: Number, low: Number, high: Number, enum: Enum
    ) -> Any:
        start, coding = self._at, line.coding
        element = self.last = Element(
            line.field.name, index, self._path, self._first_bit + start, coding.label(size)
        )
        phase = (start - self._end) % 8
        value, self._at = coding.read(self._bits, start, self._end, size, phase)
        element.value, element.width, element.enum = value, self._at - start, enum
        self.siblings.append(element)
        if (low is not None and value < low) or (high is not None and value > high):
            self._report(element, describe_range(low, high))
        elif isinstance(coding, Alignment) and value is not None:
            self._report(element, coding.regular(phase) or "no bits")
        return value

    def nested(self, line: Line, index: Index, arguments: list[object]) -> Any:
        start, outer = self._at, (self.siblings, self._path)
        element = Element(line.field.name, index, self._path, self._first_bit + start)
        self.siblings.append(element)
        self.siblings = element.children = []
        self._path = element.path
        try:
            element.value = self.walk(line.field.kind, arguments)
        finally:
            element.width = self._at - start
            self.siblings, self._path = outer
        return element.value

    def while_more_rbsp_data(self, line: Line) -> Iterator[int]:
        for index in self.budget.count():
            yield index
            if self._bits.rfind("1", self._at, self._end) <= self._at:
                return

    def open_region(self, region: Region, byte_count: int) -> None:
        length = next(e for e in reversed(self.siblings) if e.name == region.length.field.name)
        self._regions.append((self._at, self._end, byte_count, length))
        if not region.excess:
            left = (self._end - self._at) // 8
            if byte_count > left:
                raise Refusal(f"the payload is said to have {byte_count} bytes; {left} are left")
            self._end = self._at + 8 * byte_count

    def close_region(self, region: Region) -> tuple[int, int]:
        if not region.excess:
            self.require_end()
        start, self._end, byte_count, length = self._regions.pop()
        excess = byte_count - (self._at - start) // 8
        if region.excess and excess:
            self._report(length, str(length.value - excess))
            kept = Element(region.excess.name, (), self._path, self._first_bit + self._at, "u(0)")
            kept.value = excess
            self.siblings.append(kept)
        return length.value, excess

    def _report(self, element: Element, expected: str) -> None:
        element.expected = expected
        self.violations.append(element)
