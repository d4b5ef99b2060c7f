from concurrent.futures import ThreadPoolExecutor

import pytest

import miv
import v3c
from tests import streams
from tests.streams import afps, asps, atlas_unit, caf, casps, common_unit, luma, patch, tile, views
from v3c import syntax


def decode(units):
    return list(miv.open(v3c.to_bytes(units)))


def lumas(access_units):
    return [int(unit.atlases[0].geometry.planes[0][0, 0]) for unit in access_units]


def periods(count, video):
    return [
        streams.vps(),
        common_unit(casps(), *[views()] * count),
        *streams.video_units(video),
        atlas_unit(asps(), afps(), *(tile([patch(x=i)]) for i in range(count))),
    ]


def test_an_access_unit_holds_views_patches_and_video():
    first, second = decode(streams.units())
    assert (second.index, second.order_count, second.frame_rate) == (1, 1, 25)
    assert first.view(1) == miv.View(
        1,
        miv.Camera("v1", 128, 128, miv.Perspective((100, 100), (64, 64)), miv.Pose((0, 0.25, 0))),
        miv.DepthQuantization(0.25, 1),
    )
    (atlas,) = second.atlases
    assert atlas.patches == (miv.Patch(0, 0, 0, 32, 32, 0, 0), miv.Patch(1, 32, 0, 48, 16, 0, 0))
    assert atlas.block_to_patch[:2, :6].tolist() == [[0, 0, 1, 1, 1, -1], [0, 0, -1, -1, -1, -1]]
    assert atlas.attributes[0].planes[0][5, 5] == luma(1)
    assert (atlas.occupancy, atlas.packed) == (None, None)
    assert second.views is first.views
    assert atlas.patches is first.atlases[0].patches


def test_the_video_sets_the_length_of_each_intra_period():
    units = decode(periods(3, streams.video(7, intra_period=3)))
    assert [unit.order_count for unit in units] == [0, 1, 2, 0, 1, 2, 0]
    assert [unit.atlases[0].patches[0].x for unit in units] == [0, 0, 0, 16, 16, 16, 32]
    assert lumas(units) == [luma(i) for i in range(7)]


OPEN_GOP = (("open-gop", 1), ("bframes", 3), ("b-adapt", 0))


@pytest.mark.parametrize("options", [(), OPEN_GOP], ids=["closed", "open"])
@pytest.mark.parametrize("order", [range(12), range(11, -1, -1), [7, 3, 11, 4, 0, 8]])
def test_frames_can_be_asked_for_in_any_order(options, order):
    units = decode(periods(3, streams.video(12, intra_period=4, options=options)))
    assert [unit.order_count for unit in units] == [0, 1, 2, 3] * 3
    assert lumas(units[i] for i in order) == [luma(i) for i in order]


def test_the_open_gop_video_has_leading_pictures():
    types = {unit[0] >> 1 for unit in streams.video(12, intra_period=4, options=OPEN_GOP)}
    assert types & {8, 9}


def test_components_can_be_decoded_in_threads():
    with ThreadPoolExecutor(4) as pool:
        stream = miv.open(v3c.to_bytes(periods(3, streams.video(7, intra_period=3))))
        frames = [pool.submit(unit.atlases[0].video[name]) for unit in stream for name in NAMES]
    assert [f.result().planes[0][0, 0] for f in frames] == [luma(i // 2) for i in range(14)]


NAMES = ("geometry", "attribute0")


def test_video_units_may_end_anywhere():
    units = periods(2, ())
    units[2:4] = [u for n in streams.video(5, intra_period=3) for u in streams.video_units([n])]
    assert lumas(decode(units)) == [luma(i) for i in range(5)]


@pytest.mark.parametrize("codec_group", [0, 127], ids=["signalled", "found"])
def test_concatenated_sequences_may_differ_in_atlases_and_codec(codec_group):
    second = [
        streams.vps(atlas_ids=(5,), codec_group=codec_group),
        common_unit(casps(), views(3)),
        atlas_unit(asps(), afps(), tile([patch(view=2)]), atlas_id=5),
        *streams.video_units(streams.video(2, first=2, coder="x264"), atlas_id=5),
    ]
    units = decode(streams.units() + second + streams.units())
    assert [(u.index, u.atlases[0].atlas_id, len(u.views)) for u in units[::2]] == [
        (0, 0, 2),
        (2, 5, 3),
        (4, 0, 2),
    ]
    assert lumas(units) == [luma(i) for i in (0, 1, 2, 3, 0, 1)]


def test_updates_take_effect_at_their_frame_and_order_counts_wrap():
    moved = syntax.MivViewParamsUpdateExtrinsics(
        mvpue_view_idx=[1], camera_extrinsics=[syntax.CameraExtrinsics(ce_view_quat_z=1 << 29)]
    )
    zoomed = syntax.MivViewParamsUpdateIntrinsics(camera_intrinsics=[streams.intrinsics(50)])
    common = [
        views(),
        caf(10, came_update_extrinsics_flag=True, miv_view_params_update_extrinsics=moved),
        caf(18, came_update_intrinsics_flag=True, miv_view_params_update_intrinsics=zoomed),
    ]
    tiles = [tile([patch()]), tile([patch(x=3)], order_count=12)]
    units = decode(streams.units(20, tiles, common))
    assert [round(u.views[1].camera.pose.rotation[0]) for u in units] == [0] * 10 + [60] * 10
    assert [u.views[0].camera.projection.focal[0] for u in units] == [100] * 18 + [50] * 2
    assert [u.atlases[0].patches[0].x for u in units] == [0] * 12 + [48] * 8


def test_a_rewritten_parameter_set_applies_to_later_frames():
    finer = asps(asps_log2_patch_packing_block_size=3)
    tiles = [tile([patch()]), finer, afps(), tile([patch()], order_count=1)]
    units = decode(streams.units(tiles=tiles))
    assert [unit.atlases[0].patches[0].width for unit in units] == [32, 16]


def test_explicit_view_ids():
    common = [views(mvp_explicit_view_id_flag=True, mvp_view_id=[9, 4])]
    unit, _ = decode(streams.units(tiles=[tile([patch(view=4)])], common=common))
    assert unit.view(unit.atlases[0].patches[0].view_id).camera.pose.position == (0, 0.25, 0)


def test_sei_lasts_until_it_is_replaced_or_the_period_ends():
    first, second = (streams.sei(syntax.ViewportPosition(vp_viewport_id=i)) for i in (1, 2))
    units = periods(2, streams.video(4, intra_period=3))
    units[1] = common_unit(casps(), first, views(), second, caf(2), views())
    found = [unit.find_sei(syntax.ViewportPosition) for unit in decode(units)]
    assert [payload and payload.vp_viewport_id for payload in found] == [1, 1, 2, None]


def test_a_stream_without_video_gives_its_metadata():
    with pytest.warns(UserWarning, match="no picture of it"):
        (unit,) = decode(streams.units(frames=0))
    assert len(unit.atlases[0].patches) == 2
    with pytest.raises(v3c.InputError, match="no atlas 0 geometry video"):
        _ = unit.atlases[0].geometry


def test_video_is_decoded_only_on_demand_and_its_faults_are_named():
    units = streams.units()
    no_parameter_sets = [nal for nal in streams.video(2) if nal[0] >> 1 < 32]
    units[3] = streams.video_units(no_parameter_sets)[0]
    (atlas,) = decode(units)[0].atlases
    assert atlas.attributes[0].width == 128
    with pytest.raises(v3c.InputError, match="atlas 0 geometry: video picture 0: no HEVC seq"):
        _ = atlas.geometry


def replacing(index, unit):
    units = streams.units()
    units[index] = unit
    return units


@pytest.mark.parametrize(
    ("make_units", "message"),
    [
        (lambda: streams.units(tiles=[tile([patch(x=7)])]), r"data\[0\] at .*inside the atlas"),
        (lambda: streams.units(tiles=[tile([patch(view=2)])]), "view 2, which is not in the list"),
        (lambda: streams.units(tiles=[tile([patch(pdu_3d_offset_u=99)])]), "not inside view 0"),
        (lambda: streams.units(tiles=[tile([patch()], 1)]), "not a random access point"),
        (
            lambda: streams.units(common=[views(mvp_explicit_view_id_flag=1, mvp_view_id=[0, 0])]),
            r"mvp_view_id\[1\] at .*2 views have ID 0",
        ),
        (lambda: streams.units()[1:], "no readable VPS"),
        (lambda: replacing(2, common_unit()), "atlas 0 atlas data has no frame"),
        (lambda: replacing(3, streams.video_units(streams.video(1))[0]), "geometry 1, .*ute0 2"),
        (
            lambda: replacing(2, atlas_unit(asps(asps_frame_width=1 << 30), afps(), tile([]))),
            "over the limits",
        ),
    ],
)
def test_faults_are_named(make_units, message):
    with pytest.raises(v3c.BitstreamError, match=message):
        decode(make_units())


@pytest.mark.parametrize("cut", [1, 40])
def test_a_cut_off_stream_is_an_error(cut):
    with pytest.raises(v3c.BitstreamError, match="cut off"):
        list(miv.open(streams.stream()[:-cut]))


def test_a_point_cloud_is_refused():
    units = streams.units(frames=0, vps_extension_present_flag=False)
    units[0].payload.profile_tier_level.ptl_profile_toolset_idc = syntax.Toolset.VPCC_BASIC
    with pytest.raises(v3c.InputError, match="V-PCC"):
        decode(units)
