import pytest

from miv.encoder.bitstream.rate_control import Quality, fit
from miv.encoder.plan.rate_model import share_of_period


def size(video, quality):
    return round(video * 0.87**quality.qp * 0.98**quality.chroma_offset)


@pytest.mark.parametrize("videos", [[10**7], [10**7, 2 * 10**6, 10**6]])
def test_every_size_between_the_ends_is_met(videos):
    for step in range(60):
        target = 20_000 * 1.1**step
        choice = fit(videos, size, target, 27, 51)
        assert sum(size(*item) for item in choice.items()) == pytest.approx(target, rel=0.04)


@pytest.mark.parametrize(("target", "qp"), [(-5, 51), (10, 51), (1e12, 0)])
def test_a_size_out_of_reach_gives_the_nearest_end(target, qp):
    assert fit([10**7], size, target, 27, 51) == {10**7: Quality(qp)}


def test_a_short_period_gets_more_for_each_frame():
    periods = [range(32), range(32, 33)]
    first, last = (share_of_period(frames, periods) for frames in periods)
    assert first + last == pytest.approx(1)
    assert last > 4 * first / 32
