"""The tuned constants of depth estimation, each with its unit and effect.

A step is the change of disparity that moves a point by one sample in a typical neighbour. Colours
are in levels of 8 bits. A cost of 1 is a complete mismatch.
"""

from typing import NamedTuple

from v3c_kernels import f32

GAMMA = 0.78  # The power of luma that is matched. Less tells dark things apart, and their noise.

# The plan.
SURVEY_SAMPLES = 14_000  # Of a view in the survey, at most. More finds smaller near things.
SWEEP_CELLS = 8_000_000  # Samples times planes in a sweep, at most. More is slower and finer.
PLANE_SPACING = 1.25  # Steps, at most. Less is slower, and no better after refinement.
MOST_PLANES = 192  # In any sweep. Beyond it they are further apart.
NEAREST_BASELINES = 0.8  # The nearest depth that is searched without a range, in baselines.
RANGE_OUTLIERS = 0.004  # Share of the confirmed samples at each end that the range leaves out.
FAR_MARGIN = 0.15  # Share of the range that is added behind it.
NEAR_MARGIN = 0.4  # The same in front, where the survey misses what few views see.
SHARING_NEIGHBOURS = 2  # A view searches as near as these first few do, to confirm them.
SWEEPS = 2  # Each after the first knows what hides what.
REFINEMENTS = 3  # At the level of the sweep. Each moves an outline by up to a sample.

# Neighbours.
NEIGHBOURS = 6  # Views that a view is matched with. More is slower, and sees around more.
FINE_NEIGHBOURS = 4  # The same, above the level of the sweep.
BEST_ANGLE = 4.0  # Degrees between two rays. A neighbour at less is worth less: it is imprecise.
WIDE_ANGLE = 20.0  # Degrees at which a neighbour is worth half, as surfaces look different.
WEIGHT_ANGLE = 5.0  # Degrees at which a neighbour counts half in a cost. More trusts far ones.


class Matching(NamedTuple):
    """The terms of the matching cost."""

    pattern: f32 = f32(0.5)  # Cost of windows whose patterns have nothing in common.
    noise: f32 = f32(1.5)  # Variance of luma that is not texture. More ignores faint patterns.
    contrast: f32 = f32(1.2)  # Share of the window's variance at which a mismatch costs half.
    colour: f32 = f32(0.8)  # Cost of wholly different colours. Less suits shiny surfaces.
    chroma: f32 = f32(1.4)  # Weight of Cb and Cr in that difference. Shading changes them less.
    colour_scale: f32 = f32(55)  # Difference in colour that costs half of that.
    unseen: f32 = f32(0.52)  # Cost in a neighbour that cannot see the point. Less hides points.
    unseen_weight: f32 = f32(0.3)  # Of such a neighbour. More favours what many views see.
    occlusion: f32 = f32(0.82)  # Trust that a nearer surface, found earlier, hides the point.
    prior_scale: f32 = f32(0.15)  # Share of the disparity outside a prior that costs half of it.
    prior_texture: f32 = f32(300)  # Variance of luma at which a prior counts half.
    intrusion: f32 = f32(0.15)  # Cost of floating in front of a neighbour's surface.


MATCHING = Matching()
SURVEY_MATCHING = Matching(colour_scale=f32(100))  # Exposures are not known yet.

# Semi-global matching.
SLANT_PENALTY = 0.03  # Cost of moving to the next plane. More flattens slanted surfaces.
JUMP_PENALTY = 2.8  # Cost of any larger move. More loses thin things; less lets noise through.
EDGE_CONTRAST = 7.0  # Difference in colour that halves it, so that jumps follow colour edges.

# What is known beforehand.
GIVEN_WEIGHT = 0.55  # Cost of being far from the given depth. More trusts the sensor.
GIVEN_TOLERANCE = 0.02  # Share of the given disparity within which leaving it is free.
GIVEN_SPECKLE = 0.0001  # Share of a picture. A smaller island of given depth is noise.
GIVEN_GAP = 0.02  # Share of the disparity by which two such islands differ, at least.
GIVEN_PULL = 0.003  # Curvature of the cost that given depth counts as in refinement.
MOST_RESCALING = 0.05  # Share by which the pictures may correct the scale of given depth.
BACKDROP_SHARE = 0.25  # Of a picture. More pure white or black than this is no surface.
STILL_WEIGHT = 0.3  # Cost of leaving the last frame's depth where the picture has not changed.
STILL_DIFFERENCE = 2.0  # Mean change of colour in a window, beyond the noise, that is no motion.
STILL_DEPTH = 0.03  # The same for given depth, as a share.
HINT_WEIGHT = 0.4  # Cost of leaving the range that a stream suggests.
HINT_AGREEMENT = 0.7  # Share of the survey's samples that such ranges must hold, to be used.

# Agreement between views.
AGREEMENT_STEPS = 1.5  # Two disparities agree within this many steps,
AGREEMENT_SHARE = 0.01  # plus this share of the disparity.
SPECKLE = 0.0002  # Share of a picture. A smaller island of depth is dropped.
DOUBT = 1  # By how many the neighbours that see through a point may outnumber those that agree.
LIKENESS = 12.0  # Difference in luma within which a neighbour's sample may stand for the view's.

# Filling holes.
FILL_RELUCTANCE = 3.0  # How much longer a way the nearest surface has into a hole, as a share.
FILL_WEIGHT = 1e-4  # Of the surface that a hole so takes, where a sample with a witness has 2.
FILL_REACH = 0.05  # Share of the picture's side over which known depth spreads into a hole.
RETREAT = 0.03  # The same within which a filled sample that is seen through seeks the background.
FILL_CONTRAST = 5.5  # Difference in colour that hinders it. More gives ramps; less gives steps.

# Refinement.
PROBE = 0.7  # Steps to either side at which the cost is probed for its minimum.
SURFACE_GAP = 1.7  # Steps between two surfaces. More smooths across small edges.
SURFACE_SHARE = 0.04  # Share of the range that is enough too, where the parallax is small.
PLAIN_WEIGHT = 0.015  # Curvature of the cost that a sample without texture counts as.
SMOOTHING_RADIUS = 2  # Samples. More costs fewer bytes, and rounds off detail.
EDGE_VOTE = 0.3  # Cost of going against all samples of like colour nearby, at an outline.
NEAR_BIAS = 0.1  # Cost that the nearer side of an outline is spared. More fattens objects.
SOFT_REACH = 4  # Samples over which a step within one colour is spread. More closes more cracks.
SOFT_CONTRAST = 3.5  # Difference in colour that keeps a step. More blurs faint outlines.

# Going back to given depth.
RESTORED_SHARE = 0.12  # Of the disparity. Given depth that is further off stays overruled.
RESTORED_REACH = 4  # Samples over which the way back is smoothed. Less brings its noise back.
UNRESTORED_WEIGHT = 0.01  # Of the other samples in that. Less carries the change into holes.
LOSS_WINDOW = 11  # Samples, the side of the square in which the costs are compared.
# Rises in cost at which all, and none, of the way is gone: in that square, and in the whole view.
LOCAL_LOSS = -0.02, 0.08
MEAN_LOSS = 0.006, 0.014
