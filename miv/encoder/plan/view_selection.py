"""Choosing the views that are coded whole: the basic views, and the background view's camera."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera, Equirectangular, Perspective, Pose

Doubles = NDArray[np.float64]

_SAME_PLACE = 1e-12  # Square metres: keeps the cost finite for cameras that share a position.
_TIE = 1e-9  # Costs that differ by less than this share are equal.
_GRID = 48  # Rays across and down a view, for measuring solid angles.
_MAX_OVERLAP = 0.5  # Share of its solid angle. A view that others cover this much is not basic.
_BACKGROUND_AREA = 0.25  # The background view's samples, as a share of the largest source view's.
_BACKGROUND_MARGIN = 1.25  # Its field of view, as a multiple of what the rig sees.
_LEAST_HALF_ANGLE = 30.0  # Degrees. It sees at least this far to each side.


def medoid_cost(cameras: Sequence[Camera], basic: Sequence[int]) -> float:
    """The repulsion between the basic views, or for a single one its attraction to the rest."""
    force = _forces(cameras)
    if len(basic) == 1:
        return -float(force[basic[0]].sum())
    return float(force[np.ix_(basic, basic)].sum())


def select_by_k_medoids(cameras: Sequence[Camera], count: int) -> list[int]:
    """Start from the forward central view, add the least repelled, then swap while that pays."""
    force = _forces(cameras)
    positions = np.array([camera.pose.position for camera in cameras])
    front = (positions[:, 0].max(), *positions[:, 1:].mean(axis=0))
    chosen = [_first_lowest(np.linalg.norm(positions - front, axis=1))]
    if count == 1:
        attraction = force.sum(axis=1)
        better = attraction.max() > attraction[chosen[0]] * (1 + _TIE)
        return [_first_lowest(-attraction)] if better else chosen
    while len(chosen) < count:
        repulsion = force[chosen].sum(axis=0)
        repulsion[chosen] = np.inf
        chosen.append(_first_lowest(repulsion))
    while True:
        repulsion = force[chosen].sum(axis=0)
        change = repulsion - force[chosen] - repulsion[chosen, None]
        change[:, chosen] = np.inf
        leaving, joining = divmod(_first_lowest(change.ravel()), len(cameras))
        if change[leaving, joining] >= -_TIE * repulsion[chosen].sum():
            return sorted(chosen)
        chosen[leaving] = joining


def select_by_overlap(cameras: Sequence[Camera], count: int) -> list[int]:
    """Test Model 3: one central view, or views that face apart and overlap by less than half."""
    positions = np.array([camera.pose.position for camera in cameras])
    facing = np.array([camera.pose.matrix for camera in cameras])[:, :, 0]
    deviation = np.arccos(np.clip(facing @ facing.T, -1, 1)).round(4)
    fields = [round(float(_viewing_rays(camera)[1].sum()), 4) for camera in cameras]

    def spread(pair: tuple[int, int]) -> tuple[float, float, float]:
        m, n = pair
        return deviation[m, n], fields[m] + fields[n], math.dist(positions[m], positions[n])

    if count > 1:
        widest = max(combinations(range(len(cameras)), 2), key=spread)
        chosen = list(widest)
        if overlap(cameras[chosen[0]], [cameras[chosen[1]]]) < _MAX_OVERLAP:
            while len(chosen) < count:
                rest = [index for index in range(len(cameras)) if index not in chosen]
                best = max(rest, key=lambda index: deviation[index, chosen].min())
                if overlap(cameras[best], [cameras[index] for index in chosen]) >= _MAX_OVERLAP:
                    break
                chosen.append(best)
            return sorted(chosen)
    off_centre = np.linalg.norm(positions - positions.mean(axis=0), axis=1)
    return [min(range(len(cameras)), key=lambda index: (-fields[index], off_centre[index]))]


def overlap(camera: Camera, others: Sequence[Camera]) -> float:
    """The share of a camera's solid angle that any of the others also faces."""
    directions, weights = _viewing_rays(camera)
    seen = np.any([_faces(other, directions) for other in others], axis=0)
    return float(weights[seen].sum() / weights.sum())


def background_camera(cameras: Sequence[Camera], block_size: int) -> Camera:
    """An equirectangular camera amid the rig that sees somewhat more than all of the others."""
    x, y, z = np.concatenate([_viewing_rays(camera)[0] for camera in cameras], axis=1)
    ahead = np.mean([np.array(camera.pose.matrix)[:, 0] for camera in cameras], axis=0)
    yaw = math.atan2(ahead[1], ahead[0]) if math.hypot(*ahead[:2]) > 0.1 else 0.0
    phi = (np.arctan2(y, x) - yaw + math.pi) % math.tau - math.pi
    theta = np.arctan2(z, np.hypot(x, y))
    half_angles = _BACKGROUND_MARGIN * np.degrees(np.abs([phi, theta]).max(axis=1))
    across, down = np.clip(half_angles, _LEAST_HALF_ANGLE, (180, 90)).round().tolist()
    area = _BACKGROUND_AREA * max(camera.width * camera.height for camera in cameras)
    width, height = (
        max(1, int(math.sqrt(area * aspect)) // block_size) * block_size
        for aspect in (across / down, down / across)
    )
    x, y, z = np.mean([camera.pose.position for camera in cameras], axis=0).tolist()
    lens = Equirectangular((-across, across), (-down, down))
    pose = Pose.from_euler((x, y, z), (math.degrees(yaw), 0, 0))
    return Camera("background", width, height, lens, pose)


def _forces(cameras: Sequence[Camera]) -> Doubles:
    positions = np.array([camera.pose.position for camera in cameras])
    squared = ((positions[:, None] - positions) ** 2).sum(axis=2)
    force: Doubles = 1 / np.maximum(squared, _SAME_PLACE)
    np.fill_diagonal(force, 0)
    return force


def _first_lowest(values: Doubles) -> int:
    """Symmetric rigs have ties, which rounding errors must not decide."""
    lowest = values.min()
    return int(np.argmax(values <= lowest + _TIE * abs(lowest)))


def _viewing_rays(camera: Camera) -> tuple[Doubles, Doubles]:
    """A grid of viewing directions in the scene, and the solid angle of each."""
    steps = (np.arange(_GRID) + 0.5) / _GRID
    u, v = (axis.ravel() for axis in np.meshgrid(steps, steps))
    lens = camera.projection
    if isinstance(lens, Equirectangular):
        (right, left), (bottom, top) = np.radians([lens.horizontal_range, lens.vertical_range])
        phi, theta = left + (right - left) * u, top + (bottom - top) * v
        local = np.stack([np.cos(phi) * np.cos(theta), np.sin(phi) * np.cos(theta), np.sin(theta)])
        weights = np.cos(theta) * (left - right) * (top - bottom)
    elif isinstance(lens, Perspective):
        y = (lens.center[0] - u * camera.width) / lens.focal[0]
        z = (lens.center[1] - v * camera.height) / lens.focal[1]
        local = np.stack([np.ones_like(y), y, z])
        area = abs(camera.width * camera.height / (lens.focal[0] * lens.focal[1]))
        weights = area / np.linalg.norm(local, axis=0) ** 3
    else:
        local, weights = np.outer([1, 0, 0], np.ones_like(u)), np.ones_like(u)
    return np.array(camera.pose.matrix) @ local, weights / _GRID**2


def _faces(camera: Camera, directions: Doubles) -> NDArray[np.bool_]:
    x, y, z = np.array(camera.pose.matrix).T @ directions
    lens = camera.projection
    if isinstance(lens, Equirectangular):
        phi, theta = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        (right, left), (bottom, top) = lens.horizontal_range, lens.vertical_range
        inside = (right <= phi) & (phi <= left) & (bottom <= theta) & (theta <= top)
    elif isinstance(lens, Perspective):
        u, v = lens.center[0] * x - lens.focal[0] * y, lens.center[1] * x - lens.focal[1] * z
        inside = (x > 0) & (u >= 0) & (u <= camera.width * x) & (v >= 0) & (v <= camera.height * x)
    else:
        inside = x > 0.5  # Parallel rays have no solid angle; count 60 degrees as the same way.
    return np.asarray(inside)
