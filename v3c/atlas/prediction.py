"""Resolves skipped, merged and inter patches into the patch data units that they stand for."""

from __future__ import annotations

import copy
from collections import deque
from functools import cache

from v3c import syntax
from v3c.syntax import EomPatchDataUnit, PatchDataUnit, RawPatchDataUnit, TileType

_MAX_REFERENCE_FRAMES = 64
_DELTAS = {
    "2d_pos_x": "2d_pos_x",
    "2d_pos_y": "2d_pos_y",
    "2d_delta_size_x": "2d_size_x_minus1",
    "2d_delta_size_y": "2d_size_y_minus1",
    "3d_offset_u": "3d_offset_u",
    "3d_offset_v": "3d_offset_v",
    "3d_offset_d": "3d_offset_d",
    "3d_range_d": "3d_range_d",
}
_PREFIXES = {PatchDataUnit: "pdu", RawPatchDataUnit: "rpdu", EomPatchDataUnit: "epdu"}

# With the header that gives its quantizers, and its depth range as TMC2 sums it up.
ResolvedPatch = tuple[
    PatchDataUnit | RawPatchDataUnit | EomPatchDataUnit, syntax.AtlasTileHeader, int
]


class MissingReference(Exception):
    """The message says what is missing; `patch` is the index of the patch that needs it."""

    patch: int | None = None


class PatchPredictor:
    """Remembers the patches of the recent frames of one atlas."""

    def __init__(self) -> None:
        self._frames: deque[tuple[int, dict[int, list[ResolvedPatch]]]] = deque(
            maxlen=_MAX_REFERENCE_FRAMES
        )

    def start_frame(self, order_count: int, asps: syntax.AtlasSequenceParameterSetRbsp) -> None:
        if order_count == 0:
            self._frames.clear()
        reach = max((d for r in asps.ref_list_struct for d in r.abs_delta_afoc_st), default=0)
        kept = max(reach, asps.asps_max_dec_atlas_frame_buffering_minus1 + 1, 4)
        while len(self._frames) > kept and not asps.asps_long_term_ref_atlas_frames_flag:
            self._frames.popleft()
        self._frames.append((order_count, {}))
        self._asps = asps

    def resolve(self, tile: syntax.AtlasTileLayerRbsp) -> list[ResolvedPatch]:
        header = tile.atlas_tile_header
        patches: list[ResolvedPatch] = []
        if header.ath_type == TileType.SKIP_TILE:
            patches = self._reference(header, 0)
        predictor = 0
        for p, data in enumerate(tile.atlas_tile_data_unit.patch_information_data):
            try:
                if pdu := data.patch_data_unit:
                    patches.append((pdu, header, _tmc2_range(pdu.pdu_3d_range_d, header)))
                elif points := data.raw_patch_data_unit or data.eom_patch_data_unit:
                    patches.append((points, header, 0))
                elif ipdu := data.inter_patch_data_unit:
                    predictor += ipdu.ipdu_patch_index + 1
                    patches.append(self._predict(header, predictor - 1, ipdu, "ipdu"))
                else:
                    mpdu = data.merge_patch_data_unit or syntax.MergePatchDataUnit()
                    patches.append(self._predict(header, p, mpdu, "mpdu"))
            except MissingReference as missing:
                missing.patch = p
                raise
        self._frames[-1][1][header.ath_id] = patches
        return patches

    def _predict(
        self,
        header: syntax.AtlasTileHeader,
        index: int,
        deltas: syntax.InterPatchDataUnit | syntax.MergePatchDataUnit,
        prefix: str,
    ) -> ResolvedPatch:
        patches = self._reference(header, getattr(deltas, f"{prefix}_ref_index"))
        if not 0 <= index < len(patches):
            raise MissingReference(f"the reference frame has no patch {index} in this tile")
        reference, quantizers, depth_range = patches[index]
        unit = copy.copy(reference)
        for name, delta in _changes(_PREFIXES[type(unit)], prefix):
            if (change := getattr(deltas, delta)) and hasattr(unit, name):
                vars(unit)[name] = getattr(unit, name) + change
        if deltas.plr_data and isinstance(unit, PatchDataUnit):
            unit.plr_data = deltas.plr_data
        depth_range += _tmc2_range(getattr(deltas, f"{prefix}_3d_range_d"), header)
        return unit, quantizers, depth_range

    def _reference(self, header: syntax.AtlasTileHeader, index: int) -> list[ResolvedPatch]:
        references = header.reference_list(self._asps)
        if index >= references.num_ref_entries:
            raise MissingReference(f"the reference list has no entry {index}")
        *earlier, (order_count, _) = self._frames
        for count, tiles in reversed(earlier):
            if references.st_ref_atlas_frame_flag[index]:
                # Each entry counts from the one before. A frame that was left out repeats.
                found = count <= order_count - sum(map(references.delta_afoc_st, range(index + 1)))
            else:
                found = count % (1 << self._asps.order_count_bits) == references.afoc_lsb_lt[index]
            if found and header.ath_id in tiles:
                return tiles[header.ath_id]
        raise MissingReference(f"entry {index} of the reference list is not an earlier frame")


@cache
def _changes(prefix: str, delta_prefix: str) -> list[tuple[str, str]]:
    """The name of each element that may change, and of its difference."""
    return [(f"{prefix}_{field}", f"{delta_prefix}_{delta}") for delta, field in _DELTAS.items()]


def _tmc2_range(code: int, header: syntax.AtlasTileHeader) -> int:
    """TMC2 takes the quantizer of the offset, and subtracts 1 from each difference as well."""
    return code and (code << header.ath_pos_min_d_quantizer) - 1
