"""Warping the depth of a source onto a coarse grid over the viewport."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.projection import EQUIRECTANGULAR, HEIGHT, KIND, WIDTH, Floats, Packed, flat, load_camera
from miv.renderer.synthesize.view_weighting.cells import BLOCK, ROW, SIDE, Blocks
from miv.renderer.synthesize.view_weighting.tuning import CONNECTED, MAX_SPLAT_RADIUS
from v3c_kernels import f32, i32, inline, kernel, u32
from v3c_kernels.scratch import scratch

REGION = 8
"""The side, in cells, of the regions for which `warp` notes that a source is present."""

_COLUMN_OF = (np.arange(BLOCK) % ROW * 2 + 1).astype(f32)
_ROW_OF = (np.arange(BLOCK) // ROW * 2 + 1).astype(f32)


class Splats:
    """Scratch arrays, with an entry for each cell of a block. Lengths are in cells of the grid."""

    u: Floats
    v: Floats
    disparity: Floats
    left_u: Floats  # How far away its left neighbour lands; 0 if that is on another surface.
    left_v: Floats
    above_u: Floats  # Likewise the neighbour above.
    above_v: Floats
    radius_u: Floats
    radius_v: Floats
    corner: NDArray[np.int32]  # Of a splat of 2 x 2 cells: its flat index, or else 0.


_new_splats = scratch(Splats, BLOCK + 32)  # Whole cache lines.


@inline
def _is_outside(source: Packed, target: Packed, u: f32, v: f32, low: f32, high: f32) -> bool:
    """Whether a block of a source, between two disparities, surely misses the target."""
    left = top = f32(np.inf)
    right = bottom = -left
    behind = 0
    for corner in range(8):
        disparity = low if corner & 4 else high
        across, down = f32(2 * SIDE) * f32(corner & 1), f32(2 * SIDE) * f32(corner >> 1 & 1)
        x, y, z = projection.unproject(source, u + across, v + down, f32(1) / disparity)
        a, b, depth = projection.project_local(target, x, y, z)
        behind += 0 if depth > 0 else 1
        left, right, top, bottom = min(left, a), max(right, a), min(top, b), max(bottom, b)
    if behind:
        return behind == 8
    margin = f32(2)
    if source[KIND] == EQUIRECTANGULAR or target[KIND] == EQUIRECTANGULAR:
        margin += max(right - left, bottom - top)  # The edges between the corners bend.
    return bool(
        min(right, bottom) < -margin
        or left > target[WIDTH] + margin
        or top > target[HEIGHT] + margin
    )


@inline
def _project_block(
    source: Packed, target: Packed, cells: Floats, u: f32, v: f32, s: Splats
) -> None:
    for i in range(BLOCK):
        x, y, z = projection.unproject(source, u + _COLUMN_OF[i], v + _ROW_OF[i], f32(1) / cells[i])
        s.u[i], s.v[i], depth = projection.project_local(target, x, y, z)
        s.disparity[i] = f32(1) / depth if (cells[i] > 0) & (depth > 0) else f32(0)


@inline
def _gap(s: Splats, i: int, j: int, period: f32) -> tuple[f32, f32]:
    """How far apart two points land, if they lie on one surface."""
    across, down = abs(s.u[j] - s.u[i]), abs(s.v[j] - s.v[i])
    connected = abs(s.disparity[j] - s.disparity[i]) < CONNECTED * s.disparity[i]
    return (min(across, period - across) if connected else f32(0)), (down if connected else f32(0))


@inline
def _size_splats(s: Splats, period: f32) -> None:
    """How far each point must spread to meet its neighbours."""
    for i in range(SIDE * ROW):
        s.left_u[i + 1], s.left_v[i + 1] = _gap(s, i, i + 1, period)
        s.above_u[i + ROW], s.above_v[i + ROW] = _gap(s, i, i + ROW, period)
    for row in range(1, ROW):
        s.left_u[row * ROW] = s.left_v[row * ROW] = f32(0)
    for i in range(SIDE * ROW):
        across = max(s.left_u[i + 1], s.left_u[i]) + max(s.above_u[i + ROW], s.above_u[i])
        down = max(s.left_v[i + 1], s.left_v[i]) + max(s.above_v[i + ROW], s.above_v[i])
        s.radius_u[i] = min(f32(0.5) * across, MAX_SPLAT_RADIUS)
        s.radius_v[i] = min(f32(0.5) * down, MAX_SPLAT_RADIUS)


@kernel
def warp(
    packed_source: Floats,
    blocks: Blocks,
    packed_grid: Floats,
    seam: bool,
    nearest: Floats,
    present: NDArray[np.bool_],
) -> None:
    """Keep the nearest disparity of the splats, which make surfaces grow by up to a cell.

    `nearest[y, x]` is for the four cells that meet at the top left corner of cell (y, x). So the
    usual splat is one entry, and a cell has the highest of its four corners.
    """
    source, grid = load_camera(packed_source), load_camera(packed_grid)
    curved = source[KIND] == EQUIRECTANGULAR or grid[KIND] == EQUIRECTANGULAR
    period = grid[WIDTH] if seam else f32(np.inf)
    (cells, bounds), s, corners = blocks, _new_splats(), nearest.reshape(-1)
    for i in range(len(corners)):
        corners[i] = 0
    for block in range(len(cells)):
        u, v, low, high = bounds[block, 0], bounds[block, 1], bounds[block, 2], bounds[block, 3]
        if _is_outside(source, grid, u, v, low, high):
            continue
        if curved:
            _project_block(source, grid, cells[block], u, v, s)
        else:
            _project_block(flat(source), flat(grid), cells[block], u, v, s)
        _size_splats(s, period)
        if _place_small(s, nearest, present):
            for i in range(SIDE * ROW):
                if s.corner[i] == 0 and s.disparity[i] > 0 and i % ROW < SIDE:
                    box = s.u[i], s.v[i], max(s.radius_u[i], f32(1)), max(s.radius_v[i], f32(1))
                    _splat(box, s.disparity[i], seam, nearest, present)
        for i in range(SIDE * ROW):
            corner = u32(s.corner[i])
            if corner:
                corners[corner] = max(corners[corner], s.disparity[i])


@inline
def _place_small(s: Splats, nearest: Floats, present: NDArray[np.bool_]) -> bool:
    """Find the corners of the splats of 2 x 2 cells inside the grid. True if there are others."""
    rows, columns = nearest.shape[0] - 1, nearest.shape[1] - 1
    left, top, right, bottom, others = i32(columns), i32(rows), i32(0), i32(0), i32(0)
    for i in range(SIDE * ROW):
        u, v = s.u[i] + f32(0.5), s.v[i] + f32(0.5)
        shown = (s.disparity[i] > 0) & (_COLUMN_OF[i] < f32(2 * SIDE))
        small = (max(s.radius_u[i], s.radius_v[i]) <= f32(1)) & shown
        small &= (min(u, v) >= f32(1)) & (u < f32(columns)) & (v < f32(rows))
        x, y = i32(u if small else f32(0)), i32(v if small else f32(0))
        s.corner[i] = i32(i32(y * i32(columns + 1)) + x)
        left, top = min(left, x if small else i32(columns)), min(top, y if small else i32(rows))
        right, bottom, others = max(right, x), max(bottom, y), i32(others | i32(shown ^ small))
    _note(present, left, top, right, bottom)
    return others != 0


@inline
def _note(present: NDArray[np.bool_], left: int, top: int, right: int, bottom: int) -> None:
    """Mark the regions of the cells around a rectangle of corners."""
    rows, columns = present.shape
    for y in range(max(top - 1, 0) // REGION, min(bottom // REGION + 1, rows)):
        for x in range(max(left - 1, 0) // REGION, min(right // REGION + 1, columns)):
            present[y, x] = True


@inline
def _splat(box: Packed, d: f32, seam: bool, nearest: Floats, present: NDArray[np.bool_]) -> None:
    u, v, radius_u, radius_v = box
    rows, columns = nearest.shape[0] - 1, nearest.shape[1] - 1
    if not (-radius_u < u < columns + radius_u + 1 and -radius_v < v < rows + radius_v + 1):
        return
    left, right = int(np.ceil(u - radius_u + f32(0.5))), int(np.floor(u + radius_u - f32(0.5)))
    top, bottom = int(np.ceil(v - radius_v + f32(0.5))), int(np.floor(v + radius_v - f32(0.5)))
    top, bottom = max(top, 0), min(bottom, rows)
    for turn in range(-1 if seam else 0, 2 if seam else 1):  # A splat may cross the seam.
        start, end = max(left + turn * columns, 0), min(right + turn * columns, columns)
        if start > end or top > bottom:
            continue
        for y in range(top, bottom + 1):
            for x in range(start, end + 1):
                nearest[u32(y), u32(x)] = max(nearest[u32(y), u32(x)], d)
        _note(present, start, top, end, bottom)
