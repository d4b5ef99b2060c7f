"""A first look at small pictures, for each view's neighbours, exposures and range of depth."""

from __future__ import annotations

import warnings

import numpy as np

from miv.depth import tuning
from miv.depth.knowledge import Knowledge
from miv.depth.neighbours import choose_neighbours, nearest_views
from miv.depth.pyramid import Level, reduced
from miv.depth.sweep import Search, confirm, sweep
from miv.projection import Floats
from v3c import InputError
from v3c_kernels import f32

_DEEPEST = 1000  # The ratio of the farthest depth to the nearest, at most.
_GUESSED_RATIO = 30  # The same for the depths at which neighbours are first judged.
_BEYOND_NEAR, _BEYOND_FAR = 1.25, 2  # Factors by which a stated range is widened.


def survey(level: Level, knowledge: list[Knowledge]) -> list[Search]:
    searches = [_first_search(level, k, known) for k, known in enumerate(knowledge)]
    blind = [Search(s.neighbours, s.low, s.high, Knowledge(given=s.known.given)) for s in searches]
    swept = sweep(level, blind, np.zeros(level.starts[-1], f32), tuning.SURVEY_MATCHING)
    confirmed = confirm(level, blind, swept, witnesses=2)
    spans = []
    for k, search in enumerate(searches):
        found, name = level.plane(confirmed, k), level.cameras[k].name
        if (backdrop := search.known.backdrop) is not None:
            found *= ~reduced(backdrop, level.halvings)
        if not search.known.hint_holds(found, level.halvings, search.neighbours.at(level).step):
            warnings.warn(
                f"the geometry assistance of view {name} contradicts its picture, and is ignored",
                stacklevel=2,
            )
            search.known.hint = None
        if not found.any():
            warnings.warn(
                f"no other view confirms any depth of camera '{name}', so its depth is a guess; "
                "check its pose, and that the views overlap",
                stacklevel=2,
            )
            found = _guess(level, k, search.low, search.high)
        search.neighbours = choose_neighbours(level, k, found, measured=True)
        prior = search.known.prior(level.halvings)
        spans.append(_span(found, prior.low, prior.high))
    for k, search in enumerate(searches):  # Neighbours may have found what the view has missed.
        lows, highs = np.transpose([spans[n] for n in [k, *search.neighbours.others]])
        low, high = min(lows[0], np.median(lows)), max(highs[0], np.median(highs))
        step = search.neighbours.at(level).step
        farthest = max(min(search.low, low), high / _DEEPEST)
        search.low = float(max(low - tuning.FAR_MARGIN * (high - low) - step, farthest))
        search.high = float(high + tuning.NEAR_MARGIN * (high - low) + step)
    nearest = [search.high for search in searches]
    for k, search in enumerate(searches):
        sharing = search.neighbours.others[: tuning.SHARING_NEIGHBOURS]
        search.high = max(nearest[n] for n in [k, *sharing])
    return searches


def _first_search(level: Level, view: int, known: Knowledge) -> Search:
    _, baseline = nearest_views(level, view)
    if known.given is None and not baseline:
        raise InputError(
            f"camera '{level.cameras[view].name}' has no depth, and estimating it needs another "
            "view that stands in a different place"
        )
    low, high = 0.0, 1 / (tuning.NEAREST_BASELINES * baseline) if baseline else 0.0
    if known.depth_range:
        near, far = known.depth_range
        low = 1 / (_BEYOND_FAR * far)
        high = min(high, _BEYOND_NEAR / near) if high > 2 / far else _BEYOND_NEAR / near
    if known.given is not None:
        given_low, given_high = _span(known.given)
        low, high = min(low, given_low), max(high, _BEYOND_NEAR * given_high)
    low = max(low, high / _DEEPEST)
    guess = _guess(level, view, low, high)
    if known.given is not None:
        given = reduced(known.given, level.halvings)
        guess = given if 2 * np.count_nonzero(given) > given.size else guess
    return Search(choose_neighbours(level, view, guess, measured=False), low, high, known)


def _guess(level: Level, view: int, low: float, high: float) -> Floats:
    """Depths from all over the range, mixed over the picture."""
    depths = np.geomspace(max(low, high / _GUESSED_RATIO), high, 13, dtype=f32)[1:-1]
    return np.resize(depths, level.shape(view))


def _span(*planes: Floats) -> tuple[float, float]:
    """The range that holds all but the outliers of each plane."""
    shares = [tuning.RANGE_OUTLIERS, 1 - tuning.RANGE_OUTLIERS]
    ends = [np.quantile(plane[plane > 0], shares) for plane in planes if plane.any()]
    return float(np.min(ends)), float(np.max(ends))
