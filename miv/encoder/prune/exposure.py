"""How much brighter one view is than another.

The renderer matches exposure, so a block is not worth coding for that difference alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from miv.planes import disparity_of, find_shown, points_of
from miv.source_view import SourceView

BLACK = 1 / 16  # Share of the luma range.
_DARKEST = 0.05  # Share of the luma range above black. Darker points are mostly noise.
_PROBES = 2000  # The fewest points tried of a large view. More are steadier and slower.
_FEWEST_MATCHES = 50  # With fewer, the gain is 1.
_SAME_DEPTH = 0.04  # Share of the depth, within which another view shows a point.
_NEGLIGIBLE = 0.01  # A gain this near to 1 is 1: the renderer would leave it alone.


def exposure_gains(
    views: Sequence[SourceView], view: int, others: Iterable[int]
) -> dict[int, float]:
    """For each other view, the median ratio of this one's light to its light, at shared points."""
    disparity = disparity_of(views[view])
    stride = max(1, math.isqrt(disparity.size // _PROBES))
    rows, columns = (stride * axis for axis in np.nonzero(disparity[::stride, ::stride]))
    points, own = points_of(views[view], rows, columns), _light(views[view], rows, columns)

    def gain(other: SourceView) -> float:
        seen, u, v = find_shown(other.camera, disparity_of(other), points, _SAME_DEPTH)
        ours, theirs = own[seen], _light(other, v.astype(np.intp), u.astype(np.intp))
        shared = np.minimum(ours, theirs) > _DARKEST
        if shared.sum() < _FEWEST_MATCHES:
            return 1.0
        ratio = float(np.median(ours[shared] / theirs[shared]))
        return ratio if abs(ratio - 1) > _NEGLIGIBLE else 1.0

    return {other: gain(views[other]) for other in others}


def _light(view: SourceView, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(view.texture.planes[0][rows, columns] / 2**view.texture.bit_depth - BLACK)
