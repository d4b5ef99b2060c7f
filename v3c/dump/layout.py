"""A layout says how one element and one structure look. Dumps and the report are made with them.

The tracer gives every element with its faults. Where there are none, functions generated from the
same tables ask the layout only once for each value, which is much faster.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, NoReturn, Self

from v3c.engine.bits import VALUES
from v3c.engine.codings import ExpGolomb
from v3c.engine.element import Element
from v3c.engine.printing import Memo, Printer, is_coded
from v3c.engine.reading import Coded
from v3c.engine.table import Line, table_of
from v3c.engine.visitor import Enum, Index, Number, indexed

STEP = "  "
OFFSET, PARENT = "\0", "\1"
"""They stand for an element's bit offset, and for the path before its name, until those are known.

No format prints these characters as they are.
"""

Enclose = Callable[[Any, int], Any]
"""Gives the piece for a structure, from the joined pieces of its elements and its width."""


class Layout(NamedTuple):
    """The look of the elements at one depth, with the options of a dump.

    A piece is text, or whatever else its `joiner` takes.
    """

    depth: int
    bits: bool = False
    paths: bool = False
    payloads: bool = False

    @property
    def measures_structures(self) -> bool:
        """If not, they may be said to have no width."""
        return self.bits

    def leaf(self, element: Element) -> Any:
        """The piece for a syntax element, wherever it is."""
        raise NotImplementedError

    def branch(self, name: str, index: Index) -> Enclose:
        raise NotImplementedError

    def in_vector(self, piece: Any, length: int) -> Any:
        """For an element that is alone in a loop of fixed length."""
        return piece

    def placed(self, piece: Any, bit_offset: int) -> Any:
        """With `bits`, each piece goes through this."""
        return piece.replace(OFFSET, str(bit_offset), 1)

    def joiner(self, are_simple: bool = False) -> Callable[[Iterable[Any]], Any]:
        """What joins the pieces of a structure. Simple ones are in no loop, or in a vector."""
        return "".join

    def within(self, loops: int) -> Self:
        """The layout inside a structure that has so many loops around it."""
        return self._replace(depth=self.depth + 1)

    def text(self, pieces: Iterable[Any], path: str = "") -> str:
        """Of the elements of the unit that has this path."""
        text: str = self.joiner()(pieces)
        return text.replace(PARENT, f"{path}." if path else "") if self.paths else text

    def pieces(self, elements: Iterable[Element]) -> list[Any]:
        pieces = []
        for element in elements:
            if element.descriptor:
                piece = self.leaf(element)
            else:
                inner = self.within(len(element.index))
                text = inner.joiner()(inner.pieces(element.children))
                piece = self.branch(element.name, element.index)(text, element.width)
            pieces.append(self.placed(piece, element.bit_offset) if self.bits else piece)
        return pieces

    def pieces_if_regular(
        self, coded: Coded, only: re.Pattern[str] | None = None
    ) -> list[Any] | None:
        """The same as `pieces` of what it traces to, if nothing is wrong.

        `only` is searched for in paths whose indices are all 0. What it matches must not be silent.
        """
        path = re.sub(r"\d+", "0", coded.path) if only else ""
        setting = _Setting.of(self, only, path)
        function = _Printer.function(coded.structure, False, setting)
        pieces: list[Any] | None = coded.printed_if_regular(function, 8 * coded.byte_offset)
        return pieces


class _Setting(NamedTuple):
    layout: Layout
    kind: type
    """Layouts of different formats compare equal."""
    only: re.Pattern[str] | None
    """None inside a structure that has matched."""
    path: str

    @classmethod
    def of(cls, layout: Layout, only: re.Pattern[str] | None, path: str) -> _Setting:
        if only is None or only.search(path):
            only, path = None, ""
        return cls(layout, type(layout), only, path)


class _Printer(Printer):
    """It gives a list of pieces. Its `_place` is the bit offset of the data."""

    strict = True
    setting: _Setting

    def line(self, line: Line) -> None:
        is_measured = self._is_measured(line)
        start, width = _span(line)
        if is_measured:
            self.emit(f"{start} = _bits.tell()")
        super().line(line)
        if is_measured and not is_coded(line):
            self.emit(f"{width} = _bits.tell() - {start}")

    def _is_measured(self, line: Line) -> bool:
        layout = self.setting.layout
        if line.field.is_nested:
            return layout.measures_structures
        return layout.bits or not is_coded(line)

    def value_text(self, line: Line, value: str) -> str:
        leaf, enum = self.constant(self._leaf(line)), line.options.get("enum")
        return f"{leaf}({value}, {line.index}, {enum}, {line.size}, {_span(line)[1]})"

    def code_text(self, line: Line, code: str) -> str:
        leaf, values = self._leaf(line), VALUES[type(line.coding)]

        def piece(enum: Enum, index: Index, code: bytes) -> Any:
            if isinstance(line.coding, ExpGolomb):
                return leaf(values[code], index, enum, None, 2 * len(code) + 1)
            return leaf(values[code], index, enum, len(code), len(code))

        enum = line.options.get("enum")
        if not (enum or line.loops):
            return f"{self.constant(Memo(partial(piece, None, ())))}[{code}]"
        if not enum and line.vector_length:
            memos = [Memo(partial(piece, None, (i,))) for i in range(line.vector_length)]
            return f"{self.constant(memos)}[{line.loops[0]}][{code}]"
        return f"{self.constant(Memo(lambda key: piece(*key)))}[{enum}, {line.index}, {code}]"

    def _leaf(self, line: Line) -> Callable[[object, Index, Enum, Number, int], Any]:
        layout = self.setting.layout

        def leaf(value: object, index: Index, enum: Enum, size: Number, width: int) -> Any:
            element = Element(line.field.name, index, "", 0, line.coding.label(size))
            element.value, element.enum, element.width = value, enum, width
            piece = layout.leaf(element)
            return layout.in_vector(piece, line.vector_length) if line.vector_length else piece

        return leaf

    def line_text(self, line: Line, text: str) -> str | None:
        layout, piece = self.setting.layout, text
        is_selected = not (self.setting.only and self.setting_within(line).only)
        if line.field.is_nested:
            piece = self._enclosed(line, text)
        elif line.descriptor == "inferred" or not is_selected:
            return None
        if layout.bits:
            piece = f"{self.constant(layout.placed)}({piece}, _place + {_span(line)[0]})"
        if not is_selected:
            return f"({piece} if any({text}) else '')"
        return f"({piece} or {self.constant(_give_up)}())" if self.setting.only else piece

    def _enclosed(self, line: Line, pieces: str) -> str:
        layout, name = self.setting.layout, line.field.name
        # The table of a structure is not read until the stream has one.
        join = self.deferred(_joiner, layout.within(len(line.loops)), line.field.kind)
        width = _span(line)[1] if self._is_measured(line) else 0
        if line.loops:
            enclose = f"{self.constant(Memo(partial(layout.branch, name)))}[{line.index}]"
        else:
            enclose = self.constant(layout.branch(name, ()))
        return f"{enclose}({join}({pieces}), {width})"

    def place_within(self, line: Line) -> str:
        return "_place"

    def setting_within(self, line: Line) -> _Setting:
        layout, _, only, path = self.setting
        own = indexed(line.field.name, (0,) * len(line.loops))
        return _Setting.of(layout.within(len(line.loops)), only, f"{path}.{own}")

    def lists_texts(self) -> bool:
        return True

    def addition(self, texts: list[str]) -> str:
        return f"_text += {', '.join(texts)},"

    def end(self) -> None:
        self.emit("return self, _text")


def _joiner(layout: Layout, structure: type) -> Callable[[Iterable[Any]], Any]:
    lines = table_of(structure).lines.values()
    return layout.joiner(all(line.vector_length or not line.loops for line in lines))


def _span(line: Line) -> tuple[str, str]:
    """The variables for where it starts, and for its width."""
    return f"_start_{line.field.name}", f"_width_{line.field.name}"


def _give_up() -> NoReturn:
    raise ValueError("only the tracer can tell that something without any text has matched")
