"""Kernels against plain statements of what they compute."""

import numpy as np
import pytest
from scipy import ndimage

from miv import Camera, Perspective, Pose
from miv.depth import diffusion, filters, tuning
from miv.depth.matching import Prior, Scene, match
from miv.depth.neighbours import Neighbourhood
from miv.depth.pyramid import Level, colours_of
from miv.depth.semi_global import best_planes
from miv.depth.smoothing import smooth
from miv.depth.tuning import AGREEMENT_SHARE, AGREEMENT_STEPS, MATCHING
from v3c_codec import Frame

f32 = np.float32


@pytest.mark.parametrize("found", [0, 0.05, 0.6])
def test_the_cost_follows_its_equations(found):
    """Of docs/depth.md. The neighbour is to the right, so points move left by 3.25 samples."""
    random, shape, d, step, c = np.random.default_rng(0), (33, 70), 0.325, 0.1, MATCHING
    ours, theirs = colours = random.integers(100, 130, (2, 3, *shape), np.uint8)
    cameras = [
        Camera("", 70, 33, Perspective((100, 100), (35, 16)), Pose((0, y, 0))) for y in (0, -0.1)
    ]
    level, ones = Level(cameras, list(colours), 0, 1), np.ones(shape, f32)
    stereo = Neighbourhood(0, [1], f32([[1.1, 2, -3]]), f32([1]), step).at(level)
    scene = Scene(level.texels, np.full(2 * ones.size, found, f32))
    prior = Prior(ones * f32(0.5), ones * f32(0.7), ones * f32(0.3))
    costs = match(ours, stereo, scene, prior, c, ones * f32(0.3), f32([0.025]))[..., 0] / 1024

    def variance(plane):
        window = np.array([[1, 2, 1], [2, 2, 2], [1, 2, 1]]) / 14
        return ndimage.convolve(plane**2, window) - ndimage.convolve(plane, window) ** 2

    ours, left, right = ours.astype(float), np.roll(theirs, 4, 2), np.roll(theirs, 3, 2) * 1.0
    r = 1.1 * (0.25 * left[0] + 0.75 * right[0]) - ours[0]
    colour = abs(r) + c.chroma * (abs(right[1] + 2 - ours[1]) + abs(right[2] - 3 - ours[2]))
    ahead = (d - found) / (AGREEMENT_STEPS * step + AGREEMENT_SHARE * d) if found else 0
    cost = c.pattern * variance(r) / (variance(r) + c.contrast * variance(ours[0]) + c.noise)
    cost += c.colour * colour / (colour + c.colour_scale) + c.intrusion * np.clip(ahead - 1, 0, 1)
    seen = (1 - c.occlusion * np.clip(-ahead - 1, 0, 1)) * (np.arange(70) > 2)
    blind = c.unseen_weight * (1 - seen)
    cost = (seen * cost + blind * c.unseen) / (seen + blind)
    trust = 0.3 * c.prior_texture / (c.prior_texture + variance(ours[0]))
    cost += trust * (0.5 - d) / (0.5 - d + step + c.prior_scale * 0.7)
    assert np.delete(abs(costs - cost), [3, 4], axis=1).max() < 0.002  # Those straddle the border.


def test_dark_levels_are_spread_out_between_black_and_white():
    luma = np.array([[0, 64, 84, 104, 900, 920, 940, 1023]], np.uint16)
    below, black, *levels, white, above = colours_of(Frame((luma,), 10))[0, 0].tolist()
    assert (below, black, white) == (16, 16, 235) and above > white
    assert levels[1] - levels[0] > 5 > levels[3] - levels[2]


def plain_semi_global(costs, colours):
    height, width, _ = costs.shape
    slant, sums = int(tuning.SLANT_PENALTY * 1024), np.zeros(costs.shape, int)
    for dy, dx in set(np.ndindex(3, 3)) - {(1, 1)}:
        path = costs.astype(int)
        for y in range(height)[:: 1 if dy < 2 else -1]:
            for x in range(width)[:: 1 if dx < 2 else -1]:
                row, column = y + dy - 1, x + dx - 1
                if 0 <= row < height and 0 <= column < width:
                    edge = abs(colours[:, y, x].astype(int) - colours[:, row, column]).sum()
                    ease = tuning.EDGE_CONTRAST / (tuning.EDGE_CONTRAST + edge)
                    jump = slant + int((tuning.JUMP_PENALTY - tuning.SLANT_PENALTY) * 1024 * ease)
                    before = path[row, column] - path[row, column].min()
                    padded = np.pad(before, 1, constant_values=10**6) + slant
                    path[y, x] += np.min([before, padded[2:], padded[:-2]], axis=0).clip(0, jump)
        sums += path
    return sums.argmin(axis=2)


@pytest.mark.parametrize("planes", [16, 80])
def test_semi_global_matching(planes):
    random = np.random.default_rng(planes)
    costs = random.integers(0, 1500, (9, 11, planes), np.uint16)
    colours = random.integers(0, 12, (3, 9, 11), np.uint8)
    expected = plain_semi_global(costs, colours)
    assert np.abs(best_planes(costs, colours) - expected).max() <= 0.5
    assert (expected != costs.argmin(axis=2)).mean() > 0.3


def test_diffusion_solves_its_equations():
    random = np.random.default_rng(0)
    planes, links = random.random((2, 7, 1), f32), random.random((6, 1), f32)
    difference = np.diff(np.eye(7), axis=0)
    expected = np.linalg.solve(np.eye(7) + 50 * difference.T @ (links * difference), planes)
    diffusion._solve_columns(planes, links, f32(50))
    assert planes == pytest.approx(expected, rel=1e-4)


def test_diffusion_stops_at_colour_edges():
    colours = np.full((3, 20, 20), 50, np.uint8)
    colours[0, :, 13:] = 150
    values, weights = np.zeros((2, 20, 20), f32)
    values[:, 0], values[:, -1], weights[:, [0, -1]] = 1, 2, 1
    spread = diffusion.diffuse(values, weights, colours, 10, 5)
    assert spread == pytest.approx(np.where(colours[0] > 100, 2, 1), abs=0.05)


def test_smoothing_keeps_slopes_and_outlines():
    y, x = np.mgrid[:30, :300]
    exact = (1 + 0.002 * x + 0.01 * y + (x > 260)).astype(f32)
    noisy = exact + np.random.default_rng(0).normal(0, 0.01, exact.shape).astype(f32)
    errors = smooth(noisy, noisy, np.ones_like(exact), 4, f32(0.2)) - exact
    assert errors.std() < 0.003 and abs(errors).max() < 0.02


def test_a_steep_slope_is_no_outline():
    disparity = np.tile(np.array([1, 2, 3, 4, 5, 20, 20, 20], f32), (3, 1))
    far, near = filters.sides(disparity, f32(0.5))
    assert far[1].tolist() == [1, 2, 3, 4, 5, 5, 20, 20]
    assert near[1].tolist() == [1, 2, 3, 4, 20, 20, 20, 20]


def test_speckles_go_and_thin_things_stay():
    disparity = np.ones((12, 12), f32)
    disparity[2:4, 2:4] = disparity[:, 8] = 3
    filters.drop_speckles(disparity, f32(0.1), f32(0), 5)
    assert np.argwhere(disparity == 0).tolist() == [[2, 2], [2, 3], [3, 2], [3, 3]]
