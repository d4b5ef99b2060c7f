"""Choosing, for each cell of the grid, the surface that the sources vote for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from miv._kernels import f32, kernel
from miv._kernels.projection import Floats

_MOST_HEIRS = 3
_LAYERS = 3


def find_heirs(
    parents: Sequence[Sequence[int]], weights: Floats
) -> tuple[NDArray[np.intp], Floats]:
    """For each source, the ancestors that stand for its pruned samples, and the weight each gets.

    They are its best-placed ancestors in the pruning graph, and share its weight by their own.
    """
    heirs = np.zeros((len(parents), _MOST_HEIRS), np.intp)
    shares = np.zeros(heirs.shape, f32)
    for child in range(len(parents)):
        ancestors, todo = set(), list(parents[child])
        while todo:
            if (parent := todo.pop()) not in ancestors:
                ancestors.add(parent)
                todo += parents[parent]
        best = sorted(ancestors - {child}, key=lambda index: (-weights[index], index))[:_MOST_HEIRS]
        heirs[child, : len(best)] = best
        shares[child, : len(best)] = weights[child] * weights[best] / weights[best].sum()
    return heirs, shares


@kernel
def vote(
    first: int,
    last: int,
    warped: Floats,
    weights: Floats,
    heirs: NDArray[np.intp],
    shares: Floats,
    tolerance: f32,
    overload: f32,
    surfaces: Floats,
) -> None:
    """Find the visible surface and the one behind it, as weighted means of the sources' disparity.

    The nearest surface is visible, unless a farther one has `overload` times its weight.
    """
    count, _, columns = warped.shape
    votes, scratch = np.empty((count, columns), f32), np.empty((5, columns), f32)
    limit, top, mass, moment, best = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for y in range(first, last):
        front, behind = surfaces[0, y], surfaces[1, y]
        for source in range(count):
            for x in range(columns):
                votes[source, x] = weights[source]
        for source in range(count):
            for k in range(_MOST_HEIRS):
                share, row, inherited = (
                    shares[source, k],
                    warped[source, y],
                    votes[heirs[source, k]],
                )
                for x in range(columns if share > 0 else 0):
                    inherited[x] += f32(0) if row[x] > 0 else share
        for x in range(columns):
            limit[x], best[x], front[x], behind[x] = np.inf, 0, 0, 0
        for _ in range(_LAYERS):
            for x in range(columns):
                top[x] = mass[x] = moment[x] = 0
            for source in range(count):
                row = warped[source, y]
                for x in range(columns):
                    top[x] = max(top[x], row[x] if row[x] < limit[x] else f32(0))
            for source in range(count):
                row, weight = warped[source, y], votes[source]
                for x in range(columns):
                    d, w = row[x], weight[x]
                    w = w if (d > top[x] * (f32(1) - tolerance)) & (d <= top[x]) else f32(0)
                    mass[x] += w
                    moment[x] += w * d
            for x in range(columns):
                d = moment[x] / mass[x] if mass[x] > 0 else f32(0)
                wins = mass[x] > overload * best[x]
                front[x], best[x] = (d if wins else front[x]), (mass[x] if wins else best[x])
                behind[x] = f32(0) if wins else max(behind[x], d)
                limit[x] = top[x] * (f32(1) - tolerance)
