"""Placing clusters in atlases, with the MaxRects algorithm. All sizes count blocks."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice, starmap

import numpy as np
from numpy.typing import NDArray

from miv.encoder.stages import Cluster, Placement

_MAX_FREE_RECTANGLES = 128  # Bounds the time for a patch; smaller gaps wait until the rest is full.
_ATTEMPTS = 4  # Packings, each with fewer clusters, until all fit. More drop fewer useful blocks.


@dataclass(frozen=True)
class MaxRectsPacker:
    """Largest first, each as high as it can go; what does not fit is halved.

    The most useful clusters go into the first atlases, for devices that decode only those.
    """

    rotation: bool = True
    patch_in_patch: bool = True

    def __call__(
        self, clusters: Sequence[Cluster], atlases: Sequence[tuple[int, int]]
    ) -> list[Placement]:
        """Leaves out the least useful clusters if the atlases (columns, rows) cannot hold all."""
        ranked = sorted(clusters, key=lambda c: -float(c.usefulness.sum()) / self._area(c))
        needed = np.cumsum([self._area(cluster) for cluster in ranked])
        essential = sum(bool(np.isinf(cluster.usefulness).any()) for cluster in ranked)
        room = sum(columns * rows for columns, rows in atlases)
        ends = np.cumsum([columns * rows for columns, rows in atlases])[:-1]
        queue = list(zip(np.searchsorted(ends, needed).tolist(), ranked, strict=True))
        for _ in range(_ATTEMPTS):
            # The first cluster too many is tried as well, since a part of it may fit.
            fitting = int(np.searchsorted(needed, room, side="right"))
            taken = max(essential, fitting)
            spaces = [_FreeSpace(*size) for size in atlases]
            placements: list[Placement] = []
            missing = self._fill(queue[:taken], spaces, placements)
            self._fill(queue[taken : taken + 1], spaces, placements)
            if not missing or taken == essential:
                break
            room = int(needed[taken - 1]) - missing
        return placements

    def _area(self, cluster: Cluster) -> int:
        return cluster.block_count if self.patch_in_patch else cluster.usefulness.size

    def _fill(
        self,
        clusters: list[tuple[int, Cluster]],
        spaces: list[_FreeSpace],
        placements: list[Placement],
    ) -> int:
        """Adds to `placements`, and returns how many blocks found no place.

        Each cluster comes with the atlas that its usefulness earns it.
        """
        serial = count()

        def entry(atlas: int, cluster: Cluster) -> tuple[bool, int, int, int, Cluster]:
            optional = not np.isinf(cluster.usefulness).any()
            return optional, atlas, -cluster.usefulness.size, next(serial), cluster

        queue = sorted(starmap(entry, clusters))
        missing = 0
        while queue:
            optional, atlas, _, _, cluster = heapq.heappop(queue)
            if placement := self._place(cluster, spaces, self.rotation and optional):
                placements.append(placement)
            elif any(len(space.rectangles) for space in spaces):
                for half in cluster.halves():
                    heapq.heappush(queue, entry(atlas, half))
            else:
                missing += cluster.block_count
        return missing

    def _place(self, cluster: Cluster, spaces: list[_FreeSpace], turn: bool) -> Placement | None:
        shapes = [(cluster.columns, cluster.rows, False), (cluster.rows, cluster.columns, True)]
        for atlas, space in enumerate(spaces):
            options = [
                (corner[0] + rows, corner[1], rotated, corner[0])
                for columns, rows, rotated in shapes[: 1 + turn]
                if (corner := space.find(columns, rows))
            ]
            if options:
                _, column, rotated, row = min(options)
                used = (cluster.usefulness.T if rotated else cluster.usefulness) > 0
                for left, top, right, bottom in _rectangles(used | (not self.patch_in_patch)):
                    space.take(column + left, row + top, column + right, row + bottom)
                return Placement(cluster, atlas, column, row, rotated)
        return None


class _FreeSpace:
    """The maximal free rectangles of an atlas, as rows of left, top, right and bottom."""

    def __init__(self, columns: int, rows: int) -> None:
        self.rectangles = np.array([[0, 0, columns, rows]], np.int32)
        self._free = np.ones((rows, columns), np.bool_)

    def find(self, columns: int, rows: int) -> tuple[int, int] | None:
        """The row and column of the first place, in reading order, that has this much room."""
        left, top, right, bottom = self.rectangles.T
        fits = (right - left >= columns) & (bottom - top >= rows)
        return divmod(int((top[fits] << 16 | left[fits]).min()), 1 << 16) if fits.any() else None

    def take(self, left: int, top: int, right: int, bottom: int) -> None:
        a, b, c, d = self.rectangles.T
        touching = (a <= right) & (c >= left) & (b <= bottom) & (d >= top)
        whole, pieces = [], set()
        for a, b, c, d in self.rectangles[touching].tolist():
            if a == right or c == left or b == bottom or d == top:
                whole.append((a, b, c, d))
            else:
                pieces |= {(a, b, left, d), (right, b, c, d), (a, b, c, top), (a, bottom, c, d)}
        # Only a rectangle that touches what was taken can hold one of the pieces.
        for a, b, c, d in sorted(pieces, key=lambda p: ((p[0] - p[2]) * (p[3] - p[1]), p)):
            if (
                a < c
                and b < d
                and not any(e <= a and f <= b and g >= c and h >= d for e, f, g, h in whole)
            ):
                whole.append((a, b, c, d))
        free = np.concatenate(
            [self.rectangles[~touching], np.array(whole, np.int32).reshape(-1, 4)]
        )
        self._free[top:bottom, left:right] = False
        if not len(free):
            gaps = islice(_rectangles(self._free), _MAX_FREE_RECTANGLES)
            free = np.array(list(gaps), np.int32).reshape(-1, 4)
        elif len(free) > _MAX_FREE_RECTANGLES:
            areas = (free[:, 2] - free[:, 0]) * (free[:, 3] - free[:, 1])
            free = free[np.argsort(-areas, kind="stable")[:_MAX_FREE_RECTANGLES]]
        self.rectangles = free


def _rectangles(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int, int, int]]:
    """Disjoint rectangles that cover a mask: runs of blocks, joined from row to row."""
    if mask.all():
        yield 0, 0, mask.shape[1], mask.shape[0]
        return
    started: dict[tuple[int, int], int] = {}
    for row, edges in enumerate(np.diff(np.pad(mask, ((0, 1), (1, 1))))):
        places = np.flatnonzero(edges).tolist()
        runs = {run: started.pop(run, row) for run in zip(places[::2], places[1::2], strict=True)}
        for (left, right), top in started.items():
            yield left, top, right, row
        started = runs
