"""What is known of a view's depth before its picture is matched."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from miv.depth import tuning
from miv.depth.filters import drop_speckles
from miv.depth.matching import NO_PRIOR, Prior
from miv.depth.pyramid import Colours, Mask, brightened, reduced
from miv.projection import Floats
from v3c_kernels import f32

_FEWEST_COMPARED = 50  # Samples
_FEWEST_IN_ISLAND = 15  # Samples, so that a small picture has speckles too.
_BLACK, _WHITE = brightened([17, 234])  # Luma, within a level.


@dataclass
class Knowledge:
    """Planes of disparity at full size, with 0 where they say nothing."""

    depth_range: tuple[float, float] | None = None
    given: Floats | None = None
    """From a sensor, or from another program."""
    still: Floats | None = None
    """The result of the frame before, where the picture has not changed."""
    hint: tuple[Floats, Floats] | None = None
    """The lowest and the highest that a stream suggests."""
    backdrop: Mask | None = None
    """What is taken to be far away."""

    def prior(self, halvings: int) -> Prior:
        """Of several sources, the later one in this function wins."""
        sources = []
        if self.given is not None:
            given, slack = reduced(self.given, halvings), f32(tuning.GIVEN_TOLERANCE)
            sources.append((given * (1 - slack), given * (1 + slack), tuning.GIVEN_WEIGHT))
        if self.hint is not None:
            low, high = (reduced(plane, halvings) for plane in self.hint)
            sources.append((low, high, tuning.HINT_WEIGHT))
        if self.still is not None:
            still = reduced(self.still, halvings)
            sources.append((still, still, tuning.STILL_WEIGHT))
        if not sources:
            return NO_PRIOR
        planes = np.zeros((3, *sources[0][0].shape), f32)
        for source in sources:
            for plane, values in zip(planes, source, strict=True):
                np.copyto(plane, values, where=source[1] > 0)
        return Prior(*planes)

    def rescale_given(self, matched: Floats, halvings: int) -> None:
        """A sensor's scale may be off by a percent or two, which is several samples of parallax."""
        if self.given is not None:
            given = reduced(self.given, halvings)
            ratios = matched[given > 0] / given[given > 0]
            ratios = ratios[abs(ratios - 1) < tuning.MOST_RESCALING]
            if len(ratios) >= _FEWEST_COMPARED:
                self.given = self.given * f32(np.median(ratios))

    def hint_holds(self, matched: Floats, halvings: int, step: f32) -> bool:
        if self.hint is None:
            return True
        low, high = (reduced(plane, halvings) for plane in self.hint)
        inside = ((low - step <= matched) & (matched <= high + step))[(matched > 0) & (high > 0)]
        return len(inside) < _FEWEST_COMPARED or bool(inside.mean() >= tuning.HINT_AGREEMENT)


def cleaned(given: Floats) -> Floats | None:
    """Without its speckles. Sparse points are all speckles, and leave nothing."""
    given = given.copy()
    smallest = max(int(tuning.GIVEN_SPECKLE * given.size), _FEWEST_IN_ISLAND)
    drop_speckles(given, f32(0), f32(tuning.GIVEN_GAP), smallest)
    return given if given.any() else None


def find_backdrop(colours: Colours) -> Mask | None:
    """Pure white or black that reaches the border, as around an object that was cut out.

    It matches at any depth, and would hide the object from the other views.
    """
    luma = colours[0]
    for blank in (luma >= _WHITE, (luma > 0) & (luma <= _BLACK)):
        if blank[::4, ::4].mean() > tuning.BACKDROP_SHARE:
            labels, _ = ndimage.label(blank)
            outer = np.union1d(labels[[0, -1]], labels[:, [0, -1]])
            backdrop: Mask = np.isin(labels, outer) & blank
            if backdrop.mean() > tuning.BACKDROP_SHARE:
                return backdrop
    return None
