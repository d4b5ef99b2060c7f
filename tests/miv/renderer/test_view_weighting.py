"""The kernels against the plain synthesizer, from an access unit to the picture."""

from dataclasses import replace

import numpy as np
import pytest

from miv import Patch, Perspective, Pose
from miv.renderer import Renderer, RenderSettings
from miv.renderer.synthesize.view_weighting.tuning import thresholds
from tests.miv.renderer.plain_synthesizer import squares, synthesize
from v3c_codec import recycling

WIDTH, HEIGHT = 128, 32
CHAIN = [(1,), (2,), (3,), ()]  # Each view was pruned against the next.
NO_GRAPH = [()] * 4


@pytest.fixture(scope="module")
def views(make):
    """Four poles before a sloping wall. All views but the farthest have lost the poles."""
    views = []
    for k, y in enumerate((0.083, -0.109, 0.131, -0.87)):
        across = (np.arange(WIDTH) + 0.5 - WIDTH / 2) / 40
        pole = (abs((across - y + 0.1) % 0.5 - 0.25) < 0.07) & (abs(across - y) < 0.9)
        wall = (0.25 + 0.012 * across) / (1 + 0.012 * y)
        random = np.random.default_rng(k)
        luma = np.where(pole, 800, 400 + 60 * np.sin(across / wall - y))
        luma = luma + random.integers(-12, 13, (HEIGHT, WIDTH))
        disparity = np.where(pole, k == 3, wall) * random.uniform(0.995, 1.005, luma.shape)
        cb, cr = 512 + random.integers(-6, 7, (2, HEIGHT // 2, WIDTH // 2))
        views.append(make.source(make.camera(y, WIDTH, HEIGHT), luma, disparity, cb=cb, cr=cr))
    return views


@pytest.fixture(scope="module")
def target(make):
    pose = Pose.from_euler((0.013, 0.004, 0.011), (0.7, 0.4, 1.1))
    return replace(make.camera(0, WIDTH, HEIGHT), pose=pose)


def render(make, views, target, parents, poor_depth=False, fast=False):
    geometry = make.frame(np.ones((HEIGHT, WIDTH)))
    atlases = [
        make.atlas(
            [Patch(k, 0, 0, WIDTH, HEIGHT, 0, 0)],
            {"attribute0": view.texture, "geometry": geometry},
            (WIDTH, HEIGHT),
            atlas_id=k,
        )
        for k, view in enumerate(views)
    ]
    listed = [make.view(k, view.camera, parents=parents[k]) for k, view in enumerate(views)]
    return Renderer(
        make.unit(listed, atlases, noisy=poor_depth),
        RenderSettings(fast=fast, inpainter="none", bit_depth=16),
        disparity={k: view.disparity for k, view in enumerate(views)},
    ).render(target)


@pytest.mark.parametrize(
    ("parents", "poor_depth", "fast"),
    [(CHAIN, False, False), (CHAIN, False, True), (CHAIN, True, False), (NO_GRAPH, True, False)],
    ids=["default", "fast", "poor depth", "poor depth without a graph"],
)
def test_the_kernels_follow_the_equations(make, views, target, parents, poor_depth, fast):
    viewport = render(make, views, target, parents, poor_depth, fast)
    colour, disparity = synthesize(views, parents, target, thresholds(poor_depth, fast))
    luma, cb, cr = np.where(disparity > 0, colour, 512)
    expected = luma, squares(cb).mean((1, 3)), squares(cr).mean((1, 3))
    # float32 tips a few samples over a threshold, or to the next phase of the filter.
    for plane, values in zip(viewport.texture.planes, expected, strict=True):
        assert np.isclose(plane / 64, values, rtol=0, atol=0.05).mean() > 0.995
    assert np.isclose(viewport.disparity, disparity, rtol=1e-4).mean() > 0.995


def test_poor_depth_drops_what_only_a_far_view_has_unless_it_was_pruned(make, views, target):
    def poles(parents, poor_depth):
        return (render(make, views, target, parents, poor_depth).disparity > 0.9).sum()

    whole = poles(NO_GRAPH, False)
    assert poles(NO_GRAPH, True) < 0.5 * whole
    assert poles(CHAIN, True) > 0.9 * whole


@pytest.mark.parametrize("gap", [0.002, 0.1], ids=["overruling", "not overruling"])
def test_poor_depth_finds_the_surface_behind_an_outlier_of_each_far_view(make, gap):
    near = [make.source(make.camera(y, WIDTH, HEIGHT), 500, 0.25) for y in (-gap, gap)]
    far = [make.source(make.camera(0.3, WIDTH, HEIGHT), 900, 0.4 * 1.2**k) for k in range(4)]
    viewport = render(make, near + far, make.camera(0, WIDTH, HEIGHT), [()] * 6, poor_depth=True)
    assert np.allclose(viewport.disparity[:, 8:-8], 0.25, rtol=1e-3)


def test_poor_depth_has_no_cracks_on_a_surface_that_a_view_sees_nearly_edge_on(make):
    """A wall that is 50 samples wide in the view, and three times that in the viewport."""
    source, target = (
        replace(make.camera(y, 256, 16), projection=Perspective((400, 400), (centre, 8)))
        for y, centre in ((0, 128), (-1, 200))
    )
    across = np.arange(256) + 0.5
    disparity = np.clip(0.6 - (across - 200) * 0.005, 0.35, 0.6) * np.ones((16, 1))
    view = make.source(source, 500, disparity)
    settings = RenderSettings(source_depth="poor", inpainter="none")
    viewport = Renderer([view], settings).render(target)
    # Sample 200 + t of the view lands at 32 + 3 t.
    expected = 0.6 - (across - 32) * 0.005 / 3
    assert viewport.disparity[8, 40:175] == pytest.approx(expected[40:175], rel=0.03)


def test_a_sample_on_the_ramp_between_two_surfaces_does_not_fly(make):
    """From the side, it would stand alone in the gap that opens between them."""
    across = np.arange(WIDTH) * np.ones((HEIGHT, 1))
    disparity = np.select([across < 64, across < 66], [1, 0.6], 0.2)
    view = make.source(make.camera(0, WIDTH, HEIGHT), 500, disparity)
    settings = RenderSettings(source_depth="poor", inpainter="none")
    viewport = Renderer([view], settings).render(make.camera(-1, WIDTH, HEIGHT))
    assert set(viewport.disparity.round(1).flat) == set(np.float32([0, 0.2, 1]))


def test_in_poor_depth_a_view_fades_in_from_its_border(make):
    """A dark spot in the second view, which no matching of exposure removes, crosses its border."""
    luma = np.full((400, 400), 500)
    luma[180:220, :60] = 300
    left, right = (make.camera(y, 400, 400) for y in (5, -5))  # The second begins at column 50.
    views = [make.source(left, 500, 0.25), make.source(right, luma, 0.25)]
    viewport = Renderer(views, RenderSettings(source_depth="poor", inpainter="none")).render(
        make.camera(0, 400, 400)
    )
    row = viewport.texture.planes[0][200, 40:80].astype(int)
    assert row[0] == 500 and row[-1] < 420 and abs(np.diff(row)).max() < 30


def test_fast_leaves_out_a_view_that_adds_little(make):
    views = [make.source(make.camera(y), luma, 0.25) for y, luma in ((-0.1, 500), (0.4, 504))]
    default, fast = (
        Renderer(views, RenderSettings(fast=fast, bit_depth=12)).render(make.camera())
        for fast in (False, True)
    )
    assert default.texture.planes[0][16, 32] > 4 * 500 == fast.texture.planes[0][16, 32]


@pytest.mark.parametrize("poor_depth", [False, True])
def test_what_memory_held_before_does_not_show(make, views, target, monkeypatch, poor_depth):
    def rendered(fill):
        def used(shape, dtype):
            array = np.empty(shape, dtype)
            array.view(np.uint8).fill(fill)
            return array

        monkeypatch.setattr(recycling, "empty", used)
        viewport = render(make, views, target, CHAIN, poor_depth)
        return *viewport.texture.planes, viewport.disparity, viewport.holes

    for fill in (0x3F, 0xFF):  # As float32, about 0.75 and NaN.
        assert all(map(np.array_equal, rendered(0), rendered(fill)))
