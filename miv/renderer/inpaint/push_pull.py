"""Push-pull inpainting: average down a pyramid, then fill each level's holes from the one above."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from miv.projection import Floats
from v3c_codec import recycling
from v3c_kernels import f32, inline, kernel, run_bands, u32

_SMALLEST_SHARED = 1 << 15  # Samples; threads cost more than they save on less.
# A hole usually hides background. So a sample of which a fair part is a hole, and which is this
# many times nearer than the level above, gives way to that level.
_FAIR_PART, _FOREGROUND = 0.2, f32(1.3)
# Levels smaller than this span much of the picture, where depth no longer tells what is behind.
_SHORTEST_LOCAL = 28


def push_pull(
    picture: Floats, holes: NDArray[Any], seam: bool, jobs: int | None, evenly: bool = False
) -> None:
    """Fill the holes of Y, Cb, Cr and disparity planes, in place, mostly from the background.

    `holes` gives the part of each sample that is a hole. `evenly` favours no depth.
    """
    height, width = holes.shape
    gaps = np.asarray(holes.any(1))
    if max(height, width) == 1 or not gaps.any():
        return
    jobs = jobs if height * width > _SMALLEST_SHARED else 1
    local = max(height, width) >= _SHORTEST_LOCAL and not evenly
    smaller = recycling.empty((4, (height + 1) // 2, (width + 1) // 2), f32)
    run_bands(_push, smaller.shape[1], picture, evenly, smaller, jobs=jobs)
    rows = np.flatnonzero(gaps[::2] | np.append(gaps[1::2], gaps[-1:])[: smaller.shape[1]])
    pairs = np.add(holes[2 * rows], holes[np.minimum(2 * rows + 1, height - 1)], dtype=f32)
    pairs = np.pad(pairs, ((0, 0), (0, width % 2)), "edge")
    parts = np.zeros(smaller.shape[1:], f32)
    parts[rows] = (pairs[:, ::2] + pairs[:, 1::2]) / 4
    push_pull(smaller, parts, seam, jobs, evenly)
    doubtful = holes if holes.dtype == np.bool_ else holes > _FAIR_PART
    run_bands(_pull, height, smaller, seam, gaps, doubtful, local, evenly, picture, jobs=jobs)


@inline
def _preference(disparity: f32, nearest: f32, evenly: bool) -> f32:
    """Weight grows with the eighth power of depth."""
    ratio = min(nearest / disparity, f32(1 if evenly else 1000)) if disparity > 0 else f32(0)
    square = ratio * ratio
    return square * square * square * square


@inline
def _weights(
    a: f32, b: f32, c: f32, d: f32, across: f32, down: f32, evenly: bool
) -> tuple[f32, f32, f32, f32]:
    """For a square of samples with these disparities. They sum to 1, or all are 0."""
    nearest = max(max(a, b), max(c, d))
    a = _preference(a, nearest, evenly) * (f32(1) - across) * (f32(1) - down)
    b = _preference(b, nearest, evenly) * across * (f32(1) - down)
    c = _preference(c, nearest, evenly) * (f32(1) - across) * down
    d = _preference(d, nearest, evenly) * across * down
    unit = f32(1) / (a + b + c + d + f32(1e-20))
    return a * unit, b * unit, c * unit, d * unit


@kernel
def _push(first: int, last: int, picture: Floats, evenly: bool, smaller: Floats) -> None:
    _, height, width = picture.shape
    w = np.empty((4, width // 2), f32)
    for y in range(first, last):
        below = min(2 * y + 1, height - 1)
        p, q = picture[3, 2 * y], picture[3, below]
        for x in range(width // 2):
            w[0, x], w[1, x], w[2, x], w[3, x] = _weights(
                p[2 * x], p[2 * x + 1], q[2 * x], q[2 * x + 1], f32(0.5), f32(0.5), evenly
            )
        a, _, c, _ = _weights(p[-1], f32(0), q[-1], f32(0), f32(0), f32(0.5), evenly)
        for plane in range(4):
            p, q, out = picture[plane, 2 * y], picture[plane, below], smaller[plane, y]
            out[-1] = a * p[-1] + c * q[-1]  # This stays if the width is odd.
            for x in range(width // 2):
                upper = w[0, x] * p[2 * x] + w[1, x] * p[2 * x + 1]
                out[x] = upper + w[2, x] * q[2 * x] + w[3, x] * q[2 * x + 1]


@kernel
def _pull(
    first: int,
    last: int,
    smaller: Floats,
    seam: bool,
    gaps: NDArray[np.bool_],
    holes: NDArray[np.bool_],
    local: bool,
    evenly: bool,
    picture: Floats,
) -> None:
    _, height, width = smaller.shape
    for y in range(first, last):
        top, bottom = u32(max((y - 1) // 2, 0)), u32(min((y + 1) // 2, height - 1))
        if not gaps[y]:
            continue
        for x in range(picture.shape[2]):
            if not holes[u32(y), x]:
                continue
            left, right = (x - 1) // 2, (x + 1) // 2
            left = u32(left if left >= 0 else width - 1 if seam else 0)
            right = u32(right if right < width else 0 if seam else width - 1)
            d = smaller[3]
            a, b, c, e = _weights(
                d[top, left], d[top, right], d[bottom, left], d[bottom, right],
                f32(0.25) if x & 1 else f32(0.75), f32(0.25) if y & 1 else f32(0.75), evenly,
            )  # fmt: skip
            above = (
                a * d[top, left] + b * d[top, right] + c * d[bottom, left] + e * d[bottom, right]
            )
            if picture[3, y, x] > 0 and not (local and picture[3, y, x] > _FOREGROUND * above):
                continue
            for plane in range(4):
                d = smaller[plane]
                upper = a * d[top, left] + b * d[top, right]
                picture[plane, y, x] = upper + c * d[bottom, left] + e * d[bottom, right]
