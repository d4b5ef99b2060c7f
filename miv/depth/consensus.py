"""Checking the depth maps of the views against each other, and making them agree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.depth.matching import Scene, tolerance
from miv.depth.neighbours import Stereo
from miv.depth.pyramid import Colours
from miv.depth.tuning import LIKENESS
from miv.projection import EQUIRECTANGULAR, HEIGHT, KIND, WIDTH, Floats, Packed, load_camera
from v3c_kernels import f32, i32, inline, kernel, u32


@inline
def _carry(source: Packed, target: Packed, y: int, disparity: Floats, out: Floats) -> None:
    """The u, v and disparity that a row's samples have in another view; disparity 0 if none."""
    v = f32(y) + f32(0.5)
    for x in range(len(disparity)):
        d = disparity[x]
        a, b, c = projection.unproject(source, f32(x) + f32(0.5), v, f32(1) / d)
        a, b, depth = projection.project(target, a, b, c)
        inside = (a >= f32(0)) & (a < target[WIDTH]) & (b >= f32(0)) & (b < target[HEIGHT])
        out[0, x], out[1, x] = a, b
        out[2, x] = f32(1) / depth if inside & (min(d, depth) > f32(0)) else f32(0)


@kernel
def _carry_row(source: Floats, target: Floats, y: int, disparity: Floats, out: Floats) -> None:
    here, there = load_camera(source), load_camera(target)
    if here[KIND] == EQUIRECTANGULAR or there[KIND] == EQUIRECTANGULAR:
        _carry(here, there, y, disparity, out)
    else:
        _carry(projection.flat(here), projection.flat(there), y, disparity, out)


class Verdicts(NamedTuple):
    """What the neighbours say of each sample."""

    mean: Floats
    """Of the sample and of those that agree with it."""
    agreeing: NDArray[np.uint8]
    opposing: NDArray[np.uint8]
    """Those that see through it, to a farther surface."""


@kernel
def cross_check(disparity: Floats, stereo: Stereo, maps: Floats) -> Verdicts:
    height, width = disparity.shape
    mean = np.empty_like(disparity)
    agreeing, opposing = np.zeros(mean.shape, np.uint8), np.zeros(mean.shape, np.uint8)
    landed, ratios = np.empty((3, width), f32), np.empty(width, f32)
    for y in range(height):
        ratios.fill(1)
        for k in range(len(stereo.cameras)):
            _carry_row(stereo.camera, stereo.cameras[k], y, disparity[y], landed)
            theirs, stride = maps[stereo.starts[k] :], i32(stereo.cameras[k, WIDTH])
            for x in range(width):
                expected = landed[2, x]
                if expected > 0:
                    found = theirs[u32(i32(landed[1, x]) * stride + i32(landed[0, x]))]
                    slack = tolerance(stereo.step, expected)
                    if found > 0 and abs(found - expected) < slack:
                        ratios[x] += found / expected
                        agreeing[y, x] += 1
                    elif 0 < found < expected - f32(2) * slack:
                        opposing[y, x] += 1
        for x in range(width):
            mean[y, x] = disparity[y, x] * ratios[x] / f32(agreeing[y, x] + 1)
    return Verdicts(mean, agreeing, opposing)


@kernel
def fuse(disparity: Floats, colours: Colours, stereo: Stereo, scene: Scene) -> Floats:
    """Neighbours add their surfaces where the luma is alike: in holes, and by outvoting."""
    height, width = disparity.shape
    count = len(stereo.cameras)
    warped = np.zeros((height, width, count), f32)
    for k in range(count):
        stride, gain = i32(stereo.cameras[k, WIDTH]), stereo.exposures[k, 0]
        landed = np.empty((3, stride), f32)
        for y in range(i32(stereo.cameras[k, HEIGHT])):
            first = stereo.starts[k] + y * stride
            row, quads = scene.disparity[first : first + stride], scene.texels.quads[first:]
            _carry_row(stereo.cameras[k], stereo.camera, y, row, landed)
            for x in range(stride):
                if landed[2, x] > 0:
                    v, u = u32(landed[1, x]), u32(landed[0, x])
                    if abs(gain * f32(quads[x] & 255) - f32(colours[0, v, u])) < LIKENESS:
                        warped[v, u, k] = max(warped[v, u, k], landed[2, x])
    fused = disparity.copy()
    for y in range(height):
        for x in range(width):
            own = disparity[y, x]
            most = _votes(warped[y, x], own, stereo.step) + 1 if own > 0 else 0
            for k in range(count if 2 * most <= count else 0):
                value = warped[y, x, k]
                votes = _votes(warped[y, x], value, stereo.step) if value > 0 else 0
                if votes > most:
                    most, fused[y, x] = votes, value
    return fused


@inline
def _votes(surfaces: Floats, disparity: f32, step: f32) -> int:
    votes, slack = 0, tolerance(step, disparity)
    for surface in surfaces:
        votes += 1 if surface > 0 and abs(surface - disparity) < slack else 0
    return votes
