"""Loads the golden vectors in `vectors/`, whose format docs/syntax.md describes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from bitstring import Bits

from v3c import Structure, syntax
from v3c.engine.element import Element
from v3c.engine.reading import Coded
from v3c.engine.table import Line, table_of
from v3c.syntax.context import Context
from v3c.syntax.dialects import dialect_named
from v3c.syntax.nal_types import RBSP_TYPES

FOLDER = Path(__file__).with_name("vectors")

# By descriptor: the value as the engine gives it, from its text.
_VALUES: dict[str, Callable[[str], object]] = {
    "fl": float,
    "b": bytes.fromhex,
    "st": str,
    "bits": str,
    "align": lambda _: None,
}
_NUMBER_TYPES = {"u": "u", "f": "u", "i": "i", "fl": "f", "ue": "ue", "se": "se"}


class Value(NamedTuple):
    """One element of a vector, as it is written there."""

    name: str
    descriptor: str
    text: str

    @property
    def code(self) -> str:
        return self.descriptor.partition("(")[0]

    @property
    def value(self) -> object:
        return _VALUES.get(self.code, int)(self.text)

    def bits(self) -> Bits:
        """Made by bitstring alone, so that no mistake of the engine can be in them."""
        match self.code:
            case "bits" | "align":
                return Bits(f"0b{self.text}")
            case "b":
                return Bits(f"0x{self.text}")
            case "st":
                return Bits(f"0x{self.text.encode().hex()}00")
            case "ff":
                return Bits(f"0x{'ff' * int(self.text)}")
            case "sum":
                full, last = divmod(int(self.text), 255)
                return Bits(f"0x{'ff' * full}{last:02x}")
        width = self.descriptor.partition("(")[2].strip("v)")
        return Bits(f"{_NUMBER_TYPES[self.code]}{width}={self.text}" if width != "0" else "")


class Vector(NamedTuple):
    file: str
    kind: str
    """`V3C_VPS`, a type of NAL unit, or the class of a header."""
    title: str
    dialect: str
    confirmed_by: list[str]
    data: bytes
    values: list[Value]

    def __str__(self) -> str:
        return f"{self.file}: {self.title}"


def parse(path: Path) -> Iterator[Vector]:
    for block in re.split(r"^\[", path.read_text("utf-8"), flags=re.MULTILINE)[1:]:
        heading, *lines = block.splitlines()
        kind, _, title = heading.partition("] ")
        dialect, programs, data, values = "current", [], b"", []
        for line in lines:
            key, _, rest = line.partition(":")
            if key == "dialect":
                dialect = rest.strip()
            elif key == "confirmed by":
                programs = [name for name in rest.strip().split(", ") if name != "none"]
            elif key == "bytes":
                data += bytes.fromhex(rest)
            elif line and not line.startswith("#"):
                name, descriptor, *texts = line.split()
                values += [Value(name, descriptor, text) for text in texts]
        yield Vector(path.stem, kind, title, dialect, programs, data, values)


@cache
def load() -> list[tuple[Vector, Coded]]:
    """Each vector, ready to be read in the context that those before it in its file make."""
    loaded = []
    for path in sorted(FOLDER.glob("*.txt")):
        context = Context()
        for vector in parse(path):
            dialect = dialect_named(vector.dialect)
            if dialect != context.dialect:
                context = Context(dialect=dialect)
            if vector.kind == "V3C_VPS":
                coded = Coded(syntax.V3cParameterSet, vector.data, (dialect,))
                context = Context(coded.parse().value, dialect=dialect)
            elif vector.kind.startswith("NAL_"):
                nal_unit_type = syntax.NalUnitType[vector.kind]
                context = context.of_type(nal_unit_type)
                coded = Coded(RBSP_TYPES[nal_unit_type], vector.data, (context,))
                context = context.after(coded.parse().value)
            else:
                arguments = (dialect,) if vector.kind == "V3cUnitHeader" else ()
                coded = Coded(getattr(syntax, vector.kind), vector.data, arguments)
            loaded.append((vector, coded))
    return loaded


def coded_lines() -> list[tuple[type, Line]]:
    """The lines of all tables that stand for bits, each with its structure."""
    return [
        (structure, line)
        for structure in Structure.__subclasses__()
        if structure.__module__.startswith("v3c.")
        for line in table_of(structure).lines.values()
        if line.descriptor not in ("nested", "inferred")
    ]


def _leaves(structure: type, elements: Iterable[Element]) -> Iterator[tuple[type, Element]]:
    for element in elements:
        if element.descriptor:
            yield structure, element
        else:
            yield from _leaves(table_of(structure).fields[element.name].kind, element.children)


def elements_in(coded: Coded) -> set[tuple[type, str]]:
    """Their names, each with the structure that it belongs to."""
    return {(kind, element.name) for kind, element in _leaves(coded.structure, coded.trace()[1])}


def misreading(vector: Vector, coded: Coded) -> str | None:
    """The first place where the engine reads other than the vector says, if there is one."""
    parsed, tree = coded.trace()
    # An empty alignment or run of bytes has no line.
    leaves = _leaves(coded.structure, tree)
    elements = [e for _, e in leaves if e.width or e.value not in (None, b"")]
    for given, element in zip_longest(vector.values, elements):
        if not given or not element:
            return f"read {element or parsed.error}, where the vector has {given}"
        descriptor = given.descriptor if given.code in _NUMBER_TYPES else element.descriptor
        expected = (given.name, descriptor, _width(given), given.value)
        if (element.name, element.descriptor, element.width, element.value) != expected:
            return f"read {element} as {element.descriptor}, where the vector has {given}"
    return str(parsed.error) if parsed.error else None


@cache
def _width(value: Value) -> int:
    return len(value.bits())
