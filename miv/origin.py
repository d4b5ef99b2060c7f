"""Rigs far from the origin, such as those in map coordinates.

Streams and kernels hold positions as float32, whose steps are half a metre at 5,000 km. So they
get positions relative to a point near the rig, and a stream names that point in an SEI message.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import replace

from miv.access_unit import AccessUnit
from miv.camera import Camera, Orthographic, Perspective, Vector3
from v3c import Structure, syntax

ZERO: Vector3 = (0.0, 0.0, 0.0)

_UUID = bytes.fromhex("7d1c5a0e93b44f6e8a27c4d95be0361f")
_PAYLOAD, _VERSION = struct.Struct(">B3d"), 1
_FLOAT32_ERROR = 2**-24  # Relative
_TOLERATED_SAMPLES = 0.02
_ALWAYS_NEAR = 100.0  # Scene units. Ordinary rigs keep their coordinates for other decoders,
_NEAR_RADII = 8  # and so do those that are too large to gain from a move.


def choose_origin(cameras: Sequence[Camera], nearest: float, coarse: bool = False) -> Vector3:
    """A round point near the rig, if rounding its positions would show at the `nearest` depth.

    `coarse` says that positions will also be stored with less precision than float32.
    """
    positions = [camera.pose.position for camera in cameras]
    if not positions or not all(math.isfinite(sum(position)) for position in positions):
        return ZERO
    centre = [math.fsum(axis) / len(axis) for axis in zip(*positions, strict=True)]
    distance, radius = math.hypot(*centre), max(math.dist(centre, p) for p in positions)
    error = distance * _FLOAT32_ERROR * max(_samples_per_unit(c, nearest) for c in cameras)
    if distance < max(_ALWAYS_NEAR, _NEAR_RADII * radius) or not (
        coarse or error > _TOLERATED_SAMPLES
    ):
        return ZERO
    digits = -math.floor(math.log10(max(radius, min(nearest, 1.0), 1e-6)))
    x, y, z = (round(value, digits) + 0.0 for value in centre)
    return x, y, z


def _samples_per_unit(camera: Camera, depth: float) -> float:
    lens = camera.projection
    if isinstance(lens, Orthographic):
        return camera.width / max(abs(lens.width), 1e-9)
    focal = abs(lens.focal[0]) if isinstance(lens, Perspective) else camera.width
    return focal / max(depth, 1e-9)


def moved(camera: Camera, old_origin: Vector3, new_origin: Vector3) -> Camera:
    """The same camera, with its position measured from another point."""
    if old_origin == new_origin:
        return camera
    x, y, z = (
        p + (old - new)
        for p, old, new in zip(camera.pose.position, old_origin, new_origin, strict=True)
    )
    return replace(camera, pose=replace(camera.pose, position=(x, y, z)))


def as_stored(unit: AccessUnit) -> AccessUnit:
    """With the positions that the stream has."""
    if unit.origin == ZERO:
        return unit
    views = (replace(view, camera=moved(view.camera, ZERO, unit.origin)) for view in unit.views)
    return replace(unit, views=tuple(views), origin=ZERO)


def origin_message(origin: Vector3) -> syntax.UserDataUnregistered:
    return syntax.UserDataUnregistered(
        uuid_iso_iec_11578=_UUID, user_data_payload_byte=_PAYLOAD.pack(_VERSION, *origin)
    )


def find_origin(messages: Iterable[Structure]) -> Vector3:
    for message in messages:
        if isinstance(message, syntax.UserDataUnregistered) and message.uuid_iso_iec_11578 == _UUID:
            data = message.user_data_payload_byte
            if len(data) >= _PAYLOAD.size and data[0] == _VERSION:
                _, x, y, z = _PAYLOAD.unpack_from(data)
                return x, y, z
    return ZERO
