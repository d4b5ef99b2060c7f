"""Edge-aware upscaling of geometry.

Encoders keep the nearest depth in each cell, so a cell on the rim of an object may hold samples of
the background, or unoccupied ones. Each is judged by its place in the outline and by its colour.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.projection import Floats
from v3c_codec import Frame, recycling
from v3c_kernels import f32, inline, kernel, run_bands, u32

Plane = NDArray[np.uint16]

_STEP = f32(0.04)  # The smallest relative step in disparity that makes a rim.
_CHROMA_WEIGHT = f32(0.3)  # Of a difference in Cb or Cr, against one in luma.
_NOISE = f32(20)  # In 10-bit levels. Colour differences well under this decide nothing.
_RIM_WEIGHT = f32(0.15)  # Neighbours along the rim say little about the object's colour.
# The odds on the background before colour is considered. They grow with the share that background
# cells have in a bilinear filter, and are about even for the outer samples of a straight rim.
_INNER_ODDS, _OUTER_ODDS = f32(0.05), f32(4.5)


class _Inputs(NamedTuple):
    cells: Floats
    owners: NDArray[np.int32]
    scale: tuple[int, int]  # Samples in a cell, down and across.
    luma: Plane
    cb: Plane
    cr: Plane
    unit: f32  # 10-bit levels in a level of the texture.


def upscale(
    cells: Floats,
    owners: NDArray[np.int32],
    scale: tuple[int, int],
    texture: Frame,
    guided: bool,
    jobs: int | None,
) -> Floats:
    """Disparity at the size of a 4:2:0 texture. `owners` holds the patch of each cell."""
    if scale == (1, 1):
        return cells
    disparity = recycling.empty(texture.planes[0].shape, f32)
    luma, cb, cr = texture.planes
    inputs = _Inputs(cells, owners, scale, luma, cb, cr, f32(2.0 ** (10 - texture.bit_depth)))
    run_bands(_upscale, len(cells), inputs, guided, disparity, jobs=jobs)
    return disparity


@inline
def _rim_disparity(inputs: _Inputs, row: int, column: int, y: int, x: int) -> f32:
    """The disparity of sample (y, x), whose cell (row, column) is on a rim."""
    cells, owners, (scale_y, scale_x), luma, cb, cr, unit = inputs
    rows, columns = cells.shape
    height, width = luma.shape
    own, limit = cells[row, column], cells[row, column] * (f32(1) - _STEP)
    at_y = (f32(y) + f32(0.5)) / f32(scale_y) - f32(0.5)
    at_x = (f32(x) + f32(0.5)) / f32(scale_x) - f32(0.5)
    outside = behind = strongest = f32(0)
    front_weight = front_match = back_weight = back_match = f32(1e-9)
    for j in range(max(row - 1, 0), min(row + 2, rows)):
        for i in range(max(column - 1, 0), min(column + 2, columns)):
            d = cells[u32(j), u32(i)]
            if owners[u32(j), u32(i)] != owners[row, column] or (j == row and i == column):
                continue
            dy, dx = abs(f32(j) - at_y), abs(f32(i) - at_x)
            # The sample of that cell that is nearest to this one.
            b = u32(min(max(y, j * scale_y), j * scale_y + scale_y - 1, height - 1))
            a = u32(min(max(x, i * scale_x), i * scale_x + scale_x - 1, width - 1))
            difference = abs(f32(luma[b, a]) - f32(luma[y, x])) + _CHROMA_WEIGHT * (
                abs(f32(cb[b >> 1, a >> 1]) - f32(cb[y >> 1, x >> 1]))
                + abs(f32(cr[b >> 1, a >> 1]) - f32(cr[y >> 1, x >> 1]))
            )
            weight = f32(1) / (dy * dy + dx * dx)
            match = weight / (difference * unit + _NOISE)
            if d < limit:
                outside += max(f32(1) - dy, f32(0)) * max(f32(1) - dx, f32(0))
                back_weight += weight
                back_match += match
                if match > strongest:
                    strongest, behind = match, d
            else:
                k, m = min(max(2 * row - j, 0), rows - 1), min(max(2 * column - i, 0), columns - 1)
                sure = f32(1) if cells[u32(k), u32(m)] < limit else _RIM_WEIGHT
                front_weight += weight * sure
                front_match += match * sure
    if not strongest > 0:
        return f32(own)
    has_front = front_weight > 1e-6
    odds = (back_match / back_weight) / (front_match / front_weight) if has_front else f32(1)
    return behind if odds * (_INNER_ODDS + _OUTER_ODDS * outside) > 1 else own


@inline
def _split_cell(inputs: _Inputs, row: int, column: int, disparity: Floats) -> None:
    (scale_y, scale_x), (height, width) = inputs.scale, disparity.shape
    for y in range(row * scale_y, min((row + 1) * scale_y, height)):
        for x in range(column * scale_x, min((column + 1) * scale_x, width)):
            disparity[y, x] = _rim_disparity(inputs, row, column, y, x)


@kernel
def _upscale(first: int, last: int, inputs: _Inputs, guided: bool, disparity: Floats) -> None:
    cells, (scale_y, scale_x) = inputs.cells, inputs.scale
    rows, columns = cells.shape
    height, width = disparity.shape
    line, farthest = np.empty(columns * scale_x, f32), np.empty(columns + 2, f32)
    any_on_rim = np.zeros(-(-columns // 8), np.uint64)
    on_rim = any_on_rim.view(np.uint8)
    farthest[0] = farthest[-1] = np.inf
    for row in range(first, last):
        above, here, below = cells[max(row - 1, 0)], cells[row], cells[min(row + 1, rows - 1)]
        if scale_x == 2:  # Usual, and only a constant step vectorises.
            for column in range(columns):
                line[2 * column] = line[2 * column + 1] = here[column]
        else:
            for x in range(len(line)):
                line[x] = here[u32(x) // u32(scale_x)]
        top, bottom = row * scale_y, min((row + 1) * scale_y, height)
        for y in range(top, bottom):
            out = disparity[y]
            for x in range(width):
                out[x] = line[x]
        if not guided:
            continue
        for column in range(columns):
            farthest[column + 1] = min(above[column], here[column], below[column])
        for column in range(columns):
            d = min(farthest[column], farthest[column + 1], farthest[column + 2])
            on_rim[column] = d < here[column] * (f32(1) - _STEP)
        for eight in range(len(any_on_rim)):
            for column in range(8 * eight, 8 * eight + 8 if any_on_rim[eight] else 0):
                if on_rim[column]:
                    _split_cell(inputs, row, column, disparity)
