"""How the size of a stream typically goes with its QP and its frames."""

from __future__ import annotations

import math
from collections.abc import Sequence

SLOPE = 0.1  # The natural logarithm of the size falls by about this for each QP.
_INTRA_FRAMES = 24  # An intra frame costs about as much as this many others.
_TYPICAL_QP, _TYPICAL_BITS = 32, 2.4  # Of a group's intra frame, for each sample of one view.


def share_of_period(frames: range, periods: Sequence[range]) -> float:
    """A period's share of the stream's bytes. A short last period still pays for an intra frame."""
    return (len(frames) + _INTRA_FRAMES) / sum(len(period) + _INTRA_FRAMES for period in periods)


def likely_qp(bits: float, periods: Sequence[range]) -> int:
    """For a stream with so many bits for each sample of one view. Content moves it by about 5."""
    intra_bits = bits * share_of_period(range(1), periods)
    return min(max(round(_TYPICAL_QP - math.log(intra_bits / _TYPICAL_BITS) / SLOPE), 0), 63)
