"""The JSON dump. An element's place in it is the element's path."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

from v3c.dump import document
from v3c.dump.layout import STEP, Enclose, Layout
from v3c.dump.walk import DumpWalk
from v3c.engine.element import Element
from v3c.engine.visitor import Index, indexed
from v3c.errors import InputError
from v3c.support.suggest import json_syntax_error
from v3c.units import NalUnit, Unit


def dump(walk: DumpWalk) -> Iterator[str]:
    top = _layout(walk, 1)
    head = top.notes({"format": document.FORMAT, "version": document.VERSION})
    yield "{" + head[1:] + top.text(top.pieces(walk.stream_elements()))
    yield from _array("unit", (_unit(walk, unit, 2) for unit in walk.units()), 1)
    yield top.notes(document.closing_notes(walk)) + "\n}\n"


def _layout(walk: DumpWalk, depth: int) -> _Members:
    return (_PlacedMembers if walk.bits else _Members)(depth, walk.bits)


def _unit(walk: DumpWalk, unit: Unit | NalUnit, depth: int) -> Iterator[str]:
    members = _layout(walk, depth + 1)
    text, notes, chunks = document.entry(walk, unit, members)
    yield f"{STEP * depth}{{{members.notes({'@path': unit.path})[1:]}{text}{members.notes(notes)}"
    if chunks is not None:
        lines = ([f'{STEP * (depth + 2)}"{chunk}"'] for chunk in chunks)
        yield from _array("payload_base64", lines, depth + 1)
    if isinstance(unit, Unit) and unit.nal_units:
        nal_units = (_unit(walk, nal_unit, depth + 2) for nal_unit in walk.nal_units(unit))
        yield from _array("nal", nal_units, depth + 1)
    yield f"\n{STEP * depth}}}"


def _array(name: str, items: Iterable[Iterable[str]], depth: int) -> Iterator[str]:
    """One more member, written piece by piece so that memory stays flat."""
    yield _member(name, "[", depth)
    for position, item in enumerate(items):
        yield ",\n" if position else "\n"
        yield from item
    yield f"\n{STEP * depth}]"


class _Members(Layout):
    """Each member starts with a comma. Entries of lists are gathered when pieces are joined."""

    def leaf(self, element: Element) -> Any:
        name, index, value = element.name, element.index, document.plain_value(element)
        if value is None:
            return ""
        text = json.dumps(value) if isinstance(value, str) else repr(value)
        return (name, index, text) if index else _member(name, text, self.depth)

    def branch(self, name: str, index: Index) -> Enclose:
        start = "" if index else _member(name, "", self.depth)
        end = f"\n{STEP * (self.depth + len(index))}}}"

        def enclose(inner: str, width: int) -> Any:
            text = f"{start}{{{inner[1:]}{end}" if inner else f"{start}{{}}"
            return (name, index, text) if index else text

        return enclose

    def in_vector(self, piece: Any, length: int) -> Any:
        if self.bits:
            return piece
        name, (position,), text = piece
        start = ", " if position else _member(name, "[", self.depth)
        return start + text + "]" * (position == length - 1)

    def joiner(self, are_simple: bool = False) -> Callable[[Iterable[Any]], str]:
        return "".join if are_simple and not self.bits else self._join

    def _join(self, pieces: Iterable[Any]) -> str:
        texts: list[str] = []
        lists: dict[str, Any] = {}
        places: dict[str, int] = {}
        for piece in pieces:
            if isinstance(piece, str):
                texts.append(piece)
                continue
            name, index, value = piece
            if name not in lists:
                places[name], lists[name] = len(texts), []
                texts.append("")
            if index == (len(lists[name]),):
                lists[name].append(value)
            else:
                document.store(lists, name, index, value)
        for name, place in places.items():
            texts[place] = _member(name, _list(lists[name], self.depth), self.depth)
        return "".join(texts)

    def within(self, loops: int) -> Self:
        return self._replace(depth=self.depth + loops + 1)

    def notes(self, notes: Mapping[str, object]) -> str:
        return "".join(_member(name, json.dumps(note), self.depth) for name, note in notes.items())


class _PlacedMembers(_Members):
    """Each piece comes with its own member of `@bits`, which ends the object."""

    def leaf(self, element: Element) -> Any:
        return super().leaf(element), self._span_start(element.name, element.index), element.width

    def branch(self, name: str, index: Index) -> Enclose:
        enclose, start = super().branch(name, index), self._span_start(name, index)
        return lambda inner, width: (enclose(inner, width), start, width)

    def placed(self, piece: Any, bit_offset: int) -> Any:
        member, start, width = piece
        return member, f"{start}{bit_offset}, {width}]"

    def _join(self, pieces: Iterable[Any]) -> str:
        if not (pieces := list(filter(None, pieces))):
            return ""
        members, spans = zip(*pieces, strict=True)
        bits = f"{{{''.join(spans)[1:]}\n{STEP * self.depth}}}"
        return super()._join(members) + _member("@bits", bits, self.depth)

    def _span_start(self, name: str, index: Index) -> str:
        return _member(indexed(name, index), "[", self.depth + 1)


def _member(name: str, value: str, depth: int) -> str:
    return f',\n{STEP * depth}"{name}": {value}'


def _list(entries: list[Any], depth: int) -> str:
    """Of texts, lists and None. Lists of numbers stay on one line."""
    if list in map(type, entries) or None in entries:
        entries = [_list(e, depth + 1) if isinstance(e, list) else e or "null" for e in entries]
    for entry in entries:
        if entry[0] in "[{":
            line = f"\n{STEP * (depth + 1)}"
            return f"[{line}{f',{line}'.join(entries)}\n{STEP * depth}]"
    return f"[{', '.join(entries)}]"


def parse(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        members: dict[str, object] = {}
        for name, value in pairs:
            if name.lower() in members:
                raise InputError(f"{source}: '{name}' is given twice in one object")
            members[name.lower()] = value
        return members

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise json_syntax_error(source, error) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(
            f"{source}: the JSON is nested too deeply, or a number is too long"
        ) from None
