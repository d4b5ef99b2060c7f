"""Prints each element as TmivParser does, `name[ i ]=value`, unless an override says otherwise."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from v3c.engine import codings
from v3c.engine.printing import Memo, Printer
from v3c.engine.table import Line
from v3c.engine.visitor import Index
from v3c.syntax.codes import labels


class Place(NamedTuple):
    """What an override gets to know."""

    structure: Any
    """As far as it has been read."""
    suffix: str
    """The indices that were handed down to the structure, such as `[ 0 ][ 3 ]`."""
    indices: Index
    text: str
    """What would be printed without the override."""


Override = Callable[[Place], str]
Overrides = Mapping[str, Override | None]

_INDEX_TEXTS = Memo("[ {} ]".format)


def brackets(*indices: int) -> str:
    return "".join([_INDEX_TEXTS[index] for index in indices])


def float_text(value: float) -> str:
    """As a C++ stream prints it."""
    if isinstance(value, codings.NaN):
        sign_bit = 15 if value.code < 1 << 16 else 31
        return "-nan" if value.code >> sign_bit else "nan"
    return "nan" if math.isnan(value) else f"{value:g}"


def _line_for_each(name: str, run: bytes | str) -> str:
    items = run if isinstance(run, bytes) else ["true" if bit == "1" else "false" for bit in run]
    return "".join([f"{name}={item}\n" for item in items])


class HlsPrinter(Printer):
    """Overrides go by an element's name, `Structure.element`, or a structure's name."""

    texts: Overrides
    """The text to print in place of `Place.text`; None prints nothing."""
    suffixes: Overrides
    """The indices to print after an element's name, or to hand down to a nested structure."""

    def begin(self) -> None:
        self.namespace.update(_float=float_text, _enum=labels, _each=_line_for_each, _Place=Place)
        self.namespace["_index"] = _INDEX_TEXTS
        super().begin()

    def value_text(self, line: Line, value: str) -> str:
        if line.field.kind is bytes or isinstance(line.coding, codings.BitString):
            return f"{{_each({line.field.name!r}, {value})}}"
        if "enum" in line.options:
            value = f"_enum({line.options['enum']})[{value}]"
        elif line.field.kind is bool:
            value = f"'true' if {value} else 'false'"
        return f"={{_float({value})}}" if line.field.kind is float else f"={{{value}}}"

    def line_text(self, line: Line, text: str) -> str | None:
        if isinstance(line.coding, codings.Fixed | codings.Alignment):
            return None
        if line.field.kind is bytes or isinstance(line.coding, codings.BitString):
            text = f'f"{text}"'
        elif not line.field.is_nested:
            text = f'f"{line.field.name}{self._suffix(line)}{text}\\n"'
        return self._override(self.texts, self._key(self.texts, line), line.index, text)

    def structure_text(self, text: str) -> str:
        return self._override(self.texts, self.table.structure.__name__, "()", text) or "''"

    def place_within(self, line: Line) -> str:
        return f'f"{self._suffix(line)}"'

    def _suffix(self, line: Line) -> str:
        for key in (self._key(self.suffixes, line), self.table.structure.__name__):
            if key in self.suffixes:
                return f"{{{self._override(self.suffixes, key, line.index, repr(''))}}}"
        return "{_place}" + "".join(f"{{_index[{index}]}}" for index in line.loops)

    def _key(self, overrides: Overrides, line: Line) -> str:
        qualified = f"{self.table.structure.__name__}.{line.field.name}"
        return qualified if qualified in overrides else line.field.name

    def _override(self, overrides: Overrides, key: str, index: str, text: str) -> str | None:
        if key not in overrides:
            return text
        place = f"_Place(self, _place, {index}, {text})"
        return f"{self.constant(overrides[key])}({place})" if overrides[key] else None
