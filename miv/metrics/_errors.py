"""Kernels that sum errors row by row, with chroma repeated to the size of the luma.

A mask without rows stands for no mask.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from v3c_kernels import inline, kernel

Plane = NDArray[np.uint16]
Planes = tuple[Plane, Plane, Plane]

_REACH = 2  # IV-PSNR looks this far for the best match.
_NEVER_BEST = 1e9


@kernel
def plain_errors(
    first: int,
    last: int,
    reference: Plane,
    test: Plane,
    mask: Plane,
    width: int,
    sums: NDArray[np.float64],
) -> None:
    """For each luma row, the sum of `test - reference` and the sum of its square."""
    across, down = int(reference.shape[1] < width), int(len(reference) < len(sums))
    for y in range(first, last):
        ours, theirs = test[y >> down], reference[y >> down]
        total = squares = np.int64(0)
        if len(mask):
            for x in range(width):
                error = np.int64(ours[x >> across]) - np.int64(theirs[x >> across])
                total += error * mask[y, x]
                squares += error * error * mask[y, x]
        else:
            for x in range(len(ours)):
                error = np.int64(ours[x]) - np.int64(theirs[x])
                total += error
                squares += error * error
            if across:  # Each stands for two samples, but for one at the end of an odd width.
                error = (np.int64(ours[-1]) - np.int64(theirs[-1])) * (width % 2)
                total, squares = 2 * total - error, 2 * squares - error * error
        sums[y, 0], sums[y, 1] = total, squares


@inline
def _load(planes: Planes, mask: Plane, top: int, band: NDArray[Any]) -> None:
    """Rows from `top` on with repeated borders. Luma is doubled: its error counts 4 times."""
    height, width = planes[0].shape
    for row in range(len(band)):
        y = min(max(top + row, 0), height - 1)
        for c in range(3):
            line = band[row, c]
            source = planes[c][y >> int(len(planes[c]) < height)]
            if c == 0:
                for x in range(width):
                    line[_REACH + x] = np.int32(2 * source[x])
                for x in range(mask.shape[1]):
                    if not mask[y, x]:
                        line[_REACH + x] = _NEVER_BEST
            elif len(source) < width:
                for x in range(len(source)):
                    line[_REACH + 2 * x] = line[_REACH + 2 * x + 1] = source[x]
            else:
                for x in range(width):
                    line[_REACH + x] = source[x]
            for x in range(_REACH):
                line[x], line[_REACH + width + x] = line[_REACH], line[_REACH + width - 1]


@inline
def _search(centre: NDArray[Any], rows: NDArray[Any], best: NDArray[Any]) -> None:
    """Lower `best` (whole error, Cb's, Cr's) by one row of candidates. The first of equals wins."""
    luma, blue, red = rows[0], rows[1], rows[2]
    whole, best_blue, best_red = best[0], best[1], best[2]
    for x in range(best.shape[1]):
        y, u, v = centre[0, x], centre[1, x], centre[2, x]
        lowest, lowest_u, lowest_v = whole[x], best_blue[x], best_red[x]
        for dx in range(2 * _REACH + 1):
            dy, du, dv = y - luma[x + dx], u - blue[x + dx], v - red[x + dx]
            error = dy * dy + du * du + dv * dv
            better = error < lowest
            lowest = error if better else lowest
            lowest_u = du if better else lowest_u
            lowest_v = dv if better else lowest_v
        whole[x], best_blue[x], best_red[x] = lowest, lowest_u, lowest_v


@kernel
def matched_errors(
    first: int,
    last: int,
    reference: Planes,
    test: Planes,
    mask: Plane,
    offset: NDArray[Any],
    sums: NDArray[np.float64],
) -> None:
    """IV-PSNR's squared errors by direction, row and plane.

    `offset` is the colour of `test` above that of `reference`. Its type is that of the
    arithmetic, which must hold the errors exactly.
    """
    width = reference[0].shape[1]
    bands = np.empty((2, last - first + 2 * _REACH, 3, width + 2 * _REACH), offset.dtype)
    _load(reference, mask, first - _REACH, bands[0])
    _load(test, mask, first - _REACH, bands[1])
    centre, best = np.empty((3, width), offset.dtype), np.empty((3, width), offset.dtype)
    weights = np.ones(width)
    for y in range(first, last):
        for x in range(mask.shape[1]):
            weights[x] = mask[y, x]
        for side in range(2):
            for c in range(3):
                line, target = bands[side, y - first + _REACH, c], centre[c]
                target[0] = offset[c] * (1 - 2 * side) * (2 if c == 0 else 1)
                shift = target[0]
                for x in range(width):
                    target[x] = line[_REACH + x] + shift
            best[0] = np.inf
            for row in range(2 * _REACH + 1):
                _search(centre, bands[1 - side, y - first + row], best)
            whole = blue = red = 0.0
            for x in range(width):
                whole += weights[x] * best[0, x]
                blue += weights[x] * best[1, x] * best[1, x]
                red += weights[x] * best[2, x] * best[2, x]
            sums[side, y, 0] = (whole - blue - red) / 4
            sums[side, y, 1], sums[side, y, 2] = blue, red
