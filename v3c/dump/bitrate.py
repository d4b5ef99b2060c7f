"""TmivBitrateReport's table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from v3c.dump.walk import DumpWalk
from v3c.syntax import NalUnitType, UnitType
from v3c.syntax.codes import labels

# How many of the atlas ID, the map index and the attribute index tell its rows apart.
_KEY_COLUMNS: dict[int, int] = {
    UnitType.V3C_AD: 1,
    UnitType.V3C_OVD: 1,
    UnitType.V3C_GVD: 2,
    UnitType.V3C_AVD: 3,
    UnitType.V3C_PVD: 1,
}


class _Sizes:
    def __init__(self) -> None:
        self._counts: Counter[tuple[int, ...]] = Counter()
        self._sums: Counter[tuple[int, ...]] = Counter()

    def add(self, key: tuple[int, ...], size: int) -> None:
        self._counts[key] += 1
        self._sums[key] += size

    def rows(self, names: dict[int, str]) -> Iterator[str]:
        for key, count in sorted(self._counts.items()):
            cells = [names[key[0]], *map(str, key[1:]), "", "", ""][:4]
            yield f"{','.join(cells)},{count},{self._sums[key]},{self._sums[key] / count:g}\n"


def dump(walk: DumpWalk) -> Iterator[str]:
    units, nal_units = _Sizes(), _Sizes()
    for unit in walk.units():
        assert unit.origin
        vuh = unit.header
        key = (vuh.vuh_unit_type, vuh.vuh_atlas_id, vuh.vuh_map_index, vuh.vuh_attribute_index)
        units.add(key[: 1 + _KEY_COLUMNS.get(vuh.vuh_unit_type, 0)], unit.origin.size)
        if unit.origin.body:
            walk.note_body(unit, unit.origin.look().error)
        for nal_unit in walk.nal_units(unit):
            assert nal_unit.origin
            nuh = nal_unit.header
            nal_key = (nuh.nal_unit_type, nuh.nal_layer_id, nuh.nal_temporal_id_plus1 - 1)
            nal_units.add(nal_key, nal_unit.origin.size)
    yield "vuh_unit_type,vuh_atlas_id,vuh_map_index,vuh_attribute_index,count,sum,average\n"
    yield from units.rows(labels(UnitType))
    yield ",,,,,,\nnal_unit_type,nal_layer_id,nal_temporal_id,,count,sum,average\n"
    yield from nal_units.rows(labels(NalUnitType))
