import pickle
import subprocess
import sys
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from miv import Camera, Equirectangular, Pose
from miv.encoder import Settings, Stages, make_plan
from miv.encoder.plan.atlas_sizes import fitted_sizes
from miv.encoder.plan.view_selection import (
    medoid_cost,
    overlap,
    select_by_k_medoids,
    select_by_overlap,
)
from miv.formats import read_sequence
from v3c import InputError, UsageError
from v3c_codec import lowest_level


def names(plan, views):
    return [plan.cameras[view].name for view in views]


def test_chess_agrees_with_the_published_log(shared):
    plan = make_plan(read_sequence(shared / "cameras" / "Chess.json"))
    (group,) = plan.groups
    assert names(plan, group.basic) == ["v1", "v5"]
    assert group.cost == pytest.approx(5.55556, abs=1e-5)
    assert group.atlases == ((2048, 4352),) * 2


@pytest.mark.parametrize("count", [2, 3, 4])
def test_k_medoids_finds_the_least_repulsion_on_a_grid(rig, count):
    cameras = list(rig(4, 3).cameras.values())
    best = min(medoid_cost(cameras, list(some)) for some in combinations(range(12), count))
    assert medoid_cost(cameras, select_by_k_medoids(cameras, count)) == pytest.approx(best)


def test_one_medoid_is_central_and_shared_positions_do_no_harm(rig):
    cameras = list(rig(3, 3).cameras.values())
    assert select_by_k_medoids(cameras, 1) == [4]
    assert len(select_by_k_medoids([cameras[0]] * 4, 3)) == 3


def test_overlap_takes_one_view_of_a_parallel_rig_and_several_of_a_ring(rig):
    assert select_by_overlap(list(rig(3, 3).cameras.values()), 4) == [4]
    lens = Equirectangular((-90, 90))
    ring = [Camera("c", 64, 64, lens, Pose.from_euler((0, 0, 0), (45 * k, 0, 0))) for k in range(8)]
    assert overlap(ring[0], [ring[2]]) == pytest.approx(0.5, abs=0.02)
    first, second = select_by_overlap(ring, 4)
    assert second - first == 4


def test_groups_are_neighbours_along_the_longest_axis(rig):
    plan = make_plan(rig(4, 2), Settings(groups=2, max_atlases=4))
    assert [names(plan, group.views) for group in plan.groups] == [
        ["v2", "v3", "v6", "v7"],
        ["v0", "v1", "v4", "v5"],
    ]
    assert [len(group.atlases) for group in plan.groups] == [2, 2]


@given(
    views=st.integers(1, 40),
    size=st.tuples(st.integers(16, 4096), st.integers(16, 2048)),
    picture=st.integers(20_000, 50_000_000),
    rate=st.integers(10**7, 5 * 10**9),
    tools=st.fixed_dictionaries(
        {
            "frame_packing": st.booleans(),
            "occupancy": st.sampled_from(["embedded", "video"]),
            "geometry_scale": st.sampled_from([1, 2, 4]),
            "max_atlases": st.integers(1, 4),
        }
    ),
)
def test_atlases_keep_every_limit(rig, views, size, picture, rate, tools):
    settings = Settings(max_luma_picture_size=picture, max_luma_sample_rate=rate, **tools)
    try:
        plan = make_plan(rig(views, size=size), settings)
    except UsageError as error:
        assert "the limits leave" in str(error)
        return
    assert 30 * sum(width * height for width, height in plan.videos) <= rate
    for width, height in plan.videos:
        assert width * height <= picture
        assert width % 8 == height % 8 == 0
        assert lowest_level(settings.codec, width, height, 30)
        assert max(width, height) <= 8 * min(width, height)


def test_atlases_shrink_to_their_content(rig):
    assert make_plan(rig(6, size=(320, 240))).groups[0].atlases == ((320, 720),) * 2
    assert make_plan(rig(1, size=(320, 240))).groups[0].atlases == ((320, 240),)


@pytest.mark.parametrize(
    ("rows", "heights"),
    [(1, [240]), (290, [4640]), (300, [3264, 1536]), (579, [4640, 4624]), (999, [4640, 4640])],
)
def test_fitted_atlases_are_few_and_hold_whole_views(rows, heights):
    sizes = fitted_sizes([(1920, 4640)] * 2, 120 * rows, 1080, Settings())
    assert sizes == tuple((1920, height) for height in heights)


@pytest.mark.parametrize(("fewest", "heights"), [(290, [4400, 400]), (100, [3264, 1536])])
def test_the_first_atlas_grows_while_every_period_still_reaches_the_second(fewest, heights):
    sizes = fitted_sizes([(1920, 4640)] * 2, 120 * 300, 1080, Settings(), 120 * fewest)
    assert sizes == tuple((1920, height) for height in heights)


def test_the_decoder_limit_counts_every_video(rig):
    assert len(make_plan(rig(6), Settings(occupancy="video")).videos) == 3
    assert len(make_plan(rig(6), Settings(occupancy="video", max_atlases=2)).videos) == 6
    assert len(make_plan(rig(6), Settings(max_atlases=4, max_decoders=6)).videos) == 6
    with pytest.raises(UsageError, match="6 video decoders, and the limit is 4"):
        make_plan(rig(6), Settings(groups=3))


def test_the_number_of_basic_views(rig):
    def count(sequence, **settings):
        return len(make_plan(sequence, Settings(**settings)).groups[0].basic)

    small = rig(5, 4, size=(320, 160))
    assert (count(small), count(small, max_basic_views=99), count(rig(5))) == (4, 5, 2)
    assert count(rig(3, 3, size=(320, 160))) == 3
    spheres = {n: replace(c, projection=Equirectangular()) for n, c in small.cameras.items()}
    assert count(replace(small, cameras=spheres)) == 1


def test_whole_view_modes(rig):
    sequence = rig(5, 4)
    anchor = make_plan(sequence, Settings(additional_views=False))
    assert len(anchor.cameras) == len(anchor.groups[0].basic) == 8
    assert [f"v{view_id}" for view_id in anchor.view_ids] == names(anchor, range(8))
    assert (
        make_plan(sequence, Settings(view_per_atlas=True)).groups[0].atlases == ((1920, 1088),) * 20
    )


def test_periods_cover_the_frames_asked_for(rig):
    plan = make_plan(rig(2), Settings(start=1, frames=7, intra_period=3))
    assert plan.periods == [range(1, 4), range(4, 7), range(7, 8)]
    assert pickle.loads(pickle.dumps(plan)) == plan
    with pytest.raises(InputError, match="frames 8 to 10 were asked for, and the sequence has 10"):
        make_plan(rig(2), Settings(start=8, frames=3))


def test_only_source_cameras_can_be_named(scene):
    with pytest.raises(UsageError, match="'x0' is not one of the source cameras"):
        make_plan(scene, Settings(views=("v0", "x0")))


def test_views_are_chosen_by_pattern(rig):
    plan = make_plan(rig(4), Settings(views=("v[13]",)))
    assert [plan.cameras[view].name for view in plan.sources] == ["v1", "v3"]


def test_a_replaced_selector_is_used_and_checked(rig):
    plan = make_plan(rig(6), stages=Stages(select_basic_views=lambda cameras, count: [2]))
    assert plan.groups[0].basic == (2,)
    with pytest.raises(UsageError, match="not some of 0 to 5"):
        make_plan(rig(6), stages=Stages(select_basic_views=lambda cameras, count: [6]))


def test_planning_does_not_import_numba(scene):
    code = (
        "import sys, miv.encoder as e, miv.formats as f;"
        "e.make_plan(f.read_sequence(sys.argv[1])); sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, scene.path]).returncode == 0
