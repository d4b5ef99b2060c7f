"""Our own format: an indented tree, or one full path on each line."""

from __future__ import annotations

from collections.abc import Iterator

from v3c.components import Component
from v3c.dump.document import own_dialect
from v3c.dump.layout import OFFSET, PARENT, STEP, Enclose, Layout
from v3c.dump.meaning import meaning, value_text
from v3c.dump.walk import DumpWalk
from v3c.engine.element import Element
from v3c.engine.visitor import Index, indexed
from v3c.errors import BitstreamError
from v3c.payload import Payload
from v3c.syntax import NalUnitType, UnitType
from v3c.syntax.codes import labels
from v3c.units import NalUnit, Unit, peek_body

_HEX_BYTES_PER_LINE = 32


def dump(walk: DumpWalk) -> Iterator[str]:
    flat = walk.paths or bool(walk.selection.patterns)
    top, unit_lines, nal_lines = (_Lines(n, walk.bits, flat, walk.payloads) for n in range(3))
    if walk.bits:
        yield f"{'byte.bit':>12} {'width':>7}  {'coding':<7}element\n"
    yield top.text(top.pieces(walk.stream_elements()))
    for unit in walk.units():
        kind = labels(UnitType)[unit.header.vuh_unit_type]
        yield top.title(unit, f"{kind}, {Component.of(unit.header)}")
        yield from _content(walk, unit, unit_lines)
        for nal_unit in walk.nal_units(unit):
            yield unit_lines.title(nal_unit, labels(NalUnitType)[nal_unit.header.nal_unit_type])
            yield from _content(walk, nal_unit, nal_lines)
        if unit.framing_error:
            yield unit_lines.error(unit.framing_error)


def _content(walk: DumpWalk, unit: Unit | NalUnit, lines: _Lines) -> Iterator[str]:
    assert unit.origin
    text, error = walk.text(unit, lines)
    yield text
    if error:
        yield lines.error(error)
    elif not unit.origin.body and walk.selection.has_path(f"{unit.path}.payload"):
        body = peek_body(unit)
        yield from lines.payload(unit, Payload(body) if isinstance(body, bytes) else body)


class _Lines(Layout):
    def leaf(self, element: Element) -> str:
        if element.value is None and not (self.bits and element.width):
            return ""
        expected = element.expected and f"out of range: expected {element.expected}"
        notes = "; ".join(filter(None, (meaning(element), expected)))
        name = PARENT * self.paths + indexed(element.name, element.index)
        text = f"{name} = {value_text(element, self.payloads)}" + (f"  # {notes}" if notes else "")
        return self._line(text, element.width, element.descriptor)

    def branch(self, name: str, index: Index) -> Enclose:
        name = indexed(name, index)
        if self.paths:
            return lambda inner, width: inner.replace(PARENT, f"{PARENT}{name}.")
        if self.bits:
            return lambda inner, width: self._line(name, width) + inner
        line = self._line(name)
        return lambda inner, width: line + inner

    def placed(self, piece: str, bit_offset: int) -> str:
        return piece.replace(OFFSET, f"{bit_offset // 8:>10}.{bit_offset % 8}", 1)

    def title(self, unit: Unit | NalUnit, title: str) -> str:
        assert unit.origin
        if self.paths:
            return ""
        name, dialect = unit.path.rpartition(".")[2], own_dialect(unit)
        start, size = unit.origin.size_field, unit.origin.size
        text = f"{name}  # {title}, {size} bytes" + (f", dialect {dialect}" if dialect else "")
        return self._line_at(text, start.bit_offset, start.width + 8 * size)

    def error(self, error: BitstreamError) -> str:
        return self._line_at(f"# cannot read {error.path}: {error.cause}", error.bit_offset)

    def payload(self, unit: Unit | NalUnit, payload: Payload) -> Iterator[str]:
        assert unit.origin
        name = f"{unit.path}.payload" if self.paths else "payload"
        start, inner = unit.origin.byte_offset + len(unit.origin.header.data), self.within(0)
        yield self._line_at(f"{name}  # {len(payload)} bytes", 8 * start, 8 * len(payload))
        for chunk in payload.chunks() if self.payloads else ():
            yield "".join(
                inner._line_at(chunk[at : at + _HEX_BYTES_PER_LINE].hex(), 8 * (start + at))
                for at in range(0, len(chunk), _HEX_BYTES_PER_LINE)
            )
            start += len(chunk)

    def _line(self, text: str, width: int | str = "", coding: str = "") -> str:
        text = f"{text}\n" if self.paths else f"{STEP * self.depth}{text}\n"
        return f"{OFFSET} {width:>7}  {coding:<7}{text}" if self.bits else text

    def _line_at(self, text: str, offset: int | None, width: int | str = "") -> str:
        if offset is None:
            return self._replace(bits=False)._line(text)
        line = self._line(text, width)
        return self.placed(line, offset) if self.bits else line
