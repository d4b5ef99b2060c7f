"""Each coding tool, on streams of our own."""

import copy
import gc
import hashlib
import weakref

import numpy as np
import pytest

import v3c
import v3c_codec
import vpcc
from tests.vpcc import balls
from tests.vpcc.balls import GEOMETRY, OCCUPANCY, TEXTURE
from v3c import syntax as s
from v3c_codec import Frame
from v3c_conformance.testgen.point_clouds import ball, ball_cloud, cloud_draft, set_video

# What TMC2 24's decoder makes of each: the number of points, and the MD5 of its rows as int16.
TMC2 = {
    "one map": (37146, "eefa8c872583b86918f6a5cd05c4029e"),
    "all orientations": (71099, "d2de655b9ad3a9a7f19556400c8d6b35"),
    "duplicates kept": (81216, "bc568ed31c6e1a94d6358d56f838ebea"),
    "delta maps": (71083, "c4ec63fa1c97ea0062e2aaba7ae0f2b3"),
    "precedence": (71083, "18513ee1528aac8a788601fd38269096"),
    "level of detail": (71107, "f755159fc1356404368a80a254c23051"),
    "turned planes": (71083, "5a99f15f1fa4df8f97fb0b7336f6c5fa"),
    "quantized sizes": (61412, "bcc165b0f0a5104338072cd35525b039"),
    "raw": (71183, "e7ecc9ed6b1658e09dfb90e654fc9a0e"),
    "interleaved": (71201, "a537094805b09d728b23e3592b3cc39e"),
    "local reconstruction": (91847, "70673a022c539be8886e6ed65ea75f4d"),
    "odd grid": (71083, "5a180fdb3363a883e6bfc6ac907b3b5b"),
    "smoothed": (71083, "7cec49124dd31b6ef350e7070a7376c3"),
    "smoothed finely": (66792, "8c722ab71cf74f85afd998240142437f"),
    "filtered": (67958, "162ef6bd4a1dd4d596ecd8b9184e90d4"),
    "filtered coarsely": (75813, "e098dbecbc27e30adae7c12fe1fd9437"),
}


def rows(cloud):
    return np.hstack([cloud.positions, cloud.colors])


@pytest.mark.parametrize("name", balls.BALLS)
def test_points_colours_and_their_order_are_tmc2s(name):
    data = bytes(balls.BALLS[name]())
    for jobs in (1, 3):
        found = rows(vpcc.open(data, jobs=jobs)[0].cloud).astype("<i2")
        assert (len(found), hashlib.md5(found.tobytes()).hexdigest()) == TMC2[name]


def test_the_ball_is_the_one_that_was_coded():
    for unit in vpcc.open(bytes(ball())):
        found, known = unit.cloud, ball_cloud(unit.index)
        found, known = (np.column_stack([rows(c), c.patch_indices]) for c in (found, known))
        assert sorted(found.tolist()) == sorted(known.tolist())


def plane(*samples):
    """Each sample is x, y and its value."""
    picture = np.zeros((64, 64), np.uint8)
    for x, y, value in samples:
        picture[y, x] = value
    return picture


def coordinates(blue):
    """A texture whose red and green say where a sample is."""
    y, x = np.indices((64, 64))
    return np.dstack([x, y, np.full_like(x, blue)])


def small(patches, occupancy, *geometry, **elements):
    maps = len(geometry)
    draft = cloud_draft((64, 64), patches).set(
        vps_map_count_minus1=[maps - 1], asps_map_count_minus1=maps - 1, **elements
    )
    set_video(set_video(draft, OCCUPANCY, [occupancy]), GEOMETRY, geometry)
    return set_video(draft, TEXTURE, [coordinates(m) for m in range(maps)])


def decoded(draft, **options):
    return rows(vpcc.open(bytes(draft), **options)[0].cloud).tolist()


FACING_Z = {"pdu_projection_id": 2, "pdu_3d_offset_d": 100}


@pytest.mark.parametrize("auxiliary", [False, True])
def test_enhanced_occupancy_and_raw_points(auxiliary):
    eom = s.EomPatchDataUnit(
        epdu_patch_in_auxiliary_video_flag=auxiliary,
        epdu_2d_pos_y=2,
        epdu_associated_patch_idx=[0],
        epdu_points=[2],
    )
    raw = s.RawPatchDataUnit(
        rpdu_patch_in_auxiliary_video_flag=auxiliary, rpdu_2d_pos_x=3, rpdu_3d_offset_d=2
    )
    in_raw = [(48, 0, 7), (49, 0, 8), (50, 0, 9)]
    # The maps are 4 apart, which leaves 3 bits: 8 - 3 is 101, and marks the first and the third.
    draft = small(
        [s.PatchDataUnit(**FACING_Z), raw, eom],
        plane((1, 2, 3)),
        plane((1, 2, 10), *in_raw * (not auxiliary)),
        plane((1, 2, 14)),
        vps_auxiliary_video_present_flag=[auxiliary],
        asps_auxiliary_video_enabled_flag=auxiliary,
        afti_auxiliary_video_tile_row_height=[1],
    )
    if auxiliary:
        set_video(draft, GEOMETRY._replace(auxiliary=True), [plane(*in_raw)])
        set_video(draft, TEXTURE._replace(auxiliary=True), [coordinates(9)])
    maps, blue = [[1, 2, 110, 1, 2, 0], [1, 2, 114, 1, 2, 1]], 9 * auxiliary
    others = [[1, 2, 111, 0, 32, blue], [1, 2, 113, 1, 32, blue], [7, 8, 521, 48, 0, blue]]
    assert decoded(draft) == maps + others
    assert decoded(draft, reconstruction=0) == maps
    assert vpcc.open(bytes(draft))[0].cloud.patch_indices.tolist() == [0, 0, 2, 2, 1]


def test_enhanced_occupancy_with_one_map():
    eom = s.EomPatchDataUnit(epdu_2d_pos_x=1, epdu_associated_patch_idx=[0], epdu_points=[1])
    patches = [s.PatchDataUnit(pdu_projection_id=5, pdu_3d_offset_d=100), eom]
    draft = small(patches, plane((0, 0, 2)), plane((0, 0, 10)), asps_eom_fix_bit_count_minus1=1)
    assert decoded(draft) == [[0, 0, 90, 0, 0, 0], [0, 0, 88, 16, 0, 0]]


@pytest.mark.parametrize(("flag", "depth"), [(False, 200), (True, 100)])
def test_precedence_says_which_patch_owns_a_block(flag, depth):
    patches = [s.PatchDataUnit(pdu_projection_id=2, pdu_3d_offset_d=d) for d in (100, 200)]
    draft = small(patches, plane((3, 4, 1)), plane(), asps_patch_precedence_order_flag=flag)
    assert decoded(draft) == [[3, 4, depth, 3, 4, 0]]


def test_lossy_occupancy_and_a_third_map():
    geometry = [plane((0, 0, depth), (1, 0, depth)) for depth in (1, 2, 5)]
    draft = small([s.PatchDataUnit(**FACING_Z)], plane((0, 0, 40), (1, 0, 41)), *geometry)
    draft.set(oi_lossy_occupancy_compression_threshold=40)
    assert decoded(draft) == [[1, 0, 101, 1, 0, 0], [1, 0, 102, 1, 0, 1], [1, 0, 105, 1, 0, 2]]


def test_deeper_video_is_rounded_to_eight_bits():
    draft = small([s.PatchDataUnit(**FACING_Z)], plane((0, 0, 1), (1, 0, 1), (2, 0, 1)), plane())
    luma, chroma = np.zeros((64, 64), np.uint16), np.zeros((32, 32), np.uint16)
    luma[0, :3] = 5, 6, 1023
    settings = v3c_codec.EncoderSettings(lossless=True, preset="ultrafast")
    video = list(v3c_codec.encode([Frame((luma, chroma, chroma), 10)], settings))
    assert [row[2] for row in decoded(draft.video(GEOMETRY.unit_type, video))] == [101, 102, 355]


def test_other_attributes_keep_their_samples():
    draft = small(
        [s.PatchDataUnit(**FACING_Z)],
        plane((5, 6, 1)),
        plane(),
        ai_attribute_count=2,
        ai_attribute_type_id=[s.AttributeType.ATTR_TEXTURE, s.AttributeType.ATTR_REFLECTANCE],
        ai_attribute_dimension_minus1=[2, 0],
        ai_attribute_2d_bit_depth_minus1=[7, 7],
        ai_attribute_codec_id=[],
        ai_attribute_dimension_partitions_minus1=[],
        ai_attribute_msb_align_flag=[],
    )
    set_video(draft, TEXTURE._replace(attribute_index=1), [plane((5, 6, 77))])
    unit = vpcc.open(bytes(draft))[0]
    assert [values.tolist() for values in unit.attributes] == [[[5, 6, 0]], [[77]]]
    assert unit.atlases[0].attributes[1][0].planes[0][6, 5] == 77


def test_the_profile_and_the_sei_decide_what_runs():
    def count(draft, **options):
        moved = np.array(decoded(draft, **options)) != np.array(decoded(balls.rough_ball()))
        return moved.any(axis=1).sum()

    smoothed = balls.rough_ball(sei=[balls.geometry_smoothing()])
    assert count(smoothed) == count(smoothed, reconstruction=255) > 0
    assert count(smoothed, reconstruction=2) == 0
    assert count(balls.rough_ball(sei=[balls.block_filtering()])) == 0


@pytest.mark.parametrize("ending", ["persists", "passes", "cancelled"])
def test_smoothing_lasts_as_its_message_says(ending):
    draft = balls.rough_ball(sei=[balls.geometry_smoothing(persists=ending != "passes")])
    if ending == "cancelled":
        cancel = s.GeometrySmoothing(gs_instances_updated=1, gs_instance_cancel_flag=[True])
        draft.add(s.NalUnitType.NAL_PREFIX_ESEI, s.SeiRbsp(sei_message=[s.SeiMessage.of(cancel)]))
    again = copy.deepcopy(draft.atlas[3].rbsp)
    again.atlas_tile_header.ath_atlas_frm_order_cnt_lsb = 1
    draft.add(s.NalUnitType.NAL_TRAIL_R, again).units.extend(draft.units[2:])
    first, second = (rows(unit.cloud).tolist() for unit in vpcc.open(bytes(draft)))
    assert second == (first if ending == "persists" else decoded(balls.rough_ball()))
    assert first != decoded(balls.rough_ball())


def test_old_depth_offsets_are_noticed_and_can_be_put_right():
    old = ball()
    for unit in old.structures():
        if isinstance(unit, s.PatchDataUnit) and unit.pdu_projection_id >= 3:
            unit.pdu_3d_offset_d = 1024 - unit.pdu_3d_offset_d
    right = decoded(ball(), depth_offsets="auto")
    assert right == decoded(ball()) == decoded(old, depth_offsets="tmc2-21")
    assert right == decoded(old, depth_offsets="auto")
    with pytest.warns(match="TMC2 21 or older"):
        assert decoded(old) == decoded(old, depth_offsets="tmc2-24") != right


@pytest.mark.parametrize(
    ("patch", "cause"),
    [
        (s.RawPatchDataUnit(rpdu_points_minus1=85), "raw patch 0, of 16x16 .* for 258 samples"),
        (s.RawPatchDataUnit(rpdu_2d_pos_y=4), "raw patch 0, of 16x16 at \\(0, 64\\)"),
        (s.EomPatchDataUnit(epdu_associated_patch_idx=[3], epdu_points=[0]), "EOM patch 0 names"),
    ],
)
def test_patches_that_give_no_points_are_named(patch, cause):
    with pytest.raises(v3c.InputError, match=f"stream: frame 0, atlas 0: {cause}"):
        decoded(small([patch], plane(), plane()))


def test_video_that_does_not_fit_is_named():
    draft = small([s.PatchDataUnit()], plane(), plane())
    with pytest.raises(v3c.InputError, match="the geometry video is 64x64, but needs 128x64"):
        decoded(draft.set(asps_frame_width=128, vps_frame_width=[128]))
    with pytest.raises(v3c.InputError, match="atlas 0 geometry video is missing"):
        decoded(draft.drop(GEOMETRY.unit_type))


def test_a_frame_is_freed_without_waiting_for_the_garbage_collector():
    units = iter(vpcc.open(bytes(ball())))
    gc.disable()
    try:
        unit = next(units)
        assert len(unit.cloud)
        picture = weakref.ref(unit.atlases[0].attributes[0][0])
        for unit in units:
            assert len(unit.cloud)
        assert picture() is None
    finally:
        gc.enable()
