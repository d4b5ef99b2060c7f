"""Prints tile data straight from its bits. Building the patches first would take twice as long.

The functions are generated from the same tables as the reader. Like the flat reader, they give
up at anything unusual, such as point local reconstruction, which needs whole patches.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from functools import cache

from v3c._dump.hls_habits import patch_total
from v3c._dump.hls_printer import FORMATTERS, Printers, brackets, format_expression
from v3c._engine.codegen import READ_PARAMETERS, FlatReader, read_function
from v3c._engine.codings import to_bits
from v3c._engine.reading import GIVING_UP, MAX_PAYLOAD_BYTES, Coded, budget_for
from v3c._engine.table import Line, table_of
from v3c.syntax import AtlasTileDataUnit, AtlasTileHeader, TileType
from v3c.syntax.context import Context
from v3c.syntax.tile_state import TileState

_OWN_ELEMENT = re.compile(r"\bself\.(\w+)(\[\w+\])*")


def tile_text(tile: Coded, printers: Printers) -> str | None:
    """None if the tile has to be parsed and printed the general way."""
    (context,) = tile.arguments
    if len(tile.data) > MAX_PAYLOAD_BYTES or not isinstance(context, Context):
        return None
    bits = to_bits(tile.data)
    end, budget = len(bits), budget_for(bits)
    try:
        header, at = read_function(AtlasTileHeader)(bits, 0, end, budget, context)
        state = TileState(context, header)
        if state.asps.asps_plr_enabled_flag or header.ath_type == TileType.SKIP_TILE:
            return None
        text, at = _function(AtlasTileDataUnit)(
            bits, at, end, budget, brackets(header.ath_id), state
        )
    except GIVING_UP:
        return None
    if bits[at:].rstrip("0") != "1":
        return None
    total = patch_total(header.ath_id, text.count("atdu_patch_mode") - 1)
    return f"{printers[AtlasTileHeader](header, '', context)}{text}{total}"


@cache
def _function(structure: type) -> Callable[..., tuple[str, int]]:
    return _ReadAndPrint(table_of(structure)).compile([*READ_PARAMETERS, "_suffix"])


class _ReadAndPrint(FlatReader):
    """Each element is a local variable; in a loop, it holds the newest entry."""

    def begin(self) -> None:
        self._unprinted: list[str] = []
        self._is_reading = False
        self.namespace.update(FORMATTERS)
        source = ast.unparse(self.table.definition)
        mentions = [match[1] for match in _OWN_ELEMENT.finditer(source)]
        fields = (f for f in self.table.fields.values() if mentions.count(f.name) > 1)
        self.emit("_text = ''", *(f"_e_{field.name} = {field.default!r}" for field in fields))

    def end(self) -> None:
        self.emit("return _text, _at")

    def emit(self, *lines: str) -> None:
        if self._unprinted and not self._is_reading:
            super().emit(f'_text += f"{"".join(self._unprinted)}"')
            self._unprinted = []
        super().emit(*(_OWN_ELEMENT.sub(r"_e_\1", line) for line in lines))

    def before_statement_in_loop(self, statement: ast.stmt, lines: list[Line], depth: int) -> None:
        pass

    def line(self, line: Line) -> None:
        suffix = "{_suffix}" + "".join(f"[ {{{index}}} ]" for index in line.loops)
        value = f"_e_{line.field.name}"
        self._is_reading = True
        if line.descriptor == "nested":
            function = self.deferred(_function, line.field.kind)
            handed_down = f"f{suffix!r}" if line.loops else "_suffix"
            arguments = ", ".join([*READ_PARAMETERS, handed_down, *line.arguments])
            self.emit(f"{value}, _at = {function}({arguments})")
            self._unprinted.append(f"{{{value}}}")
        else:
            super().line(line)
            self._unprinted.append(
                f"{line.field.name}{suffix}={{{format_expression(line, value)}}}\\n"
            )
        self._is_reading = False

    def store(self, line: Line, value: str) -> None:
        self.emit(f"_e_{line.field.name} = {value}")
