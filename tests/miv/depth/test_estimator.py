from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from miv import Camera, Equirectangular, Perspective, Pose, SourceView
from miv.depth import DepthEstimator, estimate_depth, tuning
from miv.depth.knowledge import Knowledge
from miv.depth.pyramid import Level, colours_of
from miv.depth.survey import survey
from miv.formats import CameraDescription
from miv.sample import sample_views
from v3c import InputError
from v3c_codec import Frame

UNKNOWN = CameraDescription().depth_range
LENSES = {
    "perspective": (160, 96, Perspective((136, 136), (80, 48))),
    "equirectangular": (256, 128, Equirectangular()),
}
PLACES = [(0, 0.25, 0.1), (0, -0.25, 0.1), (0.05, 0.2, -0.15), (-0.05, -0.2, -0.15)]


@cache
def video(lens="perspective", frames=1):
    """By frame, then by view, with exact depth."""
    cameras = [
        Camera(f"v{k}", *LENSES[lens], Pose.from_euler(place, (-8 * place[1], 0, 2 * k)))
        for k, place in enumerate(PLACES)
    ]
    return list(zip(*(sample_views(camera, frames) for camera in cameras), strict=True))


def blind(views):
    return [replace(view, disparity=None, depth_range=UNKNOWN) for view in views]


def with_luma(view, change):
    luma, *chroma = view.texture.planes
    luma = np.clip(change(luma.astype(float)), 0, 1023).astype(np.uint16)
    return replace(view, texture=Frame((luma, *chroma), 10))


def right(found, truth, scale=1):
    """The share of samples within one sample of parallax between the first two views."""
    lens, width = truth[0].camera.projection, truth[0].camera.width
    focal = lens.focal[0] if isinstance(lens, Perspective) else width / (2 * np.pi)
    errors = [a.disparity * scale - b.disparity for a, b in zip(found, truth, strict=True)]
    return np.mean(np.abs(errors) * focal * 0.5 < 1)


@pytest.mark.parametrize("lens", LENSES)
def test_depth_and_its_range_come_from_the_pictures_alone(lens):
    truth = video(lens)[0]
    found = estimate_depth(blind(truth))
    assert right(found, truth) > 0.75
    for view in found:
        near, far = view.depth_range
        assert 1 / far < view.disparity.min() and 0.99 / near < view.disparity.max() < 1 / near


def test_a_view_searches_as_near_as_a_neighbour_that_knows_of_a_near_thing():
    views = video()[0]
    given = views[0].disparity.copy()
    given[:20, :30] = near = 3 * given.max()
    level = Level([v.camera for v in views], [colours_of(v.texture) for v in views], 0, 1)
    searches = survey(level, [Knowledge(given=given), Knowledge(), Knowledge(), Knowledge()])
    helpers = [search for search in searches[1:] if search.neighbours.others[0] == 0]
    assert helpers and all(search.high > near for search in helpers)


@pytest.mark.parametrize("blank", [64, 940])
def test_the_backdrop_of_cut_out_objects_is_far_away(blank):
    truth = video()[0]
    masks = [view.disparity < np.quantile(truth[0].disparity, 0.6) for view in truth]
    pairs = zip(blind(truth), masks, strict=True)
    found = estimate_depth([with_luma(v, lambda y, m=m: np.where(m, blank, y)) for v, m in pairs])
    for view, exact, mask in zip(found, truth, masks, strict=True):
        assert np.mean(view.disparity[mask] < exact.disparity[~mask].min()) > 0.95
        assert np.median(abs(view.disparity / exact.disparity - 1)[~mask]) < 0.02


def test_exposure_may_differ():
    truth = video()[0]
    gains = (0.75, 1, 0.85, 1.1)
    views = [with_luma(v, lambda y, g=g: y * g) for v, g in zip(blind(truth), gains, strict=True)]
    assert right(estimate_depth(views), truth) > right(estimate_depth(blind(truth)), truth) - 0.02


@pytest.mark.parametrize(("scale", "origin"), [(1000, 0), (0.001, 0), (1, 5e6)])
def test_the_unit_and_the_origin_do_not_matter(scale, origin):
    truth = video()[0]

    def moved(view):
        pose = view.camera.pose
        pose = replace(pose, position=tuple(p * scale + origin for p in pose.position))
        return replace(view, camera=replace(view.camera, pose=pose))

    assert right(estimate_depth([*map(moved, blind(truth))]), truth, scale) > 0.75


def test_sensor_depth_is_cleaned_and_completed():
    truth, random = video()[0], np.random.default_rng(0)

    def sensed(view):
        disparity = view.disparity * random.normal(1.02, 0.003, view.disparity.shape)
        disparity[60:80, 20:60] = 0
        disparity[random.random(disparity.shape) < 0.01] = 50
        return replace(view, disparity=disparity.astype(np.float32))

    found = estimate_depth([*map(sensed, truth)])
    assert right(found, truth) > right(estimate_depth(blind(truth)), truth) + 0.05
    for view, exact in zip(found, truth, strict=True):
        assert view.disparity.min() > 0 and view.disparity.max() < 1.2 * exact.disparity.max()


@pytest.mark.parametrize("bend", [0, 0.06])
def test_given_depth_comes_back_only_if_it_matches_the_pictures(bend, monkeypatch):
    truth = video()[0]
    wave = (1 + bend * np.sin(np.arange(160) / 9)).astype(np.float32)
    given = [replace(view, disparity=view.disparity * wave) for view in truth]

    def error():
        pairs = zip(estimate_depth(given), truth, strict=True)
        return np.median([abs(a.disparity / b.disparity - 1) for a, b in pairs])

    restored = error()
    monkeypatch.setattr(tuning, "RESTORED_SHARE", 0)
    assert restored < (1.05 if bend else 0.9) * error()


def test_given_depth_decides_where_pictures_cannot():
    truth = video()[0][:1]
    assert right(estimate_depth(truth), truth) > 0.8


def test_from_scratch_ignores_given_depth_and_threads_change_nothing():
    truth = video()[0]
    wrong = [replace(view, disparity=view.disparity[::-1], depth_range=UNKNOWN) for view in truth]
    ours, theirs = (
        estimate_depth(wrong, from_scratch=True, jobs=3),
        estimate_depth(blind(truth), jobs=1),
    )
    assert all(np.array_equal(a.disparity, b.disparity) for a, b in zip(ours, theirs, strict=True))


def test_views_may_differ_in_size_and_in_having_depth():
    truth = list(video()[0])
    camera = replace(
        truth[1].camera, width=122, height=70, projection=Perspective((104, 104), (61, 35))
    )
    truth[1] = next(sample_views(camera))
    found = estimate_depth([truth[0], *blind(truth[1:])])
    assert all(right([a], [b]) > 0.7 for a, b in zip(found, truth, strict=True))


def test_still_parts_of_a_video_keep_their_depth_and_moving_parts_follow():
    first, random = video()[0], np.random.default_rng(1)
    last = video(frames=12)[-1]

    def noisy(views):
        return [with_luma(v, lambda y: y + random.normal(0, 3, y.shape)) for v in blind(views)]

    estimator = DepthEstimator()
    before, after = estimator.estimate(noisy(first)), estimator.estimate(noisy(last))
    before, after, old, new = (
        np.stack([v.disparity for v in s]) for s in (before, after, first, last)
    )
    moved = abs(new - old) > 0.05
    assert np.mean((before == after)[new == old]) > 0.7
    assert moved.sum() > 100
    assert np.median(abs(after - new)[moved]) < 0.3 * np.median(abs(before - new)[moved])


def test_a_camera_that_moves_starts_afresh():
    views, estimator = blind(video()[0]), DepthEstimator()
    estimator.estimate(views)
    lens = Perspective((150, 150), (80, 48))
    zoomed = [replace(view, camera=replace(view.camera, projection=lens)) for view in views]
    assert np.array_equal(
        estimator.estimate(zoomed)[0].disparity, estimate_depth(zoomed)[0].disparity
    )


def test_views_that_do_not_overlap_get_a_warning_and_a_valid_map():
    a, b = blind(video()[0][:2])
    b = replace(b, camera=replace(b.camera, pose=Pose.from_euler((-1, 0, 0), (180, 0, 0))))
    with pytest.warns(UserWarning, match="no other view confirms"):
        assert all(view.disparity.min() > 0 for view in estimate_depth([a, b]))


@pytest.mark.filterwarnings("ignore:no other view confirms")
@pytest.mark.parametrize("size", [(1, 1), (2, 1), (3, 37), (33, 2)])
def test_tiny_pictures(size):
    rgb = np.random.default_rng(2).integers(0, 256, (size[1], size[0], 3), np.uint8)
    lens = Perspective((20, 20), (size[0] / 2, size[1] / 2))
    cameras = [Camera(f"v{k}", *size, lens, Pose((0, 0.01 * k, 0))) for k in range(2)]
    for view in estimate_depth([SourceView.from_arrays(camera, rgb) for camera in cameras]):
        assert (np.isfinite(view.disparity) & (view.disparity > 0)).all()


def test_what_cannot_be_estimated_is_refused():
    a, b = blind(video()[0][:2])
    broken = replace(b.camera, projection=Perspective((0, 1), (0, 0)))
    for views, message in [
        ([], "no view"),
        ([a], "'v0' has no depth.*another view"),
        ([a, replace(b, camera=replace(b.camera, pose=a.camera.pose))], "different place"),
        ([a, replace(b, depth_range=(2, 1))], "'v1': the depth range is 2 to 1"),
        ([a, replace(b, camera=broken)], "'v1': 'focal'"),
    ]:
        with pytest.raises(InputError, match=message):
            estimate_depth(views)
