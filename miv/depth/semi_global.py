"""Semi-global matching: the plane of each sample, given its costs and its surroundings'."""

from __future__ import annotations

import numpy as np
from numpy import uint16 as u16

from miv.depth.matching import COST_UNIT, Costs
from miv.depth.pyramid import Colours
from miv.depth.tuning import EDGE_CONTRAST, JUMP_PENALTY, SLANT_PENALTY
from miv.projection import Floats
from v3c_kernels import f32, i32, inline, kernel, u32, words
from v3c_kernels.lanes import store_flat

_NO_PLANE = 30_000  # The cost beyond the first and the last plane.
_SLANT = u16(SLANT_PENALTY * COST_UNIT)
_JUMP = f32((JUMP_PENALTY - SLANT_PENALTY) * COST_UNIT) * f32(EDGE_CONTRAST)


@inline
def colour_distance(colours: Colours, y: int, x: int, row: int, column: int) -> f32:
    y, x, row, column, total = u32(y), u32(x), u32(row), u32(column), f32(0)
    for c in range(3):
        total += abs(f32(colours[c, y, x]) - f32(colours[c, row, column]))
    return total


@inline
def _advance(costs: Costs, sums: Costs, paths: Costs, before: int, after: int, jump: u16) -> None:
    """One sample along a path, whose costs lie between two guards and are followed by the least."""
    count = len(costs)
    floor, least = words.spread(paths[before + count + 2]), words.spread(u16(_NO_PLANE))
    ceiling = words.add(floor, words.spread(jump))
    for d in range(0, count, words.COUNT):
        beside = words.minimum(words.load(paths, before + d), words.load(paths, before + d + 2))
        moved = words.minimum(words.add(beside, words.spread(_SLANT)), ceiling)
        cheapest = words.minimum(words.load(paths, before + d + 1), moved)
        total = words.add(words.load(costs, d), words.subtract(cheapest, floor))
        store_flat(paths, after + d + 1, total)
        store_flat(sums, d, words.add(words.load(sums, d), total))
        least = words.minimum(least, total)
    paths[after + count + 2] = words.least(least)


@kernel
def best_planes(costs: Costs, colours: Colours) -> Floats:
    """The index of each sample's plane, with a fraction. Planes come in multiples of 16."""
    height, width, count = costs.shape
    sums, best = np.zeros(costs.shape, u16), np.empty((height, width), f32)
    pitch = count + 3
    paths = np.full((2 * 4 * width + 1) * pitch, _NO_PLANE, u16)  # Two rows of four directions,
    start = len(paths) - pitch  # and the state before a path enters the picture.
    paths[start:] = 0
    for sense in (1, -1):
        for n in range(height):
            y = n if sense > 0 else height - 1 - n
            _advance_row(costs[y], sums[y], paths, colours, y, sense)
            for x in range(width if sense < 0 else 0):
                best[y, x] = _minimum(sums[y, x])
    return best


@inline
def _advance_row(
    costs: Costs, sums: Costs, paths: Costs, colours: Colours, y: int, sense: int
) -> None:
    """The three paths from the row before, and the one along the row."""
    (_, height, width), pitch = colours.shape, costs.shape[1] + 3
    for n in range(width):
        x = n if sense > 0 else width - 1 - n
        for path in range(4):
            row, column = (y - sense, x + path - 1) if path < 3 else (y, x - sense)
            before, edge = len(paths) - pitch, f32(0)
            if 0 <= row < height and 0 <= column < width:
                before = (((row & 1) * width + column) * 4 + path) * pitch
                edge = colour_distance(colours, y, x, row, column)
            after = (((y & 1) * width + x) * 4 + path) * pitch
            eased = u16(_SLANT + i32(_JUMP / (f32(EDGE_CONTRAST) + edge)))
            _advance(costs[x], sums[x], paths, before, after, eased)


@inline
def _minimum(sums: Costs) -> f32:
    """By a parabola through the least and the two beside it."""
    least, d = u16(0xFFFF), 0
    for first in range(0, len(sums), words.COUNT):
        value = words.least(words.load(sums, first))
        least, d = min(least, value), first if value < least else d
    while sums[d] != least:
        d += 1
    if d == 0 or d == len(sums) - 1:
        return f32(d)
    before, here, after = f32(sums[d - 1]), f32(sums[d]), f32(sums[d + 1])
    return f32(d) + f32(0.5) * (before - after) / max(before + after - f32(2) * here, f32(1))
