"""Atlas generation for one intra period: assess, prune, aggregate, cluster and pack."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from miv.encoder.atlas.layout import AtlasLayout
from miv.encoder.atlas.period import Period
from miv.encoder.pack.clustering import find_clusters
from miv.encoder.pack.packing import MaxRectsPacker
from miv.encoder.plan.atlas_sizes import Size, covered_samples, fitted_sizes
from miv.encoder.plan.planning import Group, Plan
from miv.encoder.prepare.depth_ranges import choose_quantization, parallax
from miv.encoder.prepare.reading import ViewReader
from miv.encoder.prepare.statistics import ViewStatistics
from miv.encoder.prune.error_pruning import prune_by_error
from miv.encoder.prune.graph_pruning import prune_by_graph
from miv.encoder.stages import Cluster, Placement, Pruning, PruningTask, block_grid
from miv.mending.assessment import has_poor_depth
from miv.mending.mender import Mender
from miv.mending.mismatch import measure_mismatch
from miv.source_view import SourceView, lacks_depth
from miv.view import DepthQuantization, View
from v3c import UsageError
from v3c.atlas.patch import Orientation, Patch
from v3c_codec.arrays import describe_array
from v3c_kernels import run_each

Floats = NDArray[np.float32]

_PRUNERS = {"error": prune_by_error, "graph": prune_by_graph}
_BUDGET_SHARE = 0.98  # Of the free blocks, which pruning may fill. Packing leaves a few gaps.
# Blocks of a fitted atlas for each block of a pruned view. With fewer, patches are cut to fit.
_PACKING_ROOM = 1.1
_UNSEEN_ROOM = 1.4  # The same, where frames that the survey did not see may need more.
_SURVEYED_PERIODS, _SURVEYED_FRAMES = 6, 4  # And frames of each. More take longer, and miss less.


def fit(plan: Plan) -> Plan:
    """With one size for all periods, from a few frames of some. A lone period sizes its own."""
    periods = plan.periods
    if not plan.fits_atlases or len(periods) == 1:
        return plan
    surveyed = np.linspace(0, len(periods) - 1, min(len(periods), _SURVEYED_PERIODS)).round()
    found = []
    for frames in (periods[int(index)] for index in surveyed):
        step = max(1, (len(frames) - 1) // (_SURVEYED_FRAMES - 1))
        generator = Generator(plan, frames[::step], lambda: None)
        found.append([generator.find_clusters(group)[0] for group in plan.groups])
    fitted = plan.with_atlases(
        _fitted(plan, group, [period[index] for period in found], _UNSEEN_ROOM)
        for index, group in enumerate(plan.groups)
    )
    return replace(fitted, unfitted_groups=plan.groups)


def _fitted(
    plan: Plan, group: Group, periods: Sequence[Sequence[Cluster]], room: float
) -> tuple[Size, ...]:
    """Atlases that hold the clusters of any of these periods, and some more."""

    def blocks(cluster: Cluster) -> float:
        taken = cluster.block_count if plan.settings.patch_in_patch else cluster.usefulness.size
        is_whole_view = cluster.view in group.basic and not plan.settings.entities
        return taken if is_whole_view else room * taken

    most = math.ceil(max(sum(map(blocks, clusters)) for clusters in periods))
    basic = [plan.cameras[view] for view in group.basic]
    fewest = min(sum(cluster.block_count for cluster in clusters) for clusters in periods)
    if covered_samples(basic, plan.settings) > math.prod(group.atlases[0]):
        fewest = 0  # The other atlases need their room for basic views.
    return fitted_sizes(group.atlases, most, max(c.height for c in basic), plan.settings, fewest)


class Generator:
    def __init__(self, plan: Plan, frames: range, tick: Callable[[], None]) -> None:
        self.plan, self.frames, self.settings, self.tick = plan, frames, plan.settings, tick
        self.statistics = [ViewStatistics(camera, plan.settings) for camera in plan.cameras]
        # Always the stream's first frame, so that all periods agree.
        with_depth = plan.sources if plan.settings.geometry else ()
        first = ViewReader(plan).read_all(with_depth, plan.frames[0])
        self.mismatch = measure_mismatch(first)
        self.poor_depth = self._assess_depth(first)
        # Exact depth is invalid where nothing is; measured depth, where the sensor failed.
        fill_depth = self.settings.fill_depth
        self.fill = self.poor_depth if fill_depth == "auto" else fill_depth == "always"
        mender = Mender(self.poor_depth, self.fill, self.settings.drop_speckles)
        self.reader = ViewReader(plan, mender)
        self.already_read: dict[int, SourceView] = {}
        if first and frames[0] == plan.frames[0]:
            mend = partial(self.reader.mended, read=first.__getitem__)
            self.already_read = dict(enumerate(run_each(mend, plan.sources, self.settings.jobs)))
        self.parents: dict[int, tuple[int, ...]] = {}
        self.with_unoccupied: set[int] = set()
        self.wanted = self.placed = 0

    def period(self) -> Period:
        atlases = [
            atlas
            for index, group in enumerate(self.plan.groups)
            for atlas in self._lay_out(index, group)
        ]
        period = Period(
            self.plan,
            self.frames,
            tuple(self._view(view) for view in range(len(self.plan.cameras))),
            tuple(atlases),
            self.poor_depth,
            self.fill,
            self.wanted,
            self.wanted - self.placed,
            tuple(self.plan.cameras[view].name for view in self._without_depth()),
            self.mismatch,
        )
        period._mark_as_pruned()
        return period

    def _without_depth(self) -> Iterator[int]:
        for view in self.plan.sources if self.settings.geometry else ():
            about = self.plan.sequence.descriptions[self.plan.cameras[view].name]
            if lacks_depth(self.statistics[view].nearest, about.depth_range):
                yield view

    def _assess_depth(self, views: Sequence[SourceView]) -> bool:
        if not views or self.settings.depth_quality != "auto":
            return self.settings.depth_quality == "poor"
        if assess := self.plan.stages.assess_depth:
            return bool(assess(views))
        return has_poor_depth(views, self.settings.jobs, self.mismatch)

    def _read(self, views: Sequence[int]) -> Iterator[list[SourceView]]:
        def read(frame: int, view: int) -> SourceView:
            if view in self.already_read:
                source = self.already_read.pop(view)
            else:
                source = self.reader.read(view, frame)
            self.statistics[view].add(source)
            return source

        for frame in self.frames:
            yield run_each(partial(read, frame), views, self.settings.jobs)
            self.tick()

    def _prune(self, group: Group, budget: int) -> dict[int, Floats]:
        """The usefulness of the blocks of additional views, by frame. Gathers the statistics."""
        views = [view for view in group.views if view != self.plan.background]
        basic = tuple(k for k, view in enumerate(views) if view in group.basic)
        frames, pruning = self._read(views), Pruning({}, {})
        if len(basic) < len(views):
            cameras = tuple(self.plan.cameras[view] for view in views)
            task = PruningTask(
                cameras,
                basic,
                budget,
                self.poor_depth,
                self.settings,
                self.mismatch,
                self.plan.pruning_qp,
            )
            pruning = (self.plan.stages.prune or _PRUNERS[self.settings.pruner])(task, frames)
            for view, usefulness in pruning.usefulness.items():
                if getattr(usefulness, "shape", ())[1:] != task.grid(view):
                    raise UsageError(
                        f"the pruner's usefulness for view {view} is {describe_array(usefulness)}; "
                        f"its shape must be frames, then {task.grid(view)}"
                    )
        self.wanted += pruning.dropped_blocks
        deque(frames, maxlen=0)
        if self.plan.background in group.views:
            deque(self._read([group.views[-1]]), maxlen=0)
        for view, parents in pruning.parents.items():
            self.parents[views[view]] = tuple(views[parent] for parent in parents)
        return {views[view]: values for view, values in pruning.usefulness.items()}

    def find_clusters(self, group: Group) -> tuple[list[Cluster], dict[int, Floats]]:
        """What is to be coded of a group, and the usefulness of its blocks in each frame."""
        block = self.settings.block_size
        usefulness = {
            view: np.full(block_grid(self.plan.cameras[view], block), np.inf, np.float32)
            for view in group.basic
        }
        room = sum(width * height for width, height in group.atlases) // block**2
        room -= sum(values.size for values in usefulness.values())
        pruned = [self.plan.cameras[view] for view in group.views if view not in group.basic]
        if covered_samples(pruned, self.settings) > room * block**2:
            room = max(0, int(_BUDGET_SHARE * room))
        by_frame = self._prune(group, room)
        usefulness |= {view: values.max(axis=0) for view, values in by_frame.items()}
        clusters = [c for view, values in usefulness.items() for c in self._clusters(view, values)]
        return clusters, by_frame

    def _lay_out(self, index: int, group: Group) -> list[AtlasLayout]:
        plan, settings, block = self.plan, self.settings, self.settings.block_size
        clusters, by_frame = self.find_clusters(group)
        sizes = (
            _fitted(plan, group, [clusters], _PACKING_ROOM) if plan.fits_atlases else group.atlases
        )
        grids = [(width // block, height // block) for width, height in sizes]
        if settings.view_per_atlas:
            placements: Sequence[Placement] = [
                Placement(cluster, group.basic.index(cluster.view), cluster.column, cluster.row)
                for cluster in clusters
            ]
        else:
            pack = plan.stages.pack or MaxRectsPacker(settings.rotation, settings.patch_in_patch)
            placements = pack(clusters, grids)
        self.wanted += sum(cluster.block_count for cluster in clusters)
        self.placed += sum(placement.cluster.block_count for placement in placements)

        layouts = []
        for atlas, (width, height) in enumerate(sizes):
            own = [placement for placement in placements if placement.atlas == atlas]
            patches = tuple(map(self._patch, own))
            occupied = tuple(self._occupied(placement.cluster, by_frame) for placement in own)
            layouts.append(AtlasLayout(width, height, index, patches, occupied))
        return layouts

    def _clusters(self, view: int, usefulness: Floats) -> list[Cluster]:
        find = self.plan.stages.cluster or find_clusters
        if not (entities := self.statistics[view].entities):
            return list(find(view, usefulness))
        return [
            replace(cluster, entity=entity)
            for entity, blocks in sorted(entities.items())
            for cluster in find(view, np.where(blocks, usefulness, 0))
        ]

    def _occupied(self, cluster: Cluster, by_frame: dict[int, Floats]) -> NDArray[np.bool_]:
        occupied = cluster.usefulness[None] > 0
        if self.settings.occupancy_per_frame and cluster.view in by_frame:
            rows = slice(cluster.row, cluster.row + cluster.rows)
            columns = slice(cluster.column, cluster.column + cluster.columns)
            occupied = occupied & (by_frame[cluster.view][:, rows, columns] > 0)
        if not occupied.all():
            self.with_unoccupied.add(cluster.view)
        return occupied

    def _patch(self, placement: Placement) -> Patch:
        cluster, block = placement.cluster, self.settings.block_size
        camera = self.plan.cameras[cluster.view]
        u, v = cluster.column * block, cluster.row * block
        across = min(cluster.columns * block, camera.width - u)
        down = min(cluster.rows * block, camera.height - v)
        return Patch(
            self.plan.view_ids[cluster.view],
            placement.column * block,
            placement.row * block,
            *((down, across) if placement.rotated else (across, down)),
            u,
            v,
            # Of the turns, only this one keeps a patch's cut blocks at the far ends in the atlas.
            Orientation.SWAP if placement.rotated else Orientation.NULL,
            depth_range=(1 << self.settings.video_bit_depth) - 1,
            entity_id=cluster.entity,
            texture_offset=self.statistics[cluster.view].texture_offset(cluster),
        )

    def _view(self, view: int) -> View:
        plan, found = self.plan, self.statistics[view]
        quantization = DepthQuantization()
        if self.settings.geometry:
            quantization = choose_quantization(
                (found.farthest, found.nearest),
                parallax(plan.cameras[view], plan.cameras),
                found.has_invalid_depth or bool(found.entities) or view in self.with_unoccupied,
                self.poor_depth,
                self.settings,
            )
        parents = self.parents.get(view, ()) if self.parents else None
        inpainted = view == plan.background
        return View(plan.view_ids[view], plan.cameras[view], quantization, parents, inpainted)
