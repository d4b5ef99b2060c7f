"""COLMAP's sparse models, text and binary. Its first sample is centred at (0.5, 0.5), like ours."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from miv.camera import Camera, Equirectangular, Perspective, Projection
from miv.formats.importers import finding, sparse
from miv.formats.importers.axes import OPENCV_AXES, Matrix, inverted
from miv.formats.importers.calibration import quaternion_pose
from miv.formats.importers.capture import Capture, ImportSettings, Shot
from miv.formats.importers.lenses import Distortion
from miv.formats.importers.text_files import data_lines, finite_numbers
from v3c import InputError
from v3c.support.suggest import did_you_mean

# In the order of their IDs. r1, r2... are radial terms, d1... their divisor, s1... the prism's.
_MODELS = {
    "SIMPLE_PINHOLE": "f cx cy",
    "PINHOLE": "fx fy cx cy",
    "SIMPLE_RADIAL": "f cx cy r1",
    "RADIAL": "f cx cy r1 r2",
    "OPENCV": "fx fy cx cy r1 r2 p1 p2",
    "OPENCV_FISHEYE": "fx fy cx cy r1 r2 r3 r4",
    "FULL_OPENCV": "fx fy cx cy r1 r2 p1 p2 r3 d1 d2 d3",
    "FOV": None,
    "SIMPLE_RADIAL_FISHEYE": "f cx cy r1",
    "RADIAL_FISHEYE": "f cx cy r1 r2",
    "THIN_PRISM_FISHEYE": "fx fy cx cy r1 r2 p1 p2 r3 r4 s1 s2",
    "RAD_TAN_THIN_PRISM_FISHEYE": None,
    "SIMPLE_DIVISION": None,
    "DIVISION": None,
    "SIMPLE_FISHEYE": "f cx cy",
    "FISHEYE": "fx fy cx cy",
    "EUCM": None,
    "EQUIRECTANGULAR": "w h",
}
# The dense workspace comes first: its cameras are those of the depth maps.
_MODEL_FOLDERS = (".", "dense/sparse", "dense/0/sparse", "sparse", "sparse/0", "0")
_KEYPOINT_BYTES = 24
_TRACK_ENTRY_BYTES = 8
_MOST_POINTS = 100_000


@dataclass(frozen=True)
class _Lens:
    width: int
    height: int
    projection: Projection
    distortion: Distortion


@dataclass(frozen=True)
class _Image:
    place: str
    name: str
    camera_id: int
    pose: Sequence[float]
    """Scene to camera: the quaternion (w, x, y, z), then the translation."""


def find_model(source: Path) -> Path | None:
    """The `cameras` file of the model in or under a folder, or beside one of the model's files."""
    if source.is_file():
        known = source.stem in ("cameras", "images", "points3D", "rigs", "frames")
        return source.with_stem("cameras") if known and source.suffix in (".bin", ".txt") else None
    return finding.first_file(
        source / folder / f"cameras{suffix}"
        for folder in _MODEL_FOLDERS
        for suffix in (".bin", ".txt")
    )


def read_colmap(path: Path, settings: ImportSettings) -> Capture:
    images_path, binary = path.with_stem("images"), path.suffix == ".bin"
    lenses = dict(_binary_lenses(path) if binary else _text_lenses(path))
    images = sorted(
        _binary_images(images_path) if binary else _text_images(images_path),
        key=lambda image: image.name,
    )
    if not images:
        raise InputError(f"{images_path}: the model has no registered image")
    root = _workspace(path)
    pictures = finding.given_folder(settings.images) or root / "images"
    depth_folders = finding.depth_folders(root, settings.depth)
    files = [finding.written_path(image.name) for image in images]
    shots = []
    for image, file, name in zip(images, files, finding.camera_names(files), strict=True):
        if image.camera_id not in lenses:
            raise InputError(f"{image.place}: camera {image.camera_id} is not in {path.name}")
        lens, (w, x, y, z, *translation) = lenses[image.camera_id], image.pose
        to_camera = quaternion_pose(translation, (x, y, z, w), OPENCV_AXES, image.place)
        pose = inverted(to_camera, OPENCV_AXES)
        camera = Camera(name, lens.width, lens.height, lens.projection, pose)
        depth = finding.find_depth(pictures / file, file, depth_folders)
        shots.append(Shot(camera, pictures / file, depth, lens.distortion))
    points_path, scales = path.with_stem("points3D"), path.with_name("depth_params.json")
    points = cache(lambda: _read_points(points_path))
    if not any(shot.depth and shot.depth.suffix == ".bin" for shot in shots):
        if scales.is_file():
            shots = sparse.with_splatting_scales(shots, files, scales)
        elif any(shot.depth for shot in shots) and not settings.from_scratch:
            shots = sparse.without_inverse_depth(shots, points())
    others = [images_path, points_path, scales]
    return Capture(path, shots, OPENCV_AXES, other_paths=others, points=points)


def _workspace(path: Path) -> Path:
    """The folder that holds `images` and the depth maps: the model's, or one or two above."""
    folders = [Path(os.path.normpath(path.parent / up)) for up in (".", "..", "../..")]
    marks = ("images", *finding.DEPTH_FOLDERS)
    return next((f for f in folders if any((f / mark).is_dir() for mark in marks)), folders[0])


def _parameter_names(model: str, place: str) -> list[str]:
    if model not in _MODELS:
        raise InputError(f"{place}: {model} is not a camera model{did_you_mean(model, _MODELS)}")
    if (names := _MODELS[model]) is None:
        raise InputError(
            f"{place}: the camera model {model} cannot be undistorted here; run COLMAP's "
            "image_undistorter, and import its output"
        )
    return names.split()


def _lens(model: str, width: float, height: float, values: Sequence[float], place: str) -> _Lens:
    names = _parameter_names(model, place)
    if len(values) != len(names):
        raise InputError(f"{place}: {model} has {len(names)} parameters, not {len(values)}")
    if not all(1 <= side <= 1 << 16 and side == int(side) for side in (width, height)):
        raise InputError(f"{place}: {width:g}x{height:g} is not a picture size")
    if not all(abs(value) < 1e30 for value in values):
        raise InputError(f"{place}: a parameter is not a finite number")
    if model == "EQUIRECTANGULAR":
        return _Lens(int(width), int(height), Equirectangular(), Distortion())
    p = dict(zip(names, values, strict=True))
    focal = (p["f"], p["f"]) if "f" in p else (p["fx"], p["fy"])
    if min(focal) < 1e-6:
        raise InputError(f"{place}: the focal length is {min(focal):g}; it must be above zero")
    distortion = Distortion(
        radial=tuple(p[name] for name in names if name[0] == "r"),
        divisor=tuple(p[name] for name in names if name[0] == "d"),
        tangential=(p.get("p1", 0), p.get("p2", 0)),
        prism=(p.get("s1", 0), p.get("s2", 0)),
        fisheye="FISHEYE" in model,
    )
    return _Lens(int(width), int(height), Perspective(focal, (p["cx"], p["cy"])), distortion)


def _text_lenses(path: Path) -> Iterator[tuple[int, _Lens]]:
    for place, line in data_lines(path):
        words = line.split()
        if len(words) < 5:
            raise InputError(f"{place}: expected CAMERA_ID MODEL WIDTH HEIGHT PARAMS...")
        number, width, height, *values = finite_numbers([words[0], *words[2:]], place)
        yield int(number), _lens(words[1].upper(), width, height, values, place)


def _text_images(path: Path) -> Iterator[_Image]:
    """Scripts often drop the empty line of keypoints, so lines are told apart by their content."""
    after_image = False
    for place, line in data_lines(path):
        if after_image and len(line.split()) % 3 == 0 and not line.strip("0123456789+-.,eE \t"):
            after_image = False
            continue
        words, after_image = line.split(maxsplit=9), True
        if len(words) < 10:
            raise InputError(f"{place}: expected IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME")
        _, *pose, camera_id = finite_numbers(words[:9], place)
        yield _Image(place, words[9], int(camera_id), pose)


class _Records:
    """Little-endian fields, one after another."""

    def __init__(self, path: Path) -> None:
        self._path, self._data, self._position = path, path.read_bytes(), 0

    def skip(self, count: int) -> int:
        start, self._position = self._position, self._position + count
        if self._position > len(self._data):
            raise InputError(f"{self._path}: byte {start}: the file ends inside a record")
        return start

    def take(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack_from(
            f"<{layout}", self._data, self.skip(struct.calcsize(f"<{layout}"))
        )

    def text(self) -> str:
        end = self._data.find(b"\0", self._position)
        start = self.skip((len(self._data) if end < 0 else end) + 1 - self._position)
        return self._data[start:end].decode(errors="replace")


def _binary_lenses(path: Path) -> Iterator[tuple[int, _Lens]]:
    records = _Records(path)
    for _ in range(*records.take("Q")):
        number, model_id, width, height = records.take("IiQQ")
        place = f"{path}: camera {number}"
        model = dict(enumerate(_MODELS)).get(model_id, f"ID {model_id}")
        values = records.take(f"{len(_parameter_names(model, place))}d")
        yield number, _lens(model, width, height, values, place)


def _binary_images(path: Path) -> Iterator[_Image]:
    records = _Records(path)
    for _ in range(*records.take("Q")):
        number, *pose, camera_id = records.take("I7dI")
        yield _Image(f"{path}: image {number}", records.text(), camera_id, pose)
        records.skip(_KEYPOINT_BYTES * records.take("Q")[0])


def _read_points(path: Path) -> Matrix:
    """An even share of them. Scripts that write models often leave the file out, or empty."""
    points: list[Sequence[float]] = []
    if path.is_file() and path.stat().st_size and path.suffix == ".bin":
        records = _Records(path)
        for _ in range(*records.take("Q")):
            *position, track = records.take("8x3d11xQ")
            records.skip(_TRACK_ENTRY_BYTES * track)
            points.append(position)
    elif path.is_file():
        for place, line in data_lines(path):
            if len(words := line.split(maxsplit=4)) < 4:
                raise InputError(f"{place}: expected POINT3D_ID X Y Z...")
            points.append(finite_numbers(words[1:4], place))
    chosen = np.array(points[:: len(points) // _MOST_POINTS + 1]).reshape(-1, 3)
    return np.asarray(chosen[(np.abs(chosen) < 1e30).all(axis=1)])
