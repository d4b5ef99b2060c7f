"""The points of projected patches.

Each occupied sample gives a column of points along the normal of its patch: one at the depth of the
first map, and others by one of four tools. Depths here are coordinates along that normal.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from v3c import InputError, syntax
from v3c_kernels import inline, kernel, run_bands
from vpcc.reconstruct.layout import NO_AXIS, Layout
from vpcc.reconstruct.nominal import NominalVideo
from vpcc.reconstruct.points import ENHANCED, INTERPOLATED, Points

_MAPS, _ENHANCED_OCCUPANCY, _DEINTERLEAVING, _LOCAL_RECONSTRUCTION = range(4)
_ENHANCED_DEPTHS = 10
"""How many depths behind the first an occupancy code can mark."""
_SAME_SURFACE = 4
"""In voxels. Local reconstruction ignores a neighbour that lies further behind."""
_MAX_THICKNESS = 255
_MAX_COLUMN = _MAX_THICKNESS + 2
_BAND_SAMPLES = 1 << 16


class _Planes(NamedTuple):
    occupancy: NDArray[np.uint8]
    geometry: NDArray[np.uint16]
    predictors: NDArray[np.int32]


class _Tools(NamedTuple):
    tool: int
    removes_duplicates: bool
    surface_thickness: int
    code_bits: int
    """Of enhanced occupancy, where there is only one map."""
    turn_offset: int


class _Column(NamedTuple):
    depths: NDArray[np.int64]
    maps: NDArray[np.uint8]


def projected_points(
    layout: Layout,
    video: NominalVideo,
    asps: syntax.AtlasSequenceParameterSetRbsp,
    coordinate_bits: int,
    optional_points: bool,
    jobs: int | None,
) -> Points:
    """Those of enhanced occupancy are among them, marked `ENHANCED`."""
    vpcc = asps.asps_vpcc_extension or syntax.AspsVpccExtension()
    uses = {
        _ENHANCED_OCCUPANCY: asps.asps_eom_patch_enabled_flag,
        _DEINTERLEAVING: asps.asps_pixel_deinterleaving_enabled_flag,
        _LOCAL_RECONSTRUCTION: asps.asps_plr_enabled_flag,
    }
    tools = _Tools(
        next((tool for tool, is_on in uses.items() if is_on and optional_points), _MAPS),
        bool(optional_points and vpcc.asps_vpcc_remove_duplicate_point_enabled_flag),
        vpcc.asps_vpcc_surface_thickness_minus1 + 1,
        asps.asps_eom_fix_bit_count_minus1 + 1,
        (1 << coordinate_bits - 1) - 1,
    )
    if tools.surface_thickness > _MAX_THICKNESS:
        raise InputError(f"a surface thickness of {tools.surface_thickness} is over the limit")
    planes = _Planes(video.occupancy, video.geometry, video.predictors)
    block_count = len(layout.blocks)
    band, ends = max(_BAND_SAMPLES // layout.block_size**2, 1), np.zeros(block_count + 1, np.int64)

    def run(points: Points) -> Points:
        run_bands(_project, block_count, layout, planes, tools, ends, points, band=band, jobs=jobs)
        return points

    run(Points.empty(0))
    return run(Points.empty(int(ends.cumsum(out=ends)[-1])))


@inline
def _depth(patch: Any, sample: int) -> int:
    depth: int = patch.offset[2] + patch.scale[2] * np.int64(sample)
    return max(depth, 0) if patch.scale[2] < 0 else depth


@inline
def _add(column: _Column, count: int, depth: int, map_index: int) -> int:
    column.depths[count], column.maps[count] = depth, map_index
    return count + 1


@inline
def _add_behind(column: _Column, depth: int, fills: bool) -> int:
    """A second point without a sample of its own, and with `fills` all between the two."""
    count = _add(column, 1, depth, INTERPOLATED)
    if fills:
        for between in range(min(depth, column.depths[0]) + 1, max(depth, column.depths[0])):
            count = _add(column, count, between, INTERPOLATED)
    return count


@inline
def _further_maps(column: _Column, planes: _Planes, patch: Any, x: int, y: int) -> int:
    for m in range(1, len(planes.geometry)):
        sample, predictor = planes.geometry[m, y, x], planes.predictors[m]
        if predictor < 0:
            _add(column, m, _depth(patch, sample), m)
        else:
            _add(column, m, column.depths[predictor] + patch.scale[2] * sample, m)
    return len(planes.geometry)


@inline
def _enhanced(column: _Column, planes: _Planes, patch: Any, x: int, y: int, code_bits: int) -> int:
    """Bit i of 2 ** bits - occupancy marks the depth i + 1 behind. A second map bounds the bits."""
    has_far_map, far_bit = len(planes.geometry) > 1, 0
    if has_far_map:
        gap = int(np.int64(planes.geometry[1, y, x]))
        gap -= planes.geometry[0, y, x] if planes.predictors[1] < 0 else 0
        code_bits = min(gap - 1, 16)
        far_bit = 1 << code_bits if gap > 0 else 0
    marks = (1 << code_bits) - int(np.int64(planes.occupancy[y, x])) if code_bits > 0 else 0
    marks = (marks | far_bit) & 0xFFFF
    if marks == 0:
        return _add(column, 1, column.depths[0], 1 if has_far_map else INTERPOLATED)
    count = 1
    for bit in range(_ENHANCED_DEPTHS):
        if marks >> bit & 1:
            count = _add(column, count, column.depths[0] + patch.scale[2] * (bit + 1), ENHANCED)
    if has_far_map and count > 1:
        column.maps[count - 1] = 1
    return count


@inline
def _deinterleaved(
    column: _Column, planes: _Planes, layout: Layout, row: int, x: int, y: int, thickness: int
) -> int:
    """Near and far depths alternate like a chessboard; the neighbours give the missing one."""
    patch, size = layout.patches[row], layout.block_size
    own, sign = column.depths[0], patch.scale[2]
    count = total = nearest = 0  # Measured from the sample's own depth, away from the plane.
    for nx, ny in ((x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)):
        height, width = planes.occupancy.shape
        if (
            0 <= nx < width
            and 0 <= ny < height
            and planes.occupancy[ny, nx]
            and layout.owners[ny // size, nx // size] == row
        ):
            behind = sign * (patch.offset[2] - own) + planes.geometry[0, ny, nx]
            count, total, nearest = count + 1, total + behind, min(nearest, behind)
    if count == 0:
        return 1
    if (x + y) & 1:
        return _add_behind(column, own + sign * max(nearest, -thickness), True)
    total = min(max(total, 0), thickness * count)
    return _add_behind(column, own + (2 * sign * total + count) // (2 * count), True)


@inline
def _locally(column: _Column, planes: _Planes, patch: Any, block: Any, x: int, y: int) -> int:
    """Close the gap to the furthest neighbour of the same surface."""
    height, width = planes.occupancy.shape
    gap = 0
    for ny in range(max(y - block.reach, 0), min(y + block.reach + 1, height)):
        for nx in range(max(x - block.reach, 0), min(x + block.reach + 1, width)):
            behind = patch.scale[2] * (_depth(patch, planes.geometry[0, ny, nx]) - column.depths[0])
            gap = max(gap, behind) if behind <= _SAME_SURFACE else gap
    gap = max(gap - 1, block.minimum_depth)
    return (
        _add_behind(column, column.depths[0] + patch.scale[2] * gap, block.fills != 0) if gap else 1
    )


@inline
def _turn_back(position: NDArray[np.int32], axis: int, offset: int) -> None:
    """From the frame of a plane that is turned by 45 degrees about an axis."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    a, b = position[first], position[second]
    position[first], position[second] = int((b + a - offset) / 2), int((b - a + offset) / 2)


@kernel
def _project(
    first: int,
    last: int,
    layout: Layout,
    planes: _Planes,
    tools: _Tools,
    ends: NDArray[np.int64],
    points: Points,
) -> None:
    """With no room in `points`, it counts those of each block into `ends`; else it goes by them."""
    column = _Column(np.empty(_MAX_COLUMN, np.int64), np.empty(_MAX_COLUMN, np.uint8))
    is_counting = len(points.maps) == 0
    for b in range(first, last):
        block = layout.blocks[b]
        patch, at = layout.patches[block.patch], 0 if is_counting else ends[b]
        for v in range(block.v, block.v + layout.block_size):
            for u in range(block.u, block.u + layout.block_size):
                x = patch.origin[0] + u * patch.u_step[0] + v * patch.v_step[0]
                y = patch.origin[1] + u * patch.u_step[1] + v * patch.v_step[1]
                if not planes.occupancy[y, x]:
                    continue
                _add(column, 0, _depth(patch, planes.geometry[0, y, x]), 0)
                if tools.tool == _MAPS:
                    count = _further_maps(column, planes, patch, x, y)
                elif tools.tool == _ENHANCED_OCCUPANCY:
                    count = _enhanced(column, planes, patch, x, y, tools.code_bits)
                elif tools.tool == _DEINTERLEAVING:
                    thickness = tools.surface_thickness
                    count = _deinterleaved(column, planes, layout, block.patch, x, y, thickness)
                else:
                    count = _locally(column, planes, patch, block, x, y)
                for i in range(count):
                    if i and tools.removes_duplicates and column.depths[i] == column.depths[0]:
                        continue
                    if not is_counting:
                        position = points.positions[at]
                        position[patch.axes[0]] = patch.offset[0] + u * patch.scale[0]
                        position[patch.axes[1]] = patch.offset[1] + v * patch.scale[1]
                        position[patch.axes[2]] = column.depths[i]
                        if patch.turn_axis != NO_AXIS:
                            _turn_back(position, patch.turn_axis, tools.turn_offset)
                        points.samples[at, 0], points.samples[at, 1] = x, y
                        points.maps[at], points.patches[at] = column.maps[i], patch.index
                    at += 1
        if is_counting:
            ends[b + 1] = at
