"""Telling exact depth from estimated or measured depth."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miv.mending import CAPTURE
from miv.mending.mismatch import measure_mismatch
from miv.planes import disparity_of, points_of
from miv.projection import project_points
from miv.rig import neighbours
from miv.source_view import SourceView
from v3c_kernels import run_each

_TOLERANCE = 0.03  # Share of the depth. A point further in front of a surface is an outlier.
_CAPTURE_TOLERANCE = 0.008  # The same in a capture, where even a good estimate is not exact.
_MAX_OUTLIERS = 0.001  # Share of a view's points. With more outliers, the depth is poor.
_POINTS = 30_000  # The fewest tested of a large view. More take longer, and miss less.
_NEIGHBOURS = 8  # The nearest views, in which they are looked up. Likewise.


def has_poor_depth(
    views: Sequence[SourceView], jobs: int | None = None, mismatch: float | None = None
) -> bool:
    """Whether some view has too many points in space that one of its neighbours sees as empty.

    `mismatch` is that of the views, if it was measured already.
    """
    cameras = [view.camera for view in views]

    def worst_shares(index: int) -> np.ndarray:
        disparity = disparity_of(views[index])
        stride = max(1, math.isqrt(disparity.size // _POINTS))
        sparse = disparity[::stride, ::stride]
        rows, columns = np.nonzero(sparse)
        points = points_of(views[index], rows * stride, columns * stride)
        counts = [_outliers(points, views[k]) for k in neighbours(cameras, index, _NEIGHBOURS)]
        return np.asarray(np.max([(0, 0), *counts], axis=0) / sparse.size)

    fine, gross = np.max(run_each(worst_shares, range(len(views)), jobs), axis=0) > _MAX_OUTLIERS
    if gross or not fine:
        return bool(gross)
    return (measure_mismatch(views) if mismatch is None else mismatch) >= CAPTURE


def _outliers(points: np.ndarray, view: SourceView) -> list[int]:
    """By each tolerance, how many points are nearer than all nine samples where they land."""
    disparity = disparity_of(view)
    height, width = disparity.shape
    u, v, depth = project_points(view.camera, points).T
    inside = (depth > 0) & (u >= 1) & (u < width - 1) & (v >= 1) & (v < height - 1)
    places, depth = v[inside].astype(int) * width + u[inside].astype(int), depth[inside]
    offsets = [row * width + column for row in (0, -1, 1) for column in (0, -1, 1)]
    counts = []
    for tolerance in (_CAPTURE_TOLERANCE, _TOLERANCE):  # Gross outliers are among the fine ones.
        for offset in offsets:
            seen = disparity.ravel()[places + offset]
            in_front = (seen > 0) & (depth * seen < 1 - tolerance)
            places, depth = places[in_front], depth[in_front]
        counts.append(len(places))
    return counts
