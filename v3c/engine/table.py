"""Reads the source of a `syntax` method into a table of fields and statements."""

from __future__ import annotations

import ast
import re
from enum import IntEnum
from typing import Any, NamedTuple

from v3c.engine import codings, notation
from v3c.errors import UsageError

_PLAIN_TYPES: dict[str, type] = {t.__name__: t for t in (bool, int, float, str, bytes)}
_CODINGS: dict[str, codings.Coding] = {
    "u": codings.Unsigned(),
    "f": codings.Fixed(),
    "signed": codings.Signed(),
    "ue": codings.ExpGolomb(),
    "se": codings.SignedExpGolomb(),
    "fl": codings.Float(),
    "st": codings.Text(),
    "b": codings.Bytes(),
    "bit_string": codings.BitString(),
    "byte_sum": codings.ByteSum(),
    "filler_bytes": codings.FillerBytes(),
    "extension_bits": codings.ExtensionBits(),
}
_MEMBER = re.compile(r"\b([A-Z]\w+)\.([A-Z][A-Z0-9_]*)\b")
_DESCRIPTORS = {*_CODINGS, "nested", "inferred", "byte_alignment", "padding"}
_LOOP_ARGUMENT_COUNTS = {"range": 1, "count": 0, "while_more_rbsp_data": 0}


class Field:
    """An attribute of a structure: one element or nested structure, or lists of them."""

    def __init__(self, name: str, kind: type[Any], depth: int, optional: bool) -> None:
        self.name = name
        self.kind = kind
        self.depth = depth
        """How many loops are around it, and so how many lists around its values."""
        self.optional = optional
        self.is_nested = kind not in _PLAIN_TYPES.values()
        self.is_length = False
        self.default: Any = None if optional or self.is_nested else kind()


class Line:
    """One line of a table. Expressions are kept as source text, for the code generators."""

    def __init__(self, table: Table, field: Field, call: ast.Call, loops: tuple[str, ...]) -> None:
        self.field = field
        self.loops = loops
        self.index = f"({''.join(f'{counter}, ' for counter in loops)})"
        self.descriptor = table.text(call.func)
        self.arguments = [table.text(argument) for argument in call.args]
        self.options = {str(option.arg): table.text(option.value) for option in call.keywords}
        getattr(notation, self.descriptor)(*self.arguments, **self.options)  # Checks the signature.
        if self.descriptor == "f":
            self.options = dict.fromkeys(("min", "max", "inferred"), self.arguments.pop())
        self.coding = self._find_coding()
        self.vector_length = 0
        """Of the loop around a number, if that has a fixed length and holds nothing else."""
        self.size = self.arguments[0] if self.arguments else "None"

    def _find_coding(self) -> codings.Coding:
        if self.descriptor in ("nested", "inferred"):
            return codings.Coding()
        if self.descriptor in ("byte_alignment", "padding"):
            always = self.descriptor == "byte_alignment"
            given = [ast.literal_eval(argument) for argument in self.arguments]
            first, fill = ["1", "0"] if always else [*given, "0", "0"][:2]
            self.arguments = []
            return codings.Alignment(first, fill, always, self.options.get("last") == "True")
        return codings.Flag() if self.field.kind is bool else _CODINGS[self.descriptor]


class Region(NamedTuple):
    """A `with length(...)` statement."""

    length: Line
    plus: int
    excess: Field | None


class Table:
    """The description of one structure."""

    def __init__(self, structure: type[Any]) -> None:
        self.structure = structure
        self.namespace: dict[str, Any] = structure.syntax.__globals__
        first_line = structure.syntax.__code__.co_firstlineno
        starts = (n for n, text in enumerate(structure._source) if text.lstrip().startswith("def "))
        self._source: list[str] = structure._source[(decorator_lines := next(starts, 0)) :]
        self.definition = _parse_method(structure, self._source)
        self.line_offset: int = first_line + decorator_lines - 2
        """From the line numbers in `definition` to those of the file."""
        self.parameters = [argument.arg for argument in self.definition.args.args[1:]]
        self.defaults = [self.text(value) for value in self.definition.args.defaults]
        """Those of the last parameters."""
        self.fields: dict[str, Field] = {}
        self.lines: dict[ast.AST, Line] = {}
        self.regions: dict[ast.AST, Region] = {}
        self._statement: ast.stmt = self.definition
        try:
            self._collect(self.definition.body, ())
        except Exception as error:
            place = f"{structure!r}, line {self.line_offset + self._statement.lineno}"
            text = self.text(self._statement).partition("\n")[0]
            raise TypeError(f"the table of {place}: {text}: {error}") from error
        for field in self.fields.values():
            if field.depth == 0:
                setattr(structure, field.name, field.default)
        self.has_loops = any(field.depth for field in self.fields.values())

    def lines_within(self, statement: ast.AST) -> list[Line]:
        if statement in self.lines:
            return [self.lines[statement]]
        blocks = (*getattr(statement, "body", ()), *getattr(statement, "orelse", ()))
        return [line for inner in blocks for line in self.lines_within(inner)]

    def text(self, node: ast.expr | ast.stmt) -> str:
        """Its source on one line. Cutting it out is much quicker than `ast.unparse`."""
        text = (
            self._source[node.lineno - 2].encode()[node.col_offset : node.end_col_offset].decode()
        )
        if node.lineno != node.end_lineno:
            text = ast.unparse(node)
        return text if text.islower() else _MEMBER.sub(self._fold, text)

    def _fold(self, member: re.Match[str]) -> str:
        """Looking up an enum's member takes as long as reading an element."""
        value = getattr(self.namespace.get(member[1]), member[2], None)
        return str(int(value)) if isinstance(value, IntEnum) else member[0]

    def _collect(self, statements: list[ast.stmt], loops: tuple[str, ...]) -> None:
        for statement in statements:
            self._statement = statement
            self._add(statement, loops)

    def _add(self, statement: ast.stmt, loops: tuple[str, ...]) -> None:
        match statement:
            case ast.AnnAssign(target=ast.Attribute(attr=name), value=ast.Call() as call):
                self.fields[name] = self._declare(name, statement.annotation)
                self._add_line(statement, name, call, loops)
            case ast.Assign(targets=[ast.Attribute(attr=name)], value=ast.Call() as call):
                self._add_line(statement, name, call, loops)
            case ast.If():
                self._collect(statement.body + statement.orelse, loops)
            case ast.For(target=ast.Name(id=index), iter=ast.Call(ast.Name(kind), args), orelse=[]):
                if _LOOP_ARGUMENT_COUNTS.get(kind) != len(args):
                    raise TypeError(f"loops count from 0, with {', '.join(_LOOP_ARGUMENT_COUNTS)}")
                self._collect(statement.body, (*loops, index))
                match args, [self.lines.get(inner) for inner in statement.body]:
                    case [ast.Constant(int(length))], [Line(coding=codings.Numeric()) as line]:
                        line.vector_length = 0 if loops else length
            case ast.With(items=[item]):
                self.regions[statement] = self._region(item)
                self._collect(statement.body, loops)
            case (
                ast.Assign(targets=[ast.Name() | ast.Tuple()], value=value)
                | ast.AnnAssign(target=ast.Name(), value=value)
                | ast.AugAssign(target=ast.Name(), value=value)
                | ast.Expr(value=value)
            ):
                if isinstance(value, ast.Call) and getattr(value.func, "id", "") in _DESCRIPTORS:
                    raise TypeError("an element must be assigned to an attribute of self")
            case _ if not isinstance(statement, ast.Raise | ast.Break | ast.Pass):
                raise TypeError("a table cannot hold this statement")

    def _declare(self, name: str, annotation: ast.expr) -> Field:
        depth = 0
        while isinstance(annotation, ast.Subscript):
            annotation, depth = annotation.slice, depth + 1
        kind, *none = self.text(annotation).replace(" ", "").split("|")
        if kind not in _PLAIN_TYPES and kind not in self.namespace:
            raise TypeError(f"{kind} is neither a plain type nor an imported structure")
        return Field(name, _PLAIN_TYPES.get(kind) or self.namespace[kind], depth, bool(none))

    def _add_line(
        self, statement: ast.stmt, name: str, call: ast.Call, loops: tuple[str, ...]
    ) -> None:
        field = self.fields.get(name)
        if not field or field.depth != len(loops):
            raise TypeError("the element needs an annotation with one list for each loop")
        line = self.lines[statement] = Line(self, field, call, loops)
        if "inferred" in line.options:
            text = line.options["inferred"]
            field.default = field.kind(
                int(text) if text.isdecimal() else eval(text, self.namespace)
            )

    def _region(self, item: ast.withitem) -> Region:
        size = item.context_expr.args[0]  # type: ignore[attr-defined]
        plus = ast.literal_eval(size.right) if isinstance(size, ast.BinOp) else 0
        name = next(node.attr for node in ast.walk(size) if isinstance(node, ast.Attribute))
        length = next(line for line in self.lines.values() if line.field.name == name)
        length.field.is_length = True
        excess = None
        if isinstance(item.optional_vars, ast.Attribute):
            excess = Field(item.optional_vars.attr, int, 0, False)
            self.fields[excess.name] = excess
        return Region(length, plus, excess)


_tables: dict[type[Any], Table] = {}


def table_of(structure: type[Any]) -> Table:
    """Tables are read on first use, so that commands start quickly."""
    if structure not in _tables:
        _tables[structure] = Table(structure)
    return _tables[structure]


def _parse_method(structure: type[Any], lines: list[str]) -> ast.FunctionDef:
    """The `syntax` method that the lines start with. inspect.getsource is three times slower."""
    code, name = structure.syntax.__code__, structure.__name__
    if code.co_name != "syntax":
        raise TypeError(f"the table of {name} is never run, so no decorator can wrap it")
    margin = len(lines[0]) - len(lines[0].lstrip()) if lines else 0
    # It ends before the first line that is indented no further, unless that line is a comment,
    # or the source does not parse without it: then it is part of a statement or a string.
    for end, line in enumerate([*lines[1:], "end"], 1):
        text = line.lstrip()
        if text and text[0] != "#" and len(line) - len(text) <= margin:
            try:
                module = ast.parse("".join(["if True:\n" if margin else "\n", *lines[:end]]))
            except SyntaxError:
                continue
            match module.body:
                case [ast.If(body=[ast.FunctionDef() as found, *_])] | [ast.FunctionDef() as found]:
                    if found.name == "syntax":
                        return found
            break
    raise UsageError(
        f"the syntax of {name} is compiled from its source, but {code.co_filename} is missing "
        "or has changed; tables must be installed as .py files"
    )
