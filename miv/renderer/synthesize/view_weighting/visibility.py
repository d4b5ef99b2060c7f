"""Choosing, for each cell of the grid, the surfaces that the sources vote for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from miv.projection import Floats
from miv.renderer.synthesize.view_weighting.tuning import MAX_ANCESTORS, Thresholds
from miv.renderer.synthesize.view_weighting.warp import REGION
from v3c_kernels import f32, inline, kernel, u32
from v3c_kernels.scratch import scratch

_RUN = 128  # Cells of a row that are decided together.


class ViewWeights(NamedTuple):
    own: Floats
    ancestors: NDArray[np.intp]  # For each source, those that stand for its pruned samples,
    shares: Floats  # and the weight that each gets from it.


class Layers:
    """Scratch arrays, with an entry for each cell of a run."""

    limit: Floats  # Disparities from here up belong to the layers before.
    nearest: Floats  # The highest disparity in the current layer.
    weight_sum: Floats
    disparity_sum: Floats
    front: Floats  # The disparity of the visible surface so far,
    front_weight: Floats
    behind: Floats  # and of the heaviest one behind it.
    behind_weight: Floats


_new_layers = scratch(Layers, _RUN)


def propagate_weights(parents: Sequence[Sequence[int]], weights: Floats) -> ViewWeights:
    """The heaviest ancestors of a source in the pruning graph share its weight by their own."""
    chosen = np.zeros((len(parents), MAX_ANCESTORS), np.intp)
    shares = np.zeros(chosen.shape, f32)
    for child in range(len(parents)):
        ancestors, todo = set(), set(parents[child])
        while todo:
            ancestors |= todo
            todo = set().union(*(parents[parent] for parent in todo)) - ancestors
        best = sorted(ancestors - {child}, key=lambda k: (-weights[k], k))[:MAX_ANCESTORS]
        chosen[child, : len(best)] = best
        shares[child, : len(best)] = weights[child] * weights[best] / weights[best].sum()
    return ViewWeights(weights, chosen, shares)


@kernel
def vote(
    first: int,
    last: int,
    warped: Floats,
    present: NDArray[np.bool_],
    weights: ViewWeights,
    limits: Thresholds,
    surfaces: Floats,
) -> None:
    """Find the visible surface and the one behind it, as weighted means of the sources' disparity.

    The nearest surface is visible, unless a farther one has `limits.overrule` times its weight.
    """
    count, columns = len(warped), surfaces.shape[2]
    own_weights, ancestors, shares = weights
    votes, is_here = np.empty((count, _RUN), f32), np.zeros(count, np.bool_)
    found = np.zeros((count, _RUN), f32)  # The disparity that each source has in each cell.
    s, nearly = _new_layers(), f32(1) - limits.layer_gap
    for y in range(first, last):
        for left in range(0, columns, _RUN):
            cells = min(_RUN, columns - left)
            for source in range(count):
                was_here, is_here[source] = is_here[source], _reaches(present, source, left, y)
                if is_here[source]:
                    _highest_corners(warped, source, y, left, cells, found)
                    for x in range(_RUN):
                        votes[source, x] = own_weights[source]
                elif was_here:
                    for x in range(_RUN):
                        found[source, x] = 0
            for source in range(count):
                for k in range(MAX_ANCESTORS):
                    ancestor, share = u32(ancestors[source, k]), shares[source, k]
                    if share > 0 and is_here[ancestor]:
                        # Where a source lacks a surface that its ancestor has, it was pruned.
                        for x in range(_RUN):
                            lacks = found[source, x] < found[ancestor, x] * nearly
                            votes[ancestor, x] += share if lacks else f32(0)
            for x in range(_RUN):
                s.limit[x] = np.inf
                s.front_weight[x] = s.front[x] = s.behind[x] = s.behind_weight[x] = f32(0)
            for _ in range(limits.layers):
                if not _weigh_layer(found, is_here, votes, nearly, s):
                    break
                for x in range(_RUN):
                    weight, front, behind = s.weight_sum[x], s.front[x], s.behind[x]
                    d = s.disparity_sum[x] / weight if weight > 0 else f32(0)
                    wins = weight > limits.overrule * s.front_weight[x]
                    behind = d if weight > s.behind_weight[x] else behind
                    s.front[x], s.behind[x] = (d, f32(0)) if wins else (front, behind)
                    s.behind_weight[x] = f32(0) if wins else max(weight, s.behind_weight[x])
                    s.front_weight[x] = weight if wins else s.front_weight[x]
                    s.limit[x] = s.nearest[x] * nearly
            visible, hidden = surfaces[0, y, left:], surfaces[1, y, left:]
            for x in range(cells):
                visible[x], hidden[x] = s.front[x], s.behind[x]


@inline
def _reaches(present: NDArray[np.bool_], source: int, left: int, y: int) -> bool:
    found = False
    for region in present[source, y // REGION, left // REGION : (left + _RUN) // REGION]:
        found |= region
    return found


@inline
def _highest_corners(
    warped: Floats, source: int, y: int, left: int, cells: int, found: Floats
) -> None:
    upper, lower, out = warped[source, y, left:], warped[source, y + 1, left:], found[source]
    for x in range(cells):
        out[x] = max(upper[x], upper[x + 1], lower[x], lower[x + 1])
    for x in range(cells, _RUN):
        out[x] = 0


@inline
def _weigh_layer(
    found: Floats, is_here: NDArray[np.bool_], votes: Floats, nearly: f32, s: Layers
) -> bool:
    """Sum the votes for the nearest surface beyond the limit. False if there is none."""
    for x in range(_RUN):
        s.nearest[x] = s.weight_sum[x] = s.disparity_sum[x] = f32(0)
    for source in range(len(found)):
        if is_here[source]:
            for x in range(_RUN):
                d, nearest = found[source, x], s.nearest[x]
                s.nearest[x] = d if (d > nearest) & (d < s.limit[x]) else nearest
    total = f32(0)
    for x in range(_RUN):
        total += s.nearest[x]
    if not total > 0:
        return False
    for source in range(len(found)):
        if is_here[source]:
            for x in range(_RUN):
                d, w, nearest = found[source, x], votes[source, x], s.nearest[x]
                w = w if (d > nearest * nearly) & (d <= nearest) else f32(0)
                s.weight_sum[x] += w
                s.disparity_sum[x] += w * d
    return True
