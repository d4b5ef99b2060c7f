"""Which of a capture's shots become views."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from miv.camera import Pose
from miv.formats.importers.capture import Capture, ImportSettings, Shot
from miv.formats.view_names import select_views
from v3c import InputError

USUAL_VIEWS = 24
_LONGEST_SIDE = 1920
_MOST_SAMPLES = 12 * 1920 * 1080
"""Of all views. Photographs prune poorly, and more would overfill the encoder's atlases."""
_WIDEST_GAP = 0.3
"""Between neighbouring views, in radians of turning plus parallax. Stereo fails beyond it."""
_SHRINKING = 0.85
_CANDIDATES = 4
"""Frames of a recording that stay in the running for each view."""


def usable_shots(capture: Capture, settings: ImportSettings) -> list[Shot]:
    """Those that the settings name and whose files are there. All have depth maps, or none."""
    shots = capture.shots
    if not capture.is_selected:
        by_name = {shot.camera.name: shot for shot in shots}
        shots = [by_name[n] for n in select_views(settings.views or None, by_name, capture.path)]
    if shots[0].still is not None:
        wanted = range(1 << 31)[settings.start or 0 :][: settings.frames]
        if not (shots := [shot for shot in shots if shot.still in wanted]):
            raise InputError(f"{capture.path}: no chosen view is among those frames")
    present = [shot for shot in shots if os.path.isfile(shot.picture)]
    if not present:
        raise _missing("picture", shots[0], shots[0].picture, "--images")
    if absent := [shot for shot in shots if not os.path.isfile(shot.picture)]:
        warnings.warn(
            f"{len(absent)} of {len(shots)} pictures are missing and are left out; the first is "
            f"{absent[0].picture}",
            stacklevel=3,
        )
    listed = [shot for shot in present if shot.depth]
    if settings.from_scratch or not listed:
        if settings.depth is not None and not settings.from_scratch:
            raise InputError(
                f"{os.fspath(settings.depth)}: there is no depth map in it that is named after a "
                f"picture, such as {present[0].picture.stem}.png"
            )
        return [replace(shot, depth=None, mask=None, confidence=None) for shot in present]
    usable = [shot for shot in listed if shot.depth and os.path.isfile(shot.depth)]
    if not usable:
        raise _missing("depth map", listed[0], listed[0].depth, "--depth")
    for shot in usable:
        if shot.mask and not os.path.isfile(shot.mask):
            raise _missing("mask", shot, shot.mask, "")
    kept = {shot.camera.name for shot in usable}
    if left_out := [shot.camera.name for shot in present if shot.camera.name not in kept]:
        warnings.warn(
            f"{len(left_out)} of {len(present)} views have no depth map and are left out; "
            f"the first is '{left_out[0]}'",
            stacklevel=3,
        )
    return usable


def _missing(kind: str, shot: Shot, path: object, option: str) -> InputError:
    hint = f"; if its folder has moved, give it as {option}" if option else ""
    return InputError(f"{path}: the {kind} of '{shot.camera.name}' is missing{hint}")


def usual_size(shots: Sequence[Shot]) -> int:
    """The longest side at which to estimate depth, if the settings name none."""
    sides = [sorted((shot.camera.width, shot.camera.height)) for shot in shots]
    squares = sum(short / long for short, long in sides)
    return min(_LONGEST_SIDE, round(math.sqrt(_MOST_SAMPLES / squares)))


def spread_views(
    poses: Sequence[Pose], count: int, depth: float | None, is_recording: bool = False
) -> list[int]:
    """The indices of `count` poses, spread evenly over as much of a capture as they can cover.

    If that is not all of it, they gather around its middle. `depth` is the scene's typical one.
    """
    positions = np.array([pose.position for pose in poses])
    positions -= positions.mean(axis=0)
    scale = depth or 2 * float(np.linalg.norm(positions, axis=1).max()) or 1.0
    places = np.hstack([positions / scale, [np.array(pose.matrix)[:, 0] for pose in poses]])
    pool = np.arange(len(poses))
    if is_recording and len(pool) > _CANDIDATES * count:  # The slowest are the least blurred.
        speeds = np.linalg.norm(np.gradient(places, axis=0), axis=1)
        stretches = np.array_split(pool, _CANDIDATES * count)
        pool = np.array([stretch[speeds[stretch].argmin()] for stretch in stretches])
    middle = pool[np.linalg.norm(places[pool] - np.median(places, axis=0), axis=1).argmin()]
    pool = pool[np.argsort(np.linalg.norm(places[pool] - places[middle], axis=1), kind="stable")]
    while len(pool) > count:
        chosen, gaps = [0], np.full(len(pool), np.inf)
        while len(chosen) < count:  # Each next view is the farthest from those before.
            gaps = np.minimum(gaps, np.linalg.norm(places[pool] - places[pool[chosen[-1]]], axis=1))
            gaps[chosen[-1]] = -1
            chosen.append(int(gaps.argmax()))
        if gaps[chosen[-1]] <= _WIDEST_GAP:
            return sorted(pool[chosen].tolist())
        pool = pool[: max(count, int(len(pool) * _SHRINKING))]
    return sorted(pool.tolist())
