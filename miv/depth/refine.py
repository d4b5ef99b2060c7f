"""Sharpening outlines, and settling surfaces between the planes of the sweep."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from miv.depth import filters, tuning
from miv.depth.consensus import cross_check
from miv.depth.diffusion import diffuse
from miv.depth.matching import COST_UNIT, NO_PRIOR, Scene, match
from miv.depth.pyramid import Level, reduced
from miv.depth.smoothing import smooth
from miv.depth.sweep import Search
from miv.projection import Floats
from v3c_kernels import f32


def enlarge(coarse: Level, fine: Level, searches: list[Search], maps: Floats) -> Floats:
    def one(k: int) -> Floats:
        return filters.enlarge(coarse.plane(maps, k), *fine.shape(k), searches[k].gap(coarse))

    return fine.maps(one)


def refine(level: Level, searches: list[Search], maps: Floats, neighbours: int) -> Floats:
    """Each view by itself, and then all are averaged where they agree."""
    stereos = [search.neighbours.at(level, neighbours) for search in searches]
    scene, terms = Scene(level.texels, maps), tuning.MATCHING._replace(intrusion=f32(0))

    def one(k: int) -> Floats:
        search, stereo, colours = searches[k], stereos[k], level.colours[k]

        def costs(surface: Floats, *offsets: float) -> list[Floats]:
            volume = match(colours, stereo, scene, NO_PRIOR, terms, surface, np.array(offsets, f32))
            return [volume[..., n] * f32(1 / COST_UNIT) for n in range(len(offsets))]

        disparity, gap = level.plane(maps, k), search.gap(level)
        far, near = filters.sides(disparity, gap)
        lead = costs(far, 0)[0] - costs(near, 0)[0] + f32(tuning.NEAR_BIAS)
        disparity = filters.choose_side(colours, disparity, far, near, lead)

        probe = float(tuning.PROBE * stereo.step)
        behind, here, ahead = costs(disparity, -probe, 0, probe)
        slope = (behind - ahead) * f32(0.5)
        weight = np.maximum(behind + ahead - 2 * here, abs(slope)) + f32(tuning.PLAIN_WEIGHT)
        pull = probe * slope
        if search.known.given is not None:
            offset = reduced(search.known.given, level.halvings) - disparity
            trust = (abs(offset) < np.minimum(gap, disparity)) * f32(tuning.GIVEN_PULL)
            pull, weight = pull + trust * offset, weight + trust
        target = disparity + pull / weight
        fitted = smooth(disparity, target, weight, tuning.SMOOTHING_RADIUS, gap)
        return np.clip(fitted, f32(search.low), f32(search.high))

    refined = level.maps(one)
    return level.maps(lambda k: cross_check(level.plane(refined, k), stereos[k], refined).mean)


def soften(level: Level, searches: list[Search], maps: Floats) -> Floats:
    """Turns each step that is on no colour edge into a ramp, which cannot open into a crack."""

    def one(k: int) -> Floats:
        disparity, colours = level.plane(maps, k), level.colours[k]
        far, near = filters.sides(disparity, searches[k].gap(level))
        reach, weights = tuning.SOFT_REACH, np.ones_like(disparity)
        soft = diffuse(disparity, weights, colours, reach, tuning.SOFT_CONTRAST)
        # Only around steps: it would print the pattern of the colours onto a slope.
        around = ndimage.maximum_filter(near > far, 2 * reach + 1)
        share = ndimage.uniform_filter(around, reach | 1, f32)
        return np.asarray(disparity + (soft - disparity) * share)

    return level.maps(one)
