"""Mending what poor depth has shredded, the more the further it has moved from the nearest view."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from miv.projection import Floats
from miv.renderer.inpaint.smoothing import BORDER, Smoothing, padded, smooth
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, run_bands

_NARROW, _WIDE = 2, 4  # Pixels to both sides at which a shred's surroundings are looked up.
# Radians by which a pixel has moved against its surroundings. Twice as much counts fully.
_CRACK_PARALLAX, _SHRED_PARALLAX, _OUTLINE_PARALLAX = 0.03, 0.0013, 0.029
_WIDE_ANGLE = 0.42  # Radians from the nearest view's ray at which any pixel counts as an outline.
_NEGLIGIBLE = f32(0.01)  # Of such a mark. Leaving less out saves time near the views.
_CRACKS = Smoothing(radius=2, mark_radius=6, dense=0.25, favours_near=True)
_SHREDS = Smoothing(radius=6, mark_radius=6, dense=1.1)
_OUTLINES = Smoothing(radius=2, mark_radius=2, dense=0.7)

Holes = NDArray[np.bool_]


def soften_shreds(picture: Floats, holes: Holes, baseline: float, jobs: int | None) -> None:
    """In place, in planes of Y, Cb, Cr and disparity. `baseline` is the way to the nearest view.

    A crack is farther than what lies on both sides of it, which grows over it. A shred is a crack,
    a speck that is nearer, or a filled hole. No one colour is likely right there, so it is blurred.
    """
    disparity = padded(picture[3], jobs)
    marks = recycling.empty(disparity.shape, f32)
    for find, how, *arguments in (
        (_find_cracks, _CRACKS, f32(baseline / _CRACK_PARALLAX)),
        (_find_shreds, _SHREDS, f32(baseline / _SHRED_PARALLAX), holes),
        (_find_outlines, _OUTLINES, f32(baseline / _OUTLINE_PARALLAX), f32(baseline / _WIDE_ANGLE)),
    ):
        marks.fill(0)
        run_bands(find, len(holes), disparity, *arguments, marks, jobs=jobs)
        if marks.max() > 0:
            smooth(picture, marks, how, jobs)


@inline
def _mark(out: Floats, x: int, parallax: f32) -> None:
    out[x] = max(out[x], min(parallax - f32(1), f32(1)))


@inline
def _mark_standing_out(d: Floats, y: int, scale: f32, specks: bool, out: Floats) -> None:
    row = d[y, BORDER:-BORDER]
    for reach in (_NARROW, _WIDE):
        left, right = d[y, BORDER - reach :], d[y, BORDER + reach :]
        above, below = d[y - reach, BORDER:], d[y + reach, BORDER:]
        for x in range(len(row)):
            behind = max(min(left[x], right[x]), min(above[x], below[x])) - row[x]
            ahead = row[x] - min(max(left[x], right[x]), max(above[x], below[x]))
            _mark(out, x, (max(behind, ahead) if specks else behind) * scale)


@kernel
def _find_cracks(first: int, last: int, d: Floats, scale: f32, marks: Floats) -> None:
    for y in range(first + BORDER, last + BORDER):
        _mark_standing_out(d, y, scale, False, marks[y, BORDER:])


@kernel
def _find_shreds(first: int, last: int, d: Floats, scale: f32, holes: Holes, marks: Floats) -> None:
    for y in range(first + BORDER, last + BORDER):
        row, filled, out = d[y, BORDER:], holes[y - BORDER], marks[y, BORDER:]
        _mark_standing_out(d, y, scale, True, out)
        for x in range(len(filled)):
            _mark(out, x, row[x] * scale if filled[x] else f32(0))


@kernel
def _find_outlines(first: int, last: int, d: Floats, scale: f32, wide: f32, marks: Floats) -> None:
    for y in range(first + BORDER, last + BORDER):
        row, out = d[y, BORDER:], marks[y, BORDER:-BORDER]
        left, right = d[y, BORDER - 1 :], d[y, BORDER + 1 :]
        above, below = d[y - 1, BORDER:], d[y + 1, BORDER:]
        for x in range(len(out)):
            doubt = min(row[x] * wide, f32(1)) ** 3
            out[x] = doubt if doubt > _NEGLIGIBLE else f32(0)
            _mark(out, x, max(abs(left[x] - right[x]), abs(above[x] - below[x])) * scale)
