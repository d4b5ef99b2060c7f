"""Lens distortion, in one form that holds the models of OpenCV, COLMAP and nerfstudio."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from miv.camera import Perspective, Projection


@dataclass(frozen=True)
class Distortion:
    radial: tuple[float, ...] = ()
    """Factors of r^2, r^4 and so on."""
    divisor: tuple[float, ...] = ()
    """Likewise, below the line of a rational model."""
    tangential: tuple[float, float] = (0.0, 0.0)
    prism: tuple[float, float] = (0.0, 0.0)
    fisheye: bool = False
    """Whether r is the angle from the axis, and not its tangent."""

    def __bool__(self) -> bool:
        return any((*self.radial, *self.divisor, *self.tangential, *self.prism, self.fisheye))

    def apply(self, x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Where the lens puts a ray, in focal lengths right of and below the principal point."""
        if self.fisheye:
            tangent = np.maximum(np.hypot(x, y), 1e-12)
            x, y = (value * np.arctan(tangent) / tangent for value in (x, y))
        r2, (p1, p2) = x * x + y * y, self.tangential
        gain = polyval(r2, (1, *self.radial)) / polyval(r2, (1, *self.divisor))
        return (
            gain * x + 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + self.prism[0] * r2,
            gain * y + 2 * p2 * x * y + p1 * (r2 + 2 * y * y) + self.prism[1] * r2,
        )


def tangents(
    lens: Perspective, u: NDArray[Any], v: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Positions in focal lengths right of and below the principal point."""
    return (u - lens.center[0]) / lens.focal[0], (v - lens.center[1]) / lens.focal[1]


def ray_lengths(lens: Projection, u: NDArray[Any], v: NDArray[Any]) -> NDArray[np.float32]:
    """The length of the ray through each position, for a depth of one."""
    x, y = tangents(lens, u, v) if isinstance(lens, Perspective) else (np.zeros(1), np.zeros(1))
    return np.asarray(np.sqrt(1 + x * x + y * y), np.float32)
