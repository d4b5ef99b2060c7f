"""Sharpening outlines, and settling surfaces between the planes of the sweep."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import ndimage

from miv.depth import filters, tuning
from miv.depth.consensus import cross_check
from miv.depth.diffusion import diffuse
from miv.depth.matching import COST_UNIT, NO_PRIOR, Scene, match
from miv.depth.neighbours import Stereo
from miv.depth.pyramid import Level, reduced
from miv.depth.smoothing import smooth
from miv.depth.sweep import Search
from miv.projection import Floats
from v3c_kernels import f32


def _costs(
    level: Level, view: int, stereo: Stereo, maps: Floats, surface: Floats, *offsets: float
) -> list[Floats]:
    """Of the pictures alone, for a surface moved by each offset."""
    scene, terms = Scene(level.texels, maps), tuning.MATCHING._replace(intrusion=f32(0))
    colours = level.colours[view]
    volume = match(colours, stereo, scene, NO_PRIOR, terms, surface, np.array(offsets, f32))
    return [volume[..., n] * f32(1 / COST_UNIT) for n in range(len(offsets))]


def enlarge(coarse: Level, fine: Level, searches: list[Search], maps: Floats) -> Floats:
    def one(k: int) -> Floats:
        return filters.enlarge(coarse.plane(maps, k), *fine.shape(k), searches[k].gap(coarse))

    return fine.maps(one)


def refine(level: Level, searches: list[Search], maps: Floats, neighbours: int) -> Floats:
    """Each view by itself, and then all are averaged where they agree."""
    stereos = [search.neighbours.at(level, neighbours) for search in searches]

    def one(k: int) -> Floats:
        search, stereo, colours = searches[k], stereos[k], level.colours[k]
        costs = partial(_costs, level, k, stereo, maps)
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


def restore_given(level: Level, searches: list[Search], maps: Floats) -> Floats:
    """Goes back to given depth that is close by, as far as it matches the pictures as well.

    It may come from larger pictures, or more of them, and then is the more precise.
    """

    def one(k: int) -> Floats:
        own, given = level.plane(maps, k), searches[k].known.given
        if given is None or not (close := abs(given - own) < tuning.RESTORED_SHARE * own).any():
            return own
        weights, reach = close + f32(tuning.UNRESTORED_WEIGHT), tuning.RESTORED_REACH
        change = diffuse(
            (given - own) * close, weights, level.colours[k], reach, tuning.FILL_CONTRAST
        )
        stereo = searches[k].neighbours.at(level, tuning.FINE_NEIGHBOURS)
        costs = partial(_costs, level, k, stereo, maps)
        loss = costs(own + change, 0)[0] - costs(own, 0)[0]
        around = ndimage.uniform_filter(loss, tuning.LOSS_WINDOW)
        share = np.interp(around, tuning.LOCAL_LOSS, (1, 0))
        share *= np.interp(loss[close].mean(), tuning.MEAN_LOSS, (1, 0))
        return np.asarray(own + change * share, f32)

    return level.maps(one)
