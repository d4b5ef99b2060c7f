"""The tuned constants of view weighting, each with its unit and effect.

Differences in disparity are relative: 0.04 is 4 %. A cell is a sample of the visibility grid.
"""

from typing import NamedTuple

from v3c_kernels import f32


class Thresholds(NamedTuple):
    """Those that depend on the stream and on `fast`."""

    tolerance: f32  # Disparity within which a view confirms a point. More blends across edges.
    parallax: f32  # View samples. A difference that moves the point by less also confirms it.
    layer_gap: f32  # Disparity between two surfaces, at least. More merges close ones.
    overrule: f32  # Ratio of weights at which a farther surface replaces a nearer one.
    layers: int  # Surfaces that are weighed in each cell, nearest first.
    colour_cutoff: f32  # Share of the weight so far that a view loses. More blends fewer views.
    refine_cutoff: f32  # The same, while depth is refined.
    refinements: int  # Of depth. More follow surfaces that a view sees nearly edge-on.
    reach: f32  # Disparity beyond the tolerance from which a view still draws a point to it.
    flying: f32  # Step to both sides at which a cell is not warped, or 0. Less cuts steep surfaces.
    fade: f32  # Share of its shorter side over which a view's colour fades in. More hides seams.
    flatness: f32  # Range of disparity under which a tile is not refined. More is faster.


def thresholds(poor_depth: bool, fast: bool) -> Thresholds:
    loose, patient = poor_depth or fast, poor_depth and not fast
    # With poor depth come drifting poses and gloss: far views differ, and one alone may be wrong.
    cutoffs = (0.16, 0.35) if poor_depth else (0.06, 1.0)
    return Thresholds(
        tolerance=f32(0.04 if loose else 0.025),
        parallax=f32(1.5 if loose else 0.7),
        layer_gap=f32(0.07 if fast else 0.05 if poor_depth else 0.04),
        overrule=f32(8 if poor_depth else 1e20),  # In poor depth, the nearest may be an outlier.
        layers=12 if poor_depth else 2,  # Each of many views may have an outlier of its own.
        colour_cutoff=f32(cutoffs[fast]),
        refine_cutoff=f32(1.0 if fast else 0.2),
        refinements=3 if patient else 1,
        reach=f32(0.06 if patient else 0),
        flying=f32(0.1 if poor_depth else 0),
        fade=f32(0.04 if poor_depth else 0),
        flatness=f32(0.1 if fast else 0.012),
    )


# Warping and voting.
CONNECTED = f32(0.06)  # Disparity step that splats bridge. More closes cracks, but joins objects.
MAX_SPLAT_RADIUS = f32(48)  # Cells. Bounds the time spent on a surface that grazes the camera.
DISTANCE_FALLOFF = 4  # A view's vote halves at the mean distance over this. More favours near ones.
MAX_ANCESTORS = 3  # Views that share the vote of a view where it was pruned.

# Refining. A surface's stretch is its width in the viewport over that in a view.
REACHING_WEIGHT = f32(0.02)  # Share of its weight that a view keeps beyond the tolerance.
GUESSED_STRETCH = f32(2)  # For the first of several steps. Less overshoots on steep surfaces.
LEAST_STRETCH = f32(0.6)  # As measured between two steps. Less lets noise throw a point far.

# Fetching colour.
CUBIC_A = -0.75  # Keys' parameter. Sharper than the usual -0.5, as blending and coding soften.
FEATHER = f32(4)  # View samples over which a view fades in from its border. More hides seams.
EDGE_WEIGHT = f32(0.1)  # Share of its weight that a sample amid other surfaces keeps. More: halos.

# Compositing.
COMPOSITED_LAYERS = 4  # Surfaces in one pixel, at most.
SEARCH_RADIUS = 3  # Cells around a pixel that may hold its next surface. More fills wider cracks.
ALPHA_SLOPE = f32(1.3)  # Opacity for each unit of support. More makes outlines harder.
OPAQUE = f32(0.98)  # Coverage of a pixel at which the surfaces behind are left out.
MIN_COVERAGE = f32(0.35)  # Coverage of a pixel under which it is a hole. More inpaints more.
