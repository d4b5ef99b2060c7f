"""PSNR, WS-PSNR and IV-PSNR of one frame."""

from __future__ import annotations

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from miv.metrics._errors import Plane, Planes, matched_errors, plain_errors
from v3c_codec import Frame
from v3c_codec.arrays import kernel_plane
from v3c_kernels import run_bands

_NO_MASK = np.empty((0, 0), np.uint16)
_UNNOTICEABLE = 0.01  # Of the peak: the largest change of overall colour that IV-PSNR forgives
_FLOAT32_EXACT_BITS = 10


def score_frame(
    reference: Frame,
    test: Frame,
    metrics: Collection[str],
    mask: Plane | None,
    latitudes: tuple[float, float] | None,
    spherical_iv_psnr: bool,
    jobs: int | None,
) -> dict[str, float]:
    height, width = reference.height, reference.width
    peak = (1 << reference.bit_depth) - 1
    if mask is None:
        mask, row_areas = _NO_MASK, np.full(height, float(width))
    else:
        mask = kernel_plane(mask)
        row_areas = np.count_nonzero(mask, axis=1) * float(mask.max())
    area = float(row_areas.sum())
    sums = np.empty((len(reference.planes), height, 2))
    for theirs, ours, rows in zip(reference.planes, test.planes, sums, strict=True):
        planes = kernel_plane(theirs), kernel_plane(ours)
        run_bands(plain_errors, height, *planes, mask, width, rows, band=512, jobs=jobs)

    flat = np.ones(height)
    sphere = flat if latitudes is None else _row_weights(height, *latitudes)
    scores = {}
    for metric, weights in (("psnr", flat), ("ws_psnr", sphere)):
        if metric in metrics:
            for plane, rows in zip("yuv", sums, strict=False):
                error = (rows[:, 1] * weights).sum() / (row_areas * weights).sum()
                scores[f"{metric}_{plane}"] = _decibels(error or 1 / (width * height), peak)
    if "iv_psnr" in metrics:
        offset = np.zeros(3, np.float32 if reference.bit_depth <= _FLOAT32_EXACT_BITS else float)
        limit = _round(np.array(_UNNOTICEABLE * peak))
        offset[: len(sums)] = _round(sums[:, :, 0].sum(axis=1) / area).clip(-limit, limit)
        matched = np.empty((2, height, 3))
        pictures = _three_planes(reference), _three_planes(test)
        run_bands(matched_errors, height, *pictures, mask, offset, matched, band=24, jobs=jobs)
        # The authors' software does not rescale the weights of the rows to a mean of one.
        errors = (matched * (sphere if spherical_iv_psnr else flat)[:, None]).sum(axis=1)
        decibels = [
            [_decibels((e or 1) / area, peak) for e in side[: len(sums)]] for side in errors
        ]
        plane_weights = (4, 1, 1)[: len(sums)]
        scores["iv_psnr"] = float(np.average(decibels, axis=1, weights=plane_weights).min())
    return scores


def _row_weights(height: int, low: float, high: float) -> NDArray[np.float64]:
    return np.cos(np.radians(high + (low - high) * (np.arange(height) + 0.5) / height))


def _decibels(mean_squared_error: float, peak: int) -> float:
    return 10 * math.log10(peak**2 / mean_squared_error)


def _round(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.trunc(values + np.copysign(0.5, values)))


def _three_planes(frame: Frame) -> Planes:
    luma, *chroma = map(kernel_plane, frame.planes)
    blue, red = chroma or 2 * [np.zeros_like(luma)]
    return luma, blue, red
