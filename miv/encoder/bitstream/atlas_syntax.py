"""From patches to the structures of an atlas."""

from __future__ import annotations

from collections.abc import Sequence

from miv.encoder.settings import Settings
from miv.view import View
from v3c import syntax
from v3c.atlas.patch import Patch


def coordinate_bits(views: Sequence[View], settings: Settings) -> int:
    """The bit depth of 3D coordinates, which must hold positions in views and geometry samples."""
    longest = max(max(view.camera.width, view.camera.height) for view in views)
    return max((longest - 1).bit_length(), settings.video_bit_depth)


def order_count_bits(settings: Settings) -> int:
    return max(4, (2 * settings.intra_period - 1).bit_length())


def sequence_parameters(
    size: tuple[int, int], views: Sequence[View], settings: Settings, max_entity_id: int = 0
) -> syntax.AtlasSequenceParameterSetRbsp:
    block, scales = settings.block_size, settings.scales
    extension = syntax.AspsMivExtension(
        asme_embedded_occupancy_enabled_flag=settings.geometry and "occupancy" not in scales,
        asme_max_entity_id=max_entity_id,
    )
    if (scale := scales.get("geometry", 1)) > 1:
        extension.asme_geometry_scale_enabled_flag = True
        extension.asme_geometry_scale_factor_x_minus1 = scale - 1
        extension.asme_geometry_scale_factor_y_minus1 = scale - 1
    if (scale := scales.get("occupancy", 1)) > 1:
        extension.asme_occupancy_scale_enabled_flag = True
        extension.asme_occupancy_scale_factor_x_minus1 = scale - 1
        extension.asme_occupancy_scale_factor_y_minus1 = scale - 1
    if settings.texture_offsets:
        extension.asme_patch_texture_offset_enabled_flag = True
        extension.asme_patch_texture_offset_bit_depth_minus1 = settings.video_bit_depth - 1
    return syntax.AtlasSequenceParameterSetRbsp(
        asps_frame_width=size[0],
        asps_frame_height=size[1],
        asps_geometry_3d_bit_depth_minus1=coordinate_bits(views, settings) - 1,
        asps_geometry_2d_bit_depth_minus1=settings.video_bit_depth - 1,
        asps_log2_max_atlas_frame_order_cnt_lsb_minus4=order_count_bits(settings) - 4,
        asps_num_ref_atlas_frame_lists_in_asps=1,
        ref_list_struct=[syntax.RefListStruct()],
        asps_use_eight_orientations_flag=True,
        asps_extended_projection_enabled_flag=True,
        asps_max_number_projections_minus1=max(view.view_id for view in views),
        asps_normal_axis_limits_quantization_enabled_flag=True,
        asps_log2_patch_packing_block_size=block.bit_length() - 1,
        asps_patch_size_quantizer_present_flag=any(
            view.camera.width % block or view.camera.height % block for view in views
        ),
        asps_extension_present_flag=True,
        asps_miv_extension_present_flag=True,
        asps_miv_extension=extension,
    )


def tile_layer(
    patches: Sequence[Patch], asps: syntax.AtlasSequenceParameterSetRbsp
) -> syntax.AtlasTileLayerRbsp:
    """An intra tile that covers the atlas. Patches have no depth offset or range of their own."""
    header = syntax.AtlasTileHeader(
        ath_type=syntax.TileType.I_TILE,
        ath_ref_atlas_frame_list_asps_flag=True,
        ath_pos_min_d_quantizer=asps.asps_geometry_3d_bit_depth_minus1 + 1,
    )
    block = across = down = 1 << asps.asps_log2_patch_packing_block_size
    if asps.asps_patch_size_quantizer_present_flag:
        across = min([block, *(patch.width & -patch.width for patch in patches)])
        down = min([block, *(patch.height & -patch.height for patch in patches)])
        header.ath_patch_size_x_info_quantizer = across.bit_length() - 1
        header.ath_patch_size_y_info_quantizer = down.bit_length() - 1
    data = [
        syntax.PatchInformationData(
            patch_data_unit=syntax.PatchDataUnit(
                pdu_2d_pos_x=patch.x // block,
                pdu_2d_pos_y=patch.y // block,
                pdu_2d_size_x_minus1=patch.width // across - 1,
                pdu_2d_size_y_minus1=patch.height // down - 1,
                pdu_3d_offset_u=patch.u,
                pdu_3d_offset_v=patch.v,
                pdu_projection_id=patch.view_id,
                pdu_orientation_index=int(patch.orientation),
                pdu_miv_extension=_patch_extension(patch, asps.asps_miv_extension),
            )
        )
        for patch in patches
    ]
    modes = [syntax.IntraPatchMode.I_INTRA] * len(patches) + [syntax.IntraPatchMode.I_END]
    return syntax.AtlasTileLayerRbsp(
        atlas_tile_header=header,
        atlas_tile_data_unit=syntax.AtlasTileDataUnit(
            atdu_patch_mode=modes, patch_information_data=data
        ),
    )


def _patch_extension(patch: Patch, asme: syntax.AspsMivExtension | None) -> syntax.PduMivExtension:
    extension = syntax.PduMivExtension(pdu_entity_id=patch.entity_id)
    if asme and asme.asme_patch_texture_offset_enabled_flag:
        middle = 1 << asme.asme_patch_texture_offset_bit_depth_minus1
        extension.pdu_texture_offset = [offset + middle for offset in patch.texture_offset]
    return extension
