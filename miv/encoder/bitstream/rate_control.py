"""Meeting a size with fixed-QP coders, by coding a period again until it fits."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from miv.encoder.plan.rate_model import SLOPE

_Video = TypeVar("_Video", bound=Hashable)

TOLERANCE = 0.05  # Share of the bitrate. A larger miss is a warning.
_AIM = 0.025  # Share of a period's bytes. The search ends this near; lower takes more passes.


class Quality(NamedTuple):
    qp: int
    """The texture QP; other components derive theirs from it."""
    chroma_offset: int = 0


def fit(
    videos: Sequence[_Video],
    size: Callable[[_Video, Quality], int],
    target: float,
    first_qp: int,
    highest_qp: int,
) -> dict[_Video, Quality]:
    """A quality for each video, so that the sizes add up to about `target`. `size` must cache."""

    def total(choice: Mapping[_Video, Quality]) -> int:
        return sum(size(video, quality) for video, quality in choice.items())

    def miss(choice: Mapping[_Video, Quality]) -> float:
        return abs(total(choice) - target) / max(target, 1)

    too_large, too_small, qp = -1, highest_qp + 1, first_qp
    tried = []
    while too_small - too_large > 1:
        qp = min(max(qp, too_large + 1), too_small - 1)
        tried.append(dict.fromkeys(videos, Quality(qp)))
        if miss(tried[-1]) <= _AIM:
            return tried[-1]
        excess = math.log(total(tried[-1]) / max(target, 1))
        too_large, too_small = (qp, too_small) if excess > 0 else (too_large, qp)
        qp += round(excess / SLOPE)
    best = min(tried, key=miss)
    if too_large < 0 or too_small > highest_qp:
        return best

    # The target lies between two QPs: move single videos, at first only to what is coded already.
    largest_first = sorted(videos, key=lambda video: -size(video, best[video]))
    between = [Quality(too_large), Quality(too_small)]
    finer = [Quality(too_large, 2), Quality(too_small, -2), Quality(too_large, 5)]
    for qualities in (between, finer):
        for quality in qualities:
            for video in largest_first:
                if miss(best) <= _AIM:
                    return best
                best = min(best, {**best, video: quality}, key=miss)
    return best
