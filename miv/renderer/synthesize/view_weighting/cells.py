"""The depth of a source at half resolution, prepared once for all viewports of a frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.projection import Floats
from miv.renderer.reconstruct.sources import PAD, Canvas
from miv.renderer.synthesize.view_weighting.tuning import Thresholds
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, u32

SIDE = 16  # Cells along each side of a block. Here a cell is 2 x 2 samples of the source.
ROW = SIDE + 1  # A block repeats the first row and column of its neighbours.
BLOCK = 304  # 17 x 17, rounded up to whole vectors.
_NOTHING = f32(1e-37)  # Stands for the disparity of an empty cell at an edge.


class Blocks(NamedTuple):
    """The occupied parts of a source, as the nearest disparity in each cell."""

    cells: Floats
    bounds: Floats  # For each block: u, v, and the lowest and highest disparity.


def find_blocks(canvas: Canvas, index: int, limits: Thresholds, smooth: Floats) -> Blocks:
    """Also fills the source's part of `smooth`, which has a value for each cell of the canvas.

    It is the highest disparity in the cell. That is negative at an edge, where the samples of the
    cell and its neighbours neither lie on one surface nor all are empty.
    """
    camera, top = canvas.sources[index].camera, int(canvas.tops[index]) - PAD
    areas, own = canvas.areas[index] // 2, smooth[top // 2 :]
    _pool(canvas.disparity[top:], areas, limits.tolerance, own)
    size = (camera.height + 1) // 2, (camera.width + 1) // 2
    drawn = np.zeros([-(-length // SIDE) for length in size], np.bool_)
    for first_row, first_column, last_row, last_column in (
        np.maximum(areas - PAD // 2, 0) // SIDE
    ).tolist():
        drawn[first_row : last_row + 1, first_column : last_column + 1] = True
    corners = np.ascontiguousarray(np.argwhere(drawn) * SIDE)
    cells, bounds = recycling.empty((len(corners), BLOCK), f32), np.empty((len(corners), 4), f32)
    count = _cut(own, size, corners, limits.flying, cells, bounds)
    return Blocks(cells[:count], bounds[:count])


@inline
def _lower(a: f32, b: f32) -> f32:
    return a if a < b else b


@inline
def _higher(a: f32, b: f32) -> f32:
    return a if a > b else b


@kernel
def _pool(disparity: Floats, areas: NDArray[np.intp], tolerance: f32, smooth: Floats) -> None:
    """Take the extremes of each cell of some areas, and of the 3 x 3 cells around it."""
    widest = smooth.shape[1]
    lows, highs = np.empty((3, widest), f32), np.empty((3, widest), f32)  # Of the last three rows,
    lowest, highest = np.empty(widest, f32), np.empty(widest, f32)  # and of these together.
    for k in range(len(areas)):
        top, left, width = areas[k, 0], areas[k, 1], areas[k, 3] - areas[k, 1]
        for row in range(top, areas[k, 2]):
            upper, lower = disparity[2 * row, 2 * left :], disparity[2 * row + 1, 2 * left :]
            low, high = lows[row % 3], highs[row % 3]
            for x in range(width):
                a, b, c, d = upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]
                low[x] = _lower(_lower(a, b), _lower(c, d))
                high[x] = _higher(_higher(a, b), _higher(c, d))
            if row < top + 2:
                continue
            for x in range(width):
                lowest[x] = _lower(_lower(lows[0, x], lows[1, x]), lows[2, x])
                highest[x] = _higher(_higher(highs[0, x], highs[1, x]), highs[2, x])
            middle, out = highs[(row - 1) % 3], smooth[row - 1, left:]
            for x in range(width - 2):
                a = _lower(_lower(lowest[x], lowest[x + 1]), lowest[x + 2])
                b = _higher(_higher(highest[x], highest[x + 1]), highest[x + 2])
                d = middle[x + 1]
                out[x + 1] = d if b - a <= tolerance * b else -_higher(d, _NOTHING)


@inline
def _is_between(own: f32, a: f32, b: f32, step: f32) -> bool:
    low, high = _lower(abs(a), abs(b)), _higher(abs(a), abs(b))
    return bool((low > _NOTHING) & (_lower(own - low, high - own) > step * own))


@inline
def _drop_flying(smooth: Floats, y: int, left: int, step: f32, cells: Floats) -> None:
    """A cell on the ramp between two surfaces would fly in front of the farther."""
    above, row, below = smooth[y - 1, left:], smooth[y, left - 1 :], smooth[y + 1, left:]
    for x in range(len(cells)):
        across = _is_between(cells[x], row[x], row[x + 2], step)
        cells[x] = f32(0) if across | _is_between(cells[x], above[x], below[x], step) else cells[x]


@kernel
def _cut(
    smooth: Floats,
    size: tuple[int, int],
    corners: NDArray[np.intp],
    flying: f32,
    cells: Floats,
    bounds: Floats,
) -> int:
    """Keep those of the blocks at some corners that are not empty, and count them."""
    count, border = 0, PAD // 2
    for k in range(len(corners)):
        top, left, block = corners[k, 0], corners[k, 1], cells[count]
        block[:] = 0
        for y in range(min(ROW, size[0] - top)):
            row, out = smooth[border + top + y, border + left :], block[y * ROW :]
            for x in range(min(ROW, size[1] - left)):
                out[x] = abs(row[x]) if abs(row[x]) > _NOTHING else f32(0)
            if flying > 0:
                cut = out[: min(ROW, size[1] - left)]
                _drop_flying(smooth, border + top + y, border + left, flying, cut)
        # Positive floats sort as their bits do, and integers vectorise without care for NaN.
        low, high = u32(0xFFFFFFFF), u32(0)
        for i in range(BLOCK):
            bits = u32(f32(block[i]).view(np.uint32))
            low, high = min(low, u32(bits - u32(1))), max(high, bits)  # Empty cells wrap.
        if high > 0:
            bounds[count, 0], bounds[count, 1] = 2 * left, 2 * top
            bounds[count, 2] = np.uint32(low).view(f32)
            bounds[count, 3] = np.uint32(high).view(f32)
            count += 1
    return count
