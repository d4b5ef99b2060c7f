"""TUM RGB-D: lists of pictures, depth maps and poses, each by its own clock ticks.

A pose is `time tx ty tz qx qy qz qw`, camera-to-scene in OpenCV's axes and in metres.
"""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from miv.camera import Camera, Perspective, Pose
from miv.formats.importers import finding, rgbd
from miv.formats.importers.axes import OPENCV_AXES, make_pose
from miv.formats.importers.calibration import check_centre, pinhole, quaternion_pose
from miv.formats.importers.capture import Capture, DepthCamera, ImportSettings, Shot
from miv.formats.importers.lenses import Distortion
from miv.formats.importers.text_files import data_lines, finite_numbers, split_numbers
from v3c import InputError
from v3c.support.files import read_text

TRAJECTORIES = (
    "groundtruth.txt",
    "trajectory.txt",
    "CameraTrajectory.txt",
    "KeyFrameTrajectory.txt",
)
_DEPTH_UNIT = 1 / 5000
_LONGEST_DEPTH_DELAY = 0.02
_LONGEST_POSE_GAP = 0.2
_SAME_TIME = 1e-3
"""All in seconds."""
_FREIBURG = {  # The benchmark's calibrations: fx, fy, cx and cy; then k1, k2, p1, p2 and k3.
    "1": ((517.3, 516.5, 318.6, 255.3), (0.2624, -0.9531, -0.0054, 0.0026, 1.1633)),
    "2": ((520.9, 521.0, 325.1, 249.7), (0.2312, -0.7849, -0.0033, -0.0001, 0.9172)),
    "3": ((535.4, 539.2, 320.1, 247.6), (0.0, 0.0, 0.0, 0.0, 0.0)),
}


class _Trajectory:
    def __init__(self, path: Path) -> None:
        poses = {}
        for place, line in data_lines(path):
            values = finite_numbers(split_numbers(line), place)
            if len(values) != 8:
                raise InputError(f"{place}: expected TIME TX TY TZ QX QY QZ QW")
            poses[values[0]] = values[1:], place
        if not poses:
            raise InputError(f"{path}: there is no pose in it")
        self._times = np.array(sorted(poses))
        self._rows = [poses[time] for time in sorted(poses)]

    def _pose(self, index: int) -> Pose:
        values, place = self._rows[index]
        return quaternion_pose(values[:3], values[3:], OPENCV_AXES, place)

    def at(self, time: float) -> Pose | None:
        """Interpolated; None where the tracker lost the camera."""
        times, nearest = self._times, int(np.abs(self._times - time).argmin())
        if abs(times[nearest] - time) < _SAME_TIME:
            return self._pose(nearest)
        after = int(np.searchsorted(times, time))
        if not 0 < after < len(times) or times[after] - times[after - 1] > _LONGEST_POSE_GAP:
            return None
        share = (time - times[after - 1]) / (times[after] - times[after - 1])
        a, b, weights = self._pose(after - 1), self._pose(after), np.array([1 - share, share])
        rotation = Rotation.from_quat([a.orientation, b.orientation]).mean(weights)
        return make_pose(rotation.as_matrix(), weights @ [a.position, b.position])


def read_tum(path: Path, settings: ImportSettings) -> Capture:
    """`path` is the trajectory."""
    folder, trajectory = path.parent, _Trajectory(path)
    lists = [folder / "rgb.txt", folder / "depth.txt"]
    pictures = _listed(lists[0], finding.given_folder(settings.images))
    depths = _listed(lists[1], finding.given_folder(settings.depth)) if lists[1].is_file() else {}
    depth_times = np.array([*depths, np.inf])
    lens, distortion, calibration = _lens(lists[0], settings)
    size, shots = finding.stored_size(pictures.values()), []
    for (time, picture), name in zip(
        pictures.items(), finding.camera_names(list(pictures.values())), strict=True
    ):
        if not (pose := trajectory.at(time)):
            continue
        depth, depth_camera = None, None
        depth_time = float(depth_times[np.abs(depth_times - time).argmin()])
        if abs(depth_time - time) <= _LONGEST_DEPTH_DELAY:
            depth, then = depths[depth_time], trajectory.at(depth_time)
            if then and then != pose:  # The camera moved on between the two.
                depth_camera = DepthCamera.seen_from(pose, then)
        camera = Camera(name, *size, lens, pose)
        shot = Shot(camera, picture, depth, distortion, integer_unit=_DEPTH_UNIT)
        shots.append(replace(shot, depth_camera=depth_camera))
    if not shots:
        raise InputError(f"{path}: it has no pose at the time of any picture in {lists[0].name}")
    if len(shots) < len(pictures):
        warnings.warn(
            f"{len(pictures) - len(shots)} of {len(pictures)} pictures have no pose in "
            f"{path.name} and are left out",
            stacklevel=2,
        )
    check_centre(shots[0].camera, folder)
    others = lists + calibration
    return Capture(path, shots, OPENCV_AXES, other_paths=others, in_metres=True, is_recording=True)


def _listed(path: Path, given: Path | None) -> dict[float, Path]:
    files = {}
    for place, line in data_lines(path):
        time, *name = line.split(maxsplit=1)
        if not name:
            raise InputError(f"{place}: expected TIME FILE")
        file = finding.written_path(name[0])
        files[finite_numbers([time], place)[0]] = given / file.name if given else path.parent / file
    return dict(sorted(files.items()))


def _lens(listing: Path, settings: ImportSettings) -> tuple[Perspective, Distortion, list[Path]]:
    """The benchmark's files hold no intrinsics, but they name their camera."""
    if found := rgbd.find_lens(listing.parent, settings):
        return found[0], Distortion(), found[1]
    named = re.search("freiburg([123])", f"{read_text(listing)} {listing.resolve().parent.name}")
    if not named:
        raise rgbd.no_lens(listing.parent)
    intrinsics, (k1, k2, p1, p2, k3) = _FREIBURG[named[1]]
    return pinhole(intrinsics, named[0]), Distortion((k1, k2, k3), tangential=(p1, p2)), []
