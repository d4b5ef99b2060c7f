"""Matching the exposure and white balance of real cameras, so that patches leave no seams."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.planes import find_shown
from miv.projection import Floats, unproject_points
from miv.renderer.reconstruct.sources import Canvas
from v3c_kernels import f32

_PROBES = 6000  # Points over all sources. More are steadier and slower.
_SAME_DEPTH = 0.03  # Relative difference in disparity within which a source sees a point.
_FEWEST_MATCHES = 20  # Points that a source must share to be corrected, then by half.
_FAIR_SHARE = 0.45  # Of a source's samples. What is left of one that was pruned more is biased.
_ROUNDS = 4  # Of estimating the points' colours and the sources' exposure in turn.
_NEGLIGIBLE = f32(0.002)  # Of the full range, in Y, Cb or Cr. Coding alone causes this much.
_DARKEST = 0.11  # Of the full range. Darker luma may be clipped.
_LEAST_CONTRAST = 0.05  # Between a source's dark and bright points, at which half its gain counts.
_AXIAL_SHARE = 0.4  # Of a step along a camera's axis, which turns rays less than a step aside.
_FALLOFF = 3  # The power of the distance by which a source's exposure counts less in a viewport.


def measure_exposure(canvas: Canvas) -> Floats:
    """For each source, its offsets in Y, Cb and Cr over the full range, and its luma gain less 1.

    They come from points that several sources see, and are 0 for synthetic content. The gain is
    about mid-grey. Phones map tones anew for each picture, so no gain about black would fit.
    """
    count = len(canvas.sources)
    exposure = np.zeros((count, 4), f32)
    if count < 2:
        return exposure
    probes, kept = zip(*(_probes(canvas, k, _PROBES // count) for k in range(count)), strict=True)
    points = np.concatenate(probes)
    colours = np.stack([_colours(canvas, k, points) for k in range(count)])
    seen = np.isfinite(colours[..., 0])
    seen &= seen.sum(0) > 1
    colours[~seen] = 0
    matches = seen.sum(1, dtype=f32)[:, None]
    # A few small patches prove little, and least of the gain: they were kept for differing.
    trust = np.minimum(np.array(kept)[:, None] / _FAIR_SHARE, 1) ** [0.5, 0.5, 0.5, 3]
    trust *= matches / (matches + _FEWEST_MATCHES)
    for _ in range(_ROUNDS):
        balanced = (colours - exposure[:, None, :3]) * seen[..., None]
        balanced[..., 0] /= 1 + exposure[:, 3:]
        common = balanced.sum(0) / np.maximum(seen.sum(0, dtype=f32), 1)[:, None]
        for k in np.flatnonzero(matches >= _FEWEST_MATCHES):
            exposure[k] = _fit(common[seen[k]], colours[k, seen[k]])
        exposure -= (exposure * trust * matches).sum(0) / ((trust * matches).sum(0) + 1e-3)
        typical = (abs(exposure * trust)[:, :3] * matches).sum(0).max() / (matches.sum() + 1)
        if typical < _NEGLIGIBLE / 2:
            break
    return np.asarray(exposure * trust * np.clip(typical / _NEGLIGIBLE - 1, 0, 1), f32)


def _fit(common: Floats, own: Floats) -> NDArray[np.float64]:
    """In luma, a line through the medians of the darkest and the brightest third (Tukey's)."""
    order, errors = np.argsort(common[:, 0]), own - common
    thirds = order[: len(order) // 3], order[-(len(order) // 3) :]
    dark, bright = (_median(np.stack([common[t, 0], errors[t, 0]], 1)) for t in thirds)
    contrast, rise = bright - dark
    slope = np.clip(rise * contrast / (contrast**2 + _LEAST_CONTRAST**2), -0.5, 0.5)
    errors[:, 0] -= slope * common[:, 0]
    return np.append(_median(errors), slope)


def _median(values: Floats) -> Floats:
    """Of each column; several times faster than numpy's on so few."""
    return np.asarray(np.sort(values, axis=0)[len(values) // 2])


def _probes(canvas: Canvas, index: int, count: int) -> tuple[Floats, float]:
    """Points of the scene, from a grid over a source; and the share of the grid that has one."""
    disparity = canvas.planes(index)[2]
    step = int(np.sqrt(disparity.size / (count + 1))) + 1
    rows, columns = np.nonzero(disparity[::step, ::step])
    rows, columns = rows * step, columns * step
    samples = np.stack([columns + 0.5, rows + 0.5, 1 / disparity[rows, columns]], 1)
    share = len(rows) / disparity[::step, ::step].size
    return unproject_points(canvas.sources[index].camera, samples), share


def _colours(canvas: Canvas, index: int, points: Floats) -> Floats:
    """Of each point in a source, with mid-grey at 0; NaN if it is hidden, or too dark to tell."""
    source, (luma, chroma, disparity) = canvas.sources[index], canvas.planes(index)
    seen, u, v = find_shown(source.camera, disparity, points, _SAME_DEPTH)
    x, y, unit = u.astype(np.intp), v.astype(np.intp), f32(0.5**canvas.bit_depth)
    light = luma[y, x] * unit
    good = light > _DARKEST
    colours = np.full((len(points), 3), np.nan, f32)
    if not source.inpainted:
        colours[seen[good], 0] = light[good] - f32(0.5)
        colours[seen[good], 1:] = chroma[y[good] // 2, x[good] // 2] * unit
    return colours


def corrections(
    exposure: Floats, sources: Sequence[Camera], target: Camera, bit_depth: int
) -> Floats:
    """A luma gain and three offsets that take each source to the exposure of those nearby."""
    gaps = np.array([np.subtract(target.pose.position, s.pose.position) for s in sources])
    axial = (gaps * [[row[0] for row in source.pose.matrix] for source in sources]).sum(1)
    squares = (gaps**2).sum(1) - (1 - _AXIAL_SHARE**2) * axial**2
    weights = (squares + 1e-12) ** (-_FALLOFF / 2)
    wanted = weights @ exposure / weights.sum()
    gain, offsets = (1 + wanted[3]) / (1 + exposure[:, 3]), wanted[:3] - exposure[:, :3]
    offsets[:, 0] = 0.5 + wanted[0] - gain * (0.5 + exposure[:, 0])
    return np.hstack([gain[:, None], offsets * 2**bit_depth], dtype=f32)
