"""Kernels that look up the points of one view in another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.planes import disparity_of
from miv.projection import load_camera, pack_camera, project, unproject
from miv.source_view import SourceView
from v3c_kernels import f32, inline, kernel

Floats = NDArray[np.float32]
Samples = NDArray[np.uint16]
Flags = NDArray[np.bool_]

X, Y, Z, LUMA, ENTITY, HAS_DEPTH = range(6)
"""The rows of `points`, which is (blocks, 6, samples). X, Y and Z are in the scene's axes."""
WEIGHT, WEIGHTED_LUMA = range(2)
"""The rows of `blend`, which is (blocks, 2, samples): sums over the reference views."""
_KEYS_A = -0.75  # The parameter of cubic convolution; a lower one sharpens the prediction.


class Planes(NamedTuple):
    """A view as the kernels take it."""

    camera: Floats
    disparity: Floats
    luma: Samples
    entities: Samples  # Empty if there is no entity map.


class Reference(NamedTuple):
    """A view that predicts another, and on what terms."""

    planes: Planes
    kept_blocks: Flags
    log2_block_size: int
    depth_tolerance: float
    weight: float
    gain: float  # Of its luma above `black`, to match the exposure.
    black: float


class Parent(NamedTuple):
    """A view that prunes another sample by sample, and on what terms."""

    planes: Planes
    kept_samples: Flags
    max_depth_error: float
    max_luma_error: float  # In luma levels.


def planes_of(view: SourceView) -> Planes:
    entities = np.zeros((0, 0), np.uint16) if view.entities is None else view.entities
    return Planes(pack_camera(view.camera), disparity_of(view), view.texture.planes[0], entities)


@kernel
def unproject_blocks(view: Planes, size: int, points: Floats, mean_gradient: Floats) -> None:
    """Take every fourth sample of each block, staggered so as to meet all rows and columns."""
    camera, luma, disparity = load_camera(view.camera), view.luma, view.disparity
    height, width = luma.shape
    columns, across, count = (width + size - 1) // size, size // 4, points.shape[2]
    us, vs, disparities = np.empty(count, f32), np.empty(count, f32), np.empty(count, f32)
    for block in range(len(points)):
        top, left = block // columns * size, block % columns * size
        out, gradient = points[block], np.int32(0)
        for row in range(size):
            first = left + ((row & 1) << 1 | (row & 2) >> 1)  # 0, 2, 1, 3, and again.
            y = min(top + row, height - 1)
            for step in range(across):
                k, x = row * across + step, min(first + 4 * step, width - 1)
                value = np.int32(luma[y, x])
                gradient += abs(value - np.int32(luma[y, max(x - 1, 0)]))
                gradient += abs(value - np.int32(luma[max(y - 1, 0), x]))
                us[k], vs[k], disparities[k], out[LUMA, k] = x, y, disparity[y, x], value
                out[ENTITY, k] = view.entities[y, x] if view.entities.size else 0
                inside = top + row < height and first + 4 * step < width
                out[HAS_DEPTH, k] = inside and disparity[y, x] > 0
        mean_gradient[block] = gradient / (2 * count)
        for k in range(count):
            depth = f32(1) / max(disparities[k], f32(1e-6))
            point = unproject(camera, us[k] + f32(0.5), vs[k] + f32(0.5), depth)
            out[X, k], out[Y, k], out[Z, k] = point


@inline
def _cubic_weights(t: f32) -> tuple[f32, f32, f32, f32]:
    """Of four samples in a row, for the place `t` between the middle two."""
    s = f32(1) - t
    first, last = f32(_KEYS_A) * t * s * s, f32(_KEYS_A) * s * t * t
    second = f32(1) + t * t * (f32(_KEYS_A + 2) * t - f32(_KEYS_A + 3))
    return first, second, f32(1) - first - second - last, last


@inline
def _interpolate(luma: Samples, u: f32, v: f32) -> f32:
    height, width = luma.shape
    x, y = int(u + f32(0.5)) - 1, int(v + f32(0.5)) - 1
    a, b, c, d = _cubic_weights(u - f32(0.5) - f32(x))
    down = _cubic_weights(v - f32(0.5) - f32(y))
    x0, x1 = np.uint32(max(x - 1, 0)), np.uint32(max(x, 0))
    x2, x3 = np.uint32(min(x + 1, width - 1)), np.uint32(min(x + 2, width - 1))
    total = f32(0)
    for k in range(4):
        row = np.uint32(min(max(y + k - 1, 0), height - 1))
        total += down[k] * (
            a * f32(luma[row, x0])
            + b * f32(luma[row, x1])
            + c * f32(luma[row, x2])
            + d * f32(luma[row, x3])
        )
    return total


@kernel
def add_prediction(points: Floats, reference: Reference, blend: Floats) -> None:
    """Blend in the luma of a reference wherever its kept blocks show the same surface."""
    view, kept, shift = reference.planes, reference.kept_blocks, reference.log2_block_size
    camera, (height, width), count = load_camera(view.camera), view.luma.shape, points.shape[2]
    us, vs, depths = np.empty(count, f32), np.empty(count, f32), np.empty(count, f32)
    gain, offset = f32(reference.gain), f32((1 - reference.gain) * reference.black)
    for block in range(len(points)):
        own, out = points[block], blend[block]
        for k in range(count):  # A loop of its own, so that it vectorises.
            us[k], vs[k], depths[k] = project(camera, own[X, k], own[Y, k], own[Z, k])
        for k in range(count):
            u, v = us[k], vs[k]
            if not (0 <= u < f32(width) and 0 <= v < f32(height) and own[HAS_DEPTH, k] > 0):
                continue
            x, y = np.uint32(u), np.uint32(v)
            if not kept[y >> shift, x >> shift]:
                continue
            if abs(depths[k] * view.disparity[y, x] - f32(1)) > f32(reference.depth_tolerance):
                continue
            if view.entities.size and f32(view.entities[y, x]) != own[ENTITY, k]:
                continue
            out[WEIGHT, k] += f32(reference.weight)
            luma = gain * _interpolate(view.luma, u, v) + offset
            out[WEIGHTED_LUMA, k] += f32(reference.weight) * luma


@kernel
def block_distortion(points: Floats, blend: Floats, hole_error: float, result: Floats) -> None:
    """The mean squared error of the blend. A point that nothing predicts is off by `hole_error`."""
    count, hole_squared = points.shape[2], f32(hole_error * hole_error)
    for block in range(len(points)):
        own, found, total = points[block], blend[block], f32(0)
        for k in range(count):
            error = found[WEIGHTED_LUMA, k] / max(found[WEIGHT, k], f32(1e-20)) - own[LUMA, k]
            squared = error * error if found[WEIGHT, k] > 0 else hole_squared
            total += squared if own[HAS_DEPTH, k] > 0 else f32(0)
        result[block] = total / f32(count)


@kernel
def prune_samples(
    first: int, last: int, child: Planes, places: Floats, parent: Parent, mask: Flags
) -> None:
    """Clear the samples that a parent keeps with much the same depth and luma at their `places`."""
    # Arrays are taken out of the tuples once: in the loop, each access would count references.
    luma, entities, kept = child.luma, child.entities, parent.kept_samples
    _, parent_disparity, parent_luma, parent_entities = parent.planes
    max_depth_error, max_luma_error = parent.max_depth_error, parent.max_luma_error
    height, width = luma.shape
    for y in range(first, last):
        for x in range(width):
            u, v, disparity = places[0, y, x], places[1, y, x], places[2, y, x]
            if not (mask[y, x] and 0 <= u < parent_luma.shape[1] and 0 <= v < len(parent_luma)):
                continue
            column, row = np.uint32(u), np.uint32(v)
            theirs = parent_disparity[row, column]
            if not kept[row, column] or abs(disparity - theirs) >= max_depth_error * theirs:
                continue
            if entities.size and entities[y, x] != parent_entities[row, column]:
                continue
            synthesized = _interpolate(parent_luma, u, v)
            for near_y in range(max(y - 1, 0), min(y + 2, height)):
                for near_x in range(max(x - 1, 0), min(x + 2, width)):
                    if abs(f32(luma[near_y, near_x]) - synthesized) < max_luma_error:
                        mask[y, x] = False
