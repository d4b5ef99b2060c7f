"""Streams that break the rules on syntax, references, video and portability."""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable
from dataclasses import replace

import v3c
import v3c_codec
from miv import Patch, Pose
from v3c import syntax as s
from v3c.syntax import CodecGroup, IntraPatchMode, TileType
from v3c.syntax import NalUnitType as N
from v3c.syntax import UnitType as U
from v3c.syntax import VpsExtensionType as Extension
from v3c.syntax.sei.codes import HashType
from v3c.syntax.views import QUATERNION_ONE
from v3c_conformance.testgen import legal, sei
from v3c_conformance.testgen.broken_profile import second_edition
from v3c_conformance.testgen.draft import PATCHES, VIEWS, Draft, point_cloud, with_sps_extension
from v3c_conformance.testgen.legal import CORNER, extended_packed, pose_update
from v3c_conformance.verifier import verify

_SIGNALLED_IDS = {"afti_signalled_tile_id_flag": True, "afti_signalled_tile_id_length_minus1": 3}


def _package(suffix: str, text: str) -> bytes:
    return Draft().zipped("minimal", f".{suffix}", text)


def _with_log_of_tmiv_11() -> bytes:
    words = verify(bytes(Draft())).log.split()
    return _package("dec", " ".join([*words[:4], "00000000", *words[-6:-3]]))


def _with_unit(unit: v3c.Unit) -> Draft:
    draft = Draft()
    draft.units.append(unit)
    return draft


def _with_payload(unit_type: int, data: bytes, draft: Draft | None = None) -> Draft:
    draft = draft or Draft()
    draft.unit(unit_type).payload = v3c.Payload(data)
    return draft


def _with_remainder() -> Draft:
    draft = Draft()
    payload = draft.unit(U.V3C_AD).payload
    assert isinstance(payload, v3c.AtlasSubBitstream)
    payload.remainder = b"\0\0\0\x09\x54\x01"
    return draft


def _texture(edit: Callable[[list[bytes]], list[bytes]], frames: int = 1, **video: object) -> Draft:
    """With edited NAL units: the three parameter sets, then a slice and any hash for each frame."""
    draft = Draft(frames=frames)
    return draft.video(U.V3C_AVD, edit(list(draft.video_nal_units(U.V3C_AVD, **video))))


def _two_tiles(**tiling: object) -> Draft:
    return Draft().tiles(CORNER, (), **tiling)


def _listed_tiles(corners: list[int], widths_minus1: list[int]) -> Draft:
    return Draft((192, 64)).tiles(
        CORNER,
        (),
        afti_single_partition_per_tile_flag=False,
        afti_num_tiles_in_atlas_frame_minus1=1,
        afti_top_left_partition_idx=corners,
        afti_bottom_right_partition_column_offset=widths_minus1,
    )


def _swapped_tiles() -> Draft:
    draft = _two_tiles()
    draft.atlas[2:] = draft.atlas[:1:-1]
    return draft


def _changed_asps() -> Draft:
    draft = Draft(frames=2)
    draft.add(N.NAL_ASPS, copy.deepcopy(draft.asps)).add_frame(1)
    return draft.change(s.AspsMivExtension, -1, asme_ancillary_atlas_flag=True)


def _inter_patch_without_reference() -> Draft:
    draft = (
        point_cloud(frames=2).add_frame(1).change(s.AtlasTileHeader, -1, ath_type=TileType.P_TILE)
    )
    draft.asps.ref_list_struct = [s.RefListStruct(num_ref_entries=1, abs_delta_afoc_st=[1])]
    patch = s.PatchInformationData(inter_patch_data_unit=s.InterPatchDataUnit(ipdu_patch_index=7))
    modes = [s.InterPatchMode.P_INTER, IntraPatchMode.I_END]
    return draft.change(
        s.AtlasTileDataUnit, -1, atdu_patch_mode=modes, patch_information_data=[patch]
    )


def _with_aaps_camera() -> Draft:
    extension = s.AapsVpccExtension(
        aaps_vpcc_camera_parameters_present_flag=True,
        atlas_camera_parameters=s.AtlasCameraParameters(),
    )
    aaps = s.AtlasAdaptationParameterSetRbsp(
        aaps_extension_present_flag=True,
        aaps_vpcc_extension_present_flag=True,
        aaps_vpcc_extension=extension,
    )
    return Draft().add(N.NAL_AAPS, aaps, 2)


def _without_video() -> Draft:
    draft = Draft(geometry=False)
    return draft.set(vps_attribute_video_present_flag=[False], attribute_information=[]).videos()


def _too_many_blocks() -> Draft:
    side = 1 << 13
    return _without_video().set(
        ptl_level_idc=s.Level.LEVEL_4_5,
        vps_frame_width=[side],
        vps_frame_height=[side],
        asps_frame_width=side,
        asps_frame_height=side,
        asps_log2_patch_packing_block_size=0,
    )


def _other_codec() -> Draft:
    draft = Draft().set(ptl_profile_codec_group_idc=CodecGroup.MP4RA)
    return _with_payload(U.V3C_AVD, b"\x12\x00\x0a\x0b" * 8, draft)


STREAM: dict[str, Callable[[], Draft | bytes]] = {
    "not-v3c": lambda: v3c_codec.to_annex_b(Draft().video_nal_units(U.V3C_AVD)),
    "file-cut-off": lambda: bytes(Draft())[:-9],
    "unit-size": lambda: bytes(Draft()) + b"\0\0\0\2\0\0",
    "nal-size": _with_remainder,
    "syntax": lambda: Draft().add(N.NAL_AFPS, b"\xe0", 2),
    "parameter-set-reference": lambda: Draft().add(N.NAL_AFPS, b"\xac\xe0\x80", 2),
    "element-range": lambda: Draft().set(afps_num_ref_idx_default_active_minus1=15),
    "reserved-bits": lambda: Draft().set(vps_reserved_zero_8bits=1),
    "trailing-bits": lambda: Draft().change(s.AtlasTileLayerRbsp, 0, rbsp_trailing_bits="0"),
    "vps-extensions-length": lambda: Draft().set(vps_extensions_length_excess=1),
    "extension-unknown": lambda: Draft().set(
        asps_extension_5bits=1, asps_extension_data_flag="101"
    ),
    "unit-type-reserved": lambda: _with_unit(v3c.Unit(20, v3c.Payload(b"later"))),
    "vps-reference": lambda: Draft().change(s.V3cUnitHeader, 1, vuh_v3c_parameter_set_id=1),
    "vps-unused": lambda: _with_unit(Draft().units[0]),
    "vps-extension-unique": lambda: Draft().extend_vps(
        Extension.VPS_EXT_MIV, vps_miv_extension=Draft().vps.miv_extension
    ),
    "atlas-id-unique": lambda: Draft(atlases=2).set(vps_atlas_id=[0, 0], vuh_atlas_id=0),
    "atlas-unannounced": lambda: Draft().change(s.V3cUnitHeader, 2, vuh_atlas_id=5),
    "video-unannounced": lambda: Draft().change(s.V3cUnitHeader, -1, vuh_attribute_index=1),
    "capture-device-unique": lambda: second_edition(
        Draft().set(ptl_profile_toolset_idc=100),
        vme_capture_device_information_present_flag=True,
        capture_device_information=s.CaptureDeviceInformation(cdi_device_model_count_minus1=1),
    ),
    "packed-region-component": lambda: extended_packed().set(pin_occupancy_present_flag=True),
    "packed-region-overlap": lambda: extended_packed().set(pin_region_top_left_x=[0, 0, 56]),
    "packed-region-in-atlas": lambda: extended_packed().set(pin_region_unpack_top_left_x=[8, 0, 0]),
    "packed-region-in-video": lambda: extended_packed().video(U.V3C_PVD, height=72),
    "nal-type": lambda: Draft().add(N.NAL_CASPS, s.CommonAtlasSequenceParameterSetRbsp(), 0),
    "nal-type-reserved": lambda: Draft().add(51, b"later", 0),
    "nal-layer": lambda: Draft().change(s.NalUnitHeader, -1, nal_layer_id=1),
    "nal-order": lambda: Draft().add(N.NAL_FD, s.FillerDataRbsp(), 1),
    "irap-after-end": lambda: Draft(frames=2).add(N.NAL_EOS, s.EndOfSequenceRbsp()).add_frame(1),
    "parameter-set-changed": _changed_asps,
    "aaps-reference": lambda: Draft().set(ath_atlas_adaptation_parameter_set_id=1),
    "atlas-first-irap": lambda: Draft().change(s.NalUnitHeader, -1, nal_unit_type=N.NAL_TRAIL_R),
    "idr-order-count": lambda: Draft().set(ath_atlas_frm_order_cnt_lsb=1),
    "order-count": lambda: Draft(frames=2).add_frame(1).add_frame(1),
    "asps-frame-size": lambda: Draft().set(asps_frame_width=192),
    "asps-map-count": lambda: Draft().set(asps_map_count_minus1=1),
    "asps-bit-depth": lambda: Draft().set(asps_geometry_2d_bit_depth_minus1=7),
    "miv-extension-flags": lambda: Draft().set(vme_geometry_scale_enabled_flag=False),
    "geometry-scale": lambda: Draft().set(asme_geometry_scale_factor_x_minus1=2),
    "texture-offset": lambda: Draft(texture_offsets=True).attributes(),
    "tile-in-atlas": lambda: _two_tiles(
        afti_uniform_partition_spacing_flag=False,
        afti_num_partition_columns_minus1=1,
        afti_partition_column_width_minus1=[1],
    ),
    "tile-overlap": lambda: _listed_tiles([0, 1], [1, 1]),
    "tile-id-unique": lambda: _two_tiles(afti_tile_id=[4, 4], **_SIGNALLED_IDS),
    "tile-id": lambda: (
        Draft((192, 64)).tiles(CORNER, (), ()).change(s.AtlasTileHeader, -1, ath_id=3)
    ),
    "tile-missing": lambda: _two_tiles().drop(U.V3C_AD, 3),
    "tile-offsets-ignored": lambda: Draft().tiles(CORNER, PATCHES[1:]),
    "patch-reference": _inter_patch_without_reference,
    "patch-in-tile": lambda: Draft(patches=[replace(PATCHES[1], x=112)]),
    "patch-view-id": lambda: Draft(views=VIEWS[1:]),
    "patch-in-view": lambda: Draft(patches=[Patch(1, 0, 0, 32, 16, 65, 0)]),
    "size-limit": _too_many_blocks,
    "views-missing": lambda: Draft().set(caf_extension_present_flag=False),
    "view-id-unique": lambda: Draft(views=[*VIEWS, VIEWS[0]]),
    "view-update-index": lambda: Draft(frames=2).add_update(1, extrinsics=pose_update(2, Pose())),
    "camera-position": lambda: Draft().set(ce_view_pos_x=math.nan),
    "quaternion": lambda: Draft().set(
        ce_view_quat_x=QUATERNION_ONE, ce_view_quat_y=QUATERNION_ONE // 2
    ),
    "camera-intrinsics": lambda: Draft().set(ci_perspective_focal_hor=0.0),
    "camera-erp-range": lambda: legal.camera_equirectangular().set(ci_erp_phi_max=-180.0),
    "depth-range": lambda: Draft().set(dq_norm_disp_low=1.0, dq_norm_disp_high=0.125),
    "depth-range-flat": lambda: Draft().set(dq_norm_disp_low=1.0),
    "pruning-cycle": lambda: Draft(views=[replace(v, parents=(1 - v.view_id,)) for v in VIEWS]),
    "sei-reserved": lambda: Draft().add(N.NAL_PREFIX_NSEI, b"\xc8\x01\x00\x80", 2),
    "sei-half-float": lambda: sei.with_sei(Draft(), sei.viewing_space(size=2.0**-20)),
    "sei-viewport": lambda: sei.with_sei(Draft(), s.ViewportPosition(vp_position=[math.inf, 0, 0])),
    "sei-reference": lambda: sei.with_sei(
        Draft(), sei.viewing_space(es_camera_inferred_flag=True, es_view_idx=[2])
    ),
    "atlas-hash": lambda: sei.with_hash(Draft(), HashType.MD5).change(
        s.PatchDataUnit, 1, pdu_3d_offset_u=9
    ),
    "atlas-frame-missing": lambda: (
        Draft(frames=2, intra_period=1).drop(U.V3C_CAD, 3).drop(U.V3C_CAD, 2)
    ),
    "video-missing": lambda: Draft().drop(U.V3C_GVD),
    "video-framing": lambda: _with_payload(
        U.V3C_AVD, v3c_codec.to_annex_b(Draft().video_nal_units(U.V3C_AVD))
    ),
    "video-codec": lambda: Draft().set(ptl_profile_codec_group_idc=CodecGroup.VVC_MAIN10),
    "video-codec-unknown": _other_codec,
    "video-first-irap": lambda: _texture(lambda nal: nal[:3] + nal[4:], frames=2),
    "video-frame-count": lambda: Draft(frames=3).video(U.V3C_AVD, frames=2),
    "video-frame-missing": lambda: Draft().add_frame(1),
    "video-decodes": lambda: _texture(lambda nal: nal[:2] + nal[3:]),
    # The screen content extension, with one tool: intra boundary filters may be switched off.
    "video-unsupported": lambda: _texture(lambda nal: with_sps_extension(nal, "0001000000001")),
    "video-picture-hash": lambda: _texture(
        lambda nal: [*nal[:-1], nal[-1][:5] + b"\x55" * 8 + nal[-1][13:]], picture_hash=True
    ),
    "video-format": lambda: Draft().video(U.V3C_GVD, chroma_format="400"),
    "video-chroma": lambda: (
        Draft()
        .set(ptl_profile_codec_group_idc=CodecGroup.HEVC444)
        .video(U.V3C_AVD, chroma_format="400")
    ),
    "video-bit-depth": lambda: Draft().video(U.V3C_GVD, bit_depth=8),
    "video-bit-depth-converted": lambda: Draft(bit_depth=8).video(
        U.V3C_GVD, bit_depth=10, flat=True
    ),
    "video-size": lambda: Draft().video(U.V3C_GVD, width=128, height=64),
    "output-log-outdated": _with_log_of_tmiv_11,
    "output-log": lambda: _package("dec", verify(bytes(legal.orientations())).log),
    "joined-streams": lambda: 2 * bytes(Draft()),
    "package-md5-unread": lambda: _package("md5", "not a checksum\n"),
    "package-md5": lambda: _package(
        "md5", f"{hashlib.md5(b'', usedforsecurity=False).hexdigest()}  minimal.bit\n"
    ),
    "portability-codec": lambda: Draft(coder="x264", frames=3),
    "portability-constraint-bytes": lambda: Draft().constrain(
        ptc_num_reserved_constraint_bytes=1, ptc_reserved_constraint_byte=b"\0"
    ),
    "portability-no-video": _without_video,
    "portability-auxiliary-video": lambda: (
        Draft().set(vps_auxiliary_video_present_flag=[True]).videos()
    ),
    "portability-cropped-video": lambda: Draft((136, 72), block_size=8),
    "portability-hrd": lambda: Draft().set(
        vui_hrd_parameters_present_flag=True, hrd_parameters=s.HrdParameters()
    ),
    "portability-vui-change": lambda: Draft() + Draft().set(vui_time_scale=25),
    "portability-set-change": lambda: Draft() + Draft(block_size=8),
    "portability-vps-change": lambda: (
        Draft() + Draft().set(vps_v3c_parameter_set_id=1, vuh_v3c_parameter_set_id=1)
    ),
    "portability-values": lambda: Draft().set(asme_max_entity_id=1 << 16),
    "portability-aaps-camera": _with_aaps_camera,
    "portability-tile-ids": lambda: _two_tiles(afti_tile_id=[9, 4], **_SIGNALLED_IDS),
    "portability-tile-shape": lambda: _listed_tiles([0, 2], [1, 0]),
    "portability-tile-order": _swapped_tiles,
    "portability-tile-offsets": lambda: Draft().tiles(CORNER, CORNER),
    "portability-reference-list": lambda: Draft().change(
        s.AtlasTileHeader,
        0,
        ath_ref_atlas_frame_list_asps_flag=False,
        ref_list_struct=s.RefListStruct(),
    ),
    "portability-random-access": lambda: (
        Draft(frames=2).add_frame(1)
        + Draft().change(s.NalUnitHeader, -1, nal_unit_type=N.NAL_BLA_N_LP)
    ),
}
