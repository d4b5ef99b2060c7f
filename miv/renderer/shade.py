"""Fetching colour: each pixel asks the sources about a surface, then about the ones behind it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from miv._kernels import f32, i32, inline, kernel, load_camera, u32
from miv._kernels.lanes import all_between, load_block, load_flat, spread, total, where_between
from miv._kernels.projection import (
    EQUIRECTANGULAR,
    HEIGHT,
    KIND,
    ORTHOGRAPHIC,
    POSITION,
    ROTATION,
    SCALE_U,
    WIDTH,
    Floats,
    Packed,
    flat,
    project,
    unproject_local,
)
from miv.renderer import _tune as tn
from miv.renderer.sources import PAD
from miv.renderer.warp import REGION

Integers = NDArray[np.int32]

TILE_HEIGHT = 8
_TILE_WIDTH = 32
_N = _TILE_WIDTH * TILE_HEIGHT
_ROUNDS = 4
_PHASES = 64

# Fields of the scratch array, each for a list of up to _N pixels. One array with fixed offsets
# lets the compiler see that they do not overlap.
_STRIDE = _N + 16
(
    _PIXEL_U, _PIXEL_V, _DISPARITY, _CLEAR,  # The question, and how much is still unanswered.
    _X, _Y, _Z, _RAY_X, _RAY_Y, _RAY_Z, _DETAIL,  # The point, as the target sees it.
    _AT_U, _AT_V, _EXPECTED, _TOLERANCE, _WEIGHT,  # The point, as one source sees it.
    _LUMA, _CB, _CR, _RATIO, _MASS, _FOR, _AGAINST,  # Sums over the sources.
    _END,
) = range(0, 24 * _STRIDE, _STRIDE)  # fmt: skip
_CUBIC, _LINEAR, _SMOOTH = range(0, 3 * 32, 32)


def filter_table() -> Floats:
    """For each phase and filter, the weights of a 4 x 4 block by column, then by row."""
    t = np.abs(np.arange(_PHASES)[:, None] / _PHASES - np.arange(-1, 3))
    a = tn.T[tn.CUBIC]
    cubic = np.where(t < 1, ((a + 2) * t - a - 3) * t * t + 1, a * (((t - 5) * t + 8) * t - 4))
    smooth = np.maximum(2.0 - t, 0) ** 1
    linear = np.maximum(1 + tn.T[tn.WIDE] - t, 0)
    filters = [taps / taps.sum(1, keepdims=True) for taps in (cubic, linear, smooth)]
    return np.hstack(
        [block for taps in filters for block in (np.tile(taps, 4), np.repeat(taps, 4, 1))],
        dtype=f32,
    )


@inline
def _locate(target: Packed, count: int, s: Floats) -> None:
    ortho = target[KIND] == ORTHOGRAPHIC
    for i in range(count):
        depth = f32(1) / s[_DISPARITY + i]
        x, y, z = unproject_local(target, s[_PIXEL_U + i], s[_PIXEL_V + i], depth)
        s[_X + i], s[_Y + i], s[_Z + i] = x, y, z
        unit = f32(1) / np.sqrt(x * x + y * y + z * z)
        s[_RAY_X + i] = f32(1) if ortho else x * unit
        s[_RAY_Y + i] = f32(0) if ortho else y * unit
        s[_RAY_Z + i] = f32(0) if ortho else z * unit
        s[_DETAIL + i] = f32(1) / (abs(target[SCALE_U]) * (f32(1) if ortho else s[_DISPARITY + i]))


@inline
def _look_from(source: Packed, seam: bool, count: int, s: Floats, tune: Floats) -> None:
    """Where a source sees each point, and how much its answer counts."""
    ortho = source[KIND] == ORTHOGRAPHIC
    tol, parallax, power, skip, res, border = (
        tune[tn.TOL],
        tune[tn.PARALLAX],
        tune[tn.POWER],
        tune[tn.SKIP],
        tune[tn.RES],
        tune[tn.BORDER],
    )
    for i in range(count):
        x, y, z = s[_X + i], s[_Y + i], s[_Z + i]
        u, v, depth = project(source, x, y, z)
        x = source[ROTATION] if ortho else x - source[POSITION]
        y = source[ROTATION + 3] if ortho else y - source[POSITION + 1]
        z = source[ROTATION + 6] if ortho else z - source[POSITION + 2]
        unit = f32(1) / np.sqrt(x * x + y * y + z * z)
        x, y, z = x * unit - s[_RAY_X + i], y * unit - s[_RAY_Y + i], z * unit - s[_RAY_Z + i]
        closeness = f32(1) / np.sqrt(x * x + y * y + z * z + f32(1e-12))
        disparity = f32(1) / depth
        focal = abs(source[SCALE_U]) * (depth if ortho else f32(1))
        detail = min(focal * disparity * s[_DETAIL + i], f32(1))
        inside = min(v, source[HEIGHT] - v)
        inside = inside if seam else min(inside, min(u, source[WIDTH] - u))
        weight = (
            closeness
            * (closeness if power >= 2 else np.sqrt(closeness) if power > 1 else f32(1))
            * (detail * detail if res > 0 else f32(1))
        )
        weight *= min((inside + f32(1)) / border, f32(1))
        seen = (inside >= f32(0)) & (depth > f32(0))
        s[_WEIGHT + i] = weight - skip * s[_MASS + i] if seen else f32(0)
        s[_AT_U + i], s[_AT_V + i], s[_EXPECTED + i] = u, v, disparity
        s[_TOLERANCE + i] = disparity * (tol + parallax * closeness / focal)


@inline
def _taps(filters: Floats, which: int, column: int, row: int) -> Packed:
    return load_flat(filters, column + which) * load_flat(filters, row + which + 16)


@inline
def _fetch(
    luma: NDArray[np.uint16],
    chroma: NDArray[np.uint16],
    disparity: Floats,
    filters: Floats,
    top: int,
    count: int,
    s: Floats,
    tune: Floats,
) -> None:
    """Add one source's answers. Samples of other surfaces stay out of the colour."""
    zero = spread(f32(0))
    for i in range(count):
        weight = s[_WEIGHT + i]
        if not weight > 0:
            continue
        # In phases, from the centre of the first sample of the border.
        u = i32(s[_AT_U + i] * f32(_PHASES) + f32((PAD - 0.5) * _PHASES + 0.5))
        v = i32(s[_AT_V + i] * f32(_PHASES) + f32((PAD - 0.5) * _PHASES + 0.5))
        x, y = u >> 6, (v >> 6) + top - PAD
        column, row = (u & 63) * 96, (v & 63) * 96
        corner = (y - 1) * luma.shape[1] + x - 1
        found = load_block(disparity, corner)
        expected, tolerance = s[_EXPECTED + i], s[_TOLERANCE + i]
        low, high = spread(max(expected - tolerance, f32(0))), spread(expected + tolerance)
        if all_between(low, found, high):
            value = total(load_block(luma, corner) * _taps(filters, _CUBIC, column, row))
            s[_FOR + i] += weight
            x, y = (u + 32) >> 6, ((v + 32) >> 6) + top - PAD
            measured = disparity[u32(y), u32(x)]
        else:
            linear = _taps(filters, _LINEAR, column, row)
            matching = where_between(low, found, high, linear)
            cover = total(matching)
            s[_AGAINST + i] += weight * total(where_between(zero, found, low, linear))
            if not cover > 0:
                continue
            s[_FOR + i] += weight * cover
            samples = load_block(luma, corner)
            mean = total(matching * samples) / cover
            taps = _taps(filters, _CUBIC, column, row)
            cubic = where_between(low, found, high, taps) + spread(tune[tn.MIX]) * where_between(
                zero, found, low, taps
            )
            value = mean + total(cubic * (samples - spread(mean)))
            measured = total(matching * found) / cover
            pure = total(where_between(low, found, high, _taps(filters, _SMOOTH, column, row)))
            pure *= pure
            weight *= cover * (tune[tn.IMPURE] + (f32(1) - tune[tn.IMPURE]) * pure * pure)
            x, y = (u + 32) >> 6, ((v + 32) >> 6) + top - PAD
        s[_LUMA + i] += weight * value
        s[_CB + i] += weight * f32(chroma[u32(y >> 1), u32(x >> 1), 0])
        s[_CR + i] += weight * f32(chroma[u32(y >> 1), u32(x >> 1), 1])
        s[_RATIO + i] += weight * measured / expected
        s[_MASS + i] += weight


@inline
def _front(front: Floats, a: f32, b: f32, tolerance: f32) -> f32:
    """The disparity at a position on the grid, interpolated within the surface of its cell."""
    rows, columns = front.shape
    own = front[u32(b), u32(a)]
    a, b = max(a - f32(0.5), f32(0)), max(b - f32(0.5), f32(0))
    x0, y0 = u32(a), u32(b)
    x1, y1 = u32(min(int(a) + 1, columns - 1)), u32(min(int(b) + 1, rows - 1))
    p, q = _near(front[y0, x0], own, tolerance), _near(front[y0, x1], own, tolerance)
    r, t = _near(front[y1, x0], own, tolerance), _near(front[y1, x1], own, tolerance)
    upper, lower = p + (q - p) * (a - f32(x0)), r + (t - r) * (a - f32(x0))
    return upper + (lower - upper) * (b - f32(y0))


@inline
def _near(other: f32, own: f32, tolerance: f32) -> f32:
    return other if abs(other - own) < tolerance * own else own


@inline
def _behind(surfaces: Floats, x: int, y: int, limit: f32, tolerance: f32) -> f32:
    """The nearest surface around a cell that lies beyond a limit, or 0."""
    _, rows, columns = surfaces.shape
    best = f32(0)
    for radius in range(1, 4):
        for row in range(max(y - radius, 0), min(y + radius + 1, rows)):
            for column in range(max(x - radius, 0), min(x + radius + 1, columns)):
                for layer in range(2):
                    d = surfaces[layer, u32(row), u32(column)]
                    best = max(best, d if d < limit else f32(0))
        if best > 0:
            break
    own = surfaces[1, y, x]
    return own if best * (f32(1) - tolerance) < own < limit else best


@inline
def _list_present(
    present: NDArray[np.bool_], left: f32, right: f32, top: f32, bottom: f32, listed: Integers
) -> int:
    """List the sources that reach a rectangle of the grid."""
    sources, rows, columns = present.shape
    count = 0
    for source in range(sources):
        found = False
        for y in range(max(int(top) - 1, 0) // REGION, min(int(bottom) // REGION + 1, rows)):
            for x in range(max(int(left) - 1, 0) // REGION, min(int(right) // REGION + 1, columns)):
                found |= present[source, y, x]
        listed[count] = source
        count += found
    return count


@kernel
def shade(
    first: int,
    last: int,
    packed_target: Floats,
    cameras: Floats,
    tops: NDArray[np.intp],
    seams: NDArray[np.bool_],
    present: NDArray[np.bool_],
    surfaces: Floats,
    luma: NDArray[np.uint16],
    chroma: NDArray[np.uint16],
    disparity: Floats,
    filters: Floats,
    tune: Floats,
    picture: Floats,
) -> None:
    """Composite surfaces from front to back. One covers a pixel as far as the sources confirm it.

    A source that sees something farther along its ray speaks against the surface. One that sees
    something nearer, or nothing, abstains.
    """
    target, front = load_camera(packed_target), surfaces[0]
    _, height, width = picture.shape
    scale_u, scale_v = f32(front.shape[1] / width), f32(front.shape[0] / height)
    s, sums = np.zeros(_END, f32), np.empty((_N, 6), f32)
    slots, listed = np.empty(_N, np.int32), np.empty(len(cameras), np.int32)
    for top in range(first, last, TILE_HEIGHT):
        bottom = min(top + TILE_HEIGHT, last)
        for left in range(0, width, _TILE_WIDTH):
            right = min(left + _TILE_WIDTH, width)
            sources = _list_present(
                present,
                f32(left) * scale_u,
                f32(right) * scale_u,
                f32(top) * scale_v,
                f32(bottom) * scale_v,
                listed,
            )
            count = slot = 0
            for y in range(top, bottom):
                for x in range(left, right):
                    u, v = f32(x) + f32(0.5), f32(y) + f32(0.5)
                    d = _front(front, u * scale_u, v * scale_v, tune[tn.TOL])
                    k = u32(count)
                    s[_PIXEL_U + k], s[_PIXEL_V + k], s[_DISPARITY + k] = u, v, d
                    s[_CLEAR + k], slots[k] = 1, slot
                    for field in range(6):
                        sums[u32(slot), field] = 0
                    count += 1 if d > 0 else 0
                    slot += 1
            for _ in range(_ROUNDS):
                if count == 0:
                    break
                for again in range(int(tune[tn.REFINE]) + 1):
                    if again:
                        for i in range(count):
                            if s[_MASS + i] > 0:
                                s[_DISPARITY + i] *= min(
                                    max(s[_RATIO + i] / s[_MASS + i], 1 - tune[tn.TOL]),
                                    1 + tune[tn.TOL],
                                )
                    whole = (count + 7) & ~7
                    if target[KIND] == EQUIRECTANGULAR:
                        _locate(target, whole, s)
                    else:
                        _locate(flat(target), whole, s)
                    for i in range(_END - _LUMA):
                        s[_LUMA + i] = 0
                    for k in range(sources):
                        index = listed[k]
                        source = load_camera(cameras[index])
                        if source[KIND] == EQUIRECTANGULAR:
                            _look_from(source, seams[index], whole, s, tune)
                        else:
                            _look_from(flat(source), False, whole, s, tune)
                        _fetch(luma, chroma, disparity, filters, tops[index], count, s, tune)
                asked, count = count, 0
                for i in range(asked):
                    clear, d, mass, at = (
                        s[_CLEAR + i],
                        s[_DISPARITY + i],
                        s[_MASS + i],
                        u32(slots[i]),
                    )
                    if mass > 0:
                        alpha = s[_FOR + i] / (s[_FOR + i] + s[_AGAINST + i])
                        alpha = (
                            min(
                                max(
                                    (alpha - f32(0.5) + tune[tn.BIAS]) * tune[tn.STEEP] + f32(0.5),
                                    f32(0),
                                ),
                                f32(1),
                            )
                            if alpha < 1
                            else f32(1)
                        )
                        part = clear * alpha
                        sums[at, 0] += part / mass * s[_LUMA + i]
                        sums[at, 1] += part / mass * s[_CB + i]
                        sums[at, 2] += part / mass * s[_CR + i]
                        if part > sums[at, 5]:
                            sums[at, 3], sums[at, 5] = d * s[_RATIO + i] / mass, part
                        sums[at, 4] += part
                        clear -= part
                    if clear > f32(0.02):
                        u, v = s[_PIXEL_U + i], s[_PIXEL_V + i]
                        d = _behind(
                            surfaces,
                            int(u * scale_u),
                            int(v * scale_v),
                            d * (f32(1) - tune[tn.LAYER]),
                            tune[tn.LAYER],
                        )
                        s[_PIXEL_U + count], s[_PIXEL_V + count], s[_DISPARITY + count] = u, v, d
                        s[_CLEAR + count], slots[count] = clear, at
                        count += 1 if d > 0 else 0
            slot = 0
            for y in range(top, bottom):
                for x in range(left, right):
                    at, row, column = u32(slot), u32(y), u32(x)
                    covered = sums[at, 4] > tune[tn.LEAST]
                    unit = f32(1) / sums[at, 4] if covered else f32(0)
                    for field in range(3):
                        picture[field, row, column] = sums[at, field] * unit
                    picture[3, row, column] = sums[at, 3] if covered else f32(0)
                    slot += 1
