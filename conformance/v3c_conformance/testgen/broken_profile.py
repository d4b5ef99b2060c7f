"""Streams that break the rules on profiles, toolset constraints and levels."""

from __future__ import annotations

from collections.abc import Callable

from miv import Patch
from v3c import NalUnit
from v3c import syntax as s
from v3c.syntax import AttributeType, IntraPatchMode, Level, TileType, Toolset
from v3c.syntax import UnitType as U
from v3c.syntax import VpsExtensionType as Extension
from v3c_conformance.testgen.draft import Draft, point_cloud
from v3c_conformance.testgen.legal import (
    TEXTURE,
    TRANSPARENCY,
    extended_packed,
    orientations,
    restricted_geometry,
)

_SMALL_PATCH = Patch(0, 0, 0, 16, 16, 0, 0)
_LARGE = (2048, 1088)  # The most that level 1.0 allows.


def with_maps(draft: Draft, count: int, separate: bool = False) -> Draft:
    return draft.set(
        vps_map_count_minus1=[count - 1],
        asps_map_count_minus1=count - 1,
        vps_multiple_map_streams_present_flag=[separate],
    ).videos()


def with_raw_patches(draft: Draft, count: int, eom: bool = False) -> Draft:
    mode = IntraPatchMode.I_EOM if eom else IntraPatchMode.I_RAW
    patch = s.PatchInformationData(
        raw_patch_data_unit=s.RawPatchDataUnit(), eom_patch_data_unit=s.EomPatchDataUnit()
    )
    return draft.set(
        **{f"asps_{'eom' if eom else 'raw'}_patch_enabled_flag": True},
        atdu_patch_mode=[mode] * count + [IntraPatchMode.I_END],
        patch_information_data=[patch] * count,
    )


def second_edition(draft: Draft, **tools: object) -> Draft:
    extension = s.VpsMiv2Extension(vps_miv_extension=draft.vps.miv_extension, **tools)
    return draft.set(
        vps_extension_type=[Extension.VPS_EXT_MIV_2],
        vps_extension=[s.VpsExtension(vps_miv_2_extension=extension)],
    )


def _in_dialect(draft: Draft, dialect: str) -> Draft:
    draft.units[0].dialect = dialect
    return draft


def _short_transformation() -> Draft:
    draft, atp = Draft(), s.AttributeTransformationParams(atp_num_attribute_updates=1)
    sei = NalUnit(s.NalUnitType.NAL_PREFIX_ESEI, s.SeiRbsp(sei_message=[s.SeiMessage.of(atp)]))
    sei.dialect, atp.atp_persistence_flag = "tmc2-24", True
    draft.unit(U.V3C_AD).nal_units.insert(2, sei)
    return draft


def _with_plr(draft: Draft) -> Draft:
    return draft.set(
        asps_plr_enabled_flag=True, plr_information=s.PlrInformation(), plr_data=s.PlrData()
    )


def _extended() -> Draft:
    return Draft().set(ptl_profile_toolset_idc=Toolset.MIV_EXTENDED, ptl_level_idc=Level.LEVEL_2_0)


def _skipped_tile() -> Draft:
    references = s.RefListStruct(num_ref_entries=1, abs_delta_afoc_st=[1])
    draft = Draft(frames=2).add_frame(1).change(s.AtlasTileHeader, -1, ath_type=TileType.SKIP_TILE)
    draft.asps.ref_list_struct = [references]
    return draft


def at_60_fps(draft: Draft) -> Draft:
    vui = s.VuiParameters(
        vui_timing_info_present_flag=True, vui_num_units_in_tick=1, vui_time_scale=60
    )
    return draft.set(asps_vui_parameters_present_flag=True, vui_parameters=vui)


def _fast_point_cloud(frames: int, raw_patches: int, eom: bool = False) -> Draft:
    """All its frames fall in one second."""
    draft = point_cloud(frames=frames, intra_period=64)
    for order_count in range(1, frames):
        draft.add_frame(order_count)
    return with_raw_patches(at_60_fps(draft), raw_patches, eom)


def _partitioned_texture() -> Draft:
    return Draft().set(ai_attribute_dimension_partitions_minus1=[1]).videos()


def _miv_in_point_cloud() -> Draft:
    return point_cloud(patches=()).set(
        asps_extension_present_flag=True,
        asps_miv_extension_present_flag=True,
        asps_miv_extension=s.AspsMivExtension(),
    )


def _common_atlas_in_point_cloud() -> Draft:
    draft = point_cloud()
    draft.units.append(Draft().unit(U.V3C_CAD))
    return draft


PROFILE: dict[str, Callable[[], Draft]] = {
    "ptl-tier": lambda: Draft().set(ptl_tier_flag=True),
    "ptl-level": lambda: Draft().set(ptl_level_idc=31),
    "ptl-max-decodes": lambda: Draft().set(ptl_max_decodes_idc=9),
    "mesh": lambda: _in_dialect(point_cloud().set(ptl_profile_toolset_idc=Toolset.VDMC_0), "vdmc"),
    "sei-channel-missing": _short_transformation,
    "syntax-outdated": lambda: _in_dialect(Draft(), "tmiv-13"),
    "syntax-pre-standard": lambda: Draft().set(
        ptl_max_decodes_idc=0, ptl_reserved_0xfff_12bits=0, rbsp_trailing_bits="0110"
    ),
    "profile-unknown": lambda: Draft().set(ptl_profile_toolset_idc=100),
    "profile-second-edition": lambda: second_edition(Draft()),
    "profile-unit-type": _common_atlas_in_point_cloud,
    "profile-temporal-id": lambda: Draft().change(s.NalUnitHeader, -1, nal_temporal_id_plus1=2),
    "profile-reconstruction": lambda: Draft().set(ptl_profile_reconstruction_idc=0),
    "profile-miv-extension": _miv_in_point_cloud,
    "profile-packed-video": lambda: Draft().extend_vps(
        Extension.VPS_EXT_PACKED, vps_packed_video_extension=s.VpsPackedVideoExtension()
    ),
    "profile-atlas-count": lambda: point_cloud(atlases=2),
    "profile-map-count": lambda: with_maps(Draft(), 2),
    "profile-map-streams": lambda: with_maps(point_cloud(basic=True), 2),
    "profile-occupancy-video": lambda: (
        point_cloud()
        .set(vps_occupancy_video_present_flag=[False], occupancy_information=[])
        .videos()
    ),
    "profile-geometry-video": lambda: (
        Draft().set(vps_geometry_video_present_flag=[False], geometry_information=[]).videos()
    ),
    "profile-msb-alignment": lambda: Draft().set(gi_geometry_msb_align_flag=True),
    "profile-attribute-count": lambda: restricted_geometry().attributes(TEXTURE),
    "profile-attribute-type": lambda: Draft().attributes(TRANSPARENCY),
    "profile-attribute-channels": lambda: Draft().set(ai_attribute_dimension_minus1=[0]),
    "profile-transparency-channels": lambda: _extended().attributes(
        (AttributeType.ATTR_TRANSPARENCY, 3)
    ),
    "profile-embedded-occupancy": lambda: Draft().set(
        vme_embedded_occupancy_enabled_flag=False, asme_embedded_occupancy_enabled_flag=False
    ),
    "profile-constant-depth": lambda: Draft().set(asme_patch_constant_depth_flag=True),
    "profile-tile-type": _skipped_tile,
    "profile-patch-mode": lambda: with_raw_patches(Draft(), 1).set(
        asps_raw_patch_enabled_flag=False
    ),
    "profile-quantization-law": lambda: Draft().set(
        dq_quantization_law=2, dq_pivot_norm_disp=[0.5]
    ),
    "profile-frame-buffer": lambda: Draft().set(asps_max_dec_atlas_frame_buffering_minus1=1),
    "profile-long-term": lambda: Draft().set(asps_long_term_ref_atlas_frames_flag=True),
    "profile-orientations": lambda: point_cloud(basic=True).set(
        asps_use_eight_orientations_flag=True
    ),
    "profile-projections": lambda: point_cloud(basic=True).set(
        asps_extended_projection_enabled_flag=True
    ),
    "profile-precedence": lambda: Draft().set(asps_patch_precedence_order_flag=True),
    "profile-deinterleaving": lambda: Draft().set(asps_pixel_deinterleaving_enabled_flag=True),
    "profile-raw-patches": lambda: Draft().set(asps_raw_patch_enabled_flag=True),
    "profile-eom-patches": lambda: Draft().set(asps_eom_patch_enabled_flag=True),
    "profile-plr": lambda: _with_plr(Draft()),
    "profile-vpcc-extension": lambda: Draft().set(
        asps_vpcc_extension_present_flag=True, asps_vpcc_extension=s.AspsVpccExtension()
    ),
    "profile-lod": lambda: Draft().set(afps_lod_mode_enabled_flag=True),
    "profile-raw-offsets": lambda: Draft().set(
        afps_raw_3d_offset_bit_count_explicit_mode_flag=True
    ),
    "attribute-type": lambda: point_cloud().set(
        ai_attribute_type_id=[AttributeType.ATTR_UNSPECIFIED]
    ),
    "attribute-normal": lambda: point_cloud().attributes((AttributeType.ATTR_NORMAL, 1)),
    "constraint-atlas-count": lambda: Draft(atlases=2).constrain(ptc_max_atlas_count_minus1=0),
    "constraint-map-count": lambda: with_maps(point_cloud(), 2).constrain(
        ptc_max_map_count_minus1=0
    ),
    "constraint-map-streams": lambda: with_maps(point_cloud(), 2, separate=True).constrain(
        ptc_multiple_map_streams_constraint_flag=True
    ),
    "constraint-attribute-channels": lambda: Draft().constrain(
        ptc_attribute_max_dimension_minus1=0
    ),
    "constraint-attribute-partitions": lambda: _partitioned_texture().constrain(
        ptc_attribute_max_dimension_partitions_minus1=0
    ),
    "constraint-restricted-geometry": lambda: (
        extended_packed()
        .constrain(ptc_restricted_geometry_flag=True)
        .set(vme_embedded_occupancy_enabled_flag=False, asme_embedded_occupancy_enabled_flag=False)
    ),
    "constraint-eom": lambda: with_raw_patches(point_cloud(), 1, eom=True).constrain(
        ptc_eom_constraint_flag=True
    ),
    "constraint-plr": lambda: _with_plr(point_cloud()).constrain(ptc_plr_constraint_flag=True),
    "constraint-orientations": lambda: orientations().constrain(
        ptc_no_eight_orientations_constraint_flag=True
    ),
    "constraint-projections": lambda: Draft().constrain(
        ptc_no_45degree_projection_patch_constraint_flag=True
    ),
    "constraint-one-frame": lambda: Draft(frames=2).constrain(ptc_one_v3c_frame_only_flag=True),
    "decoder-count": lambda: Draft().set(ptl_max_decodes_idc=s.MaxDecodes.MAX_1),
    "decoder-count-packed": lambda: Draft(atlases=2, frame_packing=True).set(
        ptl_max_decodes_idc=s.MaxDecodes.MAX_1
    ),
    "level-still": lambda: Draft().set(ptl_level_idc=Level.LEVEL_8_5),
    "level-maps": lambda: with_maps(point_cloud(), 3),
    "level-attributes": lambda: restricted_geometry().set(ptl_level_idc=Level.LEVEL_1_0),
    "level-attribute-dimensions": lambda: point_cloud().attributes(
        (AttributeType.ATTR_MATERIAL_ID, 4)
    ),
    "level-atlas-size": lambda: (
        Draft((2048, 1152), geometry_scale=4)
        .set(vps_attribute_video_present_flag=[False], attribute_information=[])
        .videos()
    ),
    "level-tiles": lambda: Draft((64 * 51, 64)).tiles(*[()] * 51),
    "level-patches": lambda: Draft(patches=[_SMALL_PATCH] * 2049),
    "level-raw-patches": lambda: with_raw_patches(point_cloud(), 33),
    "level-eom-patches": lambda: with_raw_patches(point_cloud(), 33, eom=True),
    "level-patch-rate": lambda: Draft(
        patches=[_SMALL_PATCH] * 2048, frames=33, intra_period=64
    ).set(vui_time_scale=60),
    "level-raw-patch-rate": lambda: _fast_point_cloud(33, 32),
    "level-eom-patch-rate": lambda: _fast_point_cloud(33, 32, eom=True),
    "level-picture-size": lambda: Draft(_LARGE, frame_packing=True),
    "level-sample-rate": lambda: Draft(_LARGE, frames=16, atlases=2, geometry_scale=1).set(
        vui_time_scale=60
    ),
}
