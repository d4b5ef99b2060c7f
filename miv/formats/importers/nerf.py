"""`transforms.json`, as NeRF, Instant NGP and nerfstudio write it.

Poses are camera-to-scene in OpenGL's axes, and the first sample is centred at (0.5, 0.5).
"""

from __future__ import annotations

import math
from pathlib import Path, PurePosixPath

import numpy as np

from miv.camera import Camera, Equirectangular, Orthographic, Perspective, Pose, Projection
from miv.formats.fields import Fields
from miv.formats.file_names import PICTURE_SUFFIXES
from miv.formats.importers import finding
from miv.formats.importers.axes import OPENGL_AXES, make_pose
from miv.formats.importers.calibration import matrix_pose
from miv.formats.importers.capture import Capture, ImportSettings, Shot
from miv.formats.importers.lenses import Distortion
from v3c import InputError

_PINHOLE_MODELS = ("OPENCV", "SIMPLE_PINHOLE", "PINHOLE", "SIMPLE_RADIAL", "RADIAL")
_NERFSTUDIO_DEPTH_UNIT = 0.001
_NGP_SCALE = 0.33
"""From the scene to Instant NGP's unit cube, unless the file says otherwise."""


class _Frame:
    """One entry of `frames`. What it leaves out stands at the top of the file."""

    def __init__(self, own: Fields, root: Fields) -> None:
        self.own, self._root = own, root

    def __contains__(self, key: str) -> bool:
        return key in self.holder(key)

    def holder(self, key: str) -> Fields:
        return self._root if key not in self.own and key in self._root else self.own

    def number(self, key: str, default: float | None = None) -> float:
        return self.holder(key).number(key, default)

    def flag(self, key: str) -> bool:
        return self.holder(key).flag(key, False)

    def positive(self, key: str, limit: float = 1e30) -> float:
        if not 1e-12 < (value := self.number(key)) < limit:
            raise self.holder(key).error(key, f"is {value:g}; it must be between 0 and {limit:g}")
        return value


def read_nerf(path: Path, root: Fields, settings: ImportSettings) -> Capture:
    frames = [
        _Frame(Fields(entry, f"{path}: frame {number}"), root)
        for number, entry in enumerate(root.items("frames"))
    ]
    if not frames:
        raise root.error("frames", "is empty")
    found = [_picture(path.parent, frame, settings) for frame in frames]
    names = finding.camera_names([PurePosixPath(picture.as_posix()) for picture in found])
    depth_folders = finding.depth_folders(path.parent, settings.depth)
    shots = []
    for frame, picture, name in zip(frames, found, names, strict=True):
        key = next((k for k in ("depth_file_path", "depth_path") if k in frame.own), None)
        depth = None
        if key is None or settings.depth is not None:
            depth = finding.find_depth(picture, PurePosixPath(picture.name), depth_folders)
        if key and not depth:
            written = finding.written_path(frame.own.text(key))
            depth = Path(settings.depth, written.name) if settings.depth else path.parent / written
        unit = _NERFSTUDIO_DEPTH_UNIT if key == "depth_file_path" else None
        for unit_key in ("depth_unit_scale_factor", "integer_depth_scale"):
            unit = frame.positive(unit_key) if unit_key in frame else unit
        mask = finding.written_path(frame.own.text("mask_path", ""))
        camera, distortion = _camera(name, frame, picture)
        shots.append(
            Shot(
                camera,
                picture,
                depth,
                distortion,
                depth_unit=unit,
                mask=path.parent / mask if mask.name else None,
                equal_area=frame.flag("equirectangular") and not frame.flag("latlong"),
            )
        )
    return Capture(path, shots, OPENGL_AXES)


def _picture(folder: Path, frame: _Frame, settings: ImportSettings) -> Path:
    """The original NeRF's paths have no suffix."""
    written = finding.written_path(frame.own.text("file_path"))
    images = finding.given_folder(settings.images)
    paths = [images / written, images / written.name] if images else [folder / written]
    endings = ("", *PICTURE_SUFFIXES)
    return finding.first_file(Path(f"{p}{end}") for p in paths for end in endings) or paths[-1]


def _camera(name: str, frame: _Frame, picture: Path) -> tuple[Camera, Distortion]:
    if "w" in frame and "h" in frame:
        width, height = (frame.holder(key).integer(key, 1, 1 << 16) for key in "wh")
    else:
        width, height = finding.stored_size([picture])
    model = frame.holder("camera_model").text("camera_model", "OPENCV").upper()
    if frame.flag("is_fisheye"):
        model = "OPENCV_FISHEYE"
    elif "ftheta_p0" in frame:
        model = "F-theta"
    projection: Projection
    pose, distortion = _pose(frame.own), Distortion()
    if model == "EQUIRECTANGULAR" or frame.flag("latlong") or frame.flag("equirectangular"):
        projection = Equirectangular()
    elif frame.flag("orthographic"):
        projection, pose = _orthographic(frame, width, height, pose)
    elif model in (*_PINHOLE_MODELS, "OPENCV_FISHEYE"):
        projection = _perspective(frame, width, height)
        distortion = _distortion(frame, fisheye=model == "OPENCV_FISHEYE")
    else:
        raise InputError(
            f"{frame.holder('camera_model').place}: the camera model {model} cannot be undistorted "
            f"here; these can: {', '.join(_PINHOLE_MODELS)}, OPENCV_FISHEYE, EQUIRECTANGULAR"
        )
    return Camera(name, width, height, projection, pose), distortion


def _perspective(frame: _Frame, width: int, height: int) -> Perspective:
    def focal(axis: str, side: int) -> float | None:
        if f"fl_{axis}" in frame:
            return frame.positive(f"fl_{axis}")
        if f"camera_angle_{axis}" in frame:
            return side / 2 / math.tan(frame.positive(f"camera_angle_{axis}", math.pi) / 2)
        if f"{axis}_fov" in frame:
            return side / 2 / math.tan(math.radians(frame.positive(f"{axis}_fov", 180)) / 2)
        return None

    fx, fy = focal("x", width), focal("y", height)
    either = fx or fy
    if either is None:
        raise frame.own.error("fl_x", "is missing, and so is 'camera_angle_x'")
    center = frame.number("cx", width / 2), frame.number("cy", height / 2)
    return Perspective((fx or either, fy or either), center)


def _orthographic(frame: _Frame, width: int, height: int, pose: Pose) -> tuple[Orthographic, Pose]:
    """Instant NGP's: the focal length is the number of samples along a side of its unit cube."""
    scale = frame.positive("scale") if "scale" in frame else _NGP_SCALE
    if "aabb" in frame:
        holder = frame.holder("aabb")
        corners = [
            Fields({"aabb": c}, holder.place).numbers("aabb", 3) for c in holder.items("aabb")
        ]
        if len(corners) != 2 or corners[0] == corners[1]:
            raise holder.error("aabb", "is not two different corners")
        scale = 1 / float(np.ptp(corners, axis=0).max())
    lens = _perspective(frame, width, height)
    across, down = (1 / (focal * scale) for focal in lens.focal)
    # MIV's plane is centred on the camera, so the camera moves to the middle of the picture.
    shift = [0, (lens.center[0] - width / 2) * across, (lens.center[1] - height / 2) * down]
    rotation = np.array(pose.matrix)
    plane = Orthographic(width * across, height * down)
    return plane, make_pose(rotation, rotation @ shift + pose.position)


def _distortion(frame: _Frame, fisheye: bool) -> Distortion:
    if "distortion_params" in frame:
        *radial, p1, p2 = frame.holder("distortion_params").numbers("distortion_params", 6)
    else:
        *radial, p1, p2 = (frame.number(key, 0) for key in ("k1", "k2", "k3", "k4", "p1", "p2"))
    return Distortion(tuple(radial), tangential=(p1, p2), fisheye=fisheye)


def _pose(fields: Fields) -> Pose:
    key = "transform_matrix"
    rows = fields.items(key)
    try:
        matrix = np.array(rows, np.float64)
    except (TypeError, OverflowError, ValueError):
        matrix = np.empty(0)
    return matrix_pose(matrix, OPENGL_AXES, f"{fields.place}: '{key}'")
