"""The camera equations, inside kernels and on arrays, in float32 and without library calls.

Positions (u, v) are in samples, with the centre of the first at (0.5, 0.5). Depth runs along the
ray for equirectangular cameras and along the x axis for the others.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy.typing import ArrayLike, NDArray

from miv.camera import Camera, Equirectangular, Perspective, Pose
from v3c_kernels.compiler import inline, kernel
from v3c_kernels.threads import run_bands

Floats = NDArray[np.float32]
Packed = Any
"""A camera as an array from `pack_camera`, or as a tuple from `load_camera`."""

# The fields of a packed camera. u = ORIGIN_U + SCALE_U * (y / x, longitude or y); v likewise.
KIND, WIDTH, HEIGHT, SCALE_U, ORIGIN_U, SCALE_V, ORIGIN_V, ROTATION = range(8)
POSITION = ROTATION + 9
EQUIRECTANGULAR, PERSPECTIVE, ORTHOGRAPHIC = 0, 1, 2

_PI, _TURN = f32(math.pi), f32(math.tau)
_POINTS_PER_BAND = 1 << 16


def pack_camera(camera: Camera, frame: Pose | None = None) -> Floats:
    """A camera as numbers. Its scene is the real one, or has the axes and origin of `frame`."""
    lens, width, height = camera.projection, camera.width, camera.height
    if isinstance(lens, Perspective):
        optics = (PERSPECTIVE, -lens.focal[0], lens.center[0], -lens.focal[1], lens.center[1])
    elif isinstance(lens, Equirectangular):
        right, left = map(math.radians, lens.horizontal_range)
        bottom, top = map(math.radians, lens.vertical_range)
        scale_u, scale_v = width / (right - left), height / (bottom - top)
        optics = (EQUIRECTANGULAR, scale_u, -scale_u * left, scale_v, -scale_v * top)
    else:
        optics = (ORTHOGRAPHIC, width / lens.width, width / 2, height / lens.height, height / 2)
    rotation, position = np.array(camera.pose.matrix), np.array(camera.pose.position)
    if frame is not None:
        inverse = np.array(frame.matrix).T
        rotation, position = inverse @ rotation, inverse @ (position - frame.position)
    return np.array([optics[0], width, height, *optics[1:], *rotation.flat, *position], f32)


@inline
def load_camera(c: Floats) -> Packed:
    """A packed camera as a tuple. Load it before a loop, so that the loop can vectorise."""
    return (
        c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9],
        c[10], c[11], c[12], c[13], c[14], c[15], c[16], c[17], c[18],
    )  # fmt: skip


@inline
def flat(camera: Packed) -> Packed:
    """A loaded camera that is not equirectangular. Knowing so spares a loop the trigonometry.

    Its kind has another type, or the compiler would merge the calls with and without `flat`.
    """
    return (np.int32(PERSPECTIVE if camera[KIND] == PERSPECTIVE else ORTHOGRAPHIC), *camera[1:])


@inline
def arctan2(y: f32, x: f32) -> f32:
    """Within 4e-7 of `math.atan2`."""
    steep = abs(y) > abs(x)
    t = (abs(x) if steep else abs(y)) / ((abs(y) if steep else abs(x)) + f32(1e-30))
    s = t * t
    # Abramowitz and Stegun, 4.4.49.
    p = f32(-0.0752896400) + s * (
        f32(0.0429096138) + s * (f32(-0.0161657367) + s * f32(0.0028662257))
    )
    p = f32(-0.3333314528) + s * (
        f32(0.1999355085) + s * (f32(-0.1420889944) + s * (f32(0.1065626393) + s * p))
    )
    angle = t + t * s * p
    angle = f32(0.5) * _PI - angle if steep else angle
    angle = _PI - angle if x < f32(0) else angle
    return -angle if y < f32(0) else angle


@inline
def sine_cosine(angle: f32) -> tuple[f32, f32]:
    """By Taylor series, after removing whole half turns."""
    turns = np.floor(angle / _PI + f32(0.5))
    a = angle - turns * _PI
    s = a * a
    sine = f32(-1 / 5040) + s * (f32(1 / 362880) - s * f32(1 / 39916800))
    sine = a + a * s * (f32(-1 / 6) + s * (f32(1 / 120) + s * sine))
    cosine = f32(1 / 40320) + s * (f32(-1 / 3628800) + s * f32(1 / 479001600))
    cosine = f32(1) + s * (f32(-1 / 2) + s * (f32(1 / 24) + s * (f32(-1 / 720) + s * cosine)))
    sign = f32(-1) if np.int32(turns) & 1 else f32(1)
    return sign * sine, sign * cosine


@inline
def project_local(camera: Packed, x: f32, y: f32, z: f32) -> tuple[f32, f32, f32]:
    """(u, v, depth) of a point in the camera's own axes. It is visible only if depth > 0."""
    a, b, depth = y, z, x
    if camera[KIND] == PERSPECTIVE:
        a, b = y / x, z / x
    elif camera[KIND] == EQUIRECTANGULAR:
        level = x * x + y * y
        a, b, depth = arctan2(y, x), arctan2(z, np.sqrt(level)), np.sqrt(level + z * z)
        middle = (f32(0.5) * camera[WIDTH] - camera[ORIGIN_U]) / camera[SCALE_U]
        a -= _TURN * np.rint((a - middle) / _TURN)  # A range may run past 180 degrees.
    return camera[ORIGIN_U] + camera[SCALE_U] * a, camera[ORIGIN_V] + camera[SCALE_V] * b, depth


@inline
def unproject_local(camera: Packed, u: f32, v: f32, depth: f32) -> tuple[f32, f32, f32]:
    """The point in the camera's own axes."""
    a, b = (u - camera[ORIGIN_U]) / camera[SCALE_U], (v - camera[ORIGIN_V]) / camera[SCALE_V]
    if camera[KIND] == PERSPECTIVE:
        return depth, depth * a, depth * b
    if camera[KIND] == ORTHOGRAPHIC:
        return depth, a, b
    sin_a, cos_a = sine_cosine(a)
    sin_b, cos_b = sine_cosine(b)
    return depth * cos_b * cos_a, depth * cos_b * sin_a, depth * sin_b


@inline
def to_scene(camera: Packed, x: f32, y: f32, z: f32) -> tuple[f32, f32, f32]:
    """From the camera's axes to the scene's."""
    return (
        camera[7] * x + camera[8] * y + camera[9] * z + camera[16],
        camera[10] * x + camera[11] * y + camera[12] * z + camera[17],
        camera[13] * x + camera[14] * y + camera[15] * z + camera[18],
    )


@inline
def to_camera(camera: Packed, x: f32, y: f32, z: f32) -> tuple[f32, f32, f32]:
    """From the scene's axes to the camera's."""
    x, y, z = x - camera[16], y - camera[17], z - camera[18]
    return (
        camera[7] * x + camera[10] * y + camera[13] * z,
        camera[8] * x + camera[11] * y + camera[14] * z,
        camera[9] * x + camera[12] * y + camera[15] * z,
    )


@inline
def project(camera: Packed, x: f32, y: f32, z: f32) -> tuple[f32, f32, f32]:
    """(u, v, depth) of a point of the scene. It is visible only if depth > 0."""
    x, y, z = to_camera(camera, x, y, z)
    return project_local(camera, x, y, z)


@inline
def unproject(camera: Packed, u: f32, v: f32, depth: f32) -> tuple[f32, f32, f32]:
    """The point of the scene that lies at a position and a depth."""
    x, y, z = unproject_local(camera, u, v, depth)
    return to_scene(camera, x, y, z)


@inline
def ray(camera: Packed, x: f32, y: f32, z: f32) -> tuple[f32, f32, f32]:
    """The unit direction in which a camera sees a point of the scene."""
    parallel = camera[KIND] == ORTHOGRAPHIC
    x = camera[7] if parallel else x - camera[16]
    y = camera[10] if parallel else y - camera[17]
    z = camera[13] if parallel else z - camera[18]
    unit = f32(1) / np.sqrt(x * x + y * y + z * z)
    return x * unit, y * unit, z * unit


@inline
def sample_density(camera: Packed, disparity: f32) -> f32:
    """Samples for each unit of length across a surface, in the middle of the picture."""
    return f32(abs(camera[SCALE_U]) * (f32(1) if camera[KIND] == ORTHOGRAPHIC else disparity))


@kernel
def _convert(first: int, last: int, packed: Floats, forward: bool, points: Floats) -> None:
    camera = load_camera(packed)
    for i in range(first, last):
        a, b, c = points[i, 0], points[i, 1], points[i, 2]
        a, b, c = project(camera, a, b, c) if forward else unproject(camera, a, b, c)
        points[i, 0], points[i, 1], points[i, 2] = a, b, c


def _converted(camera: Camera, forward: bool, triples: ArrayLike) -> Floats:
    result = np.array(triples, f32, order="C")
    rows = result.reshape(-1, 3)
    run_bands(_convert, len(rows), pack_camera(camera), forward, rows, band=_POINTS_PER_BAND)
    return result


def project_points(camera: Camera, points: ArrayLike) -> Floats:
    """(u, v, depth) for points (x, y, z), both along the last axis."""
    return _converted(camera, True, points)


def unproject_points(camera: Camera, samples: ArrayLike) -> Floats:
    """(x, y, z) for samples (u, v, depth), both along the last axis."""
    return _converted(camera, False, samples)


@kernel
def _reproject(
    first: int, last: int, source: Floats, disparity: Floats, target: Floats, out: Floats
) -> None:
    here, there = load_camera(source), load_camera(target)
    for row in range(first, last):
        for column in range(disparity.shape[1]):
            d = disparity[row, column]
            x, y, z = unproject(here, f32(column) + f32(0.5), f32(row) + f32(0.5), f32(1) / d)
            u, v, depth = project_local(there, x, y, z)
            valid = d > f32(0) and depth > f32(0)
            out[0, row, column] = u if valid else f32(-1)
            out[1, row, column] = v if valid else f32(-1)
            out[2, row, column] = f32(1) / depth if valid else f32(0)


def reproject(source: Camera, disparity: Floats, target: Camera, jobs: int | None = None) -> Floats:
    """Planes of u, v and disparity in `target` for each sample; (-1, -1, 0) where there is none."""
    out = np.empty((3, *disparity.shape), f32)
    here, there = pack_camera(source, target.pose), pack_camera(target)
    run_bands(_reproject, len(disparity), here, disparity, there, out, jobs=jobs)
    return out
