"""Folders of RGB-D frames, as 3DMatch, 7-Scenes, BundleFusion, ScanNet and APC have them.

Poses are camera-to-scene in OpenCV's axes and in metres.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera, Perspective, Pose
from miv.formats.file_names import PICTURE_SUFFIXES
from miv.formats.importers import finding
from miv.formats.importers.axes import OPENCV_AXES, Matrix
from miv.formats.importers.calibration import check_centre, matrix_pose, pinhole
from miv.formats.importers.capture import DEPTH_UNITS, Capture, DepthCamera, ImportSettings, Shot
from miv.formats.importers.text_files import finite_numbers, read_numbers, split_numbers
from v3c import InputError
from v3c.support.files import read_text

_POSE_PATTERNS = ("*.pose.txt", "*_pose.txt", "pose/*.txt", "poses/*.txt")
_PICTURE_FOLDERS = ("color", "rgb", "images", ".")
_COLOR_INTRINSICS = (
    *("intrinsic/intrinsic_color.txt", "intrinsic_color.txt", "colorIntrinsics.txt"),
    *("camera-intrinsics.txt", "intrinsics.txt", "intrinsic.txt", "cam_K.txt", "K.txt"),
)
_DEPTH_INTRINSICS = ("intrinsic/intrinsic_depth.txt", "intrinsic_depth.txt", "depthIntrinsics.txt")
_LOST = re.compile(r"^[^#]*(\b|#)(inf|nan|ind|qnan)\b", re.IGNORECASE | re.MULTILINE)
"""ScanNet and BundleFusion fill the pose of a frame with these when tracking fails."""
_APC_DEPTH_UNIT = 1e-4
_KINECT_DEPTH_LENS = pinhole((585, 585, 320, 240), "")


def pose_files(folder: Path) -> list[Path]:
    found = (finding.in_natural_order(folder.glob(pattern)) for pattern in _POSE_PATTERNS)
    return next(filter(None, found), [])


def read_frame_folder(folder: Path, settings: ImportSettings) -> Capture:
    files = {re.sub(r"[._]pose$", "", file.stem): file for file in pose_files(folder)}
    poses = {
        stem: matrix_pose(read_numbers(file), OPENCV_AXES, f"{file}: the pose")
        for stem, file in files.items()
        if not _LOST.search(read_text(file))
    }
    if lost := [file for stem, file in files.items() if stem not in poses]:
        if not poses:
            raise InputError(f"{lost[0]}: the pose is not finite, nor is any other")
        warnings.warn(
            f"{len(lost)} of {len(files)} frames have no finite pose and are left out; the first "
            f"is {lost[0]}",
            stacklevel=2,
        )
    lens, depth_camera, calibration = _calibration(folder, settings)
    shots = _shots(folder, poses, lens, settings)
    check_centre(shots[0].camera, folder)
    shots = [replace(shot, depth_camera=depth_camera) for shot in shots]
    return _capture(folder, shots, [*files.values(), *calibration])


def read_apc(path: Path, settings: ImportSettings) -> Capture:
    """`cam.info.txt` has each matrix under a comment that names it."""
    blocks: dict[str, list[float]] = {}
    numbers: list[float] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.startswith("#"):
            numbers = blocks.setdefault(line.strip("# "), [])
        else:
            numbers += finite_numbers(split_numbers(line), f"{path}: line {number}")

    def block(title: str) -> tuple[list[float], str]:
        if title not in blocks:
            raise InputError(f"{path}: there is no '# {title}'")
        return blocks[title], f"{path}: '{title}'"

    def pose(title: str) -> Pose:
        values, subject = block(title)
        return matrix_pose(values, OPENCV_AXES, subject)

    poses = {t.split()[-1]: pose(t) for t in blocks if t.startswith("Camera-to-world")}
    if not poses:
        raise InputError(f"{path}: there is no '# Camera-to-world extrinsic matrix'")
    depth_camera = None
    if settings.depth is None and (path.parent / "raw").is_dir():
        settings = replace(settings, depth=path.parent / "raw")
    if settings.depth is not None and Path(settings.depth).name == "raw":
        lens = pinhole(*block("Depth camera intrinsic matrix"))
        depth_camera = DepthCamera(lens, pose("Depth-to-color camera extrinsic matrix"))
    shots = [
        replace(shot, depth_unit=_APC_DEPTH_UNIT, decode=_unrotated, depth_camera=depth_camera)
        for shot in _shots(
            path.parent, poses, pinhole(*block("Color camera intrinsic matrix")), settings
        )
    ]
    return _capture(path, shots, [])


def _unrotated(values: NDArray[Any]) -> NDArray[Any]:
    """APC's samples are rotated by three bits, so that they show in a picture viewer."""
    values = values.astype(np.uint16)
    return np.asarray(values >> 3 | values << 13)


def _capture(path: Path, shots: list[Shot], others: list[Path]) -> Capture:
    return Capture(path, shots, OPENCV_AXES, other_paths=others, in_metres=True, is_recording=True)


def _shots(
    folder: Path, poses: dict[str, Pose], lens: Perspective, settings: ImportSettings
) -> list[Shot]:
    given = finding.given_folder(settings.images)
    folders = [given] if given else [folder / name for name in _PICTURE_FOLDERS]
    by_stem = {
        re.sub(r"[._](color|rgb)$", "", file.stem): file
        for place in reversed(folders)
        for file in finding.pictures_in(place, PICTURE_SUFFIXES)
    }
    pictures = [by_stem.get(stem, folders[-1] / f"{stem}.color.png") for stem in poses]
    size = finding.stored_size(pictures)
    depth_folders = finding.depth_folders(folder, settings.depth)
    stems = [Path(f"{stem}.png") for stem in poses]
    return [
        Shot(
            Camera(name, *size, lens, pose),
            picture,
            finding.find_depth(picture, stem, depth_folders),
            integer_unit=DEPTH_UNITS["mm"],
        )
        for name, stem, picture, pose in zip(
            finding.camera_names(stems), stems, pictures, poses.values(), strict=True
        )
    ]


def _beside(folder: Path, names: Iterable[str]) -> Path | None:
    """Several sequences often share the calibration of the folder above them."""
    return finding.first_file(place / name for place in (folder, folder / "..") for name in names)


def find_lens(folder: Path, settings: ImportSettings) -> tuple[Perspective, list[Path]] | None:
    """The colour camera's, and the file that it is from."""
    if settings.intrinsics:
        return pinhole(settings.intrinsics, "--intrinsics"), []
    if file := _beside(folder, _COLOR_INTRINSICS):
        return pinhole(read_numbers(file), f"{file}: it"), [file]
    return None


def no_lens(folder: Path) -> InputError:
    return InputError(
        f"{folder}: there are poses but no intrinsics; put the 3x3 camera matrix in "
        "intrinsics.txt, or give --intrinsics FX FY CX CY"
    )


def _calibration(
    folder: Path, settings: ImportSettings
) -> tuple[Perspective, DepthCamera | None, list[Path]]:
    matrices: dict[str, tuple[Matrix, str]] = {}
    files = []
    if info := _beside(folder, ["info.txt"]):  # BundleFusion's.
        files.append(info)
        for key, text in re.findall(r"m_calibration(\w+) *=(.*)", read_text(info)):
            matrices[key] = np.array(finite_numbers(text.split(), str(info))), f"{info}: {key}"
    for key, names in (
        ("DepthIntrinsic", _DEPTH_INTRINSICS),
        ("DepthExtrinsic", ["intrinsic/extrinsic_depth.txt"]),
    ):
        if file := _beside(folder, names):
            files.append(file)
            matrices[key] = read_numbers(file), f"{file}: it"
    if found := find_lens(folder, settings):
        lens, files = found[0], files + found[1]
    elif "ColorIntrinsic" in matrices:
        lens = pinhole(*matrices["ColorIntrinsic"])
    else:
        raise no_lens(folder)
    if "DepthIntrinsic" not in matrices:
        if lens == _KINECT_DEPTH_LENS and not settings.depth_intrinsics:
            warnings.warn(
                f"{folder}: the intrinsics are those of a Kinect's depth camera, as in 7-Scenes, "
                "whose colour camera sees more; try --intrinsics 525 525 320 240 "
                "--depth-intrinsics 585 585 320 240",
                stacklevel=3,
            )
        return lens, None, files
    values, subject = matrices.get("DepthExtrinsic", (np.eye(4), ""))
    pose = matrix_pose(values, OPENCV_AXES, subject)
    return lens, DepthCamera(pinhole(*matrices["DepthIntrinsic"]), pose), files
