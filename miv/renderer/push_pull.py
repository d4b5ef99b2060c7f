"""Push-pull inpainting: average down a pyramid, then fill each level's holes from the one above."""

from __future__ import annotations

import numpy as np

from miv._kernels import f32, kernel, run_bands, u32
from miv._kernels.projection import Floats
from miv.renderer import _tune as tn


def push_pull(picture: Floats, seam: bool, jobs: int | None) -> None:
    """Fill the holes of Y, Cb, Cr and disparity planes, in place, mostly from the background."""
    _, height, width = picture.shape
    if max(height, width) == 1 or picture[3].min() > 0:
        return
    smaller = np.empty((4, (height + 1) // 2, (width + 1) // 2), f32)
    run_bands(_push, smaller.shape[1], picture, smaller, tn.T, jobs=jobs)
    push_pull(smaller, seam, jobs)
    run_bands(_pull, height, smaller, seam, picture, tn.T, jobs=jobs)


@kernel
def _push(first: int, last: int, picture: Floats, smaller: Floats, tune: Floats) -> None:
    _, height, width = picture.shape
    for y in range(first, last):
        for x in range(smaller.shape[2]):
            luma = cb = cr = disparity = mass = f32(0)
            for k in range(4):
                row = u32(min(2 * y + (k >> 1), height - 1))
                column = u32(min(2 * x + (k & 1), width - 1))
                d = picture[3, row, column]
                weight = d ** -tune[tn.PREFER] if d > 0 else f32(0)
                luma += weight * picture[0, row, column]
                cb += weight * picture[1, row, column]
                cr += weight * picture[2, row, column]
                disparity += weight * d
                mass += weight
            unit = f32(1) / mass if mass > 0 else f32(0)
            smaller[0, y, x], smaller[1, y, x] = luma * unit, cb * unit
            smaller[2, y, x], smaller[3, y, x] = cr * unit, disparity * unit


@kernel
def _pull(
    first: int, last: int, smaller: Floats, seam: bool, picture: Floats, tune: Floats
) -> None:
    _, height, width = smaller.shape
    for y in range(first, last):
        for x in range(picture.shape[2]):
            if picture[3, y, x] > 0:
                continue
            luma = cb = cr = disparity = mass = f32(0)
            for k in range(4):
                row = min(max((y - 1) // 2 + (k >> 1), 0), height - 1)
                column = (x - 1) // 2 + (k & 1)
                column = column % width if seam else min(max(column, 0), width - 1)
                d = smaller[3, row, column]
                weight = f32((3 if row == y // 2 else 1) * (3 if column == x // 2 else 1))
                weight *= d ** -tune[tn.PREFER] if d > 0 else f32(0)
                luma += weight * smaller[0, row, column]
                cb += weight * smaller[1, row, column]
                cr += weight * smaller[2, row, column]
                disparity += weight * d
                mass += weight
            unit = f32(1) / mass if mass > 0 else f32(0)
            picture[0, y, x], picture[1, y, x] = luma * unit, cb * unit
            picture[2, y, x], picture[3, y, x] = cr * unit, disparity * unit
