"""The patches of an atlas frame."""

from __future__ import annotations

from operator import itemgetter
from typing import Any, NamedTuple

from v3c import NalUnit, syntax
from v3c.atlas.coded_frames import CodedFrame
from v3c.atlas.faults import Fault, FaultHandler
from v3c.atlas.patch import TURNED, Orientation, Patch, UnfrozenPatch
from v3c.atlas.point_patches import EomPatch, PlrModes, PointPatches, RawPatch, plr_modes
from v3c.atlas.prediction import MissingReference, PatchPredictor
from v3c.atlas.tiles import Rectangle, tile_rectangles

_ORIENTATIONS = tuple(Orientation)


class PatchSource(NamedTuple):
    """Where a patch was coded."""

    nal_unit: NalUnit
    tile_index: int
    patch_index: int
    """Within its tile."""

    @property
    def element(self) -> str:
        return f"atlas_tile_data_unit.patch_information_data[{self.patch_index}]"

    def outside(self, kind: str, found: Rectangle, room: str) -> Fault:
        message = f"the patch of {found} is not inside {room}"
        fault = Fault(kind, message, self.nal_unit, self.element)
        return fault._replace(found=str(found), expected=f"inside {room}")


class AtlasFrame(NamedTuple):
    """Decoded atlas data. `patches` are the projected ones; all go by tile, then coding order."""

    coded: CodedFrame
    tiles: list[Rectangle]
    patches: tuple[Patch, ...]
    sources: list[PatchSource]
    ignores_tile_offsets: bool = False
    raw_patches: tuple[RawPatch, ...] = ()
    eom_patches: tuple[EomPatch, ...] = ()
    plr: tuple[tuple[PlrModes, ...], ...] = ()
    """For each of `patches`, by map. Empty without point local reconstruction."""
    tmc2_depth_ranges: tuple[int, ...] = ()
    """For each of `patches`. TMC2 hashes these, but does not limit depth by them."""


class PatchDecoder:
    """Decodes the frames of one atlas of a sequence, in order."""

    def __init__(self, vps: syntax.V3cParameterSet, atlas_index: int, report: FaultHandler) -> None:
        self._texture_bit_depth = _texture_bit_depth(vps, atlas_index)
        self._is_vpcc = vps.profile_tier_level.is_vpcc
        self._report = report
        self._predictor = PatchPredictor()
        self._ignores_tile_offsets = False

    def decode(self, frame: CodedFrame) -> AtlasFrame:
        asps, afps = frame.asps, frame.afps
        tiles = tile_rectangles(asps, afps.atlas_frame_tile_information)
        self._predictor.start_frame(frame.order_count, asps)
        sources: list[PatchSource] = []
        coded: list[Any] = []
        points = PointPatches(asps, afps, tiles)
        for tile_index, nal_unit, tile in self._in_tile_order(frame):
            try:
                resolved = self._predictor.resolve(tile)
            except MissingReference as missing:
                p = missing.patch
                element = "" if p is None else PatchSource(nal_unit, tile_index, p).element
                self._report(Fault("patch-reference", str(missing), nal_unit, element))
                continue
            for p, patch in enumerate(resolved):
                if isinstance(unit := patch[0], syntax.PatchDataUnit):
                    sources.append(tuple.__new__(PatchSource, (nal_unit, tile_index, p)))
                    coded.append(patch)
                else:
                    points.add(tile_index, p, unit)

        patches = self._placed(frame, coded, sources, tiles)
        misfits = _outside_tiles(patches, sources, tiles)
        if len(tiles) > 1 and not self._is_vpcc and (misfits or self._ignores_tile_offsets):
            atlas = Rectangle(0, 0, asps.asps_frame_width, asps.asps_frame_height)
            unshifted = self._placed(frame, coded, sources, [atlas] * len(tiles))
            others = _misfits_for_tmiv(unshifted, sources, frame, atlas)
            if len(others) < len(misfits) + self._ignores_tile_offsets:
                patches, misfits, self._ignores_tile_offsets = unshifted, others, True
                message = (
                    "patch positions count from the corner of the atlas, as TMIV writes them, "
                    "and not from their tile; they are decoded that way"
                )
                self._report(Fault("tile-offsets-ignored", message, frame.first, fatal=False))
        for p in misfits:
            self._report_misfit(patches[p], sources[p], tiles)
        plri = asps.plr_information
        return AtlasFrame(
            frame,
            tiles,
            tuple(patches),
            sources,
            self._ignores_tile_offsets,
            tuple(points.raw),
            tuple(points.eom),
            tuple(plr_modes(plri, pdu.plr_data) for pdu, _, _ in coded) if plri else (),
            tuple(map(itemgetter(2), coded)),
        )

    def _placed(
        self,
        frame: CodedFrame,
        coded: list[tuple[syntax.PatchDataUnit, syntax.AtlasTileHeader, int]],
        sources: list[PatchSource],
        origins: list[Rectangle],
    ) -> list[Patch]:
        """`origins` has, for each tile, what its patches count their positions from."""
        asps, afme = frame.asps, frame.afps.afps_miv_extension
        asme = asps.asps_miv_extension or syntax.AspsMivExtension()
        log2_x = log2_y = log2_block = asps.asps_log2_patch_packing_block_size
        has_size_quantizers = asps.asps_patch_size_quantizer_present_flag
        has_depth_ranges = asps.asps_normal_axis_max_delta_value_enabled_flag
        has_thresholds, full_range = asme.asme_depth_occ_threshold_flag, _full_depth_range(asps)
        lod = 1, 1
        if afme and afme.afme_inpaint_lod_enabled_flag:
            lod = _lod(afme.afme_inpaint_lod_scale_x_minus1, afme.afme_inpaint_lod_scale_y_idc)
        texture_depth = self._texture_bit_depth if asps.asps_miv_extension else None
        offset_depth = asme.asme_patch_texture_offset_bit_depth_minus1 + 1

        patches = []
        for (pdu, ath, _), source in zip(coded, sources, strict=True):
            patch: Any = UnfrozenPatch()
            patch.view_id = pdu.pdu_projection_id
            patch.orientation = _ORIENTATIONS[pdu.pdu_orientation_index]
            origin = origins[source.tile_index]
            patch.x = origin.x + (pdu.pdu_2d_pos_x << log2_block)
            patch.y = origin.y + (pdu.pdu_2d_pos_y << log2_block)
            if has_size_quantizers:
                log2_x = ath.ath_patch_size_x_info_quantizer
                log2_y = ath.ath_patch_size_y_info_quantizer
            patch.width = (pdu.pdu_2d_size_x_minus1 + 1) << log2_x
            patch.height = (pdu.pdu_2d_size_y_minus1 + 1) << log2_y
            # TMC2 codes the size of a patch before it is turned; TMIV codes the size in the atlas.
            if self._is_vpcc and patch.orientation in TURNED:
                patch.width, patch.height = patch.height, patch.width
            patch.u, patch.v = pdu.pdu_3d_offset_u, pdu.pdu_3d_offset_v
            patch.depth_offset = pdu.pdu_3d_offset_d << ath.ath_pos_min_d_quantizer
            patch.depth_range = full_range
            if has_depth_ranges:
                patch.depth_range = _depth_range(pdu, ath, full_range)
            patch.lod_x, patch.lod_y = lod
            if pdu.pdu_lod_enabled_flag:
                patch.lod_x, patch.lod_y = _lod(pdu.pdu_lod_scale_x_minus1, pdu.pdu_lod_scale_y_idc)

            miv = pdu.pdu_miv_extension or _NO_EXTENSION
            patch.entity_id, patch.inpainted = miv.pdu_entity_id, miv.pdu_inpaint_flag
            patch.occupancy_threshold = miv.pdu_depth_occ_threshold if has_thresholds else None
            patch.margin_u, patch.margin_v = miv.pdu_2d_margin_u, miv.pdu_2d_margin_v
            patch.texture_offset = 0, 0, 0
            if texture_depth and miv.pdu_texture_offset:
                y, cb, cr = miv.pdu_texture_offset
                middle = 1 << texture_depth - 1
                patch.texture_offset = (
                    (y << texture_depth >> offset_depth) - middle,
                    (cb << texture_depth >> offset_depth) - middle,
                    (cr << texture_depth >> offset_depth) - middle,
                )
            patch.__class__ = Patch
            patches.append(patch)
        return patches

    def _in_tile_order(
        self, frame: CodedFrame
    ) -> list[tuple[int, NalUnit, syntax.AtlasTileLayerRbsp]]:
        tile_ids = frame.afps.atlas_frame_tile_information.tile_ids
        indices = {tile_id: index for index, tile_id in enumerate(tile_ids)}
        found = []
        for nal_unit, tile in frame.tiles:
            tile_id = tile.atlas_tile_header.ath_id
            if tile_id in indices:
                found.append((indices[tile_id], nal_unit, tile))
            else:
                message = f"the AFPS has no tile with ID {tile_id}"
                self._report(Fault("tile-id", message, nal_unit, "atlas_tile_header.ath_id"))
        if len(frame.tiles) + frame.unreadable_tiles < len(tile_ids):
            message = f"the frame has {len(frame.tiles)} of its {len(tile_ids)} tiles"
            self._report(Fault("tile-missing", message, frame.first))
        return sorted(found, key=lambda entry: entry[0])

    def _report_misfit(self, patch: Patch, source: PatchSource, tiles: list[Rectangle]) -> None:
        tile = tiles[source.tile_index]
        room = f"its tile of {tile}" if tiles[1:] else f"the atlas of {tile.width}x{tile.height}"
        found = Rectangle(patch.x, patch.y, patch.width, patch.height)
        self._report(source.outside("patch-in-tile", found, room))


def _outside_tiles(
    patches: list[Patch], sources: list[PatchSource], tiles: list[Rectangle]
) -> list[int]:
    outside = []
    for p, patch in enumerate(patches):
        left, top, width, height = tiles[sources[p].tile_index]
        x, y = patch.x - left, patch.y - top
        if not (0 <= x < x + patch.width <= width and 0 <= y < y + patch.height <= height):
            outside.append(p)
    return outside


def _misfits_for_tmiv(
    patches: list[Patch], sources: list[PatchSource], frame: CodedFrame, atlas: Rectangle
) -> list[int]:
    """TMIV gives a patch to the tile that its corner is in, numbering by row or by column."""
    tile_count = len(frame.afps.atlas_frame_tile_information.tile_ids)
    outside = set(_outside_tiles(patches, sources, [atlas] * tile_count))

    def misfits(by_column: bool) -> list[int]:
        tiles = tile_rectangles(frame.asps, frame.afps.atlas_frame_tile_information, by_column)
        return [
            p
            for p, (patch, source) in enumerate(zip(patches, sources, strict=True))
            if p in outside or not tiles[source.tile_index].contains(patch.x, patch.y)
        ]

    return min(misfits(by_column=False), misfits(by_column=True), key=len)


def _texture_bit_depth(vps: syntax.V3cParameterSet, atlas_index: int) -> int | None:
    attributes: list[tuple[int, int]] = []
    if ai := vps.attribute_information[atlas_index]:
        attributes += zip(ai.ai_attribute_type_id, ai.ai_attribute_2d_bit_depth_minus1, strict=True)
    if pin := vps.packing_information(atlas_index):
        depths = pin.pin_attribute_2d_bit_depth_minus1
        attributes += zip(pin.pin_attribute_type_id, depths, strict=True)
    texture = syntax.AttributeType.ATTR_TEXTURE
    return next((depth + 1 for kind, depth in attributes if kind == texture), None)


def _lod(scale_x_minus1: int, scale_y_idc: int) -> tuple[int, int]:
    # A scale of 1 by 1 needs no code, so the vertical scale then starts at 2.
    return scale_x_minus1 + 1, scale_y_idc + (1 if scale_x_minus1 else 2)


def _full_depth_range(asps: syntax.AtlasSequenceParameterSetRbsp) -> int:
    bit_depth = min(asps.asps_geometry_2d_bit_depth_minus1, asps.asps_geometry_3d_bit_depth_minus1)
    return (2 << bit_depth) - 1


def _depth_range(pdu: syntax.PatchDataUnit, ath: syntax.AtlasTileHeader, full_range: int) -> int:
    code, shift = pdu.pdu_3d_range_d, ath.ath_pos_delta_max_d_quantizer
    # The highest code stands for the full range, which no multiple of the step reaches.
    return full_range if 0 < code == full_range >> shift else code << shift


_NO_EXTENSION = syntax.PduMivExtension()
