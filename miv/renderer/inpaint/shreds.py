"""Softening the outlines that poor depth has shredded, where no one colour is likely right."""

from __future__ import annotations

import numpy as np

from miv.projection import Floats
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, run_bands

_NARROW, _WIDE = 2, 4  # Pixels to both sides at which a shred's surroundings are looked up.
# Radians by which a pixel has moved against its surroundings. Twice as much counts fully.
_SHRED_PARALLAX, _OUTLINE_PARALLAX = 0.005, 0.025
_RADIUS = 6  # Pixels, of the tent filter. More hides larger shreds, and blurs more.
_OUTLINE_RADIUS = 2  # The same for outlines, which fray where they have moved far.
# Share of such pixels under the filter at which its mean replaces a pixel.
_DENSE_SHREDS, _DENSE_OUTLINES = f32(0.3), f32(0.6)
_TAPS = 2 * _RADIUS + 1
_CHUNK = 64  # Pixels of a row that are filtered together, if any is near a shred.


def soften_shreds(picture: Floats, baseline: float, jobs: int | None) -> None:
    """In place, in planes of Y, Cb, Cr and disparity. `baseline` is the way to the nearest view.

    A shred is a speck or a crack: nearer, or farther, than what lies on both sides of it.
    """
    _, height, width = picture.shape
    planes = recycling.empty((4, height + 2 * _RADIUS, width + 2 * _RADIUS), f32)
    run_bands(_pad, len(planes[0]), picture, planes, jobs=jobs)
    marks = recycling.empty(planes.shape[1:], f32)
    for find, parallax, radius, dense in (
        (_find_outlines, _OUTLINE_PARALLAX, _OUTLINE_RADIUS, _DENSE_OUTLINES),
        (_find_shreds, _SHRED_PARALLAX, _RADIUS, _DENSE_SHREDS),
    ):
        marks.fill(0)
        run_bands(find, height, planes[3], f32(baseline / parallax), marks, jobs=jobs)
        tent = np.maximum(radius + 1 - abs(np.arange(_TAPS, dtype=f32) - _RADIUS), 0)
        run_bands(_blend, height, planes, marks, tent / tent.sum(), dense, picture, jobs=jobs)


@kernel
def _pad(first: int, last: int, picture: Floats, planes: Floats) -> None:
    _, height, width = picture.shape
    for c in range(4):
        for y in range(first, last):
            row, out = picture[c, min(max(y - _RADIUS, 0), height - 1)], planes[c, y]
            out[:_RADIUS], out[-_RADIUS:] = row[0], row[-1]
            for x in range(width):
                out[x + _RADIUS] = row[x]


@inline
def _standing_out(own: f32, a: f32, b: f32) -> f32:
    return max(min(a, b) - own, own - max(a, b))


@kernel
def _find_shreds(first: int, last: int, d: Floats, scale: f32, shreds: Floats) -> None:
    for y in range(first + _RADIUS, last + _RADIUS):
        row, out = d[y, _RADIUS:-_RADIUS], shreds[y, _RADIUS:]
        for reach in (_NARROW, _WIDE):
            left, right = d[y, _RADIUS - reach :], d[y, _RADIUS + reach :]
            above, below = d[y - reach, _RADIUS:], d[y + reach, _RADIUS:]
            for x in range(len(row)):
                across = _standing_out(row[x], left[x], right[x])
                jump = max(across, _standing_out(row[x], above[x], below[x]))
                out[x] = max(out[x], min(jump * scale - f32(1), f32(1)))


@kernel
def _find_outlines(first: int, last: int, d: Floats, scale: f32, outlines: Floats) -> None:
    for y in range(first + _RADIUS, last + _RADIUS):
        out = outlines[y, _RADIUS:-_RADIUS]
        left, right = d[y, _RADIUS - 1 :], d[y, _RADIUS + 1 :]
        above, below = d[y - 1, _RADIUS:], d[y + 1, _RADIUS:]
        for x in range(len(out)):
            jump = max(abs(left[x] - right[x]), abs(above[x] - below[x]))
            out[x] = min(max(jump * scale - f32(1), f32(0)), f32(1))


@inline
def _filter(plane: Floats, tent: Floats, y: int, left: int, columns: Floats, means: Floats) -> f32:
    """Of a padded plane, for a chunk of row `y`. Gives their sum."""
    columns[:], means[:], total = 0, 0, f32(0)
    for k in range(_TAPS):
        row, weight = plane[y + k, left : left + len(columns)], tent[k]
        for x in range(len(row) if weight > 0 else 0):
            columns[x] += weight * row[x]
    for k in range(_TAPS):
        row, weight = columns[k:], tent[k]
        for x in range(_CHUNK if weight > 0 else 0):
            means[x] += weight * row[x]
    for x in range(_CHUNK):
        total += means[x]
    return total


@kernel
def _blend(
    first: int, last: int, planes: Floats, marks: Floats, tent: Floats, dense: f32, picture: Floats
) -> None:
    columns = np.empty(_CHUNK + 2 * _RADIUS, f32)
    density, means = np.empty(_CHUNK, f32), np.empty(_CHUNK, f32)
    for y in range(first, last):
        for left in range(0, picture.shape[2], _CHUNK):
            for c in range(3 if _filter(marks, tent, y, left, columns, density) > 0 else 0):
                _filter(planes[c], tent, y, left, columns, means)
                out = picture[c, y, left : left + _CHUNK]
                for x in range(len(out)):
                    out[x] += min(density[x] / dense, f32(1)) * (means[x] - out[x])
