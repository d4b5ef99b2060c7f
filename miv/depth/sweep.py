"""Searching all depths of all views, and keeping what the views confirm."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from miv.depth import filters, tuning
from miv.depth.consensus import Verdicts, cross_check, fuse
from miv.depth.diffusion import diffuse
from miv.depth.knowledge import Knowledge
from miv.depth.matching import Scene, match
from miv.depth.neighbours import Neighbourhood
from miv.depth.pyramid import Level, reduced
from miv.depth.semi_global import best_planes
from miv.projection import Floats
from v3c_kernels import f32, words


@dataclass
class Search:
    """Where the depth of one view is looked for."""

    neighbours: Neighbourhood
    low: float
    high: float
    """Disparities."""
    known: Knowledge

    def steps(self, level: Level) -> float:
        return (self.high - self.low) / (self.neighbours.step * (1 << level.halvings))

    def gap(self, level: Level) -> f32:
        """The least difference in disparity between two surfaces."""
        steps = min(tuning.SURFACE_GAP, tuning.SURFACE_SHARE * self.steps(level))
        return f32(steps * self.neighbours.step * (1 << level.halvings))

    def planes(self, level: Level) -> Floats:
        count = (int(self.steps(level) / tuning.PLANE_SPACING) // words.COUNT + 1) * words.COUNT
        return np.linspace(self.low, self.high, min(count, tuning.MOST_PLANES), dtype=f32)


def sweep(level: Level, searches: list[Search], maps: Floats, terms: tuning.Matching) -> Floats:
    """`maps` holds the surfaces found so far, which hide points and rule others out."""

    def one(k: int) -> Floats:
        search, colours, scene = searches[k], level.colours[k], Scene(level.texels, maps)
        stereo, prior = search.neighbours.at(level), search.known.prior(level.halvings)
        planes, origin = search.planes(level), np.zeros(level.shape(k), f32)
        costs = match(colours, stereo, scene, prior, terms, origin, planes)
        swept: Floats = planes[0] + (planes[1] - planes[0]) * best_planes(costs, colours)
        swept *= colours[0] > 0
        return swept

    return level.maps(one)


def confirm(level: Level, searches: list[Search], swept: Floats, witnesses: int) -> Floats:
    """Keeps the samples that have this many witnesses, and that few neighbours see through."""

    def one(k: int) -> Floats:
        neighbours = searches[k].neighbours
        mean, agreeing, opposing = _verdicts(level, searches[k], swept)
        needed = min(witnesses, max((len(neighbours.others) + 1) // 2, 1))
        mean *= (agreeing >= needed) & (agreeing + tuning.DOUBT >= opposing)
        return _despeckled(mean, searches[k].gap(level))

    return level.maps(one)


def share(level: Level, searches: list[Search], maps: Floats) -> Floats:
    """Gives each view what its neighbours know."""

    def one(k: int) -> Floats:
        stereo, scene = searches[k].neighbours.at(level), Scene(level.texels, maps)
        fused = fuse(level.plane(maps, k), level.colours[k], stereo, scene)
        return _despeckled(fused, searches[k].gap(level))

    return level.maps(one)


def complete(level: Level, searches: list[Search], maps: Floats) -> Floats:
    """Keeps what has a witness, and spreads it into the rest."""

    def one(k: int) -> Floats:
        search, colours, own = searches[k], level.colours[k], level.plane(maps, k)
        witnesses = _verdicts(level, search, maps).agreeing
        if (backdrop := search.known.backdrop) is not None:  # It is no part of any hole.
            own = own * ~reduced(backdrop, level.halvings)
        filled = own.copy()
        filters.fill(filled, colours, tuning.FILL_RELUCTANCE / search.high)
        np.maximum(filled, f32(search.low), out=filled)  # If nothing at all is known.
        weights = (own > 0) * (witnesses + f32(0.5)) ** 2 + f32(tuning.FILL_WEIGHT)
        reach = tuning.FILL_REACH * math.sqrt(own.size)
        spread = diffuse(filled, weights, colours, reach, tuning.FILL_CONTRAST)
        spread = np.where((witnesses > 0) & (own > 0), own, spread)
        # A ramp between two surfaces may float where a neighbour sees the farther one.
        stereo = search.neighbours.around(level)
        side = 2 * int(tuning.RETREAT * math.sqrt(own.size)) + 1
        floats = (witnesses == 0) & (cross_check(spread, stereo, maps).opposing > tuning.DOUBT)
        return np.where(floats, ndimage.minimum_filter(spread, side), spread)

    return level.maps(one)


def with_backdrops(level: Level, searches: list[Search], maps: Floats) -> Floats:
    """Puts them at the far end of the search, in place."""
    for k, search in enumerate(searches):
        if (backdrop := search.known.backdrop) is not None:
            level.plane(maps, k)[reduced(backdrop, level.halvings)] = search.low
    return maps


def _verdicts(level: Level, search: Search, maps: Floats) -> Verdicts:
    """Of all views nearby: a few that stand together may share a mistake. And of given depth."""
    stereo, own = search.neighbours.around(level), level.plane(maps, search.neighbours.view)
    verdicts = cross_check(own, stereo, maps)
    if (given := search.known.given) is not None:
        given = reduced(given, level.halvings)
        slack = 2 * (stereo.step + f32(tuning.GIVEN_TOLERANCE) * own)
        verdicts.agreeing[(abs(given - own) < slack) & (given > 0) & (own > 0)] += 1
    return verdicts


def _despeckled(disparity: Floats, gap: f32) -> Floats:
    smallest = int(tuning.SPECKLE * disparity.size)
    filters.drop_speckles(disparity, gap, f32(tuning.AGREEMENT_SHARE), smallest)
    return disparity
