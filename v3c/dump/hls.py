"""TmivParser's format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from v3c.dump import hls_overrides, hls_sei
from v3c.dump.hls_printer import HlsPrinter
from v3c.dump.walk import DumpWalk
from v3c.engine.reading import Coded
from v3c.syntax import AtlasTileDataUnit
from v3c.units import NAL_HEADER_SIZE, NalUnit, Unit

_UNIT_RULE = f"\n{'=' * 100}\n"
_NAL_UNIT_RULE = f"\n{'-' * 100}\n"


class _Printer(HlsPrinter):
    texts = hls_overrides.TEXTS | hls_sei.TEXTS
    suffixes = hls_overrides.SUFFIXES | hls_sei.SUFFIXES
    streamed = (AtlasTileDataUnit,)


def dump(walk: DumpWalk) -> Iterator[str]:
    name, style = "ssvh_unit_size_precision_bytes_minus1", hls_sei.FlagStyle()
    yield _select(walk, "", f"{name}={getattr(walk.stream.header, name)}\n")
    for unit in walk.units():
        assert unit.origin
        start = f"{_UNIT_RULE}v3c_unit({unit.origin.size})\n"
        yield _select(walk, unit.path, _unit(walk, unit, start, ""))
        for nal_unit in walk.nal_units(unit):
            assert nal_unit.origin
            size = f"NumBytesInRbsp={nal_unit.origin.size - NAL_HEADER_SIZE}\n"
            text = style.apply(_unit(walk, nal_unit, _NAL_UNIT_RULE, size))
            yield _select(walk, nal_unit.path, text)
    if not walk.is_cut_short:
        yield _select(walk, "", _UNIT_RULE)


def _unit(walk: DumpWalk, unit: Unit | NalUnit, start: str, after_header: str) -> str:
    assert unit.origin
    header, body = unit.origin.header, unit.origin.body
    text = start + _header(header.structure, header.data, header.arguments) + after_header
    printed = body.text(_Printer.function(body.structure), "") if body else ""
    if isinstance(printed, str):
        return text + printed
    walk.note_body(unit, printed)
    return text


@lru_cache(maxsize=256)
def _header(structure: type, data: bytes, arguments: tuple[object, ...]) -> str:
    return str(Coded(structure, data, arguments).text(_Printer.function(structure), ""))


def _select(walk: DumpWalk, path: str, text: str) -> str:
    """Lines have no paths in this format, so patterns see the unit and the element's name."""
    if walk.selection.patterns:
        lines = re.finditer(r"^(\w*).*\n", text, flags=re.M)
        text = "".join(m[0] for m in lines if walk.selection.has_path(f"{path}.{m[1].lower()}"))
        walk.found_any |= bool(text)
    return text
