"""The cost of placing each sample of a view on a surface, by how its neighbours see it there."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.depth.neighbours import Stereo
from miv.depth.pyramid import Colours, Texels
from miv.depth.tuning import AGREEMENT_SHARE, AGREEMENT_STEPS, Matching
from miv.projection import EQUIRECTANGULAR, HEIGHT, KIND, ORTHOGRAPHIC, WIDTH, Floats, Packed
from v3c_kernels import f32, i32, inline, kernel, u32
from v3c_kernels.scratch import scratch

Costs = NDArray[np.uint16]
COST_UNIT = 1024
"""A complete mismatch. Eight paths of semi-global matching must add up within 16 bits."""

_ROWS, _COLUMNS = 14, 30  # Of a tile, whose arrays then stay in the fastest cache.
_STRIDE = _COLUMNS + 2  # With a border for the windows.
_SIZE = (_ROWS + 2) * _STRIDE
_INNER = _ROWS * _STRIDE  # The windows, each at the index of its top left sample.
_CENTRE = _STRIDE + 1
_TINY = f32(1e-12)


class Tile:
    """Scratch arrays, with an entry for each sample of a tile and of its border."""

    # Of the view.
    ray_x: Floats
    ray_y: Floats
    ray_z: Floats
    luma: Floats
    cb: Floats
    cr: Floats
    surface: Floats
    prior_low: Floats
    prior_high: Floats
    prior_weight: Floats
    scale: Floats  # Of each window: the variance of the residual that costs half.
    # The points that are tried.
    x: Floats
    y: Floats
    z: Floats
    cost_sum: Floats
    weight_sum: Floats
    # The same in one neighbour.
    place: NDArray[np.int32]  # Of the top left of the four samples around it.
    nearest: NDArray[np.int32]  # Of the nearest of them.
    across: Floats
    down: Floats
    expected: Floats  # Disparity; 0 if the point is outside the picture.
    found: Floats
    quad: NDArray[np.int32]
    chroma: NDArray[np.int32]
    residual: Floats
    point_cost: Floats
    weight: Floats


_new_tile = scratch(Tile, _SIZE + 16)


class Prior(NamedTuple):
    """For each sample, a range of disparity, and the cost of being far outside it."""

    low: Floats
    high: Floats
    weight: Floats


NO_PRIOR = Prior(*np.zeros((3, 0, 0), f32))


class Scene(NamedTuple):
    """What the neighbours show."""

    texels: Texels
    disparity: Floats
    """Laid out like the texels; 0 where it is not known."""


@inline
def tolerance(step: f32, disparity: f32) -> f32:
    """The difference within which two disparities agree."""
    return f32(AGREEMENT_STEPS) * step + f32(AGREEMENT_SHARE) * disparity


@kernel
def match(
    colours: Colours,
    stereo: Stereo,
    scene: Scene,
    prior: Prior,
    terms: Matching,
    surface: Floats,
    offsets: Floats,
) -> Costs:
    """For each row, column and offset, the cost of the disparity `surface + offset`."""
    height, width = surface.shape
    costs, t = np.zeros((height, width, len(offsets)), np.uint16), _new_tile()
    camera = projection.load_camera(stereo.camera)
    for top in range(0, height, _ROWS):
        for left in range(0, width, _COLUMNS):
            _load_tile(colours, surface, prior, top, left, t)
            _prepare_tile(camera, terms, t)
            for plane in range(len(offsets)):
                _place_points(offsets[plane], camera[KIND] == ORTHOGRAPHIC, t)
                for k in range(len(stereo.cameras)):
                    other = projection.load_camera(stereo.cameras[k])
                    if other[KIND] == EQUIRECTANGULAR:
                        seen = _project(other, t)
                    else:
                        seen = _project(projection.flat(other), t)
                    if seen:
                        _fetch(scene, stereo.starts[k], t)
                        _compare(stereo.exposures[k], stereo.step, terms, t)
                        _add_windows(stereo.weights[k], terms, t)
                _finish(offsets[plane], stereo.step, terms, t)
                for y in range(min(_ROWS, height - top)):
                    for x in range(min(_COLUMNS, width - left)):
                        costs[u32(top + y), u32(left + x), plane] = t.place[y * _STRIDE + x]
    return costs


@inline
def _load_tile(
    colours: Colours, surface: Floats, prior: Prior, top: int, left: int, t: Tile
) -> None:
    height, width = surface.shape
    for row in range(_ROWS + 2):
        y = u32(min(max(top + row - 1, 0), height - 1))
        for column in range(_STRIDE):
            x, i = u32(min(max(left + column - 1, 0), width - 1)), row * _STRIDE + column
            t.luma[i], t.cb[i], t.cr[i] = colours[0, y, x], colours[1, y, x], colours[2, y, x]
            t.x[i], t.y[i], t.surface[i] = f32(x) + f32(0.5), f32(y) + f32(0.5), surface[y, x]
            if prior.weight.size:
                t.prior_low[i], t.prior_high[i] = prior.low[y, x], prior.high[y, x]
                t.prior_weight[i] = prior.weight[y, x]


@inline
def _window_variance(values: Floats, i: int) -> f32:
    """Of 3 x 3 samples, of which the corners count half."""
    a, b, c = values[i], values[i + 1], values[i + 2]
    d, e, f = values[i + _STRIDE], values[i + _STRIDE + 1], values[i + _STRIDE + 2]
    g, h, k = values[i + 2 * _STRIDE], values[i + 2 * _STRIDE + 1], values[i + 2 * _STRIDE + 2]
    mean = (b + d + e + f + h + f32(0.5) * (a + c + g + k)) * f32(1 / 7)
    square = b * b + d * d + e * e + f * f + h * h + f32(0.5) * (a * a + c * c + g * g + k * k)
    return max(square * f32(1 / 7) - mean * mean, f32(0))


@inline
def _prepare_tile(camera: Packed, terms: Matching, t: Tile) -> None:
    for i in range(_SIZE):
        ray = projection.unproject_local(camera, t.x[i], t.y[i], f32(1))
        t.ray_x[i], t.ray_y[i], t.ray_z[i] = ray
    for i in range(_INNER):
        variance = _window_variance(t.luma, i)
        t.scale[i] = terms.contrast * variance + terms.noise
        t.prior_weight[i + _CENTRE] *= terms.prior_texture / (terms.prior_texture + variance)


@inline
def _place_points(offset: f32, parallel: bool, t: Tile) -> None:
    for i in range(_SIZE):
        depth = f32(1) / max(t.surface[i] + offset, _TINY)
        spread = f32(1) if parallel else depth
        t.x[i], t.y[i], t.z[i] = t.ray_x[i] * depth, t.ray_y[i] * spread, t.ray_z[i] * spread
        t.cost_sum[i] = t.weight_sum[i] = f32(0)


@inline
def _project(camera: Packed, t: Tile) -> bool:
    """Where each point lands in a neighbour. Gives whether any is in the picture."""
    width, height, count = camera[WIDTH], camera[HEIGHT], f32(0)
    right, bottom = width - f32(1), height - f32(1)
    for i in range(_SIZE):
        u, v, depth = projection.project(camera, t.x[i], t.y[i], t.z[i])
        inside = (depth > f32(0)) & (min(u, v) >= f32(0)) & (u <= width) & (v <= height)
        u = max(u - f32(0.5), f32(0)) if inside else f32(0)
        v = max(v - f32(0.5), f32(0)) if inside else f32(0)
        column, row = np.floor(u), np.floor(v)
        t.across[i], t.down[i] = u - column, v - row
        t.expected[i] = f32(1) / depth if inside else f32(0)
        t.place[i] = i32(row) * i32(width) + i32(column)
        t.nearest[i] = i32(min(v + f32(0.5), bottom)) * i32(width) + i32(min(u + f32(0.5), right))
        count += f32(1) if inside else f32(0)
    return bool(count > 0)


@inline
def _fetch(scene: Scene, start: int, t: Tile) -> None:
    quads, chroma = scene.texels.quads[start:], scene.texels.chroma[start:]
    disparity = scene.disparity[start:]
    for i in range(_SIZE):
        place, nearest = u32(t.place[i]), u32(t.nearest[i])
        t.quad[i], t.chroma[i], t.found[i] = quads[place], chroma[nearest], disparity[nearest]


@inline
def _byte(word: int, index: int) -> f32:
    return f32(i32(word >> 8 * index & 255))


@inline
def _ramp(value: f32) -> f32:
    return min(max(value, f32(0)), f32(1))


@inline
def _compare(exposure: Floats, step: f32, terms: Matching, t: Tile) -> None:
    """The terms that need no window, and how much the neighbour counts."""
    gain, cb_offset, cr_offset = exposure[0], exposure[1], exposure[2]
    for i in range(_SIZE):
        quad, chroma, across = t.quad[i], t.chroma[i], t.across[i]
        upper = _byte(quad, 0) + across * (_byte(quad, 1) - _byte(quad, 0))
        lower = _byte(quad, 2) + across * (_byte(quad, 3) - _byte(quad, 2))
        residual = gain * (upper + t.down[i] * (lower - upper)) - t.luma[i]
        tint = abs(_byte(chroma, 0) + cb_offset - t.cb[i])
        tint += abs(_byte(chroma, 1) + cr_offset - t.cr[i])
        difference = abs(residual) + terms.chroma * tint
        expected, found = t.expected[i], t.found[i]
        ahead = (expected - found) / tolerance(step, expected) if found > f32(0) else f32(0)
        weight = f32(1) - _ramp(-ahead - f32(1)) * terms.occlusion
        seen = (expected > f32(0)) & (quad != 0) & (t.luma[i] > f32(0))
        t.residual[i], t.weight[i] = residual if seen else f32(0), weight if seen else f32(0)
        colour = terms.colour * difference / (difference + terms.colour_scale)
        t.point_cost[i] = colour + terms.intrusion * _ramp(ahead - f32(1))


@inline
def _add_windows(share: f32, terms: Matching, t: Tile) -> None:
    for i in range(_INNER):
        variance = _window_variance(t.residual, i)
        cost = terms.pattern * variance / (variance + t.scale[i]) + t.point_cost[i + _CENTRE]
        t.cost_sum[i] += share * t.weight[i + _CENTRE] * cost
        t.weight_sum[i] += share * t.weight[i + _CENTRE]


@inline
def _finish(offset: f32, step: f32, terms: Matching, t: Tile) -> None:
    """Leaves the costs in `place`."""
    for i in range(_INNER):
        k = i + _CENTRE
        disparity = t.surface[k] + offset
        outside = max(t.prior_low[k] - disparity, disparity - t.prior_high[k], f32(0))
        blind = terms.unseen_weight * (f32(1) - t.weight_sum[i])
        cost = (t.cost_sum[i] + blind * terms.unseen) / (t.weight_sum[i] + blind)
        cost += t.prior_weight[k] * outside / (outside + step + terms.prior_scale * t.prior_high[k])
        t.place[i] = i32(f32(COST_UNIT) * cost)
