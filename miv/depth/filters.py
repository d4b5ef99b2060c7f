"""Filters on one depth map that respect its outlines."""

from __future__ import annotations

import numpy as np

from miv.depth.pyramid import Colours
from miv.depth.semi_global import colour_distance
from miv.depth.tuning import EDGE_VOTE
from miv.mending.speckles import label_surfaces
from miv.projection import Floats
from v3c_kernels import f32, kernel, u32

_VOTE_RADIUS = 3  # Samples
_VOTE_CONTRAST = f32(12)  # Difference in colour at which a sample's vote halves.


def drop_speckles(disparity: Floats, gap: f32, share: f32, smallest: int) -> None:
    """Sets to 0 each smaller surface. One ends at a step of `gap` plus a share of the disparity."""
    surfaces, sizes = label_surfaces(disparity, gap, share)
    disparity *= (sizes >= smallest)[surfaces].reshape(disparity.shape)


@kernel
def fill(disparity: Floats, colours: Colours, reluctance: float) -> None:
    """Each hole takes the known sample that is nearest along a path of like colours.

    A path is longer by `reluctance` times its disparity, as a share: holes are mostly background.
    """
    height, width = disparity.shape
    distance = np.empty(disparity.shape, f32)
    for y in range(height):
        for x in range(width):
            distance[y, x] = 0 if disparity[y, x] > 0 else np.inf
    for sense in (1, -1, 1, -1):
        for y in range(height) if sense > 0 else range(height - 1, -1, -1):
            for x in range(width) if sense > 0 else range(width - 1, -1, -1):
                for path in range(4 if distance[y, x] > 0 else 0):
                    row = y - sense if path < 3 else y
                    column = x + path - 1 if path < 3 else x - sense
                    if 0 <= row < height and 0 <= column < width:
                        way = f32(1 if path & 1 else 1.414)
                        way += colour_distance(colours, y, x, row, column)
                        way *= f32(1) + f32(reluctance) * disparity[row, column]
                        way += distance[row, column]
                        if way < distance[y, x]:
                            distance[y, x], disparity[y, x] = way, disparity[row, column]


@kernel
def enlarge(disparity: Floats, height: int, width: int, gap: f32) -> Floats:
    """To twice the size: linear within a surface, and by the nearest sample across outlines."""
    out = np.empty((height, width), f32)
    last_row, last_column = disparity.shape[0] - 1, disparity.shape[1] - 1
    for y in range(height):
        near = disparity[y >> 1]
        far = disparity[min(max((y >> 1) + 2 * (y & 1) - 1, 0), last_row)]
        for x in range(width):
            here, beside = u32(x >> 1), u32(min(max((x >> 1) + 2 * (x & 1) - 1, 0), last_column))
            across, down = near[beside] - near[here], far[here] - near[here]
            slope = across if abs(across) < gap else f32(0)
            slope += down if abs(down) < gap else f32(0)
            out[y, x] = near[here] + f32(0.25) * slope
    return out


@kernel
def sides(disparity: Floats, gap: f32) -> tuple[Floats, Floats]:
    """Beside an outline, the farther and the nearer surface; elsewhere the sample's own.

    On a slope, however steep, a sample lies midway between the lowest and the highest around it.
    """
    height, width = disparity.shape
    far, near = disparity.copy(), disparity.copy()
    for y in range(height):
        above, row = disparity[max(y - 1, 0)], disparity[y]
        below = disparity[min(y + 1, height - 1)]
        for x in range(width - 2):
            low = high = own = row[x + 1]
            for n in range(3):
                low = min(low, above[x + n], row[x + n], below[x + n])
                high = max(high, above[x + n], row[x + n], below[x + n])
            far[y, x + 1] = low if (own - low) - (high - own) > gap else own
            near[y, x + 1] = high if (high - own) - (own - low) > gap else own
    return far, near


@kernel
def choose_side(
    colours: Colours, disparity: Floats, far: Floats, near: Floats, lead: Floats
) -> Floats:
    """`lead` is the nearer surface's lead in cost. Samples of like colour add their votes."""
    height, width = disparity.shape
    out = disparity.copy()
    for y in range(height):
        for x in range(width):
            if near[y, x] > far[y, x]:
                middle, balance, total = f32(0.5) * (near[y, x] + far[y, x]), f32(0), f32(0)
                for row in range(max(y - _VOTE_RADIUS, 0), min(y + _VOTE_RADIUS + 1, height)):
                    for column in range(max(x - _VOTE_RADIUS, 0), min(x + _VOTE_RADIUS + 1, width)):
                        distance = colour_distance(colours, y, x, row, column) / _VOTE_CONTRAST
                        weight = f32(1) / (f32(1) + distance * distance)
                        balance += weight if disparity[u32(row), u32(column)] > middle else -weight
                        total += weight
                is_near = lead[y, x] + f32(EDGE_VOTE) * balance / total > 0
                out[y, x] = near[y, x] if is_near else far[y, x]
    return out
