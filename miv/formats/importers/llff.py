"""LLFF's `poses_bounds.npy`: a row for each picture, in the order of their names.

A row holds a 3x5 matrix, then near and far. The columns are the camera's axes down, right and
backward, its position, and the height, width and focal length.
"""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from miv.camera import Camera, Perspective
from miv.formats.file_names import PICTURE_SUFFIXES, VIDEO_SUFFIXES
from miv.formats.importers import finding
from miv.formats.importers.calibration import matrix_pose
from miv.formats.importers.capture import Capture, ImportSettings, Shot
from miv.formats.importers.depth_files import READERS
from v3c import InputError

_AXES = np.array([[0.0, 0, -1], [0, -1, 0], [-1, 0, 0]])
_PICTURE_FOLDERS = ("images", "images_2", "images_4", "images_8", ".")


def read_llff(path: Path, settings: ImportSettings) -> Capture:
    rows = READERS[".npy"](path)
    if rows.ndim != 2 or rows.shape[1] != 17 or not len(rows) or rows.dtype.kind not in "uif":
        raise InputError(f"{path}: an array of {rows.shape} {rows.dtype} is not rows of 17 numbers")
    pictures = _pictures(path, len(rows), settings)
    depth_folders = finding.depth_folders(path.parent, settings.depth)
    shots = []
    for number, name in enumerate(finding.camera_names(pictures)):
        picture = pictures[number]
        row, place = rows[number].astype(np.float64), f"{path}: row {number}"
        matrix, (near, far) = row[:15].reshape(3, 5), row[15:].tolist()
        height, width, focal = matrix[:, 4].tolist()
        if not (1 <= height <= 1 << 16 and 1 <= width <= 1 << 16 and 1e-6 < focal < 1e30):
            raise InputError(
                f"{place}: {height:g}, {width:g} and {focal:g} are not a height, a width and a "
                "focal length"
            )
        lens = Perspective((focal, focal), (width / 2, height / 2))
        pose = matrix_pose(matrix[:, :4], _AXES, f"{place}: the pose")
        camera = Camera(name, round(width), round(height), lens, pose)
        depth = finding.find_depth(picture, Path(picture.name), depth_folders)
        depth_range = (near, far) if 1e-20 < near < far < math.inf else None
        shots.append(Shot(camera, picture, depth, depth_range=depth_range))
    return Capture(path, shots, _AXES)


def _pictures(path: Path, count: int, settings: ImportSettings) -> list[Path]:
    """The file names none, so only a full folder tells which row is whose."""
    given = finding.given_folder(settings.images)
    usual = [path.parent / name for name in _PICTURE_FOLDERS]
    listed = {
        folder: finding.pictures_in(folder, PICTURE_SUFFIXES)
        or finding.pictures_in(folder, VIDEO_SUFFIXES)
        for folder in ([given] if given else usual)
    }
    for files in listed.values():
        if len(files) == count:
            return files
    folder = max(listed, key=lambda folder: len(listed[folder]))
    present = {file.stem: file for file in listed[folder]}
    for other in (*usual, path.parent / "masks"):
        files = finding.pictures_in(other, PICTURE_SUFFIXES)
        if present and len(files) == count and present.keys() <= {file.stem for file in files}:
            return [present.get(file.stem, folder / file.name) for file in files]
    raise InputError(
        f"{path}: it has {count} poses, but {folder} has {len(present)} pictures. They pair up in "
        "the order of their names, so give a folder with all of them and no others as --images"
    )
