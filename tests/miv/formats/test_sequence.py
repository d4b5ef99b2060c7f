import json
import math
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

from miv import Camera, Equirectangular, Orthographic, Perspective, Pose, SourceView
from miv.formats import (
    CameraDescription,
    Sequence,
    from_rgb,
    read_sequence,
    write_sequence,
    write_views,
)
from v3c import InputError, UsageError

CAMERA = {
    "Name": "v0",
    "Position": [1, 2, 3],
    "Rotation": [90, 0, 0],
    "Resolution": [4, 2],
    "Projection": "Perspective",
    "Focal": [5, 6],
    "Principle_point": [2, 1],
    "Depth_range": [1, 4],
    "BitDepthColor": 10,
    "BitDepthDepth": 8,
}
TEXTURE, DEPTH = "v0_texture_4x2_yuv420p10le.yuv", "v0_depth_4x2_yuv420p.yuv"


@pytest.fixture
def load(tmp_path):
    def load(top=(), **changes):
        camera = {key: value for key, value in (CAMERA | changes).items() if value is not None}
        document = {"Fps": 25, "Frames_number": 2, "cameras": [camera], **dict(top)}
        (tmp_path / "s.json").write_text(json.dumps(document))
        return read_sequence(tmp_path / "s.json")

    np.arange(24, dtype="<u2").tofile(tmp_path / TEXTURE)
    (tmp_path / DEPTH).write_bytes(bytes([0, 85, 170, 255] * 6))
    return load


def test_known_values(load):
    sequence = pickle.loads(pickle.dumps(load()))
    assert (sequence.name, sequence.frame_rate, sequence.frame_count) == ("s", 25, 2)
    view = sequence.read_view("v0", 1)
    pose = Pose.from_euler((1, 2, 3), (90, 0, 0))
    assert view.camera == Camera("v0", 4, 2, Perspective((5, 6), (2, 1)), pose)
    assert [p.ravel().tolist() for p in view.texture.planes][1:] == [[20, 21], [22, 23]]
    assert view.disparity.dtype == np.float32
    np.testing.assert_allclose(view.disparity[0], [0.25, 0.5, 0.75, 1])
    assert view.entities is None
    assert [path.name for path in sequence.input_paths] == ["s.json", TEXTURE, DEPTH]


def test_level_zero(load):
    assert load(HasInvalidDepth=True).read_view("v0").disparity[0, 0] == 0
    far = load(Depth_range=[1, "inf"]).read_view("v0")
    assert far.depth_range == (1, math.inf)
    assert far.disparity[0, 0] == pytest.approx(1 / 255)


def test_depth_without_chroma_and_under_another_format(load, tmp_path):
    (tmp_path / DEPTH).unlink()
    np.repeat(np.array([0, 65535], "<u2"), 8).tofile(tmp_path / "v0_depth_4x2_gray16le.yuv")
    for sequence in (load(BitDepthDepth=16, DepthColorSpace="YUV400"), load()):
        np.testing.assert_allclose(sequence.read_view("v0", 1).disparity, 1)
    assert load(BitDepthDepth=0).read_view("v0").disparity is None


def test_missing_short_and_mislabelled_files(load, tmp_path):
    sequence = load()
    sequence.check_files()
    with pytest.raises(InputError, match=f"{TEXTURE}: .*too short: 48 bytes, expected 72 bytes"):
        sequence.check_files(["v0"], 1, 2)
    with pytest.raises(InputError, match="no entity map"):
        sequence.check_files(entities=True)
    (tmp_path / DEPTH).write_bytes(bytes(25))
    with pytest.raises(InputError, match="25 bytes is not a whole number of frames"):
        sequence.check_files()
    (tmp_path / DEPTH).unlink()
    sequence.check_files(depth=False)
    with pytest.raises(InputError, match=f"{DEPTH}: the file is missing; expected 24 bytes"):
        sequence.check_files()
    (tmp_path / TEXTURE).write_bytes(b"\x80" * 48)
    with pytest.raises(InputError, match="frame 0: a sample is 32896, more than 10 bits"):
        sequence.read_view("v0")


def test_length_comes_from_the_file_if_not_stated(load):
    assert load({"Frames_number": None}).frame_count == 2


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("Focal", None),
        ("Focal", [0, 5]),
        ("Position", [0, math.nan, 0]),
        ("Position", [1e300, 0, 0]),
        ("Rotation", [0, 0]),
        ("Rotation", [0, True, 0]),
        ("Resolution", [4.5, 2]),
        ("Resolution", [0, 2]),
        ("Depth_range", [4, 1]),
        ("Depth_range", [0, 1]),
        ("Projection", "Fisheye"),
        ("BitDepthColor", 32),
        ("ColorSpace", "RGB"),
        ("HasInvalidDepth", "perhaps"),
    ],
)
def test_bad_camera_is_named_with_its_key(key, value, load):
    with pytest.raises(InputError, match=f"s.json: camera 'v0': '{key}'"):
        load(**{key: value})


@pytest.mark.parametrize(
    ("top", "message"),
    [
        ({"Version": "5.0"}, "versions up to 4"),
        ({"Fps": 0}, "'Fps' is 0"),
        ({"cameras": []}, "'cameras' is empty"),
        ({"cameras": [CAMERA, CAMERA]}, "camera number 2: 'Name' 'v0' is taken"),
        ({"cameras": [3]}, "camera number 1: expected keys"),
        ({"sourceCameraNames": ["v1"]}, "'v1', which is not in 'cameras'"),
        ({"sourceCameraNames": ["v0", "v0"]}, "twice"),
        ({"sourceCameraIds": [1, 2]}, "'sourceCameraIds'"),
        ({"Axial_system": "COLMAP"}, "use miv-import"),
    ],
)
def test_bad_file(top, message, load):
    with pytest.raises(InputError, match=message):
        load(top)


def test_misspellings_get_suggestions(load):
    with pytest.warns(UserWarning, match="'HasInvalidDept' is ignored.*'HasInvalidDepth'"):
        load(HasInvalidDept=True)
    with pytest.warns(UserWarning, match="'sourceCameras' is ignored"):
        load({"sourceCameras": ["v0"]})
    with pytest.raises(InputError, match="is 'Focall' a misspelling"):
        load(Focal=None, Focall=[1, 1])
    with pytest.raises(InputError, match="no camera 'V0'; did you mean 'v0'"):
        load().camera("V0")


@pytest.mark.parametrize(
    ("names", "sources"),
    [("viewport x0 v1 i0 v0", ("v1", "v0")), ("left x1 center right viewport", ("left", "right"))],
)
def test_sources_without_a_list(names, sources, load):
    cameras = [CAMERA | {"Name": name} for name in names.split()]
    assert load({"cameras": cameras}).source_names == sources


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_as_people_save_it(encoding, load):
    expected = load()
    text = expected.path.read_text().lower().replace(", ", ",\r\n\r\n").replace("25", '"25"')
    expected.path.write_bytes(f"// My rig\r\n{text[:-1]},}}".encode(encoding))
    assert read_sequence(expected.path) == expected


def test_round_trip_with_names_that_cannot_steer_paths(tmp_path):
    lenses = {"../é": Orthographic(3, 2), "a/b": Equirectangular((-90, 90)), "C:": None}
    cameras = {
        name: Camera(name, 4, 2, lens or Perspective((5, 6), (2, 1)), Pose((1, 2, 3)))
        for name, lens in lenses.items()
    }
    description = CameraDescription(
        (1, math.inf), True, "yuv420p", "gray12le", "yuv420p", None, True, 7
    )
    descriptions = dict.fromkeys(cameras, description)
    path = tmp_path / "a/b/s.json"
    sequence = Sequence("s", 29.97, 1, cameras, descriptions, ("a/b",), (9,), path=path)
    disparity = np.array([[0, 1e-9, 0.2, 1]] * 2, np.float32)
    entities = np.arange(8, dtype=np.uint16).reshape(2, 4)
    with write_views(sequence) as append:
        for camera in cameras.values():
            append(SourceView(camera, from_rgb(np.ones((2, 4, 3))), disparity, (1, 2), entities))
    assert read_sequence(path) == sequence
    assert {p.parent for p in tmp_path.rglob("*") if p.is_file()} == {path.parent}
    view = sequence.read_view("../é")
    np.testing.assert_allclose(view.disparity[0] * 4095, [0, 1, 819, 4095], atol=1e-3)
    np.testing.assert_array_equal(view.entities, entities)


def test_failed_writing_leaves_nothing_and_inputs_are_safe(load, tmp_path):
    sequence = load()
    view, moved = sequence.read_view("v0"), replace(sequence, path=tmp_path / "out/s.json")
    with pytest.raises(KeyboardInterrupt), write_views(moved) as append:
        append(view)
        raise KeyboardInterrupt
    assert not list(tmp_path.glob("out/*"))
    with pytest.raises(UsageError, match="is an input"):
        write_sequence(sequence.path, sequence, sequence.input_paths)


def test_mpeg_camera_files(shared, tmp_path):
    counts = {}
    for path in (shared / "cameras").glob("*.json"):
        with warnings.catch_warnings(record=True, action="always") as caught:
            sequence = read_sequence(path)
            assert ["negative focal" in str(w.message) for w in caught] == [True] * (
                path.stem == "Carpark"
            )
            write_sequence(tmp_path / "copy.json", sequence)
            copy = read_sequence(tmp_path / "copy.json")
        assert copy.descriptions == sequence.descriptions
        for name, camera in sequence.cameras.items():
            np.testing.assert_allclose(copy.camera(name).pose.matrix, camera.pose.matrix, atol=1e-6)
        counts[path.stem] = len(sequence.source_names)
    assert (counts["Chess"], counts["ClassroomVideo_rvs"], counts["Kitchen"]) == (10, 15, 25)


def test_importing_does_not_load_numba():
    code = "import sys, miv.formats; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
