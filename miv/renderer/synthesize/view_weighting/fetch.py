"""Asking one source about a list of points: does it see them, and in what colour?

The loops are short and many, since a processor overlaps the rounds of a short loop far better.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.projection import HEIGHT, KIND, ORTHOGRAPHIC, SCALE_U, WIDTH, Floats, Packed, project, ray
from miv.renderer.reconstruct.sources import PAD
from miv.renderer.synthesize.view_weighting import tuning
from miv.renderer.synthesize.view_weighting.tuning import Thresholds
from v3c_kernels import f32, i32, inline, u32
from v3c_kernels.gathering import gather, gather_squares
from v3c_kernels.lanes import (
    LANES,
    in_whole_vectors,
    is_zero,
    load_block,
    load_flat,
    load_one,
    prefetch,
    spread,
    store_flat,
    total,
    where_between,
)

Integers = NDArray[np.int32]
Correction = tuple[f32, f32, f32, f32]  # The gain of luma, and the offsets of Y, Cb and Cr.


class Planes(NamedTuple):
    """Those of the canvas, and the filters that read them."""

    luma: NDArray[np.uint16]
    chroma: NDArray[np.uint32]  # Cb in the low half, Cr in the high.
    disparity: Floats
    smooth: Floats  # See `find_blocks`.
    filters: Floats


class Points:
    """Scratch arrays, with an entry for each pixel of a tile that is not yet opaque."""

    pixel_u: Floats
    pixel_v: Floats
    disparity: Floats  # Of the surface that is being tried.
    last_error: Floats  # In the refinement before: how much more the sources found,
    last_step: Floats  # and how much it grew.
    uncovered: Floats  # The part of the pixel that nearer surfaces have left.
    # The point on that surface, in the target's axes.
    x: Floats
    y: Floats
    z: Floats
    ray_x: Floats
    ray_y: Floats
    ray_z: Floats
    footprint: Floats  # The length that a pixel spans there.
    # The point in the current source.
    inverse_angle: Floats  # Between the source's ray and the target's, as a chord.
    u: Floats
    v: Floats
    depth: Floats
    tolerance: Floats
    weight: Floats  # 0 where the source is left out.
    fade: Floats  # The share of it that its colour gets, which is less near its border.
    found: Floats  # The source's own disparity: 0 if it is empty, negative at an edge.
    filtered: Floats  # Its luma.
    chroma: Integers
    corner: Integers  # Flat index of the first of the 4 x 4 samples around it,
    nearest: Integers  # of the nearest sample,
    cell: Integers  # and of that sample at half resolution.
    across: Floats  # How far the point lies past the second of those 4 x 4 samples.
    down: Floats
    edge_weight: Floats  # Its weight if it lies at an edge, or else 0.
    at_edges: Integers  # A list of those points.
    # Weighted sums over the sources so far.
    weight_sum: Floats
    ratio_sum: Floats  # Of the disparity found over that expected.
    luma_sum: Floats
    cb_sum: Floats
    cr_sum: Floats
    votes_for: Floats
    votes_against: Floats
    coverage: Floats  # The outcome: the part of the pixel that the surface takes,
    luma: Floats  # and its colour.
    cb: Floats
    cr: Floats


_AHEAD = 64  # Samples to the right, which the next tiles will want and memory is asked for now.
_PHASE_BITS = 6
_PHASES = 1 << _PHASE_BITS  # Filter positions between two samples.
_CUBIC, _LINEAR, _TENT = range(0, 3 * 32 * _PHASES, 32 * _PHASES)


def _filter_table() -> Floats:
    """For each filter and phase, the weights of a 4 x 4 block by column, then by row."""
    t, a = np.abs(np.arange(_PHASES)[:, None] / _PHASES - np.arange(-1, 3)), tuning.CUBIC_A
    cubic = np.where(t < 1, ((a + 2) * t - a - 3) * t * t + 1, a * (((t - 5) * t + 8) * t - 4))
    taps = np.vstack([cubic, np.maximum(1 - t, 0), (2 - t) / 4])
    return np.hstack([np.tile(taps, 4), np.repeat(taps, 4, 1)], dtype=f32)


FILTERS = _filter_table()


@inline
def _index(a: int, b: int, shift: int, stride: int) -> int:
    """Every step is cut to 32 bits; one of 64 would halve the width of the vectors."""
    return i32(i32(i32(b >> shift) * i32(stride)) + i32(a >> shift))


@inline
def look_from(
    source: Packed, seam: bool, stride: int, cutoff: f32, count: int, p: Points, limits: Thresholds
) -> bool:
    """Find each point in a source, and weigh it. False if all are well served without it.

    A source counts by the inverse of the angle between its ray and the target's, and less if it has
    lower resolution or is near its border. It loses `cutoff` times the weight gathered so far.
    """
    needed = i32(0)
    for i in range(count):
        x, y, z = ray(source, p.x[i], p.y[i], p.z[i])
        x, y, z = x - p.ray_x[i], y - p.ray_y[i], z - p.ray_z[i]
        p.inverse_angle[i] = closeness = f32(1) / np.sqrt(x * x + y * y + z * z + f32(1e-12))
        needed = i32(needed | i32(closeness > cutoff * p.weight_sum[i]))
    if not needed:
        return False
    for i in range(count):
        p.u[i], p.v[i], p.depth[i] = project(source, p.x[i], p.y[i], p.z[i])
    fade = f32(1) / max(f32(1), limits.fade * min(source[WIDTH], source[HEIGHT]))
    for i in range(count):
        u, v, depth, closeness = p.u[i], p.v[i], p.depth[i], p.inverse_angle[i]
        focal = abs(source[SCALE_U]) * (depth if source[KIND] == ORTHOGRAPHIC else f32(1))
        detail = min(focal * p.footprint[i] / depth, f32(1))
        inside = min(v, source[HEIGHT] - v)
        across = min(u, source[WIDTH] - u)
        # Rounding may carry a point over a seam, into the border. It must not go beyond.
        inside = inside if seam & (across > f32(-PAD / 2)) else min(inside, across)
        # The sum is NaN if any part is, and must not become an index.
        seen = (inside >= f32(0)) & (depth > f32(0)) & (u + v + depth < f32(np.inf))
        weight = closeness * detail * detail * min((inside + f32(1)) / tuning.FEATHER, f32(1))
        p.fade[i] = min((inside + f32(1)) * fade, f32(1)) if seen else f32(0)
        weight -= cutoff * p.weight_sum[i]
        p.weight[i] = weight if seen & (weight > 0) else f32(0)
        p.u[i], p.v[i] = (u if seen else f32(0)), (v if seen else f32(0))
        # Depths between which the point hardly moves in this source are as good as equal.
        p.tolerance[i] = limits.tolerance + limits.parallax * closeness / focal
    for i in range(count):
        # In phases, from the centre of the first sample of the border.
        a = i32(p.u[i] * f32(_PHASES) + f32((PAD - 0.5) * _PHASES + 0.5))
        b = i32(p.v[i] * f32(_PHASES) + f32((PAD - 0.5) * _PHASES + 0.5))
        p.corner[i] = _index(i32(a - _PHASES), i32(b - _PHASES), _PHASE_BITS, stride)
        p.across[i] = f32(i32(a & _PHASES - 1)) / f32(_PHASES)
        p.down[i] = f32(i32(b & _PHASES - 1)) / f32(_PHASES)
        a, b = i32(a + _PHASES // 2), i32(b + _PHASES // 2)
        p.nearest[i] = _index(a, b, _PHASE_BITS, stride)
        p.cell[i] = _index(a, b, _PHASE_BITS + 1, stride >> 1)
    return True


@inline
def add_disparity(disparity: Floats, origin: int, reach: f32, count: int, p: Points) -> None:
    """Add the ratio of the source's own disparity to that of each point, where they agree."""
    for i in range(0, count, LANES):
        if is_zero(load_flat(p.weight, i)):
            continue
        prefetch(disparity, origin + p.nearest[i] + _AHEAD)
        store_flat(p.found, i, gather(disparity, origin, p.nearest, i))
    for i in range(count):
        ratio, weight = p.found[i] * p.depth[i], p.weight[i]
        excess = abs(ratio - f32(1)) - p.tolerance[i]
        weight *= f32(1) if excess < 0 else tuning.REACHING_WEIGHT
        agrees = (weight > 0) & (ratio > 0) & (excess < reach)
        p.weight_sum[i] += weight if agrees else f32(0)
        p.ratio_sum[i] += weight * ratio if agrees else f32(0)


@inline
def _taps(filters: Floats, which: int, p: Points, i: int) -> Packed:
    column, row = u32(p.across[i] * f32(32 * _PHASES)), u32(p.down[i] * f32(32 * _PHASES))
    return load_flat(filters, which + column) * load_flat(filters, which + row + 16)


@inline
def _cubic_taps(t: Packed) -> Packed:
    """Keys' weights for 16 points, each `t` past the second of four samples."""
    one, a = spread(f32(1)), spread(f32(tuning.CUBIC_A))
    lobes, rising = a * t * (one - t), t * t * (spread(f32(3)) - t - t)
    before, after = lobes * (one - t), lobes * t
    return before, one - rising - after, rising - before, after


@inline
def _dot(taps: Packed, values: Packed) -> Packed:
    return taps[0] * values[0] + taps[1] * values[1] + taps[2] * values[2] + taps[3] * values[3]


@inline
def _sample(planes: Planes, origin: int, half_origin: int, count: int, p: Points) -> None:
    """Read the source as if no point lay at an edge."""
    luma, chroma, _, smooth, _ = planes
    for i in range(0, count, LANES):
        if is_zero(load_flat(p.weight, i)):
            continue
        # A row of a tile is two vectors: one asks for the first row of taps, and one for the last.
        prefetch(luma, origin + p.corner[i] + (3 * luma.shape[1] if i & LANES else 0) + _AHEAD)
        prefetch(smooth, half_origin + p.cell[i] + _AHEAD)
        prefetch(chroma, half_origin + p.cell[i] + _AHEAD)
        found = gather(smooth, half_origin, p.cell, i)
        store_flat(p.found, i, found)
        if is_zero(found):
            continue
        store_flat(p.chroma, i, gather(chroma, half_origin, p.cell, i))
        s, taps = gather_squares(luma, origin, p.corner, i), _cubic_taps(load_flat(p.across, i))
        rows = _dot(taps, s[:4]), _dot(taps, s[4:8]), _dot(taps, s[8:12]), _dot(taps, s[12:])
        store_flat(p.filtered, i, _dot(_cubic_taps(load_flat(p.down, i)), rows))


@inline
def add_colour(planes: Planes, top: int, correction: Correction, count: int, p: Points) -> None:
    """Add the source's colour, and its votes for and against each point."""
    stride, edges = planes.luma.shape[1], 0
    origin = top * stride
    _sample(planes, origin, origin >> 2, count, p)
    for i in range(in_whole_vectors(count)):
        excess, tolerance = p.found[i] * p.depth[i] - f32(1), p.tolerance[i]
        p.edge_weight[i] = p.weight[i] if p.found[i] < 0 else f32(0)
        weight = p.weight[i] if p.found[i] > 0 else f32(0)
        p.votes_against[i] += weight if excess <= -tolerance else f32(0)
        weight = weight if abs(excess) < tolerance else f32(0)
        p.votes_for[i] += weight
        _add(p, i, weight, p.filtered[i], p.chroma[i], correction)
    for first in range(0, count, LANES):
        if not is_zero(load_flat(p.edge_weight, first)):
            for i in range(first, min(first + LANES, count)):
                p.at_edges[u32(edges)] = i
                edges += p.edge_weight[u32(i)] > 0
    for k in range(edges):
        for row in range(4):
            prefetch(planes.disparity, origin + p.corner[u32(p.at_edges[k])] + row * stride)
    for k in range(edges):
        _add_at_edge(planes, origin, correction, u32(p.at_edges[k]), p)


@inline
def _add(p: Points, i: int, weight: f32, luma: f32, chroma: int, correction: Correction) -> None:
    weight *= p.fade[i]
    p.weight_sum[i] += weight
    p.luma_sum[i] += weight * (luma * correction[0] + correction[1])
    p.cb_sum[i] += weight * (f32(i32(chroma & 0xFFFF)) + correction[2])
    p.cr_sum[i] += weight * (f32(i32(chroma >> 16 & 0xFFFF)) + correction[3])


@inline
def _add_at_edge(planes: Planes, origin: int, correction: Correction, i: int, p: Points) -> None:
    """Each sample votes by itself. Those that are empty or in front stay out of the colour."""
    luma, chroma, disparity, _, filters = planes
    corner, weight = origin + p.corner[i], p.weight[i]
    expected, tolerance = f32(1) / p.depth[i], p.tolerance[i]
    lowest, highest = max(expected * (f32(1) - tolerance), f32(0)), expected * (f32(1) + tolerance)
    zero, low, high = spread(f32(0)), spread(lowest), spread(highest)
    found, linear = load_block(disparity, corner), _taps(filters, _LINEAR, p, i)
    matching = where_between(low, found, high, linear)
    cover = total(matching)
    p.votes_for[i] += weight * cover
    p.votes_against[i] += weight * total(where_between(zero, found, low, linear))
    if not cover > 0:
        return
    samples = load_block(luma, corner)
    mean = total(matching * samples) / cover
    cubic = where_between(zero, found, high, _taps(filters, _CUBIC, p, i))
    value = mean + total(cubic * (samples - spread(mean)))
    # Samples next to another surface carry some of its colour, and would leave a halo.
    purity = total(where_between(low, found, high, _taps(filters, _TENT, p, i)))
    purity *= purity
    weight *= cover * (tuning.EDGE_WEIGHT + (f32(1) - tuning.EDGE_WEIGHT) * purity * purity)
    colour, stride = p.chroma[i], luma.shape[1]
    if not lowest < load_one(disparity, u32(origin + p.nearest[i])) <= highest:
        for tap in range(4):
            at = u32(corner + (1 + (tap >> 1)) * stride + 1 + (tap & 1))
            if lowest < load_one(disparity, at) <= highest:
                row = at // u32(stride)
                colour = chroma[row >> 1, u32(at - row * stride) >> 1]
                break
    _add(p, i, weight, value, colour, correction)
