"""Choosing how disparity maps to geometry samples."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miv.camera import Camera, Equirectangular, Perspective
from miv.encoder.settings import Settings
from miv.view import DepthQuantization

_MOST_COARSENING = 8  # A view's disparities span at least one part in this many of the levels.
_POOR_DEPTH_COARSENING = 2  # Times `geometry_step`, for poor depth. It saves bits.
_FLATTEST = 100  # The range is at least the greatest disparity over this, even for a flat view.
_GUARD = 32  # Of 1024 levels. Geometry coded at the texture's QP needs twice as much.


def parallax(camera: Camera, rig: Sequence[Camera]) -> float:
    """How many samples a unit of disparity moves a point, between typical places in the rig."""
    positions = np.array([other.pose.position for other in rig])
    baseline = math.sqrt(2 * positions.var(axis=0).sum())
    lens = camera.projection
    if isinstance(lens, Perspective):
        return baseline * abs(lens.focal[0])
    if isinstance(lens, Equirectangular):
        right, left = lens.horizontal_range
        return baseline * camera.width / math.radians(left - right)
    return 0.0


def choose_quantization(
    disparities: tuple[float, float],
    samples_per_unit: float,
    has_unoccupied: bool,
    poor_depth: bool,
    settings: Settings,
) -> DepthQuantization:
    """Spread a view's disparities over the levels, but no finer than `geometry_step` asks.

    With embedded occupancy, unoccupied samples are 0, the threshold is T and the far end 2 T, so
    that coding errors cross the threshold from neither side.
    """
    farthest, nearest = disparities if disparities[0] <= disparities[1] else (1.0, 1.0)
    peak = (1 << settings.video_bit_depth) - 1
    threshold = 0
    if has_unoccupied and settings.occupancy == "embedded":
        threshold = (_GUARD << settings.frame_packing) * (peak + 1) // 1024
    step = max(nearest - farthest, nearest / _FLATTEST) / (peak - 2 * threshold)
    if samples_per_unit > 0 and not settings.frame_packing:
        wanted = settings.geometry_step / samples_per_unit * 1023 / peak
        # A narrow rig says little about how far viewers move, so some resolution always stays.
        wanted = min(wanted, _MOST_COARSENING * step)
        step = max(step, wanted * (_POOR_DEPTH_COARSENING if poor_depth else 1))
    low = farthest - 2 * threshold * step
    return DepthQuantization(
        float(np.float32(low)), float(np.float32(low + peak * step)), threshold
    )
