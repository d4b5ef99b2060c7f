"""The attributes of points, from their samples.

Until smoothing is done, a texture in 4:2:0 is kept as 16-bit Y'CbCr: BT.709 in full range. One in
4:4:4 is G, B and R. Floats are rounded just where TMC2 rounds them, since its logs hash the result.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from v3c_codec import Frame
from v3c_kernels import exact_inline, exact_kernel, f32, run_bands
from vpcc.reconstruct.nominal import AttributeVideo
from vpcc.reconstruct.points import AUXILIARY, Points

Values = NDArray[np.uint16]

_PEAK, _NEUTRAL = 65535, 32768
# Chroma lies on the even columns of luma, and midway between its rows. The taps are in 256ths.
_ROW_TAPS = np.array([(-8, 64, 216, -16), (-16, 216, 64, -8)], np.float32)
_COLUMN_TAPS = np.array([-16, 144, 144, -16], np.float32)
_BAND = 1 << 16


class _Picture(NamedTuple):
    luma: NDArray[np.uint16]
    cb: NDArray[np.uint16]
    cr: NDArray[np.uint16]
    luma_levels: NDArray[np.uint16]
    chroma_levels: NDArray[np.float32]


def is_ycbcr(video: AttributeVideo) -> bool:
    return video.is_texture and video.channels == 3 and video.maps[0].chroma_format == "420"


def sample_attribute(video: AttributeVideo, points: Points, jobs: int | None) -> Values:
    """Three channels for each point; 0 for those that have no sample."""

    def sample(frame: Frame, chosen: NDArray[np.bool_], values: Values) -> None:
        if is_ycbcr(video):
            luma, cb, cr = (np.ascontiguousarray(plane, np.uint16) for plane in frame.planes)
            arguments = _Picture(luma, cb, cr, *_levels(frame.bit_depth)), points.samples, chosen
            run_bands(_sample_420, len(values), *arguments, values, band=_BAND, jobs=jobs)
            return
        rows = np.flatnonzero(chosen)
        x, y = points.samples.take(rows, 0).T
        for channel, plane in enumerate(frame.planes):
            is_shorter, is_narrower = np.less(plane.shape, frame.planes[0].shape).tolist()
            values[rows, channel] = plane[y >> is_shorter, x >> is_narrower]

    values = np.zeros((len(points.maps), 3), np.uint16)
    for m in range(len(video.maps)):
        chosen, chain = points.maps == m, [m]
        while (predictor := video.predictors[chain[0]]) is not None:
            chain.insert(0, predictor)
        sample(video.maps[chain[0]], chosen, values)
        for frame in (video.maps[n] for n in chain[1:]):
            predicted = values[chosen].astype(np.int32)
            sample(frame, chosen, values)
            peak = _PEAK if is_ycbcr(video) else (1 << frame.bit_depth) - 1
            values[chosen] = (predicted + values[chosen] - (peak + 1) // 2).clip(0, peak)
    if video.auxiliary:
        sample(video.auxiliary, chosen := points.maps == AUXILIARY, values)
        if is_ycbcr(video):
            values[chosen] &= 0xFF  # TMC2 keeps one byte, which turns them green. Its logs do too.
    return values


def finished(video: AttributeVideo, values: Values, jobs: int | None) -> NDArray[Any]:
    """A texture as 8-bit RGB, and others with their own number of channels."""
    if is_ycbcr(video):
        rgb = np.empty(values.shape, np.uint8)
        run_bands(_to_rgb, len(values), values, rgb, band=_BAND, jobs=jobs)
        return rgb
    if not video.is_texture:
        return values[:, : video.channels]
    is_grey = video.channels == 1 or video.maps[0].chroma_format != "444"
    scaled = values[:, [0, 0, 0] if is_grey else [2, 0, 1]].astype(np.uint32) << 8
    return np.ascontiguousarray(scaled >> video.maps[0].bit_depth, np.uint8)


@cache
def _levels(bit_depth: int) -> tuple[NDArray[np.uint16], NDArray[np.float32]]:
    """For every 16-bit word: its luma in 16 bits, and its chroma from -0.5 to 0.5."""
    samples, step = np.arange(_PEAK + 1), 1 / ((1 << bit_depth) - 1)
    luma = (step * samples).astype(np.float32).clip(0, 1).astype(np.float64)
    chroma = (step * (samples - (1 << bit_depth - 1))).astype(np.float32).clip(-0.5, 0.5)
    return ((_PEAK * luma).astype(np.float32).astype(np.float64) + 0.5).astype(np.uint16), chroma


@exact_inline
def _between_rows(
    plane: NDArray[np.uint16], levels: NDArray[np.float32], column: int, y: int
) -> Any:
    total, top, x = f32(0), (y + 1 >> 1) - 2, np.uint32(min(max(column, 0), plane.shape[1] - 1))
    for i in range(4):
        total += (
            _ROW_TAPS[y & 1, i] * levels[plane[np.uint32(min(max(top + i, 0), len(plane) - 1)), x]]
        )
    return total * f32(1 / 256)


@exact_inline
def _chroma(plane: NDArray[np.uint16], levels: NDArray[np.float32], x: int, y: int) -> int:
    if x & 1:
        value = f32(0)
        for i in range(4):
            value += _COLUMN_TAPS[i] * _between_rows(plane, levels, (x >> 1) - 1 + i, y)
        value *= f32(1 / 256)
    else:
        value = _between_rows(plane, levels, x >> 1, y)
    return int(min(max(np.float64(f32(_PEAK * np.float64(value) + _NEUTRAL)) + 0.5, 0), _PEAK))


@exact_kernel
def _sample_420(
    first: int,
    last: int,
    picture: _Picture,
    samples: NDArray[np.int32],
    chosen: NDArray[np.bool_],
    values: Values,
) -> None:
    for i in range(first, last):
        if not chosen[i]:
            continue
        x, y = samples[i]
        values[i, 0] = picture.luma_levels[picture.luma[y, x]]
        values[i, 1] = _chroma(picture.cb, picture.chroma_levels, x, y)
        values[i, 2] = _chroma(picture.cr, picture.chroma_levels, x, y)


@exact_kernel
def _to_rgb(first: int, last: int, values: Values, rgb: NDArray[np.uint8]) -> None:
    for i in range(first, last):
        luma = (1 / _PEAK) * values[i, 0]
        cb = max((1 / _PEAK) * (np.float64(values[i, 1]) - _NEUTRAL), -0.5)
        cr = max((1 / _PEAK) * (np.float64(values[i, 2]) - _NEUTRAL), -0.5)
        red, blue = luma + 1.5748 * cr, luma + 1.85563 * cb
        green = luma - 0.18733 * cb - 0.46813 * cr
        for channel, value in enumerate((red, green, blue)):
            rgb[i, channel] = min(max(value * 255 + 0.5, 0), 255)
