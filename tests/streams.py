"""Tiny MIV streams for tests, built element by element. Each function takes overrides."""

from functools import cache

import numpy as np

import v3c
import v3c_codec
from v3c import syntax
from v3c.components import Component
from v3c.syntax import NalUnitType, UnitType

WIDTH, HEIGHT = 128, 128


def _with(structure, elements):
    for name, value in elements.items():
        setattr(structure, name, value)
    return structure


def vps(atlas_ids=(0,), codec_group=syntax.CodecGroup.HEVC_MAIN10, **elements):
    count = len(atlas_ids)
    geometry = syntax.GeometryInformation(
        gi_geometry_2d_bit_depth_minus1=9, gi_geometry_3d_coordinates_bit_depth_minus1=9
    )
    texture = syntax.AttributeInformation(
        ai_attribute_count=1,
        ai_attribute_dimension_minus1=[2],
        ai_attribute_2d_bit_depth_minus1=[9],
    )
    extension = syntax.VpsMivExtension(vme_embedded_occupancy_enabled_flag=True)
    parameter_set = syntax.V3cParameterSet(
        profile_tier_level=syntax.ProfileTierLevel(
            ptl_profile_codec_group_idc=codec_group,
            ptl_profile_toolset_idc=syntax.Toolset.MIV_MAIN,
            ptl_profile_reconstruction_idc=syntax.Reconstruction.UNCONSTRAINED,
            ptl_max_decodes_idc=syntax.MaxDecodes.MAX_4,
            ptl_level_idc=syntax.Level.LEVEL_3_5,
        ),
        vps_atlas_count_minus1=count - 1,
        vps_atlas_id=list(atlas_ids),
        vps_frame_width=[WIDTH] * count,
        vps_frame_height=[HEIGHT] * count,
        vps_geometry_video_present_flag=[True] * count,
        vps_attribute_video_present_flag=[True] * count,
        geometry_information=[geometry] * count,
        attribute_information=[texture] * count,
        vps_extension_present_flag=True,
        vps_extension_count=1,
        vps_extension_type=[syntax.VpsExtensionType.VPS_EXT_MIV],
        vps_extension=[syntax.VpsExtension(vps_miv_extension=extension)],
    )
    return v3c.Unit(UnitType.V3C_VPS, _with(parameter_set, elements))


def casps():
    vui = syntax.VuiParameters(
        vui_timing_info_present_flag=True, vui_num_units_in_tick=1, vui_time_scale=25
    )
    rbsp = syntax.CommonAtlasSequenceParameterSetRbsp(
        casps_extension_present_flag=True,
        casps_miv_extension_present_flag=True,
        casps_miv_extension=syntax.CaspsMivExtension(
            casme_depth_quantization_params_present_flag=True,
            casme_vui_params_present_flag=True,
            vui_parameters=vui,
        ),
    )
    return v3c.NalUnit(NalUnitType.NAL_CASPS, rbsp)


def intrinsics(focal=100.0):
    return syntax.CameraIntrinsics(
        ci_cam_type=syntax.CameraType.PERSPECTIVE,
        ci_projection_plane_width_minus1=WIDTH - 1,
        ci_projection_plane_height_minus1=HEIGHT - 1,
        ci_perspective_focal_hor=focal,
        ci_perspective_focal_ver=focal,
        ci_perspective_center_hor=WIDTH / 2,
        ci_perspective_center_ver=HEIGHT / 2,
    )


def caf(order_count=0, **extension):
    nal_unit_type = NalUnitType.NAL_CAF_TRIAL if order_count else NalUnitType.NAL_CAF_IDR
    rbsp = syntax.CommonAtlasFrameRbsp(
        caf_common_atlas_frm_order_cnt_lsb=order_count % 16,
        caf_extension_present_flag=True,
        caf_miv_extension_present_flag=True,
        caf_miv_extension=syntax.CafMivExtension(**extension),
    )
    return v3c.NalUnit(nal_unit_type, rbsp)


def views(count=2, **elements):
    """A common atlas frame with cameras a quarter of a unit apart."""
    view_list = syntax.MivViewParamsList(
        mvp_num_views_minus1=count - 1,
        camera_extrinsics=[syntax.CameraExtrinsics(ce_view_pos_y=v / 4) for v in range(count)],
        mvp_intrinsic_params_equal_flag=True,
        camera_intrinsics=[intrinsics()],
        mvp_depth_quantization_params_equal_flag=True,
        depth_quantization=[syntax.DepthQuantization(dq_norm_disp_low=0.25, dq_norm_disp_high=1)],
    )
    return caf(miv_view_params_list=_with(view_list, elements))


def asps(**elements):
    rbsp = syntax.AtlasSequenceParameterSetRbsp(
        asps_frame_width=WIDTH,
        asps_frame_height=HEIGHT,
        asps_geometry_3d_bit_depth_minus1=9,
        asps_geometry_2d_bit_depth_minus1=9,
        asps_num_ref_atlas_frame_lists_in_asps=1,
        ref_list_struct=[syntax.RefListStruct(num_ref_entries=1, abs_delta_afoc_st=[1])],
        asps_use_eight_orientations_flag=True,
        asps_extended_projection_enabled_flag=True,
        asps_max_number_projections_minus1=15,
        asps_log2_patch_packing_block_size=4,
        asps_extension_present_flag=True,
        asps_miv_extension_present_flag=True,
        asps_miv_extension=syntax.AspsMivExtension(asme_embedded_occupancy_enabled_flag=True),
    )
    return v3c.NalUnit(NalUnitType.NAL_ASPS, _with(rbsp, elements))


def afps(**elements):
    return v3c.NalUnit(NalUnitType.NAL_AFPS, syntax.AtlasFrameParameterSetRbsp(**elements))


def patch(x=0, y=0, width=2, height=2, view=0, **elements):
    """Positions and sizes are in blocks."""
    pdu = syntax.PatchDataUnit(
        pdu_2d_pos_x=x,
        pdu_2d_pos_y=y,
        pdu_2d_size_x_minus1=width - 1,
        pdu_2d_size_y_minus1=height - 1,
        pdu_projection_id=view,
        pdu_miv_extension=syntax.PduMivExtension(),
    )
    return syntax.PatchInformationData(patch_data_unit=_with(pdu, elements))


def tile(patches, order_count=0, modes=None, **header):
    """An I tile, or with `modes` a P tile."""
    rbsp = syntax.AtlasTileLayerRbsp(
        atlas_tile_header=syntax.AtlasTileHeader(
            ath_type=syntax.TileType.P_TILE if modes else syntax.TileType.I_TILE,
            ath_atlas_frm_order_cnt_lsb=order_count % 16,
            ath_ref_atlas_frame_list_asps_flag=True,
        ),
        atlas_tile_data_unit=syntax.AtlasTileDataUnit(
            atdu_patch_mode=[*(modes or [0] * len(patches)), syntax.IntraPatchMode.I_END],
            patch_information_data=list(patches),
        ),
    )
    _with(rbsp.atlas_tile_header, header)
    return v3c.NalUnit(NalUnitType.NAL_TRAIL_R if order_count else NalUnitType.NAL_IDR_N_LP, rbsp)


def sei(*payloads, nal_unit_type=NalUnitType.NAL_PREFIX_NSEI):
    messages = [syntax.SeiMessage.of(payload) for payload in payloads]
    return v3c.NalUnit(nal_unit_type, syntax.SeiRbsp(sei_message=messages))


def common_unit(*nal_units):
    return v3c.Unit(UnitType.V3C_CAD, v3c.AtlasSubBitstream(nal_units))


def atlas_unit(*nal_units, atlas_id=0):
    header = Component(UnitType.V3C_AD, atlas_id).header()
    return v3c.Unit(header, v3c.AtlasSubBitstream(nal_units))


def luma(frame_index):
    """The value of every luma sample of a frame."""
    return 100 + 20 * frame_index


@cache
def video(frames, intra_period=32, first=0, coder="x265", options=()):
    """The NAL units of flat, lossless frames."""
    chroma = np.full((HEIGHT // 2, WIDTH // 2), 512, np.uint16)
    pictures = (
        v3c_codec.Frame((np.full((HEIGHT, WIDTH), luma(i), np.uint16), chroma, chroma), 10)
        for i in range(first, first + frames)
    )
    settings = v3c_codec.EncoderSettings(
        coder=coder, lossless=True, preset="fast", intra_period=intra_period, options=dict(options)
    )
    return tuple(v3c_codec.encode(pictures, settings))


def video_units(nal_units, atlas_id=0):
    """Geometry and texture, with the same video."""
    return [
        v3c.Unit(Component(unit_type, atlas_id).header(), v3c.Payload.from_nal_units(nal_units))
        for unit_type in (UnitType.V3C_GVD, UnitType.V3C_AVD)
    ]


def units(frames=2, tiles=None, common=None, **vps_elements):
    """One intra period: VPS, common atlas, atlas, geometry and texture."""
    tiles = tiles or [tile([patch(), patch(2, 0, 3, 1, view=1)])]
    return [
        vps(**vps_elements),
        common_unit(casps(), *(common or [views()])),
        atlas_unit(asps(), afps(), *tiles),
        *(video_units(video(frames)) if frames else ()),
    ]


def stream(frames=2, **options):
    return v3c.to_bytes(units(frames, **options))
