import numpy as np
import pytest
from scipy import ndimage

from miv.renderer import Renderer, RenderSettings
from miv.renderer.inpaint.shreds import soften_shreds


def picture_of(near):
    colours = np.random.default_rng(0).random((3, *near.shape)) * 1000
    return np.array([*colours, 0.2 + 0.3 * near], np.float32)


def softened(picture, baseline, holes=None):
    after = picture.copy()
    soften_shreds(
        after, np.zeros(after.shape[1:], bool) if holes is None else holes, baseline, None
    )
    assert (after[3] == picture[3]).all()
    return after[:3]


def filtered(planes, radius, mode="nearest"):
    tent = np.convolve(*np.ones((2, radius + 1))) / (radius + 1) ** 2
    return ndimage.convolve(
        planes * 1.0, np.outer(tent, tent)[(None,) * (planes.ndim - 2)], mode=mode
    )


def blended(colours, marks, radius, dense):
    share = np.minimum(filtered(marks, radius, "constant") / dense, 1)
    assert share.max() > 0.1
    return pytest.approx(colours + share * (filtered(colours, radius) - colours), abs=0.01)


@pytest.mark.parametrize("kind", ["specks", "crack", "holes"])
def test_shreds_take_the_mean_around_them(kind):
    marks = np.zeros((40, 150), bool)
    marks[10:30:3, 55:75:3] = marks[20, 146] = True
    if kind == "crack":
        marks[:] = np.arange(150) == 64
    before = picture_of({"specks": marks, "crack": ~marks, "holes": marks & False}[kind])
    after = softened(before, 0.05, marks if kind == "holes" else None)
    assert after == blended(before[:3], marks, 6, 1.1)


def test_a_surface_grows_over_its_cracks_but_not_over_specks_before_it():
    def left_of_stripes(stripes_are_near):
        stripes = np.tile(np.arange(80) % 6 == 0, (20, 1))
        picture = picture_of(stripes == stripes_are_near)
        picture[0] = 600 * stripes
        return softened(picture, 0.25)[0, :, 21:57].mean()

    assert left_of_stripes(False) < 40
    assert left_of_stripes(True) > 85  # Blurring about keeps their mean, which is 100.


def test_a_clean_outline_stays_sharp():
    before = picture_of(np.tile(np.arange(70) > 30, (20, 1)))
    assert (softened(before, 0.05) == before[:3]).all()


def test_an_outline_that_has_moved_far_is_softened_a_little():
    before = picture_of(np.tile(np.arange(70) > 30, (20, 1)))
    before[3] -= 0.195
    # The nearer side is 0.1525 radians from the view's ray, and the farther next to none.
    marks = np.tile(
        np.select([np.arange(70) > 31, np.arange(70) > 29], [(0.1525 / 0.42) ** 3, 1]), (20, 1)
    )
    assert softened(before, 0.5) == blended(before[:3], marks, 2, 0.7)


@pytest.mark.parametrize(
    ("depth", "place", "is_soft"), [("poor", 0.2, True), ("poor", 0, False), ("good", 0.2, False)]
)
def test_only_poor_depth_is_softened_and_not_at_a_view(make, depth, place, is_soft):
    pole = abs(np.arange(64) - 30) < 2
    view = make.source(make.camera(), np.where(pole, 800, 200), np.where(pole, 0.5, 0.25))
    viewport = Renderer([view], RenderSettings(source_depth=depth)).render(make.camera(place))
    assert (viewport.texture.planes[0].max() < 700) == is_soft
