"""The stages that can be replaced, as types of plain functions, and what they take and give."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from miv.camera import Camera
from miv.encoder.settings import Settings
from miv.source_view import SourceView


@dataclass(frozen=True)
class PruningTask:
    """One group of views for one intra period. Views are counted within the group."""

    cameras: tuple[Camera, ...]
    basic: tuple[int, ...]
    budget: int
    """How many blocks the atlases hold besides the basic views."""
    poor_depth: bool
    settings: Settings
    mismatch: float = 0.0
    """How badly the views predict each other, from 0 to 1."""
    qp: int | None = None
    """The QP that the default pruner is to expect."""

    @property
    def additional(self) -> list[int]:
        return [view for view in range(len(self.cameras)) if view not in self.basic]

    def grid(self, view: int) -> tuple[int, int]:
        """The rows and columns of blocks of a view."""
        return block_grid(self.cameras[view], self.settings.block_size)


@dataclass(frozen=True, eq=False)
class Pruning:
    """What is worth coding of each additional view."""

    usefulness: dict[int, NDArray[np.float32]]
    """By view, (frames, rows, columns) of blocks: 0 is pruned, and more is more useful."""
    parents: dict[int, tuple[int, ...]]
    """The pruning graph. A view's parents stand for all of their ancestors too."""
    dropped_blocks: int = 0
    """How many more blocks it would have kept, but for the budget."""


@dataclass(frozen=True, eq=False)
class Cluster:
    """Blocks of one view. `column` and `row` place the first of `usefulness` in the view."""

    view: int
    column: int
    row: int
    usefulness: NDArray[np.float32]
    """For each block of the bounding box: 0 if it is not needed, infinite if it is essential."""
    entity: int = 0

    @property
    def rows(self) -> int:
        return int(self.usefulness.shape[0])

    @property
    def columns(self) -> int:
        return int(self.usefulness.shape[1])

    @property
    def block_count(self) -> int:
        return int(np.count_nonzero(self.usefulness))

    def halves(self) -> list[Cluster]:
        """Cut across the longer side."""
        axis = int(self.columns > self.rows)
        return self.cut(axis, self.usefulness.shape[axis] // 2)

    def cut(self, axis: int, place: int) -> list[Cluster]:
        """The parts before and after a row (axis 0) or a column (axis 1)."""
        before, after = np.split(self.usefulness, [place], axis)
        return [
            self._cropped(before, 0, 0),
            self._cropped(after, place * (axis == 1), place * (axis == 0)),
        ]

    def _cropped(self, part: NDArray[np.float32], column: int, row: int) -> Cluster:
        rows, columns = np.flatnonzero(part.any(axis=1)), np.flatnonzero(part.any(axis=0))
        return replace(
            self,
            column=self.column + column + int(columns[0]),
            row=self.row + row + int(rows[0]),
            usefulness=part[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1],
        )


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a cluster goes. A later placement may cover the unused blocks of an earlier one."""

    cluster: Cluster
    atlas: int
    column: int
    row: int
    rotated: bool = False
    """Rows of the view run down the atlas."""


DepthAssessor = Callable[[Sequence[SourceView]], bool]
"""Whether the depth of one frame is poor."""
Splitter = Callable[[Sequence[Camera], int], Sequence[Sequence[int]]]
"""The views of each of so many groups."""
ViewSelector = Callable[[Sequence[Camera], int], Sequence[int]]
"""The basic views, given how many there is room for."""
Pruner = Callable[[PruningTask, Iterable[Sequence[SourceView]]], Pruning]
"""Takes the frames of a period, each once."""
Clusterer = Callable[[int, NDArray[np.float32]], Sequence[Cluster]]
"""The clusters of a view, from the usefulness of its blocks."""
Packer = Callable[[Sequence[Cluster], Sequence[tuple[int, int]]], Sequence[Placement]]
"""Places for clusters in atlases of so many columns and rows of blocks."""


@dataclass(frozen=True, kw_only=True)
class Stages:
    """Replacements for stages. Those left out follow the settings."""

    assess_depth: DepthAssessor | None = None
    split_groups: Splitter | None = None
    select_basic_views: ViewSelector | None = None
    prune: Pruner | None = None
    cluster: Clusterer | None = None
    pack: Packer | None = None


def block_grid(camera: Camera, block_size: int) -> tuple[int, int]:
    """The rows and columns of blocks that cover a view."""
    return -(-camera.height // block_size), -(-camera.width // block_size)


def chained(basic: Sequence[int], order: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """The graph in which each view is pruned by the basic views and by those before it."""
    return {view: (order[k - 1],) if k else tuple(basic) for k, view in enumerate(order)}
