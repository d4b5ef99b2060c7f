"""Colouring the viewport: each pixel asks the sources about a surface, then about those behind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.projection import EQUIRECTANGULAR, KIND, Floats, Packed, flat, load_camera
from miv.renderer.reconstruct.sources import PAD
from miv.renderer.synthesize.view_weighting import fetch, tuning
from miv.renderer.synthesize.view_weighting.fetch import Integers, Planes, Points, look_from
from miv.renderer.synthesize.view_weighting.tuning import Thresholds
from miv.renderer.synthesize.view_weighting.warp import REGION
from v3c_kernels import f32, i32, inline, kernel, u32
from v3c_kernels.gathering import gather
from v3c_kernels.lanes import LANES, in_whole_vectors, load_flat, prefetch, store_flat
from v3c_kernels.scratch import scratch

TILE_WIDTH, TILE_HEIGHT = 32, 16
POINTS = TILE_WIDTH * TILE_HEIGHT
_TINY = f32(1e-30)
_new_points = scratch(Points, POINTS + LANES)  # A power of two would crowd the cache.

Tile = tuple[int, int, int, int]  # Left, top, right and bottom, in pixels.
Scale = tuple[f32, f32]  # Cells for each pixel, across and down.


class Sources(NamedTuple):
    """An entry for each source of a viewport, nearest first."""

    cameras: Floats  # In the target's axes.
    tops: NDArray[np.intp]  # Rows of the canvas.
    seams: NDArray[np.bool_]
    corrections: Floats  # Of exposure.
    present: NDArray[np.bool_]  # For each region of the grid.


@kernel
def shade(
    first: int,
    last: int,
    packed_target: Floats,
    sources: Sources,
    planes: Planes,
    surfaces: Floats,
    limits: Thresholds,
    wanted: NDArray[np.bool_],
    picture: Floats,
) -> None:
    """Composite surfaces from front to back. One covers a pixel as far as the sources confirm it.

    A source that sees something farther along its ray votes against the surface. One that sees
    something nearer, or nothing, abstains.
    """
    cameras, tops, seams, corrections, present = sources
    target, disparity, stride = load_camera(packed_target), planes.disparity, planes.luma.shape[1]
    _, height, width = picture.shape
    scale = f32(surfaces.shape[2] / width), f32(surfaces.shape[1] / height)
    p, listed, gap = _new_points(), np.empty(len(cameras), np.int32), limits.layer_gap
    for top in range(first, last, TILE_HEIGHT):
        for left in range(0, width, TILE_WIDTH):
            if not wanted[top // TILE_HEIGHT, left // TILE_WIDTH]:
                continue
            tile = left, top, min(left + TILE_WIDTH, width), min(top + TILE_HEIGHT, last)
            source_count = _list_present(present, tile, scale, listed)
            count, is_flat = POINTS, _start_tile(surfaces, tile, scale, p, limits.flatness)
            for layer in range(tuning.COMPOSITED_LAYERS):
                padded = in_whole_vectors(count)
                # Warped depth is biased on slopes, so it is first refined from the sources.
                # The last visit fetches colour. All share code, which then compiles once.
                refinements = 0 if is_flat and layer == 0 else limits.refinements
                for visit in range(refinements + 1):
                    is_last = visit == refinements
                    if target[KIND] == EQUIRECTANGULAR:
                        _locate(target, padded, p)
                    else:
                        _locate(flat(target), padded, p)
                    cutoff = limits.colour_cutoff if is_last else limits.refine_cutoff
                    for k in range(source_count):
                        index = u32(listed[k])
                        view, row = load_camera(cameras[index]), tops[index] - PAD
                        if view[KIND] == EQUIRECTANGULAR:
                            used = look_from(view, seams[index], stride, cutoff, padded, p, limits)
                        else:
                            used = look_from(flat(view), False, stride, cutoff, padded, p, limits)
                        if not used:
                            break
                        if is_last:
                            c = corrections[index]
                            fetch.add_colour(planes, row, (c[0], c[1], c[2], c[3]), count, p)
                        else:
                            fetch.add_disparity(disparity, row * stride, limits.reach, padded, p)
                    if not is_last:
                        _refine(visit, refinements, padded, p)
                is_opaque = _normalise(padded, p)
                if layer == 0:
                    _store_tile(tile, p, picture)
                    if is_opaque:
                        break
                count = _composite(layer, count, tile, scale, surfaces, p, picture, gap)
                if count == 0:
                    break


@inline
def _list_present(present: NDArray[np.bool_], tile: Tile, scale: Scale, listed: Integers) -> int:
    """List the sources that reach a tile."""
    sources, rows, columns = present.shape
    left = i32(f32(tile[0]) * scale[0]) // REGION
    top = i32(f32(tile[1]) * scale[1]) // REGION
    right, bottom = (
        i32(f32(tile[2] - 1) * scale[0]) // REGION,
        i32(f32(tile[3] - 1) * scale[1]) // REGION,
    )
    count = 0
    for source in range(sources):
        found = False
        for y in range(top, min(bottom + 1, rows)):
            for x in range(left, min(right + 1, columns)):
                found |= present[source, u32(y), u32(x)]
        listed[count] = source
        count += found
    return count


@inline
def _start_tile(surfaces: Floats, tile: Tile, scale: Scale, p: Points, flatness: f32) -> bool:
    """Start with the visible surface in each pixel. True if it is flat throughout the tile."""
    left, top, right, bottom = tile
    _, rows, columns = surfaces.shape
    for i in range(POINTS):
        p.pixel_u[i] = f32(min(i32(left + (i & TILE_WIDTH - 1)), i32(right - 1))) + f32(0.5)
        p.pixel_v[i] = f32(min(i32(top + i // TILE_WIDTH), i32(bottom - 1))) + f32(0.5)
        p.uncovered[i] = 1
        x, y = i32(p.pixel_u[i] * scale[0]), i32(p.pixel_v[i] * scale[1])
        p.cell[i] = i32(i32(min(y, i32(rows - 1)) * i32(columns)) + min(x, i32(columns - 1)))
    for i in range(0, POINTS, LANES):
        prefetch(surfaces, p.cell[i] + 2 * TILE_WIDTH)
        store_flat(p.disparity, i, gather(surfaces, 0, p.cell, i))
    low, high = i32(0x7FFFFFFF), i32(0)
    for i in range(POINTS):  # Positive floats sort as their bits do, and integers vectorise.
        bits = i32(f32(p.disparity[i]).view(np.int32))
        low, high = min(low, bits), max(high, bits)
    return bool(np.int32(low).view(f32) >= (f32(1) - flatness) * np.int32(high).view(f32))


@inline
def _locate(target: Packed, count: int, p: Points) -> None:
    """Place the points, and clear the sums. A pixel without a surface gets a point of NaN."""
    for i in range(count):
        d = p.disparity[i]
        depth = f32(1) / d if d > 0 else f32(np.nan)
        x, y, z = projection.unproject_local(target, p.pixel_u[i], p.pixel_v[i], depth)
        p.x[i], p.y[i], p.z[i] = x, y, z
        p.ray_x[i], p.ray_y[i], p.ray_z[i] = projection.ray(target, x, y, z)
        p.footprint[i] = f32(1) / projection.sample_density(target, d)
    for i in range(count):  # By itself, or the loop above is too long to specialise by projection.
        p.weight_sum[i] = p.luma_sum[i] = p.cb_sum[i] = p.cr_sum[i] = f32(0)
        p.ratio_sum[i] = p.votes_for[i] = p.votes_against[i] = f32(0)


@inline
def _refine(visit: int, visits: int, count: int, p: Points) -> None:
    """Move each point to where the sources have the surface, by the secant method.

    Taking their disparity as it is overshoots on a surface that they see nearly edge-on.
    """
    guess = tuning.GUESSED_STRETCH if visits > 1 else f32(1)
    for i in range(count):
        d, total = p.disparity[i], p.weight_sum[i]
        error = d * p.ratio_sum[i] / total - d if total > 0 else f32(0)
        if visit == 0:
            step = error / guess
        else:
            last = p.last_step[i]
            stretch = (p.last_error[i] - error) * last / (last * last + f32(1e-9) * d * d + _TINY)
            step = error / max(stretch, tuning.LEAST_STRETCH)
        p.last_error[i], p.last_step[i], p.disparity[i] = error, step, d + step


@inline
def _normalise(count: int, p: Points) -> bool:
    """Turn the sums into a colour and a coverage. True if the surface hides all behind it."""
    opaque = i32(1)
    for i in range(count):
        answered = p.weight_sum[i] > 0
        unit = f32(1) / p.weight_sum[i] if answered else f32(0)
        p.luma[i] = p.luma_sum[i] * unit
        p.cb[i] = p.cb_sum[i] * unit
        p.cr[i] = p.cr_sum[i] * unit
        support = p.votes_for[i] / (p.votes_for[i] + p.votes_against[i])
        alpha = min(max((support - f32(0.5)) * tuning.ALPHA_SLOPE + f32(0.5), f32(0)), f32(1))
        p.coverage[i] = p.uncovered[i] * alpha if answered else f32(0)
        opaque = i32(opaque & i32(p.coverage[i] > tuning.OPAQUE))
    return opaque != 0


@inline
def _store_tile(tile: Tile, p: Points, picture: Floats) -> None:
    left, top, right, bottom = tile
    fields = p.luma, p.cb, p.cr, p.disparity
    for plane in range(4):
        for y in range(bottom - top):
            field, start = fields[plane], y * TILE_WIDTH
            at = (plane * picture.shape[1] + top + y) * picture.shape[2] + left
            if right - left == TILE_WIDTH:
                for x in range(0, TILE_WIDTH, LANES):
                    store_flat(picture, at + x, load_flat(field, start + x))
                    prefetch(picture, at + x + 2 * TILE_WIDTH)
            else:
                for x in range(right - left):
                    picture[plane, top + y, left + x] = field[start + x]


@inline
def _composite(
    layer: int,
    count: int,
    tile: Tile,
    scale: Scale,
    surfaces: Floats,
    p: Points,
    picture: Floats,
    gap: f32,
) -> int:
    """Blend a layer in, and list the pixels that are not yet opaque with their next surface."""
    kept, farthest = 0, f32(-1)
    for i in range(count):
        part = p.coverage[i]
        if part > tuning.OPAQUE and layer == 0:
            continue
        u, v, d, covered = p.pixel_u[i], p.pixel_v[i], p.disparity[i], f32(1) - p.uncovered[i]
        x, y = u32(u), u32(v)
        if layer == 0 and (x != tile[0] + i % TILE_WIDTH or y != tile[1] + i // TILE_WIDTH):
            continue  # Beyond the picture.
        if layer > 0 and part > 0:
            for plane, field in enumerate((p.luma, p.cb, p.cr)):
                picture[plane, y, x] += (field[i] - picture[plane, y, x]) * part / (covered + part)
            if part > covered:
                picture[3, y, x] = d
        covered += part
        if covered < tuning.OPAQUE and layer + 1 < tuning.COMPOSITED_LAYERS:
            # A pixel that the warp missed tries the surfaces around it, which closes cracks.
            limit = d * (f32(1) - gap) if d > 0 else f32(np.inf)
            farthest = farthest if farthest >= 0 else _farthest(surfaces, tile, scale)
            column, row = i32(u * scale[0]), i32(v * scale[1])
            d = _behind(surfaces, column, row, limit, gap) if farthest < limit else f32(0)
            if d > 0:
                p.pixel_u[kept], p.pixel_v[kept] = u, v
                p.disparity[kept], p.uncovered[kept] = d, f32(1) - covered
                kept += 1
                continue
        if covered < tuning.MIN_COVERAGE:
            picture[3, y, x] = 0
    return kept


@inline
def _farthest(surfaces: Floats, tile: Tile, scale: Scale) -> f32:
    """The lowest disparity within reach of a tile. Most searches end here."""
    left, right = i32(f32(tile[0]) * scale[0]), i32(f32(tile[2]) * scale[0])
    top, bottom = i32(f32(tile[1]) * scale[1]), i32(f32(tile[3]) * scale[1])
    lowest, radius = f32(np.inf), tuning.SEARCH_RADIUS
    for y in range(max(top - radius, 0), min(bottom + radius + 1, surfaces.shape[1])):
        for x in range(max(left - radius, 0), min(right + radius + 1, surfaces.shape[2])):
            d, other = surfaces[0, u32(y), u32(x)], surfaces[1, u32(y), u32(x)]
            d = other if other > 0 else d
            lowest = d if 0 < d < lowest else lowest
    return lowest


@inline
def _behind(surfaces: Floats, x: int, y: int, limit: f32, gap: f32) -> f32:
    """The nearest surface around a cell that lies beyond a limit, or 0."""
    _, rows, columns = surfaces.shape
    best = f32(0)
    for radius in range(1, tuning.SEARCH_RADIUS + 1):
        for row in range(max(y - radius, 0), min(y + radius + 1, rows)):
            for column in range(max(x - radius, 0), min(x + radius + 1, columns)):
                d, other = surfaces[0, u32(row), u32(column)], surfaces[1, u32(row), u32(column)]
                best = max(best, d * f32(d < limit), other * f32(other < limit))
        if best > 0:
            break
    own = surfaces[1, min(y, rows - 1), min(x, columns - 1)]
    return own if best * (f32(1) - gap) < own < limit else best
