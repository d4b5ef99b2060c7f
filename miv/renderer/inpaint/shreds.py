"""Softening the outlines that poor depth has shredded, where no one colour is likely right."""

from __future__ import annotations

import numpy as np

from miv.projection import Floats
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, run_bands

_NARROW, _WIDE = 2, 4  # Pixels to both sides at which a shred's surroundings are looked up.
_LEAST_PARALLAX = 0.005  # Radians by which a shred has moved against them. Twice that counts fully.
_RADIUS = 6  # Pixels, of the tent filter. More hides larger shreds, and blurs more.
_DENSE = f32(0.25)  # Share of shreds under the filter at which its mean replaces a pixel.
_TENT = (_RADIUS + 1 - abs(np.arange(-_RADIUS, _RADIUS + 1, dtype=f32))) / f32((_RADIUS + 1) ** 2)
_CHUNK = 64  # Pixels of a row that are filtered together, if any is near a shred.


def soften_shreds(picture: Floats, baseline: float, jobs: int | None) -> None:
    """In place, in planes of Y, Cb, Cr and disparity. `baseline` is the way to the nearest view.

    A shred is a speck or a crack: nearer, or farther, than what lies on both sides of it.
    """
    _, height, width = picture.shape
    planes = recycling.empty((4, height + 2 * _RADIUS, width + 2 * _RADIUS), f32)
    run_bands(_pad, len(planes[0]), picture, planes, jobs=jobs)
    shreds = recycling.empty(planes.shape[1:], f32)
    shreds.fill(0)
    run_bands(_find, height, planes[3], f32(baseline / _LEAST_PARALLAX), shreds, jobs=jobs)
    run_bands(_blend, height, planes, shreds, picture, jobs=jobs)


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
def _find(first: int, last: int, d: Floats, scale: f32, shreds: Floats) -> None:
    for y in range(first + _RADIUS, last + _RADIUS):
        row, out = d[y, _RADIUS:-_RADIUS], shreds[y, _RADIUS:]
        for reach in (_NARROW, _WIDE):
            left, right = d[y, _RADIUS - reach :], d[y, _RADIUS + reach :]
            above, below = d[y - reach, _RADIUS:], d[y + reach, _RADIUS:]
            for x in range(len(row)):
                across = _standing_out(row[x], left[x], right[x])
                jump = max(across, _standing_out(row[x], above[x], below[x]))
                out[x] = max(out[x], min(jump * scale - f32(1), f32(1)))


@inline
def _filter(plane: Floats, y: int, left: int, columns: Floats, means: Floats) -> f32:
    """Of a padded plane, for a chunk of row `y`. Gives their sum."""
    columns[:], means[:], total = 0, 0, f32(0)
    for k in range(len(_TENT)):
        row = plane[y + k, left : left + len(columns)]
        for x in range(len(row)):
            columns[x] += _TENT[k] * row[x]
    for x in range(_CHUNK):
        for k in range(len(_TENT)):
            means[x] += _TENT[k] * columns[x + k]
        total += means[x]
    return total


@kernel
def _blend(first: int, last: int, planes: Floats, shreds: Floats, picture: Floats) -> None:
    columns = np.empty(_CHUNK + 2 * _RADIUS, f32)
    density, means = np.empty(_CHUNK, f32), np.empty(_CHUNK, f32)
    for y in range(first, last):
        for left in range(0, picture.shape[2], _CHUNK):
            for c in range(3 if _filter(shreds, y, left, columns, density) > 0 else 0):
                _filter(planes[c], y, left, columns, means)
                out = picture[c, y, left : left + _CHUNK]
                for x in range(len(out)):
                    out[x] += min(density[x] / _DENSE, f32(1)) * (means[x] - out[x])
