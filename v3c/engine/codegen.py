"""Generates Python functions from tables.

`walk` builds a structure from the values that a visitor supplies. Tracing, writing and random
generation are visitors. `read` is a flat reader for speed: it gives up at anything irregular,
and leaves the explanation to the tracing visitor.
"""

from __future__ import annotations

import ast
import linecache
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any, cast

from v3c.engine import codings
from v3c.engine.bits import VALUES, ZEROS
from v3c.engine.table import Line, Region, Table, table_of

Function = Callable[..., Any]

READ_PARAMETERS = ["_bits", "_read", "_readline", "_budget"]


class Generator:
    """Generates a function that fills a new structure. Subclasses say where values come from.

    Generated names start with an underscore, so they cannot clash with a table's own.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self.namespace = dict(table.namespace)
        self.stored = dict(table.fields)
        """The fields that the structure gets."""
        self._source: list[str] = []
        self._indent = "    "
        self._origin = ""
        self._appended: set[Line] = set()

    def compile(self, purpose: str, parameters: list[str]) -> Function:
        self.begin()
        self.block(self.table.definition.body)
        self.end()
        parameters = parameters + self.table.parameters
        for position, default in enumerate(self.table.defaults, -len(self.table.defaults)):
            parameters[position] += f"={default}"
        head = f"def _{purpose}({', '.join(parameters)}):\n"
        source, name = head + "".join(self._source), f"<{purpose} {self.table.structure!r}>"
        linecache.cache[name] = (0, None, source.splitlines(True), name)  # For tracebacks
        exec(compile(source, name, "exec"), self.namespace)
        return cast(Function, self.namespace[f"_{purpose}"])

    def emit(self, *lines: str) -> None:
        for line in lines:
            self._source.append(f"{self._indent}{line}{self._origin}\n")

    def constant(self, value: object) -> str:
        name = f"_constant{len(self.namespace)}"
        self.namespace[name] = value
        return name

    def deferred(self, make: Callable[..., Function], *choices: object) -> str:
        """The name of a function for a nested structure, which is made when first called."""
        namespace = self.namespace

        def first_call(*arguments: Any) -> Any:
            namespace[name] = make(*choices)
            return namespace[name](*arguments)

        name = self.constant(first_call)
        return name

    def begin(self) -> None:
        new, structure = self.constant(object.__new__), self.constant(self.table.structure)
        self.emit(f"self = {new}({structure})", "_values = self.__dict__")
        self.emit(*(f"_values[{f.name!r}] = []" for f in self.stored.values() if f.depth))

    def end(self) -> None:
        raise NotImplementedError

    def line(self, line: Line) -> None:
        raise NotImplementedError

    def loop(self, kind: str, count: str, first: Line | None) -> str:
        """The iterable for a loop of a kind; `first` is the first line in its body."""
        raise NotImplementedError

    def region(self, region: Region) -> AbstractContextManager[None]:
        raise NotImplementedError

    def after_iteration(self, kind: str) -> None:
        """Called at the end of an indented block, with the kind of its loop if it has one."""

    def flush(self) -> None:
        """Called after each sequence of the table's lines, for a subclass that holds code back."""

    def target(self, line: Line, depth: int | None = None) -> str:
        return f"_values[{line.field.name!r}]" + "".join(f"[{i}]" for i in line.loops[:depth])

    def store(self, line: Line, value: str) -> None:
        if line in self._appended:
            self.emit(f"{self.target(line, -1)}.append({value})")
        else:
            self.emit(f"{self.target(line)} = {value}")

    def block(self, statements: list[ast.stmt], loops: int = 0, is_loop_body: bool = False) -> None:
        unmet = set(self.stored) if is_loop_body else set()
        for statement in statements:
            is_line = statement in self.table.lines
            if not is_line:
                self.flush()
            # Every iteration gets an entry, so that lists stay aligned when elements are absent.
            for line in self.table.lines_within(statement) if unmet else ():
                if line.field.name in unmet:
                    unmet.remove(line.field.name)
                    if is_line:
                        self._appended.add(line)
                    else:
                        entry = "[]" if line.field.depth > loops else repr(line.field.default)
                        self.emit(f"{self.target(line, loops - 1)}.append({entry})")
            self._statement(statement, loops)
        self.flush()

    def _under(self, head: str, body: list[ast.stmt], loops: int, loop_kind: str = "") -> None:
        self.emit(head)
        self._indent += "    "
        self.block(body, loops, bool(loop_kind))
        self.after_iteration(loop_kind)
        self._indent = self._indent[4:]

    def _statement(self, statement: ast.stmt, loops: int, keyword: str = "if") -> None:
        self._origin = f"  # line {self.table.line_offset + statement.lineno}"
        match statement:
            case _ if statement in self.table.lines:
                self.line(self.table.lines[statement])
            case ast.If(test=test, body=body, orelse=rest):
                self._under(f"{keyword} {self.table.text(test)}:", body, loops)
                if len(rest) == 1 and isinstance(rest[0], ast.If):
                    self._statement(rest[0], loops, "elif")
                elif rest:
                    self._under("else:", rest, loops)
            case ast.For(ast.Name(index), ast.Call(ast.Name(kind), arguments), body):
                first = next(iter(self.table.lines_within(statement)), None)
                iterable = self.loop(kind, "".join(map(self.table.text, arguments)), first)
                self._under(f"for {index} in {iterable}:", body, loops + 1, kind)
            case ast.With(body=body):
                with self.region(self.table.regions[statement]):
                    self.block(body, loops)
            case _:
                self.emit(self.table.text(statement))


class _Walk(Generator):
    def end(self) -> None:
        self.emit("return self")

    def line(self, line: Line) -> None:
        place = f"{self.constant(line)}, {line.index}"
        if line.descriptor == "inferred":
            value = line.arguments[0]
        elif line.descriptor == "nested":
            value = f"_visitor.nested({place}, [{', '.join(line.arguments)}])"
        else:
            options = ", ".join(line.options.get(key, "None") for key in ("min", "max", "enum"))
            value = f"_visitor.element({place}, {line.size}, {options})"
        self.store(line, value)

    def loop(self, kind: str, count: str, first: Line | None) -> str:
        if kind == "while_more_rbsp_data":
            return f"_visitor.while_more_rbsp_data({self.constant(first)})"
        return f"_visitor.budget.{kind}({count})"

    @contextmanager
    def region(self, region: Region) -> Iterator[None]:
        length, name = self.target(region.length), self.constant(region)
        self.emit(f"_visitor.open_region({name}, {length} + {region.plus})")
        yield
        self.emit(f"{length}, _excess = _visitor.close_region({name})")
        if region.excess:
            self.emit(f"if _excess: _values[{region.excess.name!r}] = _excess")


class FlatReader(Generator):
    """Reading past the end is not checked at each element: the caller checks the position.

    Unless it is `strict`, it also accepts all that the tracer merely reports.
    """

    def __init__(self, table: Table, strict: bool) -> None:
        super().__init__(table)
        self._strict = strict
        self.namespace.update({f"_{kind.__name__}": VALUES[kind] for kind in VALUES}, _zeros=ZEROS)

    def end(self) -> None:
        self.emit("return self")

    def line(self, line: Line) -> None:
        self.keep(line, self._value(line))

    def keep(self, line: Line, value: str) -> None:
        """Checks and stores a value. Its expression is evaluated once."""
        if irregular := self.irregular(line, "_value"):
            self.emit(f"_value = {value}", f"if {irregular}: raise ValueError")
            value = "_value"
        self.store(line, value)

    def irregular(self, line: Line, value: str) -> str:
        """The condition on which the reader gives up at a value; empty if there is none."""
        checks = [
            f"{value} {comparison} ({line.options[key]})"
            for key, comparison in (("min", "<"), ("max", ">"))
            if key in line.options
        ]
        if isinstance(line.coding, codings.Alignment):
            checks.append(f"{value} is not None")
        return " or ".join(checks) if self._strict else ""

    def code(self, line: Line) -> str:
        """An expression for the code of a number, to be evaluated once."""
        is_exp_golomb = isinstance(line.coding, codings.ExpGolomb)
        return f"_read({'_zeros[_readline()]' if is_exp_golomb else line.size})"

    def _value(self, line: Line) -> str:
        """An expression for the value, to be evaluated once."""
        if line.descriptor == "inferred":
            return line.arguments[0]
        if isinstance(line.coding, codings.Numeric):
            return decoded(line, self.code(line))
        if line.descriptor == "nested":
            read = self.deferred(read_function, line.field.kind, self._strict)
            return f"{read}({', '.join([*READ_PARAMETERS, *line.arguments])})"
        return f"_bits.take({self.constant(line.coding)}, {line.size})"

    def loop(self, kind: str, count: str, first: Line | None) -> str:
        if kind != "range":
            return "_budget.count()"
        return repr(tuple(range(int(count)))) if count.isdecimal() else f"_budget.range({count})"

    def after_iteration(self, kind: str) -> None:
        if kind == "while_more_rbsp_data":
            self.emit("if not _bits.has_more_rbsp_data(): break")

    @contextmanager
    def region(self, region: Region) -> Iterator[None]:
        if region.excess and not self._strict:
            yield
            return
        outer = f"_end_outside_{region.length.field.name}"
        self.emit(f"{outer} = _bits.open_region({self.target(region.length)} + {region.plus})")
        yield
        self.emit(f"_bits.close_region({outer})")


def decoded(line: Line, code: str) -> str:
    """An expression for the value of a number, given one for its code."""
    return f"_{type(line.coding).__name__}[{code}]"


@cache
def walk_function(structure: type) -> Function:
    """`walk(visitor, *arguments)` gives the structure."""
    return _Walk(table_of(structure)).compile("walk", ["_visitor"])


@cache
def read_function(structure: type, strict: bool) -> Function:
    """`read(bits, bits.read, bits.readline, budget, *arguments)` gives the structure."""
    purpose = "read_strictly" if strict else "read_leniently"
    return FlatReader(table_of(structure), strict).compile(purpose, READ_PARAMETERS)
