"""What the renderer returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.projection import Floats
from v3c_codec import Frame, recycling
from v3c_kernels import f32, inline, kernel, run_bands

Pixels = tuple[NDArray[np.intp], NDArray[np.intp]]
"""Rows and columns."""


@dataclass(frozen=True, eq=False)
class Viewport:
    """A rendered picture."""

    camera: Camera
    texture: Frame
    """4:2:0."""
    disparity: NDArray[np.float32]
    """1 / depth for each sample, and 0 in holes that were not inpainted."""
    holes: NDArray[np.bool_]
    """The samples that no view showed, whether or not they were inpainted."""

    def to_rgb(self) -> NDArray[np.uint8]:
        """Height x width x 3."""
        from miv.formats import to_rgb

        return to_rgb(self.texture)


def find_holes(picture: Floats, jobs: int | None) -> NDArray[np.bool_]:
    holes = recycling.empty(picture.shape[1:], np.bool_)
    run_bands(
        lambda a, b: np.less_equal(picture[3, a:b], 0, holes[a:b]), len(holes), band=256, jobs=jobs
    )
    return holes


def quantize(
    picture: Floats, source_bits: int, bits: int, brightness: float, jobs: int | None
) -> tuple[Frame, Floats]:
    """A 4:2:0 frame with grey holes, black at a `brightness` of 0; and the disparity by itself."""
    _, height, width = picture.shape
    luma = recycling.empty((height, width), np.uint16)
    cb, cr = recycling.empty((2, (height + 1) // 2, (width + 1) // 2), np.uint16)
    gain, step = f32(brightness * 2.0 ** (bits - source_bits)), (1 - brightness) * 2 ** (bits - 8)
    grey, black, neutral = f32(1 << source_bits - 1), f32(16 * step), f32(128 * step)
    levels = grey, gain, black, neutral, f32(2**bits - 1)
    disparity = recycling.empty((height, width), f32)
    run_bands(_quantize, len(cb), picture, levels, (luma, cb, cr), disparity, jobs=jobs)
    return Frame((luma, cb, cr), bits), disparity


@inline
def _level(value: f32, peak: f32) -> np.int32:
    return np.int32(min(max(value + f32(0.5), f32(0)), peak))


@kernel
def _quantize(
    first: int,
    last: int,
    picture: Floats,
    levels: tuple[f32, ...],
    planes: tuple[NDArray[np.uint16], ...],
    disparity: Floats,
) -> None:
    (grey, gain, black, neutral, peak), (luma, cb, cr) = levels, planes
    _, height, width = picture.shape
    pairs = np.empty(width + 1, f32)
    for row in range(first, last):
        upper, lower = np.uintp(2 * row), np.uintp(min(2 * row + 1, height - 1))
        for y in (upper, lower):
            for x in range(width):
                value, d = picture[0, y, x], picture[3, y, x]
                disparity[y, x] = d
                luma[y, x] = _level((value if d > 0 else grey) * gain + black, peak)
        for component in range(1, 3):
            out = cb[row] if component == 1 else cr[row]
            for x in range(width):
                a, b = picture[component, upper, x], picture[component, lower, x]
                a = a if picture[3, upper, x] > 0 else grey
                pairs[x] = a + (b if picture[3, lower, x] > 0 else grey)
            pairs[width] = pairs[width - 1]
            for x in range(len(out)):
                out[x] = _level(
                    (pairs[2 * x] + pairs[2 * x + 1]) * gain * f32(0.25) + neutral, peak
                )
