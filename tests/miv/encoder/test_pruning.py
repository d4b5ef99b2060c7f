"""The encoder's kernels, held to the same rules in plain numpy."""

from dataclasses import replace

import numpy as np
import pytest

from miv import Camera, Equirectangular, Orthographic, Perspective, Pose, SourceView
from miv.encoder import PruningTask, Settings, Stages, generate_atlases, make_plan
from miv.encoder.prune import reprojection
from miv.encoder.prune.error_pruning import prune_by_error
from miv.mending.assessment import has_poor_depth
from miv.projection import reproject, unproject_points
from tests.miv.encoder import reference_pruner
from v3c_codec import Frame

WIDTH, HEIGHT = 62, 42  # Not whole blocks.
PERSPECTIVE = Perspective((50, 50), (31, 21))


def views_of_a_wall(count, frames=1, lens=PERSPECTIVE, noise=4, flaws=True, dimming=0):
    """A patterned wall. Flaws are patches of other luma, depth or entity, and holes."""
    rng = np.random.default_rng(1)
    poses = [
        Pose.from_euler(rng.uniform(-0.3, 0.3, 3), rng.uniform(-3, 3, 3)) for _ in range(count)
    ]
    v, u = np.mgrid[:HEIGHT, :WIDTH] + 0.5

    def patches(*values):
        chosen = rng.choice(values if flaws else values[:1], (5, 7))
        return chosen.repeat(9, 0).repeat(9, 1)[:HEIGHT, :WIDTH]

    def view(index):
        camera = Camera(f"v{index}", WIDTH, HEIGHT, lens, poses[index])
        near, far = (unproject_points(camera, np.dstack([u, v, 0 * u + z])) for z in (0, 1))
        depth = (3 - near[..., 0]) / (far - near)[..., 0]
        _, y, z = np.moveaxis(near + (far - near) * depth[..., None], -1, 0)
        luma = 500 + 150 * np.sin(2 * y * y) * np.cos(3 * z) + rng.normal(0, noise, u.shape)
        luma += patches(*[0] * 12, 25, -60, 120)
        luma = 64 + (luma - 64) * (1 - dimming * index)
        disparity = patches(*[1] * 20, 1.03, 1.05, 0.91, 1.12, 0) / depth
        disparity[32:40, 8:16] = 0  # A whole block.
        texture = Frame((luma.astype(np.uint16),), 10)
        entities = patches(*[0] * 20, 1).astype(np.uint16)
        return SourceView(camera, texture, disparity.astype(np.float32), (1, 9), entities)

    return [[view(index) for index in range(count)] for _ in range(frames)]


@pytest.mark.parametrize(
    ("scene", "task_changes"),
    [
        pytest.param({"count": 4, "frames": 4}, {}, id="a period"),
        pytest.param({"count": 4}, {"poor_depth": True}, id="poor depth"),
        pytest.param({"count": 4}, {"mismatch": 0.5}, id="a capture"),
        pytest.param({"count": 6, "frames": 2}, {"mismatch": 1}, id="whole views"),
        pytest.param(
            {"count": 6},
            {"mismatch": 0.5, "settings": Settings(block_size=8, max_block_error=0.1)},
            id="a capture that is worth pruning",
        ),
        pytest.param({"count": 4}, {"qp": 10}, id="a low QP"),
        pytest.param({"count": 4}, {"qp": 37, "mismatch": 0.3}, id="a high QP"),
        pytest.param({"count": 4, "frames": 2, "dimming": 0.1}, {}, id="other exposures"),
        pytest.param({"count": 8, "frames": 2}, {"budget": 30}, id="full atlases"),
        pytest.param({"count": 3}, {"budget": 5}, id="only the best"),
        pytest.param({"count": 7}, {"basic": (0, 1, 2, 4, 6)}, id="many basic views"),
        pytest.param({"count": 15}, {}, id="many additional views"),
        pytest.param({"count": 3, "noise": 50}, {}, id="more than noise"),
        pytest.param({"count": 3}, {"settings": Settings(max_block_error=0.03)}, id="16 x 16"),
        pytest.param({"count": 3, "lens": Equirectangular((-50, 50), (-30, 55))}, {}, id="sphere"),
        pytest.param({"count": 3, "lens": Orthographic(4, 3)}, {}, id="orthographic"),
    ],
)
def test_the_default_pruner_follows_its_equations(scene, task_changes):
    frames = views_of_a_wall(**scene)
    cameras = tuple(view.camera for view in frames[0])
    task = replace(PruningTask(cameras, (0,), 10**6, False, Settings(block_size=8)), **task_changes)
    expected, dropped = reference_pruner.prune(task, frames)
    pruning = prune_by_error(task, iter(frames))

    first, *later = order = list(expected)
    assert pruning.parents == {first: task.basic} | {
        view: (before,) for before, view in zip(order, later, strict=False)
    }
    for view in order:
        np.testing.assert_allclose(pruning.usefulness[view], expected[view], rtol=1e-3)
    assert pruning.dropped_blocks == dropped
    assert (dropped > 0) == ("budget" in task_changes)
    assert 0 < np.mean([expected[view] > 0 for view in order]) < 1


def test_exposure_alone_is_not_worth_coding():
    def kept(dimming, **changes):
        frames = views_of_a_wall(3, flaws=False, dimming=dimming)
        cameras = tuple(view.camera for view in frames[0])
        task = PruningTask(cameras, (0,), 10**6, False, Settings(block_size=8, **changes))
        return np.array([*prune_by_error(task, frames).usefulness.values()]) > 0

    assert np.array_equal(kept(0.2), kept(0))
    assert kept(0).mean() < 0.6 < kept(0.2, match_exposure=False).mean()


def test_the_graph_pruner_s_criteria():
    ((child, parent),) = views_of_a_wall(2)
    kept = np.random.default_rng(0).random((HEIGHT, WIDTH)) < 0.9
    u, v, disparity = places = reproject(child.camera, child.disparity, parent.camera)
    inside = (u >= 0) & (u < WIDTH) & (v >= 0) & (v < HEIGHT)
    there = (v * inside).astype(int), (u * inside).astype(int)
    same = inside & kept[there] & (child.entities == parent.entities[there])
    same &= np.abs(disparity - parent.disparity[there]) < 0.06 * parent.disparity[there]
    luma = np.pad(child.texture.planes[0], 1, "edge")
    around = np.lib.stride_tricks.sliding_window_view(luma, (3, 3))
    synthesized = reference_pruner.bicubic(parent.texture.planes[0], u, v)
    same &= (np.abs(around - synthesized[..., None, None]) < 3).any(axis=(2, 3))

    mask = np.ones((HEIGHT, WIDTH), bool)
    terms = reprojection.Parent(reprojection.planes_of(parent), kept, 0.06, 3.0)
    reprojection.prune_samples(0, HEIGHT, reprojection.planes_of(child), places, terms, mask)
    assert np.array_equal(mask, ~same)
    assert 0.1 < mask.mean() < 0.9


@pytest.mark.parametrize(
    ("points", "nearer", "poor"),
    [(2, 1.5, False), (3, 1.5, True), (9, 1.02, False), (9, 1.06, True)],
)
def test_depth_is_poor_if_a_thousandth_of_the_points_float_in_front(points, nearer, poor):
    (views,) = views_of_a_wall(3, flaws=False)
    views[1].disparity[20, 26 : 26 + points] *= nearer
    assert has_poor_depth(views) is poor


@pytest.mark.parametrize(
    ("noise", "nearer", "poor"), [(0, 1.02, False), (90, 1, False), (90, 1.02, True)]
)
def test_a_capture_has_poor_depth_even_if_it_is_only_a_little_off(noise, nearer, poor):
    (views,) = views_of_a_wall(3, noise=noise, flaws=False)
    views[1].disparity[20, 26:35] *= nearer
    assert has_poor_depth(views) is poor


def test_a_captured_view_stays_whole_only_while_there_is_room():
    frames = views_of_a_wall(6)
    cameras = tuple(view.camera for view in frames[0])

    def kept(budget):
        task = PruningTask(cameras, (0,), budget, False, Settings(block_size=8), mismatch=0.5)
        pruning = prune_by_error(task, iter(frames))
        assert not pruning.dropped_blocks
        return np.array(list(pruning.usefulness.values()))

    ample = kept(10**6)
    needed, whole = (ample > 1e-9).sum(), (ample > 0).sum()
    assert needed < (kept(whole - 1) > 0).sum() < whole
    assert (kept(needed) > 0).sum() == needed


@pytest.mark.parametrize("poor", [False, True])
def test_the_pruner_hears_whether_depth_is_poor(scene, poor):
    heard = []
    stages = Stages(
        assess_depth=lambda views: poor,
        prune=lambda task, frames: heard.append(task.poor_depth) or prune_by_error(task, frames),
    )
    generate_atlases(make_plan(scene, stages=stages), range(1))
    assert heard == [poor]


def test_geometry_is_downscaled_to_the_mean_of_each_cell_s_nearest_surface():
    disparity = np.random.default_rng(0).uniform(0.8, 1, (HEIGHT, WIDTH)).astype(np.float32)
    ((view,),) = views_of_a_wall(1)
    period = generate_atlases(make_plan([replace(view, disparity=disparity)]), range(1))
    levels = next(period.pictures(0))["geometry"].planes[0][: HEIGHT // 2, : WIDTH // 2]

    cells = disparity.reshape(HEIGHT // 2, 2, WIDTH // 2, 2)
    nearest = cells >= 0.95 * cells.max(axis=(1, 3), keepdims=True)
    scale = period.views[0].depth_quantization
    step = (scale.norm_disp_high - scale.norm_disp_low) / 1023
    expected = cells.mean(axis=(1, 3), where=nearest)
    np.testing.assert_allclose(scale.norm_disp_low + levels * step, expected, atol=step)
