import numpy as np
import pytest

from v3c_codec import recycling

SHAPE = (512, 1024)  # 2 MiB of float32.


@pytest.fixture(autouse=True)
def nothing_idle(monkeypatch):
    monkeypatch.setattr(recycling, "_idle", {})


def test_memory_is_used_again_only_when_its_last_view_is_gone():
    first = recycling.empty(SHAPE, np.float32)
    first[:] = 7
    corner = first[:2, :2].view(np.uint32).T
    del first
    second = recycling.empty(SHAPE, np.float32)
    assert not np.shares_memory(second, corner)
    del corner
    third = recycling.empty(SHAPE, np.float32)
    assert (third == 7).all()
    assert not np.shares_memory(third, recycling.empty(SHAPE, np.float32))


def test_only_the_newest_idle_memory_is_kept(monkeypatch):
    monkeypatch.setattr(recycling, "_MOST_IDLE", 5 << 20)
    arrays = [recycling.empty(SHAPE, np.float32) for _ in range(4)]
    for number in range(4):
        arrays.pop()[:] = number
    assert [kept.view(np.float32)[0] for kept in recycling._idle.values()] == [2, 3]
