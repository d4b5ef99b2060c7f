"""Choosing the views that a view is matched with."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv import projection
from miv.depth import tuning
from miv.depth.pyramid import Level
from miv.projection import HEIGHT, POSITION, SCALE_U, WIDTH, Floats, load_camera
from v3c_kernels import f32, kernel

_CANDIDATES = 24  # The nearest views that are considered, so that time is linear in views.
_PROBES = 1500  # Points of a view by which its neighbours are judged.
_LEAST_WORTH = 0.02  # Of a neighbour, as a share of the first one's.
_LEAST_PARALLAX = 1e-4  # Radians. Views with less stand in one place.
_NEAR_SHARE = 0.8  # Of the probes have a smaller angle than the one that weighs a neighbour.
_FEWEST_FOR_EXPOSURE = 50  # Probes


class Stereo(NamedTuple):
    """A view and its neighbours at one level, for kernels. All is in the view's own axes."""

    camera: Floats
    cameras: Floats
    starts: NDArray[np.int64]
    """Of each neighbour in the level's texels."""
    exposures: Floats
    """The luma gain and the two chroma offsets that make each neighbour look like the view."""
    weights: Floats
    """How much each neighbour counts in a cost. They add up to 1."""
    step: f32
    """The change of disparity that moves a point by one sample in a typical neighbour."""


@dataclass(frozen=True)
class Neighbourhood:
    view: int
    others: list[int]
    """The most useful first."""
    exposures: Floats
    weights: Floats
    step: float
    """At full size."""
    nearby: Sequence[int] = ()
    """All that were considered."""

    def at(self, level: Level, count: int | None = None) -> Stereo:
        return self._stereo(level, self.others[:count])

    def around(self, level: Level) -> Stereo:
        """For checking depth, which takes no exposures or weights."""
        return self._stereo(level, self.nearby)

    def _stereo(self, level: Level, others: Sequence[int]) -> Stereo:
        count = len(others)
        camera = level.packed_camera(self.view, self.view)
        cameras = np.array([level.packed_camera(k, self.view) for k in others], f32)
        return Stereo(
            camera,
            cameras.reshape(len(others), len(camera)),
            np.array([level.starts[k] for k in others], np.int64),
            self.exposures[:count],
            self.weights[:count] / self.weights[:count].sum(),
            f32(self.step * (1 << level.halvings)),
        )


def nearest_views(level: Level, view: int) -> tuple[list[int], float]:
    """The views that stand nearest but elsewhere, and the typical distance to the first few."""
    here = level.cameras[view].pose.position
    distances = [math.dist(here, camera.pose.position) for camera in level.cameras]
    apart = [k for k, d in enumerate(distances) if d > 1e-6 * max(distances)]
    nearest = sorted(apart, key=distances.__getitem__)[:_CANDIDATES]
    return nearest, float(np.median([distances[k] for k in nearest[:4]] or [0]))


def choose_neighbours(level: Level, view: int, disparity: Floats, measured: bool) -> Neighbourhood:
    """Each next neighbour is the one that best sees the points from a side not yet covered.

    Unless `disparity` is `measured` it is a guess, from which no exposure can be told.
    """
    rows, columns = np.nonzero(disparity)
    chosen = np.linspace(0, len(rows) - 1, min(len(rows), _PROBES)).astype(int)
    rows, columns = rows[chosen], columns[chosen]
    probes = np.stack([columns + 0.5, rows + 0.5, disparity[rows, columns]], 1).astype(f32)
    camera = level.packed_camera(view, view)
    sights = {
        k: _Sight(*_look(camera, level.packed_camera(k, view), probes))
        for k in nearest_views(level, view)[0]
    }
    others = _most_useful(sights) if len(probes) else []
    exposures = np.tile(np.array([1, 0, 0], f32), (len(others), 1))
    for exposure, k in zip(exposures, others if measured else [], strict=False):
        u, v, seen = sights[k].u, sights[k].v, sights[k].speed > 0
        if seen.sum() >= _FEWEST_FOR_EXPOSURE:
            ours = level.colours[view][:, rows[seen], columns[seen]].astype(f32)
            theirs = level.colours[k][:, v[seen].astype(int), u[seen].astype(int)].astype(f32)
            exposure[0] = _central_mean((ours[0] + 1) / (theirs[0] + 1))
            exposure[1:] = [_central_mean(row) for row in ours[1:] - theirs[1:]]
    speeds = [np.median(sights[k].speed[sights[k].speed > 0]) for k in others]
    angles = [np.linalg.norm(sights[k].parallax[sights[k].speed > 0], axis=1) for k in others]
    degrees = np.degrees([np.quantile(angle, _NEAR_SHARE) for angle in angles])
    weights = (1 / (1 + (degrees / tuning.WEIGHT_ANGLE) ** 2)).astype(f32)
    if speeds:
        step = float(np.average(np.reciprocal(speeds), weights=weights))
    else:  # As if a neighbour stood at a tenth of the depth.
        step = 10 * float(np.median(probes[:, 2]) if len(probes) else 1) / abs(camera[SCALE_U])
    step /= 1 << level.halvings
    return Neighbourhood(view, others, exposures, weights, step, list(sights))


class _Sight(NamedTuple):
    """How another view sees each probe."""

    u: Floats
    v: Floats
    speed: Floats
    """Samples that it moves for each unit of disparity; 0 if it is out of sight."""
    parallax: Floats
    """The difference between the unit rays of the two views."""


def _most_useful(sights: dict[int, _Sight]) -> list[int]:
    worth, sides = {}, {}
    for k, sight in sights.items():
        angle = np.linalg.norm(sight.parallax, axis=1)
        degrees, seen = np.degrees(angle), (sight.speed > 0) & (angle > _LEAST_PARALLAX)
        precision = np.minimum(degrees / tuning.BEST_ANGLE, 1)
        worth[k] = seen * precision / (1 + (degrees / tuning.WIDE_ANGLE) ** 2) / (1 + angle)
        sides[k] = sight.parallax / np.maximum(angle, _LEAST_PARALLAX)[:, None]
    least = _LEAST_WORTH * max((w.sum() for w in worth.values()), default=0)
    covered = {k: np.ones_like(w) for k, w in worth.items() if w.sum() > least}
    chosen: list[int] = []
    while covered and len(chosen) < tuning.NEIGHBOURS:
        chosen.append(best := max(covered, key=lambda k: (worth[k] / covered[k]).sum()))
        del covered[best]
        for k in covered:
            covered[k] += worth[best] * (1 + np.maximum((sides[k] * sides[best]).sum(1), 0)) / 2
    return chosen


def _central_mean(values: Floats) -> float:
    """Of the middle half."""
    return float(np.sort(values)[len(values) // 4 : -(len(values) // 4)].mean())


@kernel
def _look(here: Floats, there: Floats, probes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    source, target, count = load_camera(here), load_camera(there), len(probes)
    us, vs, speeds = np.zeros(count, f32), np.zeros(count, f32), np.zeros(count, f32)
    parallax = np.zeros((count, 3), f32)
    baseline = np.sqrt(there[POSITION] ** 2 + there[POSITION + 1] ** 2 + there[POSITION + 2] ** 2)
    for i in range(count):
        column, row, disparity = probes[i, 0], probes[i, 1], probes[i, 2]
        nudge = f32(0.002) * (disparity + f32(1) / baseline)
        x, y, z = projection.unproject_local(source, column, row, f32(1) / (disparity + nudge))
        moved_u, moved_v, _ = projection.project(target, x, y, z)
        x, y, z = projection.unproject_local(source, column, row, f32(1) / disparity)
        u, v, depth = projection.project(target, x, y, z)
        if depth > 0 and 0 <= u < target[WIDTH] and 0 <= v < target[HEIGHT]:
            us[i], vs[i], speeds[i] = u, v, np.hypot(moved_u - u, moved_v - v) / nudge
            ours, theirs = projection.ray(source, x, y, z), projection.ray(target, x, y, z)
            for axis in range(3):
                parallax[i, axis] = theirs[axis] - ours[axis]
    return us, vs, speeds, parallax
