"""JSON, TOML and CSV as people save them: any Unicode encoding, line end and letter case."""

from __future__ import annotations

import csv
import json
import math
import re
import tomllib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeVar

from v3c import InputError
from v3c.support.files import StrPath, file_label, read_text
from v3c.support.suggest import did_you_mean, json_syntax_error, typing_hint

_JSON_STRING = r'("(?:[^"\\\n]|\\.)*")'
_JSON_COMMENT = re.compile(_JSON_STRING + r"|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_JSON_TRAILING_COMMA = re.compile(_JSON_STRING + r"|(?<![\[{,]),(?=\s*[\]}])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.IGNORECASE)
_DELIMITERS = ",;\t| "
_DEEPEST_NESTING = 64

_T = TypeVar("_T")


def fold(name: str) -> str:
    """A name without its letter case, spaces, hyphens and underscores, for comparing."""
    return re.sub(r"[\s_-]+", "", name).casefold()


def parse_number(text: str) -> float | None:
    """A number with a decimal point, or None. `inf` is a number and `nan` is not."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    return float(text) if _NUMBER.fullmatch(text) else None


def read_json(path: StrPath, kind: str = "a JSON file") -> Any:
    """A JSON document. Comments and trailing commas pass; a key with two values does not."""
    name, text = file_label(path), read_text(path, kind)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if result.setdefault(key, value) is not value and result[key] != value:
                raise InputError(f"{name}: '{key}' is given twice, with different values")
        return result

    def blank(match: re.Match[str]) -> str:
        return match[1] or re.sub(r"[^\n]", " ", match[0])  # Lines and columns stay in place.

    if not text.strip():
        raise InputError(f"{name}: the file is empty")
    text = _JSON_TRAILING_COMMA.sub(blank, _JSON_COMMENT.sub(blank, text))
    try:
        return _within_limits(lambda: json.loads(text, object_pairs_hook=unique), name)
    except json.JSONDecodeError as error:
        raise json_syntax_error(name, error) from None


def read_toml(path: StrPath) -> dict[str, Any]:
    """A TOML document. Keys keep their spelling: compare them with `fold`, or use `Fields`."""
    name, text = file_label(path), read_text(path, "a TOML file")
    if not text.strip():
        warnings.warn(f"{name} is empty", stacklevel=2)
    try:
        return parse_toml(text, name)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1]
        hint = typing_hint(line)
        if text.lstrip().startswith("{"):
            hint = "; this looks like JSON"
        elif line.lstrip().startswith(("//", ";")):
            hint = "; start comments with #"
        elif not hint and re.fullmatch(r"[^=]+=\s*[^\W\d][^\"']*", line):
            hint = "; put text in quotes"
        raise InputError(f"{name}: not valid TOML: {error}{hint}") from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    """Raises `TOMLDecodeError` for bad syntax, and `InputError` beyond our limits."""
    return _within_limits(lambda: tomllib.loads(text), name)


def _within_limits(parse: Callable[[], _T], name: str) -> _T:
    """Comparing or printing a deeper document would overflow the stack."""
    too_deep = InputError(f"{name}: nested too deeply; the limit is {_DEEPEST_NESTING} levels")
    try:
        document = parse()
    except (json.JSONDecodeError, tomllib.TOMLDecodeError, InputError):
        raise
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{name}: a number is too long") from None
    level: list[Any] = [document]
    for _ in range(_DEEPEST_NESTING + 1):
        nested = (v.values() if type(v) is dict else v for v in level if type(v) in (dict, list))
        if not (level := list(chain.from_iterable(nested))):
            return document
    raise too_deep


@dataclass(frozen=True)
class Table:
    """The wanted columns of a CSV file, with the line that each row stands on."""

    name: str
    rows: list[dict[str, str]]
    lines: list[int]

    def numbers(self, columns: Sequence[str]) -> list[tuple[float, ...]]:
        """Finite numbers, row by row. Decimal commas pass, unless the file has points too."""
        first_with: dict[str, str] = {}

        def number(text: str, place: str) -> float:
            value = parse_number(text.replace(",", "."))
            if value is None or not math.isfinite(value):
                cause = f"'{text}' is not a finite number" if text else "the cell is empty"
                raise InputError(f"{self.name}: {place}: {cause}")
            for mark in ".,":
                if mark in text:
                    first_with.setdefault(mark, f"'{text}' ({place})")
            if len(first_with) == 2:
                raise InputError(
                    f"{self.name}: {first_with['.']} has a point and {first_with[',']} a comma; "
                    "use one decimal mark, and no thousands separator"
                )
            return value

        return [
            tuple(number(row[column], f"line {line}, column {column}") for column in columns)
            for line, row in zip(self.lines, self.rows, strict=True)
        ]


def read_table(path: StrPath, columns: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """The rows under the first line that names all `columns`, in any order and letter case.

    Cells are parted by commas, semicolons, tabs, bars or spaces. Other columns, blank rows,
    comments that start with `#` and repeats of the header are left out.
    """
    name, lines = file_label(path), read_text(path, "a CSV file").split("\n")
    start, delimiter, header = _find_header(name, lines, columns)
    index = {}
    for column in (*columns, *optional):
        places = [i for i, cell in enumerate(header) if fold(cell) == fold(column)]
        if len(places) > 1:
            raise InputError(f"{name}: line {start + 1}: there are two columns named {column}")
        if places:
            index[column] = places[0]
    table = Table(name, [], [])
    for line, cells in _split(name, lines, start + 1, delimiter):
        if not any(cells) or _is_comment(cells, header) or cells == header:
            continue
        if len(cells) <= max(index.values()) or any(cells[len(header) :]):
            commas = delimiter == "," and len(cells) > len(header)
            raise InputError(
                f"{name}: line {line}: {len(cells)} cells under a header of {len(header)}"
                + ("; with decimal commas, part the cells with semicolons" if commas else "")
            )
        table.rows.append({column: cells[i] for column, i in index.items()})
        table.lines.append(line)
    return table


def _is_comment(cells: list[str], header: list[str]) -> bool:
    """A row that starts with a spreadsheet's error, such as `#DIV/0!` or `#N/A`, is not one."""
    is_error = len(cells) >= len(header) and re.match(r"#[^\d\s.+-]", cells[0])
    return cells[0].startswith("#") and not is_error


def _split(
    name: str, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Line numbers and trimmed cells, from `lines[start]` on."""
    rest = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines[start:])
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield start + reader.line_num, [cell.strip().strip("\ufeff") for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}: line {start + reader.line_num}: {error}") from None


def _find_header(name: str, lines: list[str], columns: Sequence[str]) -> tuple[int, str, list[str]]:
    """The header's index, delimiter and cells."""
    nearest: tuple[int, list[str], list[str]] = (0, [], list(columns))
    for number, line in enumerate(lines):
        for delimiter in _DELIMITERS:
            for _, cells in _split(name, [line.lstrip("#")], 0, delimiter):
                present = {fold(cell) for cell in cells}
                missing = [column for column in columns if fold(column) not in present]
                if not missing:
                    return number, delimiter, cells
                if len(missing) < len(nearest[2]):
                    nearest = (number, cells, missing)
    number, cells, missing = nearest
    if not cells:
        raise InputError(f"{name}: no header; the first line should be {','.join(columns)}")
    hints = (f"'{cell}'{hint}" for cell in cells if (hint := did_you_mean(cell, missing)))
    found = next((f", but has {hint}" for hint in hints), "")
    raise InputError(f"{name}: line {number + 1}: the header lacks {', '.join(missing)}{found}")
