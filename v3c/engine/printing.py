"""Generates functions that read a structure and print it in one pass, in any format."""

from __future__ import annotations

import ast
from collections.abc import Callable, Collection, Hashable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

from v3c.engine.codegen import READ_PARAMETERS, FlatReader, Function, decoded
from v3c.engine.codings import Numeric
from v3c.engine.table import Line, Table, table_of

_CACHED_TEXTS = 1 << 13


class Memo(dict[Any, Any]):
    """Remembers the first results of a function. Looking one up is quicker than any call."""

    def __init__(self, function: Callable[[Any], object]) -> None:
        self._function = function

    def __missing__(self, key: object) -> object:
        result = self._function(key)
        if len(self) < _CACHED_TEXTS:
            self[key] = result
        return result


class Printer(FlatReader):
    """A format is a subclass. Its methods take and give Python source, mostly expressions.

    These can use `self`, as far as it has been read, the loop counters, and `_place`: whatever
    the format hands down to a structure, such as its indentation or its path.
    """

    streamed: Collection[type] = ()
    """Structures that neither the format nor an enclosing table looks at.

    In them, integers that no table uses go from code to text unstored, which takes half the time.
    """

    strict = False
    """Whether it gives up at values that the tracer would report."""

    def value_text(self, line: Line, value: str) -> str:
        """The inside of an f-string: the part of the text that depends on the value alone."""
        raise NotImplementedError

    def code_text(self, line: Line, code: str) -> str:
        """Like `value_text`, given the code of an integer or a flag."""
        if line.field.name in self.stored:
            return self.value_text(line, self.target(line))
        # An enum that the table chooses makes the text depend on more than the code.
        if line.options.get("enum", "__name__") not in self.namespace:
            return self.value_text(line, decoded(line, code))
        text = self.value_text(line, decoded(line, "_code"))
        if text not in self._memos:
            text_of = eval(f'lambda _code: f"{text}"', self.namespace)
            self._memos[text] = self.constant(Memo(text_of))
        return f"{{{self._memos[text]}[{code}]}}"

    def line_text(self, line: Line, text: str) -> str | None:
        """All that is printed for a line, given its value's or its nested structure's text."""
        raise NotImplementedError

    def structure_text(self, text: str) -> str:
        raise NotImplementedError

    def place_within(self, line: Line) -> str:
        """The `_place` of a nested structure."""
        raise NotImplementedError

    def setting_within(self, line: Line) -> Hashable:
        """The `setting` of a nested structure. Unlike its place, it is fixed in its function."""
        return None

    @classmethod
    @cache
    def function(cls, structure: type, whole: bool = True, setting: Hashable = None) -> Function:
        """The function for `Coded.text`. Unless `whole`, its structure lacks unused elements."""
        purpose = f"{cls.__name__.strip('_')}_{'whole' if whole else 'streamed'}"
        printer = cls(table_of(structure), whole, setting)
        return printer.compile(purpose, [*READ_PARAMETERS, "_place"])

    def __init__(self, table: Table, whole: bool, setting: Any) -> None:
        super().__init__(table, self.strict)
        self.setting = setting
        self._whole = whole
        self._texts: list[str] = []
        self._memos: dict[str, str] = {}
        self._switches: list[ast.If] = []
        if not whole:
            used = set(self._uses(table.definition, self._switches))
            self.stored = {name: field for name, field in table.fields.items() if name in used}

    def _uses(self, node: ast.AST, switches: list[ast.If] | None = None) -> Iterator[str]:
        """The fields whose values a part of the table needs.

        A branch that needs earlier elements, but is switched on by the arguments alone, goes into
        `switches` instead. They are tested on entry, and if one is on, all is stored. So point
        local reconstruction costs nothing where it is off.
        """
        match node:
            case ast.Attribute(ast.Name("self"), name, ctx) if name in self.table.fields:
                yield from [name] if isinstance(ctx, ast.Load) else []
                return
            case ast.Name("self"):
                yield from self.table.fields
            case ast.If(test, orelse=[]) if switches is not None:
                names = {part.id for part in ast.walk(test) if isinstance(part, ast.Name)}
                own = {line.field.name for line in self.table.lines_within(node)}
                if names <= set(self.table.parameters) and set(self._uses(node)) - own:
                    switches.append(node)
                    return
        for child in ast.iter_child_nodes(node):
            yield from self._uses(child, switches)

    def begin(self) -> None:
        for switch in self._switches:
            whole = self.deferred(self.function, self.table.structure, True, self.setting)
            arguments = ", ".join([*READ_PARAMETERS, "_place", *self.table.parameters])
            self.emit(f"if {self.table.text(switch.test)}: return {whole}({arguments})")
        self.emit("_text = []" if self.lists_texts() else "_text = ''")
        if self.stored or self._whole:
            super().begin()
        else:
            self.emit("self = None")

    def end(self) -> None:
        text = self.structure_text("''.join(_text)" if self.lists_texts() else "_text")
        self.emit(f"return self, {text}")

    def lists_texts(self) -> bool:
        """Whether `_text` is a list. Adding to a string is quicker, but not again and again."""
        return self.table.has_loops

    def block(self, statements: list[ast.stmt], loops: int = 0, is_loop_body: bool = False) -> None:
        if self._switches and any(statements is switch.body for switch in self._switches):
            self.emit("raise AssertionError('the table has changed its arguments')")
        else:
            super().block(statements, loops, is_loop_body)

    def line(self, line: Line) -> None:
        field, local = line.field, f"_local_{line.field.name}"
        is_stored = field.name in self.stored
        if field.is_nested:
            if text := self.line_text(line, local):
                self._print_nested(line, local)
            else:
                super().line(line)
        elif is_coded(line):
            text = self.line_text(line, self.code_text(line, local))
            self.emit(f"{local} = {self.code(line)}")
            if is_stored or not text:  # Something must decode it, or its width goes unchecked.
                self.keep(line, decoded(line, local))
            elif irregular := self.irregular(line, decoded(line, local)):
                self.emit(f"if {irregular}: raise ValueError")
        else:
            super().line(line)
            value = self.target(line) if is_stored else local
            text = self.line_text(line, self.value_text(line, value))
        if text:
            self._texts.append(text)

    def _print_nested(self, line: Line, text: str) -> None:
        kind, is_stored = line.field.kind, line.field.name in self.stored
        whole = is_stored and kind not in self.streamed
        function = self.deferred(self.function, kind, whole, self.setting_within(line))
        arguments = ", ".join([*READ_PARAMETERS, self.place_within(line), *line.arguments])
        self.emit(f"_value, {text} = {function}({arguments})")
        if is_stored:
            self.store(line, "_value")

    def store(self, line: Line, value: str) -> None:
        if line.field.name in self.stored:
            super().store(line, value)
        else:
            self.emit(f"_local_{line.field.name} = {value}")

    def flush(self) -> None:
        if self._texts:
            self.emit(self.addition(self._texts))
            self._texts = []

    def addition(self, texts: list[str]) -> str:
        """The statement that adds to `_text`. Python joins adjacent f-strings, which is fast."""
        text = texts[0]
        for before, after in pairwise(texts):
            text += f" {after}" if before[:2] == after[:2] == 'f"' else f" + {after}"
        return f"_text.append({text})" if self.lists_texts() else f"_text += {text}"


def is_coded(line: Line) -> bool:
    """Whether `code_text` is asked for its text. Floats have too many codes to remember."""
    return isinstance(line.coding, Numeric) and line.field.kind is not float
