"""Do the views of an import agree? If not, which mistake would explain it?

Samples of a view are carried into its neighbour, where they should meet the same brightness and
depth. Each likely mistake is undone in turn, and the one that brings agreement is named.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from miv.camera import Camera, Pose
from miv.formats.importers.axes import Matrix, half_turned, inverted, make_pose
from miv.formats.importers.capture import DEPTH_UNITS, ImportSettings
from miv.formats.importers.lenses import ray_lengths
from miv.origin import ZERO, moved
from miv.projection import project_points, unproject_points
from miv.source_view import SourceView

Array = NDArray[Any]

_THUMBNAIL_SIDE = 256
_SAMPLES = 3000
_PAIRS = 4
_LEAST_OVERLAP = 0.1
_DEPTH_TOLERANCE = 0.02
_POOR = 0.55
"""A mismatch runs from 0 to 1. Unrelated views have about 0.85."""
_CLEARLY_BETTER = (0.7, 0.025)
"""A cure must shrink the mismatch to this share, and by this much."""


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """Every `step`-th sample of a view."""

    camera: Camera
    step: int
    luma: Array
    disparity: Array

    @classmethod
    def of(cls, view: SourceView) -> Thumbnail:
        assert view.disparity is not None
        step = min(max(view.disparity.shape) // _THUMBNAIL_SIDE | 1, min(view.disparity.shape) - 1)
        luma = ndimage.uniform_filter(view.texture.planes[0].astype(np.float32), max(step, 3))
        picked = (slice(step // 2, None, step),) * 2
        return cls(view.camera, step, luma[picked].copy(), view.disparity[picked].copy())

    def positions(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        offset = self.step // 2 + 0.5
        return columns * self.step + offset, rows * self.step + offset


@dataclass(frozen=True)
class Reading:
    """How the capture was read, which the advice builds on."""

    camera_axes: Matrix
    depth_unit: float
    along_ray: bool
    settings: ImportSettings


Change = Callable[[Thumbnail], Thumbnail]


def find_disagreement(views: Sequence[Thumbnail], reading: Reading) -> str | None:
    """A warning, or None if the views agree."""
    if len(views) < 2:
        return None
    pairs = _neighbours(views)
    mismatch = partial(_mean_mismatch, pairs)
    now = mismatch(lambda view: view)
    if now < _CLEARLY_BETTER[1]:
        return None
    cures = {advice: mismatch(change) for advice, change in _cures(reading)}
    gain, cures_unit = _best_gain(lambda gain: mismatch(_scaled(gain)))
    if abs(math.log(gain)) > 0.1:
        cures[_unit_advice(reading.depth_unit, gain)] = cures_unit
    middle = float(np.median(np.concatenate([a.disparity[a.disparity > 0] for a, _ in pairs])))
    cures["the depth maps hold disparity, not depth; convert them to lengths"] = _best_gain(
        lambda gain: mismatch(lambda view: _scaled(gain)(_reciprocal(view, middle)))
    )[1]
    advice = min(cures, key=cures.__getitem__)
    names = f"views '{pairs[0][0].camera.name}' and '{pairs[0][1].camera.name}'"
    if cures[advice] < min(_POOR, now * _CLEARLY_BETTER[0], now - _CLEARLY_BETTER[1]):
        return f"{names} disagree when one is reprojected into the other. Likely cause: {advice}"
    if now < _POOR:
        return None
    fault = "do not overlap" if now == 1 else "disagree when one is reprojected into the other"
    return (
        f"{names} {fault}, and no single mistake explains it. Check the depth unit, flipped axes, "
        "inverted poses and the focal length, and that the scene stood still"
    )


def doubt_estimate(views: Sequence[Thumbnail]) -> str | None:
    """Likewise for estimated depth. It was fitted to the poses, so it tells of no cure."""
    pairs = _neighbours(views)
    if _mean_mismatch(pairs, lambda view: view) < _POOR:
        return None
    return (
        f"no depth was found under which views '{pairs[0][0].camera.name}' and "
        f"'{pairs[0][1].camera.name}' agree. Check that they overlap, that the scene stood still, "
        "and the focal length; for poses of your own, try --flip-axes and --invert-poses"
    )


def _mean_mismatch(pairs: list[tuple[Thumbnail, Thumbnail]], change: Change) -> float:
    values = [_mismatch(change(a), change(b)) for a, b in pairs]
    overlapping = [value for value in values if value is not None]
    return float(np.mean(overlapping)) if 2 * len(overlapping) >= len(values) else 1.0


def _neighbours(views: Sequence[Thumbnail]) -> list[tuple[Thumbnail, Thumbnail]]:
    """A few views, each with the nearest that stands elsewhere and looks much the same way."""
    positions = np.array([view.camera.pose.position for view in views])
    forwards = np.array([np.array(view.camera.pose.matrix)[:, 0] for view in views])
    pairs = []
    for i in np.unique(np.linspace(0, len(views) - 1, _PAIRS).round().astype(int)):
        distances = np.linalg.norm(positions - positions[i], axis=1)
        distances /= max(distances.max(), 1e-30)
        # Very short baselines would hide every mistake in the depth.
        cost = np.abs(distances - 0.05) + (distances < 1e-6) + 2 * (1 - forwards @ forwards[i])
        cost[i] = np.inf
        pairs.append((views[i], views[int(np.argmin(cost))]))
    return pairs


def _mismatch(a: Thumbnail, b: Thumbnail) -> float | None:
    """From 0 to 1, or None if they hardly overlap."""
    rows, columns = np.nonzero(a.disparity)
    stride = max(1, len(rows) // _SAMPLES) | 1
    rows, columns = rows[::stride], columns[::stride]
    origin = a.camera.pose.position  # Far from the origin, 32 bits would be too few.
    here, there = moved(a.camera, ZERO, origin), moved(b.camera, ZERO, origin)
    samples = np.column_stack([*a.positions(rows, columns), 1 / a.disparity[rows, columns]])
    u, v, depth = project_points(there, unproject_points(here, samples)).T
    seen = (depth > 0) & (u >= 0) & (u < there.width) & (v >= 0) & (v < there.height)
    if seen.sum() < max(10, _LEAST_OVERLAP * len(seen)):
        return None
    places = (np.array([v[seen], u[seen]]) - b.positions(np.array(0), np.array(0))[0]) / b.step
    ours = a.luma[rows[seen], columns[seen]]
    theirs = ndimage.map_coordinates(b.luma, places, order=1, mode="nearest")
    # Exposure may differ from view to view; noise on a plain wall must not count as detail.
    difference = ours - theirs * (ours.mean() / max(theirs.mean(), 1))
    costs = [np.minimum(np.abs(difference) / (0.3 * ours.std() + 4), 1)]
    met = ndimage.map_coordinates(b.disparity, places, order=0, mode="nearest")
    if (met > 0).sum() >= 10:
        error = np.abs(depth[seen].astype(np.float64) * met - 1)[met > 0]
        costs.append(np.minimum(error / _DEPTH_TOLERANCE, 1))
    return float(np.mean([cost.mean() for cost in costs]))


def _reposed(change: Callable[[Pose], Pose]) -> Change:
    return lambda view: replace(view, camera=replace(view.camera, pose=change(view.camera.pose)))


def _scaled(gain: float) -> Change:
    return lambda view: replace(view, disparity=view.disparity / gain)


def _reciprocal(view: Thumbnail, middle: float) -> Thumbnail:
    known = view.disparity > 0
    return replace(view, disparity=known * middle**2 / np.maximum(view.disparity, middle * 1e-6))


def _cures(reading: Reading) -> Iterator[tuple[str, Change]]:
    def option(name: str, given: bool) -> str:
        return f"{'leave out' if given else 'try'} {name}"

    def flip(pose: Pose) -> Pose:
        return half_turned(pose, 1)

    def invert(pose: Pose) -> Pose:
        if reading.settings.flip_axes:  # Poses are inverted first.
            return flip(inverted(flip(pose), reading.camera_axes))
        return inverted(pose, reading.camera_axes)

    def along_ray(view: Thumbnail) -> Thumbnail:
        u, v = view.positions(*np.indices(view.disparity.shape))
        lengths = ray_lengths(view.camera.projection, u, v) ** (-1 if reading.along_ray else 1)
        return replace(view, disparity=view.disparity * lengths)

    def mirrored(signs: Array) -> Change:
        return _reposed(lambda pose: make_pose(np.array(pose.matrix), signs * pose.position))

    flipping = option("--flip-axes", reading.settings.flip_axes)
    inverting = option("--invert-poses", reading.settings.invert_poses)
    yield f"flipped axes (OpenCV's for OpenGL's, or the reverse); {flipping}", _reposed(flip)
    yield f"inverted poses (scene-to-camera and its reverse); {inverting}", _reposed(invert)
    yield (
        f"inverted poses and flipped axes; {inverting} and {flipping}",
        _reposed(lambda pose: flip(invert(pose))),
    )
    other = "axis" if reading.along_ray else "ray"
    yield f"the depth runs along the {other}; try --depth-along {other}", along_ray
    yield (
        "a flipped axis: the depth maps are upside down",
        lambda view: replace(view, disparity=view.disparity[::-1]),
    )
    yield "flipped axes: the cameras' x and y", _reposed(lambda pose: half_turned(pose, 0))
    yield "flipped axes: the cameras' x and z", _reposed(lambda pose: half_turned(pose, 2))
    yield "inverted poses: the positions have the wrong sign", mirrored(-np.ones(3))
    for axis, signs in enumerate(1 - 2 * np.eye(3)):
        yield f"a flipped axis: {'xyz'[axis]} of the positions has the wrong sign", mirrored(signs)


def _best_gain(mismatch: Callable[[float], float]) -> tuple[float, float]:
    """The factor on all depths, from 1e-4 to 1e4, with the least mismatch; and that mismatch."""
    best = 0.0
    for reach, count in ((4, 49), (1 / 6, 9), (1 / 24, 9)):
        exponents = sorted(best + np.linspace(-reach, reach, count), key=abs)
        results = {float(exponent): mismatch(10.0 ** float(exponent)) for exponent in exponents}
        best = min(results, key=results.__getitem__)
    return 10.0**best, results[best]


def _unit_advice(unit: float, gain: float) -> str:
    named = (name for name, size in DEPTH_UNITS.items() if abs(math.log(size / unit / gain)) < 0.08)
    times, way = (gain, "small") if gain > 1 else (1 / gain, "large")
    return (
        f"the depth unit: depths are about {float(f'{times:.2g}'):g} times too {way} for the "
        f"cameras' positions; try --depth-unit {next(named, f'{unit * gain:.3g}')}"
    )
