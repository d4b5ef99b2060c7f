"""Cameras, in MIV's axes: x forward, y left, z up. Sample (0, 0) has its centre at (0.5, 0.5)."""

from __future__ import annotations

import math
from dataclasses import dataclass

Vector3 = tuple[float, float, float]


@dataclass(frozen=True)
class Perspective:
    """Focal lengths and principal point, horizontal then vertical, in samples."""

    focal: tuple[float, float]
    center: tuple[float, float]


@dataclass(frozen=True)
class Equirectangular:
    """Ranges of longitude (phi) and latitude (theta), low then high, in degrees."""

    horizontal_range: tuple[float, float] = (-180.0, 180.0)
    vertical_range: tuple[float, float] = (-90.0, 90.0)


@dataclass(frozen=True)
class Orthographic:
    """The size of the projection plane, in scene units."""

    width: float
    height: float


Projection = Perspective | Equirectangular | Orthographic


@dataclass(frozen=True)
class Pose:
    """A position, and the unit quaternion (x, y, z, w) that turns camera axes into scene axes."""

    position: Vector3 = (0.0, 0.0, 0.0)
    orientation: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 1.0)

    @classmethod
    def from_euler(cls, position: Vector3, rotation: Vector3) -> Pose:
        """From yaw, pitch and roll in degrees, as MPEG's camera files give them."""
        (cy, sy), (cp, sp), (cr, sr) = (
            (math.cos(math.radians(angle) / 2), math.sin(math.radians(angle) / 2))
            for angle in rotation
        )
        return cls(
            position,
            (
                sr * cp * cy - cr * sp * sy,
                cr * sp * cy + sr * cp * sy,
                cr * cp * sy - sr * sp * cy,
                cr * cp * cy + sr * sp * sy,
            ),
        )

    @property
    def matrix(self) -> tuple[Vector3, Vector3, Vector3]:
        """The orientation as the rows of a rotation matrix."""
        x, y, z, w = self.orientation
        return (
            (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
            (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
            (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
        )

    @property
    def rotation(self) -> Vector3:
        """Yaw, pitch and roll in degrees. Looking straight up or down, the roll is zero."""
        m = self.matrix
        level = math.hypot(m[0][0], m[1][0])
        pitch = math.atan2(-m[2][0], level)
        if level < 1e-7:
            yaw, roll = math.atan2(-m[0][1], m[1][1]), 0.0
        else:
            yaw, roll = math.atan2(m[1][0], m[0][0]), math.atan2(m[2][1], m[2][2])
        return math.degrees(yaw), math.degrees(pitch), math.degrees(roll)


@dataclass(frozen=True)
class Camera:
    """All that is needed to project a point of the scene into a picture."""

    name: str
    width: int
    height: int
    projection: Projection
    pose: Pose = Pose()
