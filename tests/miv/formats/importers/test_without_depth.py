"""Captures that lack depth, or cameras too; and choosing among many views."""

import struct
import sys
from functools import cache

import numpy as np
import pytest
from scipy import ndimage

from miv import Perspective, Pose
from miv.formats import read_sequence, to_rgb
from miv.formats.importers import ImportSettings, import_capture, selection
from miv.formats.importers.selection import spread_views
from tests.miv.formats.importers.captures import (
    save_picture,
    save_video,
    shots,
    write_colmap,
    write_nerf,
)
from v3c import InputError, UsageError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_depth_is_estimated(tmp_path):
    steps = []
    source = write_colmap(tmp_path / "c", depth=None, points=True)
    import_capture(source, tmp_path / "out", progress=lambda *step: steps.append(step))
    sequence = read_sequence(tmp_path / "out/sequence.json")
    for shot in shots():
        disparity = sequence.read_view(shot.camera.name).disparity
        assert np.median(np.abs(disparity * shot.depth - 1)) < 0.05
    assert steps == sorted(steps) and steps[-1] == (9, 9)
    assert len(list((tmp_path / "out").iterdir())) == 2 + 2 * 3


def test_wrong_poses_are_doubted(tmp_path):
    source = write_nerf(tmp_path / "n", depth=None, axes=("right", "down", "forward"))
    with pytest.warns(UserWarning, match="no depth was found under which.*--flip-axes"):
        import_capture(source, tmp_path / "out")


def test_one_view_cannot_give_depth(tmp_path):
    with pytest.raises(InputError, match=r"views from two places.*--depth"):
        import_capture(write_nerf(tmp_path / "n", shots()[:1], depth=None), tmp_path / "out")


def test_a_given_depth_folder_is_never_passed_over(tmp_path):
    source = write_colmap(tmp_path / "c", depth=None)
    with pytest.raises(InputError, match=r"no depth map in it .* such as v0\.png"):
        import_capture(source, tmp_path / "out", ImportSettings(depth=source / "sparse"))


def test_a_sequence_without_depth_keeps_its_range(tmp_path):
    settings = ImportSettings(estimate=False, depth_range=(1.5, 12))
    bare = import_capture(write_nerf(tmp_path / "n", depth=None), tmp_path / "bare", settings)
    again = import_capture(bare.path, tmp_path / "out", ImportSettings(estimate=False))
    assert again.descriptions["v1"].depth_range == (1.5, 12)


def test_limits_on_size_and_views(tmp_path):
    settings = ImportSettings(max_size=63, max_views=2)
    sequence = import_capture(write_colmap(tmp_path / "c"), tmp_path / "out", settings)
    assert [sequence.camera(name).width for name in sequence.source_names] == [42, 42]


def test_many_views_are_estimated_smaller(tmp_path, monkeypatch):
    camera = shots()[0].camera
    monkeypatch.setattr(selection, "_MOST_SAMPLES", len(shots()) * camera.width * camera.height / 3)
    sequence = import_capture(write_colmap(tmp_path / "c", depth=None), tmp_path / "out")
    assert sequence.camera("v0").width == camera.width // 4 * 2


def test_views_spread_over_a_walk_with_a_pause():
    places = np.r_[np.zeros(200), np.linspace(0, 2, 101)]
    chosen = spread_views([Pose((0, y, 0)) for y in places], 9, depth=3)
    assert len(set(chosen)) == 9
    assert np.diff([0, *places[chosen], 2]).max() < 0.3


def test_a_recording_gives_its_steadiest_frames():
    places = np.cumsum(np.resize([0.02, 0.02, 0.001, 0.001, 0.02], 100))
    chosen = spread_views([Pose((0, y, 0)) for y in places], 5, depth=3, is_recording=True)
    assert [i % 5 for i in chosen] == [2] * 5


def test_too_few_views_for_an_orbit_stay_together():
    angles = np.arange(0, 360, 2)
    poses = [
        Pose.from_euler((-np.cos(np.radians(a)), -np.sin(np.radians(a)), 0), (a, 0, 0))
        for a in angles
    ]
    chosen = angles[spread_views(poses, 6, depth=1)]
    gaps = np.sort(np.diff([*chosen, chosen[0] + 360]))
    assert gaps[0] > 6 and gaps[-2] < 26


FOCAL, SIZE = 300, (320, 240)
PLACES = [(-0.5, 0), (-0.25, 0.2), (0, 0), (0.25, -0.2), (0.5, 0.1)]


@cache
def photographs():
    """Speckled strips at several depths, from cameras that look one way: right, up of PLACES."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(900, 900)), 2.5)
    v, u = np.indices(SIZE[::-1])
    pictures = []
    for right, up in PLACES:
        picture = np.zeros(SIZE[::-1])
        for depth, middle, reach in ((5, 0, 9), (3.5, -0.9, 0.45), (2.5, 0.6, 0.3)):
            x, y = right + (u - 159.5) / FOCAL * depth, up - (v - 119.5) / FOCAL * depth
            at = [450 + y * FOCAL / depth + 70 * depth, 450 + x * FOCAL / depth]
            seen = ndimage.map_coordinates(noise, at, order=1, mode="grid-wrap")
            picture = np.where(np.abs(x - middle) < reach, seen, picture)
        pictures.append(np.dstack([np.clip(128 + 500 * picture, 0, 255).astype(np.uint8)] * 3))
    return pictures


def assert_rig(sequence):
    positions = np.array([sequence.camera(name).pose.position for name in sequence.source_names])
    positions = (positions - positions[2]) / (positions[0, 1] - positions[4, 1])
    np.testing.assert_allclose(positions, [(0, -right, up) for right, up in PLACES], atol=0.03)
    assert not sequence.lengths_in_meters


def test_photographs_stand_upright_and_a_stranger_is_left_out(tmp_path):
    pytest.importorskip("pycolmap")
    exif = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)
    for i, picture in enumerate([*photographs(), photographs()[0][::-1, :] // 64 * 64]):
        save_picture(path := tmp_path / f"photos/{8 + i}.jpg", np.rot90(picture))
        segment = b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif
        path.write_bytes(b"\xff\xd8" + segment + path.read_bytes()[2:])
    settings = ImportSettings(estimate=False, intrinsics=(FOCAL, FOCAL, 119.5, 159.5))
    with pytest.warns(UserWarning, match="1 of 6 pictures do not connect.*'13'"):
        sequence = import_capture(tmp_path / "photos", tmp_path / "out", settings)
    assert sequence.source_names == ("8", "9", "10", "11", "12")
    assert_rig(sequence)
    view = sequence.read_view("9")
    assert view.camera.projection == Perspective((FOCAL, FOCAL), (160, 120))
    assert np.abs(to_rgb(view.texture) - photographs()[1].astype(int)).mean() < 3


def test_one_video_gives_its_sharp_frames(tmp_path, monkeypatch):
    pytest.importorskip("pycolmap")
    monkeypatch.setattr("miv.formats.importers.photographs._MOST_PICTURES", 5)
    frames = [f for p in photographs() for f in (ndimage.gaussian_filter(p, (2, 2, 0)), p)]
    save_video(tmp_path / "walk.mp4", frames)
    settings = ImportSettings(estimate=False, intrinsics=(FOCAL, FOCAL, 159.5, 119.5))
    sequence = import_capture(tmp_path / "walk.mp4", tmp_path / "out", settings)
    assert sequence.source_names == tuple(f"frame_0000{i}" for i in (1, 3, 5, 7, 9))
    assert sequence.frame_count == 1
    assert_rig(sequence)
    texture = sequence.read_view("frame_00007").texture
    assert np.abs(to_rgb(texture) - photographs()[3].astype(int)).mean() < 3


def test_plain_pictures_give_no_cameras(tmp_path):
    pytest.importorskip("pycolmap")
    for i in range(3):
        save_picture(tmp_path / f"{i}.png", np.full((48, 64, 3), 90, np.uint8))
    with pytest.raises(InputError, match="no cameras could be found"):
        import_capture(tmp_path, tmp_path / "out")


def test_without_pycolmap_it_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pycolmap", None)
    for shot in shots():
        save_picture(tmp_path / f"images/{shot.camera.name}.png", shot.rgb)
    (tmp_path / "poses.xml").touch()
    with (
        pytest.warns(UserWarning, match="(?s)poses.xml is no known camera file.*Middlebury"),
        pytest.raises(UsageError, match=r"pip install .*\[photos\]"),
    ):
        import_capture(tmp_path, tmp_path / "out")
