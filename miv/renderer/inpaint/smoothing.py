"""Tent filters that smooth a picture as far as its pixels are marked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from miv.projection import Floats
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, run_bands

BORDER = 6
"""Pixels around a padded plane, and the largest radius."""
_TAPS = 2 * BORDER + 1
_CHUNK = 64  # Pixels of a row that are filtered together, if any is near a mark.


class Smoothing(NamedTuple):
    radius: int
    mark_radius: int
    dense: float
    """The mean of the marks within their radius at which the filter replaces a pixel."""
    favours_near: bool = False
    """Weight grows with the eighth power of disparity."""


def padded(plane: Floats, jobs: int | None) -> Floats:
    out = recycling.empty((1, *np.add(plane.shape, 2 * BORDER)), f32)
    run_bands(_pad, out.shape[1], plane[None], out, jobs=jobs)
    return np.asarray(out[0])


def smooth(picture: Floats, marks: Floats, how: Smoothing, jobs: int | None) -> None:
    """In place, the colours of planes of Y, Cb, Cr and disparity. `marks` is padded."""
    planes = recycling.empty((4 if how.favours_near else 3, *marks.shape), f32)
    run_bands(_pad, len(marks), picture, planes, jobs=jobs)
    if how.favours_near:
        run_bands(_weigh, len(marks), f32(1 / picture[3].max()), planes, jobs=jobs)
    tents = _tent(how.radius), _tent(how.mark_radius) / f32(np.sqrt(how.dense))
    run_bands(_blend, picture.shape[1], planes, marks, *tents, picture, jobs=jobs)


def _tent(radius: int) -> Floats:
    tent = np.maximum(radius + 1 - abs(np.arange(_TAPS, dtype=f32) - BORDER), 0)
    return np.asarray(tent / tent.sum())


@kernel
def _pad(first: int, last: int, picture: Floats, planes: Floats) -> None:
    _, height, width = picture.shape
    for c in range(len(planes)):
        for y in range(first, last):
            row, out = picture[c, min(max(y - BORDER, 0), height - 1)], planes[c, y]
            out[:BORDER], out[-BORDER:] = row[0], row[-1]
            for x in range(width):
                out[x + BORDER] = row[x]


@kernel
def _weigh(first: int, last: int, unit: f32, planes: Floats) -> None:
    """Turns disparity into a weight, and multiplies the colours by it."""
    for y in range(first, last):
        weights = planes[3, y]
        for x in range(len(weights)):
            weights[x] = max(weights[x] * unit, f32(1e-3)) ** 8
        for c in range(3):
            row = planes[c, y]
            for x in range(len(row)):
                row[x] *= weights[x]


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
    first: int,
    last: int,
    planes: Floats,
    marks: Floats,
    tent: Floats,
    mark_tent: Floats,
    picture: Floats,
) -> None:
    columns = np.empty(_CHUNK + 2 * BORDER, f32)
    shares, means, weights = np.empty(_CHUNK, f32), np.empty(_CHUNK, f32), np.ones(_CHUNK, f32)
    for y in range(first, last):
        for left in range(0, picture.shape[2], _CHUNK):
            if not _filter(marks, mark_tent, y, left, columns, shares) > 0:
                continue
            if len(planes) > 3:
                _filter(planes[3], tent, y, left, columns, weights)
            for c in range(3):
                _filter(planes[c], tent, y, left, columns, means)
                out = picture[c, y, left : left + _CHUNK]
                for x in range(len(out)):
                    out[x] += min(shares[x], f32(1)) * (means[x] / weights[x] - out[x])
