import io
import shutil
import struct
from pathlib import PurePosixPath

import numpy as np
import OpenEXR
import pytest

from miv.formats.importers import ImportSettings, import_capture
from miv.formats.importers.depth_files import READERS, single_channel
from miv.formats.importers.finding import camera_names
from tests.miv.formats.importers.captures import (
    edit_json,
    save_depth,
    save_picture,
    shots,
    write_colmap,
    write_nerf,
)
from v3c import InputError, UsageError


@pytest.fixture
def refuse(tmp_path):
    def refuse(source, message, kind=InputError, **settings):
        with pytest.raises(kind, match=message):
            import_capture(source, tmp_path / "out", ImportSettings(**settings))
        assert not list(tmp_path.glob("out/*"))

    return refuse


def test_whole_numbers_need_a_unit(tmp_path, refuse):
    refuse(write_colmap(tmp_path / "c", depth="depth/{}.png"), "--depth-unit mm", UsageError)


def test_views_without_depth_are_left_out_aloud(tmp_path):
    (write_colmap(tmp_path) / "stereo/depth_maps/v1.png.geometric.bin").unlink()
    with pytest.warns(UserWarning, match="1 of 3 views have no depth map.*'v1'"):
        assert import_capture(tmp_path, tmp_path / "out").source_names == ("v0", "v2")


@pytest.mark.parametrize("binary", [False, True])
def test_unsupported_lens_is_refused_by_name(binary, tmp_path, refuse):
    model = ("FOV", 7, [100, 100, 64, 40, 0.9])
    refuse(write_colmap(tmp_path / "c", binary=binary, model=model), "FOV cannot be undistorted")
    refuse(write_nerf(tmp_path / "n", camera_model="FISHEYE624"), "FISHEYE624 cannot be")


@pytest.mark.parametrize("name", ["cameras.bin", "images.bin"])
def test_cut_or_inflated_binary_model(name, tmp_path, refuse):
    path = write_colmap(tmp_path / "c", binary=True) / "sparse" / name
    data = path.read_bytes()
    for damaged in [
        *(data[:n] for n in range(0, len(data), 7)),
        struct.pack("<Q", 2**63) + data[8:],
    ]:
        path.write_bytes(damaged)
        refuse(path, f"{name}: byte \\d+: the file ends")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cameras", "PINHOLE", "PINHOLES", "line 2.*did you mean 'PINHOLE'"),
        ("cameras", "110.0", "nan", "line 2: 'nan' is not"),
        ("cameras", "110.0", "0", "focal length is 0"),
        ("cameras", " 110.0", "", "4 parameters, not 3"),
        ("cameras", "128 80", "80 128", "128x80, but camera 'v0' is 80x128.*turned"),
        ("images", " 3 v1", " 4 v1", "line 4: camera 4 is not in cameras.txt"),
        ("images", " 3 v0.png", "", "line 2: expected IMAGE_ID"),
    ],
)
def test_bad_text_model(name, old, new, message, tmp_path, refuse):
    path = write_colmap(tmp_path / "c") / f"sparse/{name}.txt"
    path.write_text(path.read_text().replace(old, new))
    refuse(path, message)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda m: m * [1, -1, 1, 1], "frame 0: 'transform_matrix' is mirrored.*flipped axis"),
        (np.transpose, "transposed"),
        (lambda m: m * np.nan, "finite numbers"),
        (lambda m: m[:2], "3 or 4 rows"),
        (lambda m: m * [0, 1, 1, 1], "no rotation"),
    ],
)
def test_bad_matrix(edit, message, tmp_path, refuse):
    refuse(write_nerf(tmp_path / "n", edit=edit), message)


def test_missing_and_damaged_files(tmp_path, refuse):
    path = write_nerf(tmp_path / "n")
    picture, depth = tmp_path / "n/images/v2.png", tmp_path / "n/lengths/v2.png"
    save_picture(depth, shots()[0].rgb)
    refuse(path, "v2.png: this is a colour picture")
    save_depth(depth, np.zeros((40, 64)))
    refuse(path, "v2.png: no depth in it")
    picture.write_bytes(picture.read_bytes()[:300])
    refuse(path, "images.v2.png: ")
    shutil.rmtree(picture.parent)
    refuse(path, "picture of 'v0' is missing.*--images")
    refuse(path, "'v11' is not one .*did you mean 'v1'", UsageError, views=("v11",))
    refuse(edit_json(path, lambda d: d.pop("frames")), "neither 'frames' nor 'cameras'")


def test_names_stay_apart():
    paths = ["a/0.png", "b/0.png", "viewport.jpg", "X.png", "x.jpg", "v1_texture.mp4"]
    names = camera_names([PurePosixPath(path) for path in paths])
    assert names == ["a_0", "b_0", "viewport_2", "X", "x_2", "v1"]


@pytest.mark.parametrize(
    "channels",
    [["V"], ["R", "G", "B"], ["Y"], ["lengths"], ["Layer.Combined.R", "Layer.Depth.Z"]],
)
def test_exr_channel_names(channels, tmp_path):
    depth, path = np.arange(6, dtype=np.float16).reshape(2, 3), tmp_path / "é.exr"
    planes = {name: depth * ("Combined" not in name) for name in channels}
    OpenEXR.File({}, planes).write(str(path))
    np.testing.assert_array_equal(single_channel(READERS[".exr"](path), path), depth)


def test_big_endian_pfm(tmp_path):
    (tmp_path / "d").write_bytes(b"Pf\n1 2\n1.0\n" + struct.pack(">2f", 3, 4))
    assert READERS[".pfm"](tmp_path / "d").ravel().tolist() == [4, 3]


@pytest.mark.parametrize(("kind", "channels"), [(b"Pf", 1), (b"PF", 3)])
def test_a_pfm_of_one_row(kind, channels, tmp_path):
    path = tmp_path / "d"
    path.write_bytes(kind + b"\n2 1\n-1.0\n" + np.array([3, 4], "<f4").repeat(channels).tobytes())
    assert single_channel(READERS[".pfm"](path), path).tolist() == [[3, 4]]


@pytest.mark.parametrize("suffix", READERS)
def test_cut_depth_file(suffix, tmp_path):
    path = tmp_path / f"d{suffix}"
    save_depth(path, shots()[0].depth)
    data = path.read_bytes()
    for length in (0, 5, 40, len(data) // 2):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match=f"d{suffix}: "):
            READERS[suffix](path)


def test_npy_is_never_unpickled(tmp_path):
    buffer = io.BytesIO()
    np.save(buffer, np.array([{}]), allow_pickle=True)
    (tmp_path / "d.npy").write_bytes(buffer.getvalue())
    with pytest.raises(InputError, match="not a readable NPY array of numbers"):
        READERS[".npy"](tmp_path / "d.npy")
