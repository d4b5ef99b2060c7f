"""Each common mistake is named, and the advice cures it."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from miv.formats.importers import ImportSettings, import_capture
from tests.miv.formats.importers.captures import (
    HEIGHT,
    LENS,
    WIDTH,
    assert_same_scene,
    shots,
    write_colmap,
    write_nerf,
)

OPENCV = ("right", "down", "forward")


def with_depth(change):
    return [replace(shot, depth=change(shot.depth)) for shot in shots()]


def along_ray(depth):
    u, v = np.meshgrid(np.arange(WIDTH) + 0.5, np.arange(HEIGHT) + 0.5)
    x, y = (u - LENS.center[0]) / LENS.focal[0], (v - LENS.center[1]) / LENS.focal[1]
    return depth * np.sqrt(1 + x * x + y * y)


def negate_y(matrix):
    matrix[1, 3] *= -1
    return matrix


MISTAKES = {
    "1000 times too small.*--depth-unit m$": (
        lambda p: write_nerf(p, depth=".exr"),
        {"depth_unit": 1},
    ),
    "1000 times too large.*--depth-unit mm$": (
        lambda p: write_colmap(p, with_depth(lambda z: 1000 * z)),
        {"depth_unit": 0.001},
    ),
    r"--depth-unit 0\.(39|40)": (
        lambda p: write_colmap(p, with_depth(lambda z: 2.5 * z)),
        {"depth_unit": 0.4},
    ),
    "cause: flipped axes.*try --flip-axes": (
        lambda p: write_nerf(p, axes=OPENCV),
        {"flip_axes": True},
    ),
    r"cause: inverted poses \(": (
        lambda p: write_nerf(p, edit=np.linalg.inv),
        {"invert_poses": True},
    ),
    "try --invert-poses$": (lambda p: write_colmap(p, invert=True), {"invert_poses": True}),
    "inverted poses and flipped axes": (
        lambda p: write_nerf(p, axes=OPENCV, edit=np.linalg.inv),
        {"invert_poses": True, "flip_axes": True},
    ),
    "--depth-along ray": (lambda p: write_nerf(p, with_depth(along_ray)), {"depth_along": "ray"}),
    "upside down": (lambda p: write_nerf(p, with_depth(np.flipud)), None),
    "disparity, not depth": (lambda p: write_colmap(p, with_depth(lambda z: 70 / z)), None),
    "y of the positions": (lambda p: write_nerf(p, edit=negate_y), None),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_mistake_is_named_and_cured(cause, tmp_path):
    write, cure = MISTAKES[cause]
    source = write(tmp_path / "in")
    with pytest.warns(UserWarning, match=cause):
        import_capture(source, tmp_path / "out")
    if cure:
        with warnings.catch_warnings(action="error", category=UserWarning):
            assert_same_scene(import_capture(source, tmp_path / "out", ImportSettings(**cure)))


def test_needless_option_is_named(tmp_path):
    with pytest.warns(UserWarning, match="leave out --flip-axes"):
        import_capture(write_nerf(tmp_path), tmp_path / "out", ImportSettings(flip_axes=True))


def test_unrelated_views_get_a_warning_without_a_cause(tmp_path):
    random = np.random.default_rng(1)
    views = [
        replace(
            shot,
            rgb=np.roll(shot.rgb[::-1], 40 * i, 1),
            depth=random.uniform(2, 9, shot.depth.shape),
        )
        for i, shot in enumerate(shots())
    ]
    with pytest.warns(UserWarning, match="no single mistake"):
        import_capture(write_nerf(tmp_path, views), tmp_path / "out")


@pytest.mark.filterwarnings("error::UserWarning")
def test_noisy_capture_passes_and_its_wrong_unit_does_not(shared, tmp_path):
    source = shared / "scenes/HoloLounge/HoloLounge.json"
    assert len(import_capture(source, tmp_path).source_names) == 9
    with pytest.warns(UserWarning, match="depth unit.*too large"):
        import_capture(source, tmp_path, ImportSettings(depth_unit=10))
