import numpy as np
import pytest
from scipy import ndimage

from miv.renderer import Renderer, RenderSettings
from miv.renderer.inpaint.shreds import soften_shreds


def picture_of(near):
    colours = np.random.default_rng(0).random((3, *near.shape)) * 1000
    return np.array([*colours, 0.2 + 0.3 * near], np.float32)


@pytest.mark.parametrize("cracks", [False, True])
def test_shreds_take_the_mean_around_them(cracks):
    near = np.zeros((40, 150), bool)
    near[10:30:3, 55:75:3] = near[20, 146] = True
    before = picture_of(near)
    if cracks:
        near[:], before[3] = False, 0.5
        near[:, 64], before[3, :, 64] = True, 0.2
    soften_shreds(after := before.copy(), 0.05, None)

    tent = np.outer(*[np.convolve(np.ones(7), np.ones(7)) / 49] * 2)
    share = np.minimum(ndimage.convolve(near * 1.0, tent, mode="constant") / 0.3, 1)
    means = ndimage.convolve(before[:3], tent[None], mode="nearest")
    assert after[:3] == pytest.approx(before[:3] + share * (means - before[:3]), abs=0.01)
    assert (after[3] == before[3]).all() and share.max() > 0.3


def test_a_clean_outline_stays_sharp():
    before = picture_of(np.tile(np.arange(70) > 30, (20, 1)))
    soften_shreds(after := before.copy(), 0.05, None)
    assert (after == before).all()


def test_an_outline_that_has_moved_far_is_softened_a_little():
    before = picture_of(np.tile(np.arange(70) > 30, (20, 1)))
    soften_shreds(after := before.copy(), 0.5, None)
    tent = np.outer(*[np.array([1, 2, 3, 2, 1]) / 9] * 2)
    share = np.zeros(70)
    share[28:34] = np.array([1, 3, 5, 5, 3, 1]) / 9 / 0.6
    means = ndimage.convolve(before[:3], tent[None], mode="nearest")
    expected = before[:3] + share * (means - before[:3])
    assert after[:3, 2:-2] == pytest.approx(expected[:, 2:-2], abs=0.01)


@pytest.mark.parametrize(
    ("depth", "place", "softened"), [("poor", 0.2, True), ("poor", 0, False), ("good", 0.2, False)]
)
def test_only_poor_depth_is_softened_and_not_at_a_view(make, depth, place, softened):
    pole = abs(np.arange(64) - 30) < 2
    view = make.source(make.camera(), np.where(pole, 800, 200), np.where(pole, 0.5, 0.25))
    viewport = Renderer([view], RenderSettings(source_depth=depth)).render(make.camera(place))
    assert (viewport.texture.planes[0].max() < 600) == softened
