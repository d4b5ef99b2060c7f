"""How a source camera stands to the target."""

from __future__ import annotations

import math

from miv._kernels import pack_camera
from miv._kernels.projection import SCALE_U
from miv.camera import Camera, Orthographic


def distance(source: Camera, target: Camera) -> float:
    """How different their rays are. Parallel rays differ by direction, the others by origin."""
    if isinstance(source.projection, Orthographic) and isinstance(target.projection, Orthographic):
        return math.dist(*([row[0] for row in camera.pose.matrix] for camera in (source, target)))
    return math.dist(source.pose.position, target.pose.position)


def magnification(source: Camera, target: Camera) -> float:
    """Target samples for each source sample, in the middle of the pictures; 1 if depth decides."""
    if isinstance(source.projection, Orthographic) != isinstance(target.projection, Orthographic):
        return 1.0
    return abs(float(pack_camera(target)[SCALE_U] / pack_camera(source)[SCALE_U]))
