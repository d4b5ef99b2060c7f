from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from miv import Camera, Equirectangular, Orthographic, Patch, Perspective, Pose
from miv.projection import unproject_points
from miv.renderer import Renderer, RenderSettings
from miv.renderer.synthesize.view_weighting.visibility import propagate_weights
from v3c import InputError, UsageError, syntax

LENSES = {
    "perspective": Perspective((60, 60), (48, 24)),
    "sphere": Equirectangular(),
    "dome": Equirectangular((-90, 90), (-45, 45)),
    "orthographic": Orthographic(3, 1.5),
}
SYNTHESIZERS = ["view-weighting", "triangles"]


def in_ball(make, camera):
    """The inside of a ball of radius 3, painted with a smooth function of position."""
    v, u = np.mgrid[: camera.height, : camera.width] + 0.5
    start, end = (unproject_points(camera, np.dstack([u, v, u * 0 + z])) for z in (0, 1))
    step = end - start
    a, b, c = (step * step).sum(2), (start * step).sum(2), (start * start).sum(2) - 9
    depth = (np.sqrt(b * b - a * c) - b) / a
    point = start + depth[..., None] * step
    return make.source(camera, np.rint(500 + point @ (40, 90, -70)), 1 / depth)


def with_pole(make, y):
    """A bright pole at depth 1 before a dark wall at depth 4."""
    pole = abs(np.arange(64) + 0.5 - 32 - 40 * y) < 4
    return make.source(make.camera(y), np.where(pole, 800, 200), np.where(pole, 1, 0.25))


def luma_of(source, camera, **settings):
    return Renderer(source, RenderSettings(**settings)).render(camera).texture.planes[0].astype(int)


@pytest.mark.parametrize("lens", LENSES)
@pytest.mark.parametrize("fast", [False, True])
def test_a_source_camera_returns_its_view(make, lens, fast):
    views = []
    for seed in range(3):
        camera = Camera(
            "c", 97, 49, LENSES[lens], Pose.from_euler((0, seed / 5, 0), (9 * seed, 3, 1))
        )
        disparity = make.noise(49, 97, seed + 5) / 1000
        views.append(
            make.source(camera, make.noise(49, 97, seed), disparity, cb=make.noise(25, 49))
        )
    viewport = Renderer(views, RenderSettings(fast=fast)).render(views[1].camera)
    assert all(map(np.array_equal, viewport.texture.planes, views[1].texture.planes))
    assert not viewport.holes.any()


@pytest.mark.parametrize("synthesizer", SYNTHESIZERS)
@pytest.mark.parametrize(("source", "target"), list(product(LENSES, LENSES)))
def test_any_camera_from_any_other(make, synthesizer, source, target):
    view = in_ball(make, Camera("s", 96, 48, LENSES[source]))
    truth = in_ball(
        make, Camera("t", 96, 48, LENSES[target], Pose.from_euler((0.1, 0.1, 0), (8, 4, 15)))
    )
    viewport = Renderer([view], RenderSettings(synthesizer=synthesizer)).render(truth.camera)
    seen = ~viewport.holes
    error = viewport.texture.planes[0].astype(int) - truth.texture.planes[0]
    assert seen.mean() > (0.98 if source == "sphere" else 0.02)
    assert np.abs(error[seen]).mean() < 2.5
    assert np.abs(viewport.disparity / truth.disparity - 1)[seen].mean() < 0.02


@pytest.mark.parametrize("rotation", [(180, 0, 0), (0, 90, 0), (30, -90, 0)])
@pytest.mark.parametrize("target", ["perspective", "sphere"])
@pytest.mark.parametrize("longitudes", [(-180, 180), (0, 360)])
def test_the_seam_and_the_poles_leave_no_gap(make, rotation, target, longitudes):
    view = in_ball(make, Camera("s", 192, 96, Equirectangular(longitudes)))
    camera = Camera("t", 96, 48, LENSES[target], Pose.from_euler((0.2, 0, 0.1), rotation))
    viewport = Renderer([view]).render(camera)
    assert not viewport.holes.any()
    assert (
        np.abs(
            viewport.texture.planes[0] - in_ball(make, camera).texture.planes[0].astype(int)
        ).max()
        < 9
    )


@pytest.mark.parametrize(
    "settings", [{}, {"fast": True}, {"passes": (1,)}, {"synthesizer": "triangles"}], ids=str
)
def test_views_show_what_the_others_hide(make, settings):
    truth = with_pole(make, 0.1)
    luma = luma_of([with_pole(make, y) for y in (-0.2, 0.3)], truth.camera, **settings)
    assert np.abs(luma - truth.texture.planes[0]).max() <= 1


def test_a_near_thing_goes_on_into_a_margin_but_not_into_a_disocclusion(make):
    near = abs(np.arange(64) - 40) < 14
    view = make.source(make.camera(), np.where(near, 800, 200), np.where(near, 0.5, 0.25))
    renderer = Renderer([view], RenderSettings(source_depth="poor"))
    lens = view.camera.projection
    lower = replace(view.camera, projection=replace(lens, center=(32, lens.center[1] - 6)))
    viewport = renderer.render(lower)
    assert viewport.holes[-6:].all() and viewport.texture.planes[0][-3, 36:44].min() > 750
    viewport = renderer.render(make.camera(0.6))
    behind = viewport.holes[16] & (abs(np.arange(64) - 35) < 10)
    assert behind.sum() > 3 and np.median(viewport.texture.planes[0][16, behind]) < 350


@pytest.mark.parametrize("inpainter", ["push-pull", "two-way", "none"])
def test_a_disocclusion_is_filled_from_the_background(make, inpainter):
    viewport = Renderer([with_pole(make, 0)], RenderSettings(inpainter=inpainter)).render(
        make.camera(0.2)
    )
    assert np.flatnonzero(viewport.holes[16]).tolist() == [0, 1, *range(30, 36)]
    colour, disparity = (512, 0) if inpainter == "none" else (200, 0.25)
    assert viewport.texture.planes[0][16, 30:36] == pytest.approx(colour, abs=3)
    assert viewport.disparity[16, 30:36] == pytest.approx(disparity, abs=0.01)


def test_two_way_interpolates_within_a_surface(make):
    ramp, disparity = 100 + 10 * np.arange(64), np.full((32, 64), 0.5)
    disparity[:, 20:40] = disparity[:3] = 0
    luma = luma_of(
        [make.source(make.camera(), ramp, disparity)], make.camera(), inpainter="two-way"
    )
    assert np.array_equal(luma, np.tile(ramp, (32, 1)))


def test_two_way_follows_lines_that_are_level_in_the_scene(make):
    camera = Camera("c", 256, 128, Equirectangular())
    v, u = np.mgrid[:128, :256] + 0.5
    x, _, z = unproject_points(camera, np.dstack([u, v, u * 0 + 1])).transpose(2, 0, 1)
    stripes = np.rint(500 + 300 * z / np.hypot(x, z))  # Constant along horizontal lines ahead.
    hole = (abs(u - 128) < 40) & (abs(v - 44) < 8)
    luma = luma_of([make.source(camera, stripes, ~hole)], camera, inpainter="two-way")
    assert np.abs(luma - stripes).max() < 12


def test_a_nearer_view_counts_for_more(make):
    views = [make.source(make.camera(y), luma, 0.25) for y, luma in ((-0.1, 500), (0.3, 504))]
    assert luma_of(views, make.camera(), bit_depth=12)[16, 32] == pytest.approx(4 * 501, abs=1)


def test_a_first_pass_keeps_the_nearest_view_unmixed(make):
    views = [make.source(make.camera(y), luma, 0.25) for y, luma in ((-0.1, 500), (0.2, 504))]
    assert luma_of(views, make.camera(), passes=(1,))[16, [32, 0, 63]].tolist() == [500, 504, 500]


def test_exposure_is_matched_to_the_nearest_view(make):
    disparity = np.where(np.arange(64) < 32, 0.25, 0)
    views = [
        make.source(make.camera(), 400, disparity, cb=500),
        make.source(make.camera(0.1), 500, 0.25, cb=540),
    ]
    luma, cb, _ = Renderer(views).render(make.camera()).texture.planes
    assert (luma[16, 10], cb[8, 5]) == (400, 500)
    assert (int(luma[16, 50]), int(cb[8, 25])) == pytest.approx((400, 500), abs=3)


@pytest.mark.parametrize(("gain", "offset"), [(1.25, -16), (1, 60), (0.85, 120)])
def test_exposure_may_differ_in_gain_and_offset(make, gain, offset):
    luma = np.linspace(200, 700, 32)[:, None] + np.zeros(64)
    views = [
        make.source(make.camera(), luma, np.where(np.arange(64) < 32, 0.25, 0)),
        make.source(make.camera(0.1), gain * luma + offset, 0.25),
    ]
    assert luma_of(views, make.camera())[:, 50] == pytest.approx(luma[:, 50], abs=5)


def test_a_small_patch_that_differs_sets_no_contrast(make):
    luma, patch = np.linspace(200, 700, 32)[:, None] + np.zeros(64), np.arange(64) < 6
    views = [
        make.source(make.camera(), 1.4 * luma - 180, np.where(patch, 0.25, 0)),
        make.source(make.camera(0.1), luma, 0.25),
    ]
    assert np.ptp(luma_of(views, make.camera())[:, 50]) == pytest.approx(500, abs=25)


def test_a_coarse_viewport_does_not_alias(make):
    view = make.source(make.camera(0, 192, 96), np.where(np.arange(192) % 3, 200, 800), 0.25)
    coarse = Camera("t", 64, 32, Perspective((40 / 3, 40 / 3), (32, 16)))
    assert np.all(luma_of([view], coarse) == 400)
    assert np.all(luma_of([view], coarse, fast=True) == 200)


def test_weight_goes_up_the_pruning_graph():
    weights = np.array([1, 1, 6, 12], np.float32)
    _, ancestors, shares = propagate_weights([(), (), (0,), (2,)], weights)
    assert ancestors[3, :2].tolist() == [2, 0]
    assert shares[3] == pytest.approx([72 / 7, 12 / 7, 0])


def two_atlases(make, first, second, views, **more):
    atlases = [
        make.atlas([patch], make.video(luma, level), atlas_id=k)
        for k, (patch, luma, level) in enumerate((first, second))
    ]
    return make.unit(views, atlases, **more)


@pytest.mark.parametrize("whole_view", [False, True])
def test_inpainted_patches_only_fill_holes(make, whole_view):
    real, painted = (
        Patch(0, 0, 0, 32, 32, 0, 0),
        Patch(1, 0, 0, 64, 32, 0, 0, inpainted=not whole_view),
    )
    views = [make.view(0), make.view(1, inpainted=whole_view)]
    unit = two_atlases(make, (real, 300, 100), (painted, 700, 900), views)
    assert luma_of(unit, make.camera())[16].tolist() == [300] * 32 + [700] * 32


@pytest.mark.parametrize(
    ("noisy", "level", "expected"), [(False, 900, 700), (True, 900, 300), (False, 100, 300)]
)
def test_a_farther_group_adds_only_trusted_foreground(make, noisy, level, expected):
    groups = syntax.GroupMapping(gm_group_count=2, gm_group_id=[0, 1])
    extension = syntax.VpsExtension(vps_miv_extension=syntax.VpsMivExtension(group_mapping=groups))
    views = [make.view(0, make.camera(0.1)), make.view(1, make.camera(-0.2))]
    first, second = (
        (Patch(k, 0, 0, 64, 32, 0, 0), *more) for k, more in enumerate([(300, 100), (700, level)])
    )
    unit = two_atlases(make, first, second, views, extension=extension, noisy=noisy)
    assert luma_of(unit, make.camera(), by_group=True)[16, 32] == pytest.approx(
        expected, abs=5 if expected == 300 else 0
    )


@pytest.mark.parametrize("lens", LENSES)
def test_multi_plane_layers_are_composited_near_to_far(make, lens):
    camera = Camera("v", 96, 48, LENSES[lens])
    patches = [Patch(0, 0, 0, 96, 48, 0, 0, depth_offset=150)]
    patches += [Patch(0, x, 48, 8, 16, 40 + x, 16, depth_offset=900) for x in (0, 8)]
    near = np.arange(64)[:, None] >= np.full(96, 48)
    video = {
        "attribute0": make.frame(np.where(near, 800, 200)),
        "attribute1": make.frame(np.where(near, 341, 1023)),
    }
    atlas = make.atlas(patches, video, (96, 64), asme_patch_constant_depth_flag=True)
    unit = make.unit([make.view(0, camera)], [atlas])
    assert luma_of(unit, camera)[24].tolist() == [200] * 40 + [400] * 16 + [200] * 40
    if lens == "perspective":  # The near layer moves 6.5 samples, and its two patches stay joined.
        moved = luma_of(unit, replace(camera, pose=Pose((0, 6.5 / 60, 0))))
        assert moved[24, 45:64].tolist() == [200, 300, *[400] * 15, 300, 200]


def test_a_layer_packed_within_another_leaves_no_ghost(make):
    patches = [Patch(0, 0, 0, 32, 32, 0, 0, depth_offset=150), Patch(0, 8, 8, 8, 8, 40, 8)]
    atlas = make.atlas(
        patches,
        {"attribute0": make.frame(np.full((32, 64), 300))},
        asme_patch_constant_depth_flag=True,
    )
    holes = Renderer(make.unit([make.view()], [atlas])).render(make.camera()).holes
    assert holes[12, [4, 12, 44]].tolist() == [False, True, False]


def test_a_crack_in_the_foreground_is_not_filled_from_the_background(make):
    near = np.tile(np.arange(64) >= 17, (32, 1))
    disparity = np.where(near, 1, 0.25)
    disparity[:, 27] = 0
    luma = luma_of([make.source(make.camera(), np.where(near, 800, 200), disparity)], make.camera())
    assert (luma[:, 27] == 800).all()


@pytest.mark.parametrize(
    "settings", [{}, {"synthesizer": "triangles", "inpainter": "two-way"}], ids=str
)
def test_the_output_does_not_depend_on_the_number_of_threads(make, settings):
    cameras = [make.camera(y, 320, 280) for y in (-0.3, 0.1, 0.4)]
    depth = make.noise(28, 32).repeat(10, 0).repeat(10, 1) / 1000
    views = [
        make.source(camera, make.noise(280, 320, k), depth) for k, camera in enumerate(cameras)
    ]
    one, five = (
        Renderer(views, RenderSettings(**settings), jobs=n).render(make.camera(0, 320, 280))
        for n in (1, 5)
    )
    assert all(
        map(
            np.array_equal,
            (*one.texture.planes, one.disparity),
            (*five.texture.planes, five.disparity),
        )
    )


@pytest.mark.parametrize("synthesizer", SYNTHESIZERS)
@pytest.mark.parametrize("lens", LENSES)
def test_extreme_depth_and_tiny_pictures(make, lens, synthesizer):
    disparity = np.resize([np.nan, np.inf, -1, 1e-42, 1e30, 0.5, 0], (48, 96))
    renderer = Renderer(
        [make.source(Camera("s", 96, 48, LENSES[lens]), 300, disparity)],
        RenderSettings(synthesizer=synthesizer),
    )
    for (width, height), target in product([(1, 1), (33, 7)], LENSES.values()):
        viewport = renderer.render(Camera("t", width, height, target, Pose((0.1, 0, 0))))
        assert viewport.to_rgb().shape == (height, width, 3)
        assert set(viewport.texture.planes[0].flat) <= {300, 512}


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"projection": Perspective((0, 40), (1, 1))}, "focal"),
        ({"projection": Perspective((40, 40), (np.nan, 1))}, "center"),
        ({"projection": Equirectangular((10, 10))}, "horizontal_range"),
        ({"projection": Orthographic(1, 0)}, "height"),
        ({"pose": Pose((np.inf, 0, 0))}, "position"),
        ({"pose": Pose(orientation=(0, 0, 0, 0))}, "orientation"),
        ({"width": 0}, "width"),
    ],
)
def test_a_bad_camera_is_named_with_its_key(make, change, key):
    with pytest.raises(InputError, match=f"camera 'odd': '{key}' is"):
        Renderer([with_pole(make, 0)]).render(replace(make.camera(name="odd"), **change))


def test_bad_views_and_settings(make):
    view = with_pole(make, 0)
    with pytest.raises(InputError, match="camera 'c' has no depth map"):
        Renderer([replace(view, disparity=None)])
    with pytest.raises(InputError, match="is 64x32, but its depth map is 64x8"):
        Renderer([replace(view, disparity=view.disparity[:8])])
    with pytest.raises(UsageError, match="constant depth"):
        Renderer([view], RenderSettings(synthesizer="mpi"))
    with pytest.raises(UsageError, match="did you mean 'push-pull'"):
        RenderSettings(inpainter="pushpull")
    with pytest.raises(UsageError, match="more views than the one before"):
        RenderSettings(passes=(2, 2))
