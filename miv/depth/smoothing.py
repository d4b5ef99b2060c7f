"""Fitting local planes to a depth map, never across an outline."""

from __future__ import annotations

import numpy as np

from miv.projection import Floats
from v3c_kernels import f32, inline, kernel
from v3c_kernels.scratch import scratch

_CHUNK = 256  # Samples of a row that are fitted together.
_STIFFNESS = f32(0.2)  # Squared samples. It keeps a line level that has only one sample.


class Moments:
    """Scratch arrays: sums over the taps of their weight w, place t and value v."""

    w: Floats
    wt: Floats
    wtt: Floats
    wv: Floats
    wtv: Floats


_new_moments = scratch(Moments, _CHUNK)


def smooth(guide: Floats, values: Floats, weights: Floats, radius: int, gap: f32) -> Floats:
    """Only samples whose `guide` is within `gap` count. The weights must be above zero."""
    for down in (False, True):
        values, weights = _fit_lines(guide, values, weights, down, radius, gap)
    return values


@kernel
def _fit_lines(
    guide: Floats, values: Floats, weights: Floats, down: bool, radius: int, gap: f32
) -> tuple[Floats, Floats]:
    """Weighted linear regression along rows or columns. Gives the fits and their weights."""
    height, width = guide.shape
    fitted, totals, m = np.empty_like(guide), np.empty_like(guide), _new_moments()
    for y in range(height):
        for left in range(0, width, _CHUNK):
            right = min(left + _CHUNK, width)
            for t in range(-radius, radius + 1):
                row, shift = (y + t, 0) if down else (y, t)
                start, end = max(left, -shift), min(right, width - shift)
                if 0 <= row < height and start < end:
                    falloff, slack = 1 - (t / (radius + 1)) ** 2, gap * (1 + abs(t) / radius)
                    tap, first = (f32(t), f32(falloff), f32(slack)), start + shift
                    theirs = guide[row, first:], values[row, first:], weights[row, first:]
                    _add_tap(guide[y, start:end], theirs, tap, start - left, m)
            own, out, total = guide[y, left:right], fitted[y, left:right], totals[y, left:right]
            for x in range(len(own)):
                w, wt, wtt = m.w[x], m.wt[x], m.wtt[x] + _STIFFNESS * m.w[x]
                out[x] = own[x] + (wtt * m.wv[x] - wt * m.wtv[x]) / (w * wtt - wt * wt)
                total[x] = w / f32(radius)
                m.w[x] = m.wt[x] = m.wtt[x] = m.wv[x] = m.wtv[x] = f32(0)
    return fitted, totals


@inline
def _add_tap(
    own: Floats, theirs: tuple[Floats, ...], tap: tuple[f32, ...], offset: int, m: Moments
) -> None:
    (guide, values, weights), (t, falloff, slack) = theirs, tap
    for x in range(len(own)):
        nearness = max(f32(1) - ((guide[x] - own[x]) / slack) ** 2, f32(0))
        w, v, i = falloff * nearness * weights[x], values[x] - own[x], np.uint64(offset + x)
        m.w[i] += w
        m.wt[i] += w * t
        m.wtt[i] += w * t * t
        m.wv[i] += w * v
        m.wtv[i] += w * t * v
