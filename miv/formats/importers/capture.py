"""What the reader of each format gives: cameras, and where their pictures and depth maps are."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera, Perspective, Pose
from miv.formats.importers.axes import MIV_AXES, OPENCV_AXES, Matrix, make_pose
from miv.formats.importers.lenses import Distortion
from v3c import UsageError
from v3c.support.files import StrPath
from v3c.support.suggest import check_choice

DEPTH_UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001}


@dataclass(frozen=True, kw_only=True)
class ImportSettings:
    """What a capture's files do not say, or say wrongly. None: as the format defines it."""

    images: StrPath | None = None
    """The folder of pictures or videos."""
    depth: StrPath | None = None
    """The folder of depth maps, named after the pictures."""
    depth_unit: float | None = None
    """The length of one step of a depth map, in the unit of the camera positions."""
    depth_along: str | None = None
    """`axis` or `ray`."""
    depth_range: tuple[float, float] | None = None
    """Near and far. Depth outside them becomes unknown."""
    invert_poses: bool = False
    flip_axes: bool = False
    """Swap OpenCV's camera axes for OpenGL's, or the other way round."""
    color_matrix: str | None = None
    """`bt601` or `bt709`, for videos that are not tagged."""
    views: tuple[str, ...] | None = None
    """Names or shell patterns."""
    start: int | None = None
    frames: int | None = None
    frame_rate: float | None = None
    downscale: int = 1
    max_size: int | None = None
    """The longest side. `downscale` is raised until the pictures fit."""
    max_views: int | None = None
    estimate: bool = True
    """Whether to estimate depth for a capture without it."""
    from_scratch: bool = False
    """Leave out the capture's depth maps."""
    intrinsics: tuple[float, float, float, float] | None = None
    """The colour camera's fx, fy, cx and cy, with the first sample at (0, 0) as in OpenCV."""
    depth_intrinsics: tuple[float, float, float, float] | None = None
    """Likewise, of a separate depth camera, in the samples of its maps."""
    depth_to_color: StrPath | None = None
    """A text file with the 4x4 matrix from the depth camera to the colour camera."""

    def __post_init__(self) -> None:
        if self.depth_along is not None:
            check_choice("depth_along", self.depth_along, ("axis", "ray"))
        if self.color_matrix is not None:
            check_choice("color_matrix", self.color_matrix, ("bt601", "bt709"))
        if self.depth_unit is not None and not 0 < self.depth_unit < math.inf:
            raise UsageError(f"the depth unit is {self.depth_unit:g}; it must be above zero")
        if self.depth_range and not 1e-30 < self.depth_range[0] < self.depth_range[1]:
            raise UsageError("the depth range must be near then far, both above zero")
        if self.frame_rate is not None and not 0.001 <= self.frame_rate <= 100_000:
            raise UsageError(f"{self.frame_rate:g} is not a usable frame rate")
        frames = 1 if self.frames is None else self.frames
        if (self.start or 0) < 0 or min(frames, self.downscale) < 1:
            raise UsageError("start must be 0 or more, and frames and downscale 1 or more")
        if any(limit is not None and limit < 2 for limit in (self.max_size, self.max_views)):
            raise UsageError("the largest size and the most views must be 2 or more")
        for lens in (self.intrinsics, self.depth_intrinsics):
            if lens is not None and not (
                len(lens) == 4 and min(lens[:2]) > 1e-6 and all(abs(v) < 1e30 for v in lens)
            ):
                raise UsageError("intrinsics are fx, fy, cx and cy, with focal lengths above zero")


@dataclass(frozen=True)
class Levels:
    """Whole numbers in a depth map run from 1 / far to 1 / near, as in MPEG's material."""

    depth_range: tuple[float, float]
    has_invalid_depth: bool
    bit_depth: int = 16
    """The bits in use, if the file can hold more."""


@dataclass(frozen=True)
class DepthCamera:
    """A depth camera that is not the colour camera."""

    lens: Perspective | None
    """In the samples of its maps. None: the colour camera's, with its distortion."""
    pose: Pose = field(default_factory=lambda: make_pose(OPENCV_AXES, (0, 0, 0)))
    """In a scene that is the colour camera's own OpenCV axes."""

    @classmethod
    def seen_from(cls, color: Pose, depth: Pose) -> DepthCamera:
        """One camera, which stood elsewhere when it took the depth map."""
        to_color = OPENCV_AXES @ np.array(color.matrix).T
        offset = np.subtract(depth.position, color.position)
        return cls(None, make_pose(to_color @ np.array(depth.matrix), to_color @ offset))


@dataclass(frozen=True)
class Shot:
    """One camera as its file describes it, in MIV's axes, with the paths of its pictures."""

    camera: Camera
    picture: Path
    depth: Path | None
    distortion: Distortion = field(default_factory=Distortion)
    depth_unit: float | None = None
    """None if the format states none."""
    integer_unit: float | None = None
    """Failing that, the unit of whole numbers alone."""
    decode: Callable[[NDArray[Any]], NDArray[Any]] | None = None
    """From the stored numbers to lengths, if they are not."""
    depth_camera: DepthCamera | None = None
    depth_range: tuple[float, float] | None = None
    """Where to search for depth, if there is no map."""
    depth_along_ray: bool = False
    levels: Levels | None = None
    """None if the depth map holds lengths."""
    mask: Path | None = None
    """Black where the depth is unknown."""
    confidence: Path | None = None
    """Zero where the depth is unknown."""
    still: int | None = None
    """Which frame of the video `picture` is this shot's only one."""
    quarter_turns: int = 0
    """Anticlockwise, to make the picture upright."""
    equal_area: bool = False
    """Whether the rows of a panorama are evenly spaced in the sine of the latitude."""
    crop: tuple[int, int, int, int] | None = None
    """Left, top, width and height of the part that counts."""
    raw_formats: tuple[str | None, str | None] = (None, None)
    """The pixel formats of the picture and the depth map, should they be raw YUV."""


@dataclass(frozen=True)
class Capture:
    path: Path
    """The file with the cameras."""
    shots: list[Shot]
    camera_axes: Matrix = field(default_factory=lambda: MIV_AXES)
    """The format's camera axes, which inverting a pose depends on."""
    scene_axes: Matrix | None = None
    """None if the format does not say which way is up."""
    in_metres: bool = False
    is_recording: bool = False
    """Whether the shots are the frames of a moving camera, of which a few will do."""
    is_selected: bool = False
    """Whether the reader has applied the settings' `views`."""
    points: Callable[[], Matrix] = lambda: np.empty((0, 3))
    """Reads the sparse points."""
    other_cameras: list[Camera] = field(default_factory=list)
    """Those without pictures, such as `viewport`."""
    other_paths: list[Path] = field(default_factory=list)
    frame_rate: float | None = None
    start: int = 0
    frames: int | None = None
