"""What earlier units of a sub-bitstream have said that the syntax of later ones depends on."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple, TypeVar

from v3c.engine.notation import Refusal
from v3c.engine.structure import Structure
from v3c.syntax.afps import AtlasFrameParameterSetRbsp
from v3c.syntax.asps import AtlasSequenceParameterSetRbsp
from v3c.syntax.casps import CommonAtlasSequenceParameterSetRbsp
from v3c.syntax.codes import PREFIX_SEI_NAL_UNIT_TYPES, TILE_NAL_UNIT_TYPES, NalUnitType, TileType
from v3c.syntax.dialects import CURRENT, Dialect
from v3c.syntax.sei.message import SeiMessage, SeiRbsp
from v3c.syntax.sei.timing import BufferingPeriod
from v3c.syntax.tile import AtlasTileLayerRbsp
from v3c.syntax.tile_state import TileState
from v3c.syntax.vps import V3cParameterSet

MAX_PARAMETER_SETS = 256
PARAMETER_SET_TYPES = (NalUnitType.NAL_ASPS, NalUnitType.NAL_AFPS, NalUnitType.NAL_CASPS)
"""Those that later syntax depends on."""

_T = TypeVar("_T")


class MissingParameterSet(Refusal):
    """A reference to a parameter set that was not sent, or could not be read."""


class Context(NamedTuple):
    """Never changed in place, so each NAL unit can keep the one that it is parsed with."""

    vps: V3cParameterSet | None = None
    nal_unit_type: int = 0
    asps_by_id: Mapping[int, AtlasSequenceParameterSetRbsp] = {}
    afps_by_id: Mapping[int, AtlasFrameParameterSetRbsp] = {}
    casps_by_id: Mapping[int, CommonAtlasSequenceParameterSetRbsp] = {}
    patch_sizes: Mapping[int, list[tuple[int, int]]] = {}
    """By tile ID, from the frame before. Kept only for point local reconstruction."""
    buffering_period: BufferingPeriod | None = None
    dialect: Dialect = CURRENT

    @property
    def is_vpcc(self) -> bool:
        return self.vps is not None and self.vps.profile_tier_level.is_vpcc

    def asps(self, set_id: int) -> AtlasSequenceParameterSetRbsp:
        return _find(self.asps_by_id, set_id, "ASPS")

    def afps(self, set_id: int) -> AtlasFrameParameterSetRbsp:
        return _find(self.afps_by_id, set_id, "AFPS")

    def casps(self, set_id: int) -> CommonAtlasSequenceParameterSetRbsp:
        return _find(self.casps_by_id, set_id, "CASPS")

    def of_type(self, nal_unit_type: int) -> Context:
        return Context(self.vps, nal_unit_type, *self[2:])  # Much quicker than `_replace`.

    def in_dialect(self, dialect: Dialect) -> Context:
        return self._replace(dialect=dialect)

    def is_changed_by(self, nal_unit_type: int) -> bool:
        """Other NAL units need not be parsed until someone asks for them."""
        if nal_unit_type in TILE_NAL_UNIT_TYPES:
            return any(asps.asps_plr_enabled_flag for asps in self.asps_by_id.values())
        return nal_unit_type in PARAMETER_SET_TYPES or nal_unit_type in PREFIX_SEI_NAL_UNIT_TYPES

    def after_message(self, message: SeiMessage) -> Context:
        period = message.buffering_period
        return self._replace(buffering_period=period) if period else self

    def after(self, rbsp: Structure) -> Context:
        if isinstance(rbsp, AtlasSequenceParameterSetRbsp):
            set_id = rbsp.asps_atlas_sequence_parameter_set_id
            return self._replace(asps_by_id=_with(self.asps_by_id, set_id, rbsp))
        if isinstance(rbsp, AtlasFrameParameterSetRbsp):
            set_id = rbsp.afps_atlas_frame_parameter_set_id
            return self._replace(afps_by_id=_with(self.afps_by_id, set_id, rbsp))
        if isinstance(rbsp, CommonAtlasSequenceParameterSetRbsp):
            set_id = rbsp.casps_common_atlas_sequence_parameter_set_id
            return self._replace(casps_by_id=_with(self.casps_by_id, set_id, rbsp))
        if isinstance(rbsp, SeiRbsp):
            return reduce(Context.after_message, rbsp.sei_message, self)
        if isinstance(rbsp, AtlasTileLayerRbsp):
            tile = TileState(self, rbsp.atlas_tile_header)
            if tile.asps.asps_plr_enabled_flag and tile.ath.ath_type != TileType.SKIP_TILE:
                for patch in rbsp.atlas_tile_data_unit.patch_information_data:
                    tile.add_patch(patch)
                sizes = _with(self.patch_sizes, tile.ath.ath_id, tile.patch_sizes)
                return self._replace(patch_sizes=sizes)
        return self


def _find(sets: Mapping[int, _T], set_id: int, kind: str) -> _T:
    if set_id not in sets:
        raise MissingParameterSet(f"no readable {kind} with ID {set_id} came before this unit")
    return sets[set_id]


def _with(entries: Mapping[int, _T], key: int, value: _T) -> dict[int, _T]:
    """A copy with one more entry. The oldest go first, so that forged IDs cannot fill memory."""
    kept = dict(entries)
    if kept.pop(key, None) is None and len(kept) == MAX_PARAMETER_SETS:
        del kept[next(iter(kept))]
    kept[key] = value
    return kept
