"""The default pruner: keep the blocks whose rate-distortion slope passes a threshold.

docs/encoding.md has the equations, and tests/miv/encoder/reference_pruner.py has them in numpy.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from miv.camera import Equirectangular
from miv.encoder.prune import reprojection
from miv.encoder.prune.exposure import BLACK, exposure_gains
from miv.encoder.prune.reprojection import HAS_DEPTH, WEIGHT, Flags, Floats, Planes
from miv.encoder.stages import Pruning, PruningTask, chained
from miv.mending import CAPTURE
from miv.rig import nearest_first
from miv.source_view import SourceView
from v3c_kernels import run_each

# Counts of reference views. More of them take longer, and find more to prune.
_NEAREST_BASIC = 4
_NEAREST_ADDITIONAL = 6
_FIRST_ADDITIONAL = 4  # The first in pruning order, which hold the largest patches.
# Shares of the depth, within which two views show the same surface. Higher prunes more.
_DEPTH_TOLERANCE = 0.04
_POOR_DEPTH_TOLERANCE = 0.1
_SAME_PLACE = 1e-6  # Square scene units. References nearer than its root weigh about the same.
_HOLE_ERROR = 0.1  # Share of the luma range, for a point that no view shows. Higher keeps more.
_FLAT_GRADIENT = 0.02  # Share of the luma range a sample. Higher favours detailed blocks.
_NOISE_PERCENTILE = 10  # Of the fully predicted blocks, whose distortion is noise. Higher prunes.
_MAX_NOISE = 0.5  # Share of the least slope. Distortion above it is exposure, and is not forgiven.
_SMOOTHING = 0.65  # The four neighbours' share in a block's slope. Higher makes patches compact.
_NEIGHBOUR_CAP = 2  # Thresholds that a neighbour counts for at most. Higher widens patches.
_NEW_FRAME_WEIGHT = 0.1  # Its share in the moving average of slopes. Higher reacts sooner.
_TRANSIENT_SHARE = 0.5  # Of one frame's slope, which counts at once. Higher keeps brief errors.
_MATCHED_ERROR = 1.15  # Factor of `max_block_error` where the views agree. Lower keeps more.
_MISMATCHED_ERROR = 0.2  # A further factor at a mismatch of 1, whatever the QP.
# Bits are dearer at a higher QP, so more error is kept.
_NEUTRAL_QP = 31  # At which the QP changes nothing.
_QPS_TO_DOUBLE = 8  # The error that is kept.
_QP_RANGE = 20, 44  # Beyond it the error stays, or pruning would keep all, or leave wide holes.
_WORTH_PRUNING = 0.5  # Share of a capture's view. If less would go, the gaps cost what they save.
_LEAST_USE = 1e-12  # The usefulness of the blocks that then stay.
_BUDGET_ROUNDS = 3  # Passes over a frame while the threshold rises. More fill the atlases better.


class _Candidates(NamedTuple):
    """The blocks of a view that the basic views alone predict badly, and how they predict them."""

    blocks: np.ndarray
    points: Floats
    blend: Floats
    rate: Floats
    noise_floor: float
    basic_slopes: Floats  # This and the next are of every block of the view.
    has_depth: Flags


def prune_by_error(task: PruningTask, frames: Iterable[Sequence[SourceView]]) -> Pruning:
    pruner = _Pruner(task)
    by_frame = [pruner.prune(views) for views in frames]
    usefulness, dropped = {}, 0
    for view, peak in pruner.peak.items():
        kept = peak > pruner.threshold
        usefulness[view] = np.stack([frame[view] for frame in by_frame]) * kept
        dropped += int(np.count_nonzero(peak[~kept]))
    if task.mismatch >= CAPTURE and not dropped:
        _keep_whole(usefulness, pruner)
    return Pruning(usefulness, chained(task.basic, pruner.order), dropped)


def _keep_whole(usefulness: dict[int, Floats], pruner: _Pruner) -> None:
    """In place, of views that pruning hardly shrinks, as far as the atlases have room."""
    kept = {view: np.count_nonzero(values.any(axis=0)) for view, values in usefulness.items()}
    room = pruner.task.budget - sum(kept.values())
    for view in pruner.order:
        has_depth = pruner.has_depth[view]
        gaps = np.count_nonzero(has_depth) - kept[view]
        if gaps <= min(room, _WORTH_PRUNING * np.count_nonzero(has_depth)):
            usefulness[view] = np.maximum(usefulness[view], has_depth * np.float32(_LEAST_USE))
            room -= gaps


class _Pruner:
    def __init__(self, task: PruningTask) -> None:
        self.task, self.order = task, _farthest_first(task)
        self.least_slope = self.threshold = _least_error(task) ** 2
        # The greatest usefulness of each block so far, and the moving average of its slope.
        self.peak = {view: np.zeros(task.grid(view), np.float32) for view in self.order}
        self.has_depth = {view: np.zeros(task.grid(view), np.bool_) for view in self.order}
        self.average: dict[int, Floats] = {}
        self.luma_ranges: list[int] = []
        # By view and reference, in this frame.
        self.gains: dict[int, dict[int, float]] = {view: {} for view in self.order}
        self.kept = {view: np.ones(task.grid(view), np.bool_) for view in task.basic}
        self.basic_references, self.other_references = {}, {}
        for place, view in enumerate(self.order):
            cameras, earlier = task.cameras, self.order[:place]
            nearest = nearest_first(cameras, cameras[view], earlier)[:_NEAREST_ADDITIONAL]
            self.other_references[view] = sorted({*nearest, *earlier[:_FIRST_ADDITIONAL]})
            nearest = nearest_first(cameras, cameras[view], task.basic)
            self.basic_references[view] = nearest[:_NEAREST_BASIC]

    def prune(self, views: Sequence[SourceView]) -> dict[int, Floats]:
        """The usefulness of blocks in one frame. Blocks kept for earlier frames count as there.

        While more is kept than the atlases hold, the threshold rises to what would just fit.
        """
        planes = list(map(reprojection.planes_of, views))
        self.luma_ranges = [1 << view.texture.bit_depth for view in views]
        candidates_of = partial(self._candidates, views, planes)
        found = run_each(candidates_of, self.order, self.task.settings.jobs)
        for view, candidates in zip(self.order, found, strict=True):
            self.has_depth[view] |= candidates.has_depth
        for _ in range(_BUDGET_ROUNDS):
            useful, peak, average = {}, {}, {}
            for view, candidates in zip(self.order, found, strict=True):
                slopes = self._slopes(planes, view, candidates)
                before = self.average.get(view, slopes)
                average[view] = before + _NEW_FRAME_WEIGHT * (slopes - before)
                lasting = np.maximum(average[view], _TRANSIENT_SHARE * slopes)
                useful[view] = np.where(lasting > self.least_slope, lasting, 0)
                peak[view] = np.maximum(self.peak[view], useful[view])
                self.kept[view] = peak[view] > self.threshold
            values = np.concatenate([peak[view][self.kept[view]] for view in self.order])
            if len(values) <= self.task.budget:
                break
            self.threshold = float(np.sort(values)[len(values) - self.task.budget - 1])
        self.peak, self.average = peak, average
        return useful

    def _candidates(
        self, views: Sequence[SourceView], planes: Sequence[Planes], view: int
    ) -> _Candidates:
        size, (rows, columns) = self.task.settings.block_size, self.task.grid(view)
        points = np.empty((rows * columns, 6, size * size // 4), np.float32)
        gradient = np.empty(len(points), np.float32)
        reprojection.unproject_blocks(planes[view], size, points, gradient)
        rate = np.log2(2 + gradient / (_FLAT_GRADIENT * self.luma_ranges[view]))
        rate /= self._solid_angles(view).repeat(columns)

        if self.task.settings.match_exposure:
            references = *self.basic_references[view], *self.other_references[view]
            self.gains[view] = exposure_gains(views, view, references)
        blend = np.zeros((len(points), 2, points.shape[2]), np.float32)
        distortion = self._distortion(planes, view, self.basic_references[view], points, blend)
        predicted = distortion[blend[:, WEIGHT].all(axis=1)]
        noise = float(np.percentile(predicted, _NOISE_PERCENTILE)) if len(predicted) else 0.0
        noise = min(noise, _MAX_NOISE * self.least_slope)
        slopes = (distortion - noise) / rate
        bad = np.flatnonzero(slopes > self.least_slope)
        has_depth = points[:, HAS_DEPTH].any(axis=1).reshape(rows, columns)
        return _Candidates(bad, points[bad], blend[bad], rate[bad], noise, slopes, has_depth)

    def _solid_angles(self, view: int) -> Floats:
        """For each row of blocks, relative to the equator."""
        lens, rows = self.task.cameras[view].projection, self.task.grid(view)[0]
        bottom, top = lens.vertical_range if isinstance(lens, Equirectangular) else (0, 0)
        latitudes = np.radians(top + (bottom - top) * (np.arange(rows) + 0.5) / rows)
        return np.cos(latitudes, dtype=np.float32)

    def _slopes(self, planes: Sequence[Planes], view: int, found: _Candidates) -> Floats:
        """With the earlier additional views blended in too, and smoothed across blocks."""
        slopes, references = found.basic_slopes.copy(), self.other_references[view]
        distortion = self._distortion(planes, view, references, found.points, found.blend.copy())
        slopes[found.blocks] = (distortion - found.noise_floor) / found.rate
        slopes = np.maximum(slopes, 0).reshape(self.task.grid(view))
        capped = np.pad(np.minimum(slopes, _NEIGHBOUR_CAP * self.threshold), 1, "edge")
        around = capped[:-2, 1:-1] + capped[2:, 1:-1] + capped[1:-1, :-2] + capped[1:-1, 2:]
        return np.where(found.has_depth, slopes + _SMOOTHING * (around / 4 - slopes), 0)

    def _distortion(
        self, planes: Sequence[Planes], view: int, others: list[int], points: Floats, blend: Floats
    ) -> Floats:
        """Adds the others' predictions to `blend`. Its unit is the luma range, squared."""
        cameras, luma_range = self.task.cameras, self.luma_ranges[view]
        for other in others:
            baseline = math.dist(cameras[other].pose.position, cameras[view].pose.position)
            reference = reprojection.Reference(
                planes=planes[other],
                kept_blocks=self.kept[other],
                log2_block_size=self.task.settings.block_size.bit_length() - 1,
                depth_tolerance=_POOR_DEPTH_TOLERANCE if self.task.poor_depth else _DEPTH_TOLERANCE,
                weight=1 / (baseline**2 + _SAME_PLACE),
                gain=self.gains[view].get(other, 1.0),
                black=BLACK * luma_range,
            )
            reprojection.add_prediction(points, reference, blend)
        distortion = np.empty(len(points), np.float32)
        reprojection.block_distortion(points, blend, _HOLE_ERROR * luma_range, distortion)
        return distortion / np.float32(luma_range**2)


def _least_error(task: PruningTask) -> float:
    qp = _NEUTRAL_QP if task.qp is None else min(max(task.qp, _QP_RANGE[0]), _QP_RANGE[1])
    by_qp = math.pow(2, (1 - task.mismatch) * (qp - _NEUTRAL_QP) / _QPS_TO_DOUBLE)
    by_mismatch = _MATCHED_ERROR * math.pow(_MISMATCHED_ERROR, task.mismatch)
    return task.settings.max_block_error * by_qp * by_mismatch


def _farthest_first(task: PruningTask) -> list[int]:
    """The view farthest from those before it sees the most that is new, in the largest patches."""
    positions = np.array([camera.pose.position for camera in task.cameras])
    gaps = np.full(len(positions), np.inf)
    order = list(task.basic)
    for place in range(len(positions)):
        if place == len(order):
            order.append(int(gaps.argmax()))
        distances = np.linalg.norm(positions - positions[order[place]], axis=1)
        gaps = np.minimum(gaps, distances.round(6))
        gaps[order[place]] = -1
    return order[len(task.basic) :]
