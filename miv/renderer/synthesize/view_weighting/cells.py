"""The depth of a source at half resolution, prepared once for all viewports of a frame."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miv.projection import Floats
from miv.renderer.reconstruct.sources import PAD, Canvas
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, u32
from v3c_kernels.lanes import LANES, load_flat, spread, store_flat

SIDE = 16  # Cells along each side of a block. Here a cell is 2 x 2 samples of the source.
ROW = SIDE + 1  # A block repeats the first row and column of its neighbours.
BLOCK = 304  # 17 x 17, rounded up to whole vectors.


class Blocks(NamedTuple):
    """The occupied parts of a source, as the nearest disparity in each cell."""

    cells: Floats
    bounds: Floats  # For each block: u, v, and the lowest and highest disparity.


def find_blocks(canvas: Canvas, index: int, tolerance: f32, smooth: Floats) -> Blocks:
    """Also fills the source's part of `smooth`, which has a value for each cell of the canvas.

    It is the disparity where all samples of the cell and its neighbours lie on one surface, 0 where
    all are empty, and -1 at an edge.
    """
    camera, top = canvas.sources[index].camera, int(canvas.tops[index]) // 2
    columns, rows = (camera.width + 1) // 2, (camera.height + 1) // 2
    across, down = -(-columns // SIDE), -(-rows // SIDE)
    nearest = recycling.empty((down * SIDE + 1, across * SIDE + 1), f32)
    _pool(canvas.disparity, top, (rows, columns), tolerance, smooth, nearest)
    cells, bounds = recycling.empty((across * down, BLOCK), f32), np.empty((across * down, 4), f32)
    count = _cut(nearest, cells, bounds)
    return Blocks(cells[:count], bounds[:count])


@inline
def _lower(a: f32, b: f32) -> f32:
    return a if a < b else b


@inline
def _higher(a: f32, b: f32) -> f32:
    return a if a > b else b


@kernel
def _pool(
    disparity: Floats,
    top: int,
    size: tuple[int, int],
    tolerance: f32,
    smooth: Floats,
    nearest: Floats,
) -> None:
    """Take the extremes of each cell, and of the 3 x 3 cells around it."""
    (rows, columns), border = size, PAD // 2
    width = columns + 2 * border
    lows, highs = np.empty((3, width), f32), np.empty((3, width), f32)  # Of the last three rows,
    lowest, highest = np.empty(width, f32), np.empty(width, f32)  # and of these together.
    nearest[:] = 0
    smooth[top - border] = smooth[top + rows + border - 1] = 0
    empty_rows = 0
    for row in range(-border, rows + border):
        upper, lower = disparity[2 * (top + row)], disparity[2 * (top + row) + 1]
        low, high, occupied = lows[(row + 3) % 3], highs[(row + 3) % 3], u32(0)
        for x in range(width):
            a, b, c, d = upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]
            low[x] = _lower(_lower(a, b), _lower(c, d))
            high[x] = _higher(_higher(a, b), _higher(c, d))
            occupied = u32(occupied | u32(high[x] > 0))
        empty_rows = 0 if occupied else empty_rows + 1
        if row < 0:
            continue
        middle, out = highs[(row + 2) % 3], smooth[top + row - 1]
        out[:] = 0
        if empty_rows >= 3:
            continue
        for x in range(width):
            lowest[x] = _lower(_lower(lows[0, x], lows[1, x]), lows[2, x])
            highest[x] = _higher(_higher(highs[0, x], highs[1, x]), highs[2, x])
        for x in range(width - 2):
            a = _lower(_lower(lowest[x], lowest[x + 1]), lowest[x + 2])
            b = _higher(_higher(highest[x], highest[x + 1]), highest[x + 2])
            d = middle[x + 1]
            out[x + 1] = d if b - a <= tolerance * b else f32(-1)
        for x in range(columns if row < rows else 0):
            nearest[row, x] = high[border + x]


@kernel
def _cut(nearest: Floats, cells: Floats, bounds: Floats) -> int:
    """Keep the blocks that are not empty, and count them."""
    count, stride = 0, nearest.shape[1]
    for top in range(0, len(nearest) - 1, SIDE):
        for left in range(0, stride - 1, SIDE):
            store_flat(cells, (count + 1) * BLOCK - LANES, spread(f32(0)))
            for y in range(ROW):
                row = load_flat(nearest, (top + y) * stride + left)
                store_flat(cells, count * BLOCK + y * ROW, row)
                cells[count, y * ROW + SIDE] = nearest[top + y, left + SIDE]
            # Positive floats sort as their bits do, and integers vectorise without care for NaN.
            low, high = u32(0xFFFFFFFF), u32(0)
            for i in range(BLOCK):
                bits = u32(f32(cells[count, i]).view(np.uint32))
                low, high = min(low, u32(bits - u32(1))), max(high, bits)  # Empty cells wrap.
            if high > 0:
                bounds[count, 0], bounds[count, 1] = 2 * left, 2 * top
                bounds[count, 2] = np.uint32(low).view(f32)
                bounds[count, 3] = np.uint32(high).view(f32)
                count += 1
    return count
