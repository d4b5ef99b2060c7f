"""The syntax tree, in a form that stays small for millions of elements.

Most elements repeat an earlier one in all but their place, so the tree is a table of distinct rows
and, for each node in stream order, the number of its row.
"""

from __future__ import annotations

import json
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import reduce
from itertools import count
from operator import iadd
from typing import NamedTuple

import numpy as np

from v3c import BitstreamError, Element, NalUnit, Unit
from v3c.dump.layout import Enclose, Layout
from v3c.dump.meaning import meaning, value_text
from v3c.engine.visitor import Index, indexed

MAX_NODES = 5_000_000
UNREAD = "unread"


class Row(NamedTuple):
    depth: int
    gap: int
    """In bits, from the end of the node before, or from its start if that is the parent."""
    width: int
    label: str
    note: str = ""
    problem: str = ""
    coding: str = ""
    value: str = ""


class Tree:
    def __init__(self) -> None:
        self.first_without_elements = ""
        """The path of the unit at which the tree reached its limit."""
        self._nodes = array("I")
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        self._depth = self._start = self._end = 0
        """Of the last node."""

    def rows(self) -> bytes:
        """As JSON."""
        return f"[{','.join(self._numbers)}]".encode()

    def nodes(self) -> bytes:
        return np.asarray(self._nodes, "<u4").tobytes()

    def add(
        self, depth: int, offset: int, width: int, label: str, note: str = "", problem: str = ""
    ) -> None:
        row = Row(depth, self._gap(depth, offset), width, label, note, problem)
        self._nodes.append(self._numbers[json.dumps(row)])
        self._depth, self._start, self._end = depth, offset, offset + width

    def add_elements(self, elements: list[Element], depth: int) -> None:
        if elements:
            end = elements[-1].bit_offset + elements[-1].width
            self._add_rows(_Rows(depth).pieces(elements), depth, elements[0].bit_offset, end)

    def add_unit(self, unit: Unit | NalUnit, title: str, end: int) -> None:
        """With its own elements, but not its payload. `end` is the byte after it."""
        assert unit.origin
        depth, start = int(isinstance(unit, NalUnit)), unit.origin.size_field
        label, note = unit.path.rpartition(".")[2], f"{title}, {unit.origin.size:,} bytes"
        self.add(depth, start.bit_offset, 8 * end - start.bit_offset, label, note)
        if len(self._nodes) > MAX_NODES:
            self.first_without_elements = self.first_without_elements or unit.path
            return
        self.add_elements([start], depth + 1)
        for coded in unit.origin.parts:
            if (rows := _Rows(depth + 1).pieces_if_regular(coded)) is not None:
                offset = 8 * coded.byte_offset
                self._add_rows(rows, depth + 1, offset, offset + 8 * len(coded.data))
                continue
            parsed, elements = coded.trace()
            self.add_elements(elements, depth + 1)
            if parsed.error:
                self.add_unread(depth + 1, parsed.error, self._end, end)

    def add_unread(self, depth: int, error: BitstreamError, offset: int, end: int) -> None:
        """The bits from `offset` up to byte `end`, which an error kept from being read."""
        element = error.path.rpartition(".")[2]
        problem = f"{element}: {error.cause}" if element else error.cause
        self.add(depth, offset, max(8 * end - offset, 0), UNREAD, problem=problem)

    def _gap(self, depth: int, offset: int) -> int:
        return offset - (self._start if depth > self._depth else self._end)

    def _add_rows(self, pieces: list[list[str]], depth: int, start: int, end: int) -> None:
        if rows := _flattened(pieces):
            if gap := self._gap(depth, start):
                rows[0] = json.dumps(Row(*json.loads(rows[0]))._replace(gap=gap))
            self._nodes.extend(map(self._numbers.__getitem__, rows))
            self._depth, self._start, self._end = depth, end, end


class _Rows(Layout):
    """A piece is a list, with the JSON of each node. The same row is mostly the same string."""

    @property
    def measures_structures(self) -> bool:
        return True

    def leaf(self, element: Element) -> list[str]:
        value, coding = element.value, element.descriptor
        if value is None and not element.width:
            return []
        row = Row(
            self.depth,
            0,
            element.width,
            indexed(element.name, element.index),
            "" if value is None else meaning(element),
            f"out of range: expected {element.expected}" if element.expected else "",
            coding,
            _string(value) if coding == "st(v)" else value_text(element),
        )
        return [json.dumps(row)]

    def branch(self, name: str, index: Index) -> Enclose:
        start, rest = f"[{self.depth}, 0, ", f', "{indexed(name, index)}", "", "", "", ""]'
        return lambda inner, width: [f"{start}{width}{rest}", *inner]

    def joiner(self, are_simple: bool = False) -> Callable[[Iterable[list[str]]], list[str]]:
        return _flattened


def _flattened(pieces: Iterable[list[str]]) -> list[str]:
    return reduce(iadd, pieces, [])


def _string(text: str) -> str:
    return '"' + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text) + '"'
