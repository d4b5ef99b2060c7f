import numpy as np
import pytest

import miv
import v3c
from tests import streams
from tests.streams import afps, asps, patch, tile
from v3c import syntax
from v3c.syntax import InterPatchMode


def atlases(*nal_units, frames=1):
    units = streams.units(frames)
    units[2] = streams.atlas_unit(*nal_units)
    return [unit.atlases[0] for unit in miv.open(v3c.to_bytes(units))]


def corners(atlas):
    return [(p.x, p.y) for p in atlas.patches]


def four_tiles(**elements):
    information = syntax.AtlasFrameTileInformation(
        afti_single_tile_in_atlas_frame_flag=False,
        afti_uniform_partition_spacing_flag=True,
        **elements,
    )
    return afps(atlas_frame_tile_information=information)


@pytest.mark.filterwarnings("error")
def test_patches_count_from_their_tile_and_tiles_go_row_by_row():
    tiles = [tile([patch(x=1)], ath_id=i) for i in (1, 0, 2, 3)]
    (atlas,) = atlases(asps(), four_tiles(), *tiles)
    assert corners(atlas) == [(16, 0), (80, 0), (16, 64), (80, 64)]


def test_tiles_may_span_partitions_and_have_their_own_ids():
    layout = four_tiles(
        afti_single_partition_per_tile_flag=False,
        afti_num_tiles_in_atlas_frame_minus1=1,
        afti_top_left_partition_idx=[0, 2],
        afti_bottom_right_partition_column_offset=[1, 1],
        afti_signalled_tile_id_flag=True,
        afti_signalled_tile_id_length_minus1=3,
        afti_tile_id=[9, 5],
    )
    (atlas,) = atlases(asps(), layout, tile([patch(6)], ath_id=9), tile([patch(5)], ath_id=5))
    assert corners(atlas) == [(96, 0), (80, 64)]


def test_patches_that_fit_only_the_way_of_tmiv_get_a_warning():
    tiles = [tile([patch(4 * (i % 2), 4 * (i // 2))], ath_id=i) for i in range(4)]
    with pytest.warns(UserWarning, match="as TMIV writes them"):
        (atlas,) = atlases(asps(), four_tiles(), *tiles)
    assert corners(atlas) == [(0, 0), (64, 0), (0, 64), (64, 64)]


def test_a_patch_that_fits_neither_way_and_a_missing_tile_are_errors():
    tiles = [tile([patch(x=3 * (i == 3))], ath_id=i) for i in range(4)]
    with pytest.raises(v3c.BitstreamError, match=r"not inside its tile of 64x64 at \(64, 64\)"):
        atlases(asps(), four_tiles(), *tiles)
    with pytest.raises(v3c.BitstreamError, match="3 of its 4 tiles"):
        atlases(asps(), four_tiles(), *tiles[:3])


@pytest.mark.parametrize(("precedence", "winner"), [(False, 1), (True, 0)])
def test_overlapping_patches(precedence, winner):
    overlapping = tile([patch(), patch(1, 1)])
    (atlas,) = atlases(asps(asps_patch_precedence_order_flag=precedence), afps(), overlapping)
    assert atlas.block_to_patch[1, 1] == winner


def test_quantizers_scales_entities_and_offsets():
    parameter_set = asps(
        asps_normal_axis_limits_quantization_enabled_flag=True,
        asps_normal_axis_max_delta_value_enabled_flag=True,
        asps_patch_size_quantizer_present_flag=True,
        asps_miv_extension=syntax.AspsMivExtension(
            asme_embedded_occupancy_enabled_flag=True,
            asme_depth_occ_threshold_flag=True,
            asme_patch_texture_offset_enabled_flag=True,
            asme_patch_texture_offset_bit_depth_minus1=7,
            asme_max_entity_id=6,
        ),
    )
    extension = syntax.PduMivExtension(
        pdu_entity_id=5, pdu_depth_occ_threshold=64, pdu_texture_offset=[128, 129, 0]
    )
    first = patch(
        width=5, pdu_3d_offset_d=3, pdu_3d_range_d=2, pdu_lod_enabled_flag=True,
        pdu_miv_extension=extension,
    )  # fmt: skip
    patches = tile(
        [first, patch(x=4, pdu_3d_range_d=7)],
        ath_pos_min_d_quantizer=4,
        ath_pos_delta_max_d_quantizer=7,
        ath_patch_size_x_info_quantizer=2,
    )
    (atlas,) = atlases(parameter_set, afps(afps_lod_mode_enabled_flag=True), patches)
    assert atlas.patches[0] == miv.Patch(
        0, 0, 0, 20, 2, 0, 0, depth_offset=48, depth_range=256, lod_y=2, entity_id=5,
        occupancy_threshold=64, texture_offset=(0, 4, -512),
    )  # fmt: skip
    assert atlas.patches[1].depth_range == 1023
    assert atlas.block_to_patch[0, :3].tolist() == [0, 0, -1]


def test_skipped_merged_and_inter_patches_are_predicted():
    merge = syntax.MergePatchDataUnit(mpdu_override_2d_params_flag=True, mpdu_2d_pos_y=2)
    inter = syntax.InterPatchDataUnit(ipdu_patch_index=2, ipdu_2d_pos_x=-1, ipdu_3d_offset_u=9)
    predicted = [
        syntax.PatchInformationData(),
        syntax.PatchInformationData(merge_patch_data_unit=merge),
        syntax.PatchInformationData(inter_patch_data_unit=inter),
    ]
    modes = [InterPatchMode.P_SKIP, InterPatchMode.P_MERGE, InterPatchMode.P_INTER]
    _, second, third = atlases(
        asps(),
        afps(),
        tile([patch(0), patch(2), patch(5, view=1)]),
        tile(predicted, 1, modes),
        tile([], 2, ath_type=syntax.TileType.SKIP_TILE),
        frames=3,
    )
    assert corners(second) == [(0, 0), (32, 32), (64, 0)]
    assert (second.patches[2].view_id, second.patches[2].u) == (1, 9)
    assert third.patches == second.patches
    with pytest.raises(v3c.BitstreamError, match="reference frame has no patch 1"):
        atlases(asps(), afps(), tile([patch()]), tile(predicted, 1, modes), frames=2)


TURNS = [
    lambda a: a,
    np.transpose,
    lambda a: np.rot90(a, 1),
    lambda a: np.rot90(a, 2),
    lambda a: np.rot90(a, 3),
    np.fliplr,
    lambda a: np.rot90(a, 2).T,
    np.flipud,
]


@pytest.mark.parametrize("orientation", miv.Orientation)
def test_each_orientation_maps_the_atlas_onto_the_view(orientation):
    turned = miv.Patch(0, x=5, y=7, width=3, height=2, u=10, v=20, orientation=orientation)
    samples = np.arange(6).reshape(2, 3)
    view = np.full(turned.view_size[::-1], -1)
    for (y, x), sample in np.ndenumerate(samples):
        u, v = np.array(turned.atlas_to_view) @ (x + 5, y + 7, 1)
        view[v - 20, u - 10] = sample
    assert view.tolist() == TURNS[orientation](samples).tolist()
