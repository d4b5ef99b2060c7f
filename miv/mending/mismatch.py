"""How badly the views predict each other, which says what precision is worth its bits.

Captures disagree whatever their geometry's QP: by noise, blur, gloss and errors of depth and pose.
So their geometry can be coarse, and a view's own samples are worth more than a prediction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from miv.planes import disparity_of, find_shown, points_of
from miv.rig import neighbours
from miv.source_view import SourceView

_POINTS = 3000  # The fewest tested of a large view.
_SAME_DEPTH = 0.1  # Share of the depth, within which the neighbour shows a point.
# The mean error over the mean gradient, which is like a shift in samples. Rendered scenes with
# exact depth stay under the first; from the second on, the mismatch is 1.
_SHIFTS = 0.4, 0.8
_LEAST_GRADIENT = 0.002  # Share of the luma range. Plain pictures would make any error count.


def measure_mismatch(views: Sequence[SourceView]) -> float:
    """From 0 for rendered scenes to 1 for most captures. Exposure does not count."""
    if len(views) < 2:
        return 0.0
    cameras = [view.camera for view in views]
    pairs = (_sums(view, views[neighbours(cameras, k, 1)[0]]) for k, view in enumerate(views))
    error, gradient = map(sum, zip(*pairs, strict=True))
    return round(float(np.interp(error / gradient, _SHIFTS, (0, 1))), 2) if gradient else 0.0


def _sums(view: SourceView, other: SourceView) -> tuple[float, float]:
    """Of the luma error and of the gradient, over points of a view that the other shows."""
    from scipy import ndimage

    disparity = disparity_of(view)
    stride = max(1, math.isqrt(disparity.size // _POINTS))
    rows, columns = (1 + stride * axis for axis in np.nonzero(disparity[1::stride, 1::stride]))
    points = points_of(view, rows, columns)
    seen, u, v = find_shown(other.camera, disparity_of(other), points, _SAME_DEPTH)
    places, y, x = (v - 0.5, u - 0.5), rows[seen], columns[seen]
    predicted = ndimage.map_coordinates(other.texture.planes[0], places, float, 1, "nearest")
    own, above, left = view.texture.planes[0][[y, y - 1, y], [x, x, x - 1]].astype(float)
    predicted *= own.sum() / max(predicted.sum(), 1)
    least = _LEAST_GRADIENT * len(own) * (1 << view.texture.bit_depth)
    gradient = (abs(own - above) + abs(own - left)).sum() / 2
    return float(abs(predicted - own).sum()), float(max(gradient, least))
