import math

import numpy as np
import pytest

from miv.metrics import error_picture, measure, measure_video
from v3c import InputError, UsageError
from v3c_codec import Frame


def pair(bit_depth=10, shapes=((54, 40), (27, 20), (27, 20)), offset=3):
    rng = np.random.default_rng(1)
    peak = (1 << bit_depth) - 1
    planes = [rng.integers(peak // 4, peak // 2, shape) for shape in shapes]
    moved = [np.roll(p, 1, axis=1) + rng.integers(-6, 7, p.shape) + offset for p in planes]
    return [Frame(tuple(p.astype(np.uint16) for p in x), bit_depth) for x in (planes, moved)]


def full_size(frame):
    height, width = frame.planes[0].shape
    return np.dstack(
        [
            p.repeat(1 + (len(p) < height), 0).repeat(1 + (p.shape[1] < width), 1)[:height, :width]
            for p in frame.planes
        ]
    ).astype(np.int64)


def slow_iv_psnr(reference, test, mask, rows):
    """Straight from the definition."""
    peak = (1 << reference.bit_depth) - 1
    a, b = full_size(reference), full_size(test)
    height, width, count = a.shape
    weights, area = np.array([4, 1, 1][:count]), np.count_nonzero(mask) * int(mask.max())
    limit = round(peak / 100)
    shift = np.round(((b - a) * mask[..., None]).sum((0, 1)) / area).clip(-limit, limit)
    results = []
    for centre, other in ((a + shift, b), (b - shift, a)):
        other = np.pad(np.where(mask[..., None], other, 1e8), ((2, 2), (2, 2), (0, 0)), "edge")
        windows = [other[y : y + height, x : x + width] for y in range(5) for x in range(5)]
        squares = (np.array(windows) - centre) ** 2
        best = np.take_along_axis(squares, (squares @ weights).argmin(0)[None, ..., None], 0)[0]
        errors = (best * (mask * rows[:, None])[..., None]).sum((0, 1))
        results.append(np.average(10 * np.log10(peak**2 * area / errors), weights=weights))
    return min(results)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"bit_depth": 8, "offset": -20},
        {"bit_depth": 16},
        {"shapes": [(30, 31)]},
        {"shapes": [(9, 8)] * 3},
        {"shapes": [(31, 33), (16, 17), (16, 17)]},
        {"shapes": [(30, 32), (30, 16), (30, 16)]},
    ],
)
@pytest.mark.parametrize("masked", [False, True])
def test_against_the_definitions(case, masked):
    reference, test = pair(**case)
    shape = reference.planes[0].shape
    mask = np.random.default_rng(2).choice([0, 100, 255], shape) if masked else np.ones(shape, int)
    rows = np.cos(np.radians(np.linspace(70, -20, 2 * shape[0] + 1)[1::2]))
    scores = measure(reference, test, mask=mask if masked else None, latitudes=(-20, 70))
    assert scores["iv_psnr"] == pytest.approx(slow_iv_psnr(reference, test, mask, rows))
    squares = (full_size(reference) - full_size(test)) ** 2 * (mask / mask.max())[..., None]
    peak = (1 << reference.bit_depth) - 1
    for index, plane in enumerate("yuv"[: squares.shape[2]]):
        for name, weights in (("psnr", np.ones(shape[0])), ("ws_psnr", rows)):
            error = squares[..., index].sum(1) @ weights / (np.count_nonzero(mask, 1) @ weights)
            expected = 10 * math.log10(peak**2 / error)
            assert scores[f"{name}_{plane}"] == pytest.approx(expected)


def test_identical_pictures_score_as_one_wrong_sample():
    reference, _ = pair()
    scores = measure(reference, reference, latitudes=(-90, 90))
    assert len(scores) == 7
    assert list(scores.values()) == pytest.approx(7 * [10 * math.log10(1023**2 * 54 * 40)])


def test_threads_and_mask_scale_change_nothing():
    reference, test = pair()
    mask = reference.planes[0] % 3 > 0
    one = measure(reference, test, mask=mask, jobs=1)
    assert one == measure(reference, test, mask=mask, jobs=3)
    assert one == pytest.approx(measure(reference, test, mask=mask * 1023))


def test_vmaf_ranks_and_knows_which_is_the_reference():
    y, x = np.mgrid[:96, :128]
    sharp = (500 + 300 * np.sin(x / 3) * np.sin(y / 4)).astype(np.uint16)
    reference, dull = Frame((sharp,), 10), Frame((sharp // 2 + 250,), 10)
    same, worse = measure_video([reference] * 2, [reference, dull], ["vmaf"])
    assert same["vmaf"] > 95 and worse["vmaf"] < 60
    assert measure(dull, reference, ["vmaf"])["vmaf"] > 95


def test_error_picture():
    reference = Frame((np.array([[10, 10, 10, 10]], np.uint16),), 8)
    test = Frame((np.array([[10, 7, 200, 200]], np.uint16),), 8)
    picture = error_picture(reference, test, np.array([[1, 1, 1, 0]], np.uint16))
    assert picture.planes[0].tolist() == [[0, 24, 255, 0]]


def test_refusals():
    reference, test = pair()
    with pytest.raises(InputError, match=r"40x54 10-bit 4:2:0, but the test is 40x54 8-bit"):
        measure(reference, pair(8)[0])
    with pytest.raises(InputError, match="chroma planes"):
        measure(*pair(shapes=[(54, 40), (3, 3), (3, 3)]))
    with pytest.raises(InputError, match="the test ends after 1 frames"):
        measure_video([reference] * 2, [test])
    with pytest.raises(InputError, match="all zero"):
        measure(reference, test, mask=np.zeros((54, 40), bool))
    with pytest.raises(InputError, match="the mask is 54x40"):
        measure(reference, test, mask=np.ones((40, 54), bool))
    with pytest.raises(InputError, match="VMAF needs"):
        measure(*pair(shapes=[(16, 64)]), ["vmaf"])
    with pytest.raises(UsageError, match="did you mean 'vmaf'"):
        measure(reference, test, ["vmf"])
    with pytest.raises(UsageError, match="must rise"):
        measure(reference, test, latitudes=(90, -90))
