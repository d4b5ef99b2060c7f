import math

import pytest

from miv.metrics import average, average_curves, average_scores, bd_psnr, bd_rate
from v3c import InputError

ANCHOR = [(1000 * 2**i, 30 + 3 * i) for i in range(5)]


def test_known_shifts_in_any_order():
    cheaper = [(0.8 * rate, quality) for rate, quality in ANCHOR]
    assert str(bd_rate(ANCHOR, reversed(cheaper))) == "-20.00 %"
    assert bd_psnr(ANCHOR[2:] + ANCHOR[:2], cheaper).value == pytest.approx(-3 * math.log2(0.8))


def test_agrees_with_the_bjontegaard_package():
    anchor = [(9487.76, 40.037), (4593.60, 38.615), (2486.44, 36.845), (1358.24, 34.851)]
    test = [(9787.80, 40.121), (4469.00, 38.651), (2451.52, 36.970), (1356.24, 34.987)]
    assert bd_rate(anchor, test).value == pytest.approx(-4.4174854, abs=1e-6)
    assert bd_psnr(anchor, test).value == pytest.approx(0.1196928, abs=1e-6)


def test_high_and_low_point_sets():
    test = [*ANCHOR[:4], (12000, 42)]
    assert bd_rate(ANCHOR, test, "low").value == 0
    assert bd_rate(ANCHOR, test, "high").value < -1


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        ([(rate, quality + 12) for rate, quality in ANCHOR], "do not overlap in quality"),
        ([(1000, 30), (2000, 35), (4000, 34), (8000, 40)], "test curve is not monotonic"),
        ([(1000, 30), (1000, 35), (4000, 36)], "not monotonic"),
        ([(1000, 30)], "fewer than two"),
        ([(0, 30), (5, 31)], "rate of zero"),
        ([(1, math.nan), (5, 31)], "not finite"),
    ],
)
def test_undefined(test, reason):
    result = bd_rate(ANCHOR, test)
    assert (result.value, str(result)) == (None, "---")
    assert reason in result.note


def test_small_overlap_warns():
    with pytest.warns(UserWarning, match="only 9 %"):
        assert bd_rate(ANCHOR, [(rate, quality + 10) for rate, quality in ANCHOR]).value < -80


def test_saturated_scores():
    anchor = [(1000, 80), (2000, 97), (4000, 99.9), (8000, 100), (16000, 100)]
    test = [(900, 80), (1800, 97), (3600, 99.99), (7200, 99.9999), (14400, 100)]
    assert -15 < bd_rate(anchor, test).value < -8
    assert 0 < bd_psnr(anchor, test).value < 2


def test_averages():
    assert average([30, 40]) == pytest.approx(-10 * math.log10(0.00055))
    assert (average([30, 40], "mean"), average([30, 40], "min")) == (35, 30)
    scores = [{"vmaf": 60, "psnr_y": 30}, {"vmaf": 80, "psnr_y": 30}]
    assert average_scores(scores) == {"vmaf": 70, "psnr_y": 30}
    low, high = average_curves([[(1, 30), (4, 40)], [(16, 44), (9, 32)]])
    assert (*low, *high) == pytest.approx((3, 31, 8, 42))
    with pytest.raises(InputError, match="different numbers"):
        average_curves([ANCHOR, ANCHOR[1:]])
