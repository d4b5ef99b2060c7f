"""The XML dump. It holds the same tree as the JSON dump."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from lxml import etree

from v3c.dump import document
from v3c.dump.layout import OFFSET, STEP, Enclose, Layout
from v3c.dump.meaning import meaning
from v3c.dump.walk import DumpWalk
from v3c.engine.element import Element
from v3c.engine.visitor import MAX_ITERATIONS, Index
from v3c.errors import InputError
from v3c.units import NalUnit, Unit

_IN_DOCUMENT_ORDER = ("unit", "nal", "payload_base64")


def dump(walk: DumpWalk) -> Iterator[str]:
    top = _Nodes(1, walk.bits)
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    yield f'<{document.FORMAT} version="{document.VERSION}">\n'
    yield top.text(top.pieces(walk.stream_elements()))
    for unit in walk.units():
        yield from _unit(walk, unit, 1)
    yield top.notes(document.closing_notes(walk))
    yield f"</{document.FORMAT}>\n"


def _unit(walk: DumpWalk, unit: Unit | NalUnit, depth: int) -> Iterator[str]:
    nodes = _Nodes(depth + 1, walk.bits)
    text, notes, chunks = document.entry(walk, unit, nodes)
    tag, indent = "unit" if isinstance(unit, Unit) else "nal", STEP * depth
    yield f'{indent}<{tag} path="{unit.path}">\n{text}{nodes.notes(notes)}'
    for chunk in chunks or ():
        yield f"{indent}{STEP}<payload_base64>{chunk}</payload_base64>\n"
    for nal_unit in walk.nal_units(unit) if isinstance(unit, Unit) else ():
        yield from _unit(walk, nal_unit, depth + 1)
    yield f"{indent}</{tag}>\n"


class _Nodes(Layout):
    def leaf(self, element: Element) -> str:
        value = document.plain_value(element)
        start = self._start(element.name, element.index) + self._span(element.width)
        if value is None:
            return f'{start} regular="true"/>\n' if self.bits else ""
        if isinstance(value, str) and not value.isprintable():
            start += ' encoding="hex"'  # XML cannot hold control characters.
            value = value.encode("utf-8", "surrogateescape").hex()
        elif text := meaning(element):
            start += f' meaning="{escape(text)}"'
        return f"{start}>{escape(str(value), quote=False)}</{element.name}>\n"

    def branch(self, name: str, index: Index) -> Enclose:
        tag, end, bits = self._start(name, index), f"{STEP * self.depth}</{name}>\n", self.bits

        def enclose(inner: str, width: int) -> str:
            start = tag + self._span(width) if bits else tag
            return f"{start}>\n{inner}{end}" if inner else f"{start}/>\n"

        return enclose

    def notes(self, notes: Mapping[str, object]) -> str:
        return "".join(
            f"{STEP * self.depth}<{name}>{escape(str(note), quote=False)}</{name}>\n"
            for name, note in notes.items()
        )

    def _start(self, name: str, index: Index) -> str:
        start = f"{STEP * self.depth}<{name}"
        return f'{start} index="{" ".join(map(str, index))}"' if index else start

    def _span(self, width: int) -> str:
        return f' bit_offset="{OFFSET}" width="{width}"' if self.bits else ""


def parse(text: str, source: str) -> Any:
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise InputError(f"{source}: a dump has no DOCTYPE or entities; remove them")
    parser = etree.XMLParser(
        encoding="utf-8",  # The text is decoded already, whatever its declaration says.
        resolve_entities=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        huge_tree=True,
    )
    blank_lines = text[: len(text) - len(text.lstrip())].count("\n")
    try:
        root = etree.fromstring(text.lstrip().encode(), parser)
        return {"format": _name(root), "version": root.get("version")} | _as_data(root)
    except etree.XMLSyntaxError as error:
        line, cause = (error.lineno or 0) + blank_lines, error.msg.partition(", line ")[0]
        raise InputError(f"{source}: line {line}: not valid XML: {cause}") from None
    except _Mistake as mistake:
        line = (mistake.args[0].sourceline or 0) + blank_lines
        raise InputError(f"{source}: line {line}: {mistake.args[1]}") from None
    except RecursionError:
        raise InputError(f"{source}: the XML is nested too deeply") from None


class _Mistake(Exception):
    """A node, and what is wrong with it."""


def _name(node: etree._Element) -> str:
    return etree.QName(node).localname.lower()


def _as_data(parent: etree._Element) -> dict[str, Any]:
    data: dict[str, Any] = {}
    seen = set()
    for node in parent:
        name, options = _name(node), {str(key).lower(): value for key, value in node.items()}
        if "regular" in options:
            continue
        value = _as_data(node) if len(node) else node.text or ""
        if name in _IN_DOCUMENT_ORDER:
            data.setdefault(name, []).append(value)
            continue
        try:
            index = tuple(map(int, options.get("index", "").split()))
            if not all(0 <= position < MAX_ITERATIONS for position in index):
                raise ValueError("its index is out of range")
            if (name, index) in seen:
                raise ValueError("it is given twice")
            if options.get("encoding") == "hex":
                value = bytes.fromhex(node.text or "").decode("utf-8", "surrogateescape")
            document.store(data, name, index, value)
        except ValueError as error:
            raise _Mistake(node, f"{name}: {error}") from None
        seen.add((name, index))
    return data
