import os

import numpy as np
import pytest

from v3c_codec import recycling

SHAPE = (512, 1024)  # 2 MiB of float32.


@pytest.fixture(autouse=True)
def nothing_idle(monkeypatch):
    monkeypatch.setattr(recycling, "_used", {})
    monkeypatch.setattr(recycling, "_cleared", {})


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
    assert [kept.view(np.float32)[0] for kept in recycling._used.values()] == [2, 3]


def test_memory_serves_smaller_arrays_and_gives_way_to_larger_ones():
    recycling.empty(SHAPE, np.float32).fill(7)
    assert (recycling.empty((300, 1024), np.float32) == 7).all()
    recycling.empty((600, 1024), np.float32)
    assert [len(kept) for kept in recycling._used.values()] == [600 * 4096]


def test_zeros_are_cleared_where_they_were_written():
    areas = [np.s_[3:9, 5:100], np.s_[500:, 1000:]]
    first = recycling.zeros(SHAPE, np.float32, areas)
    for area in areas:
        first[area] = 7
    address = first.ctypes.data
    del first
    second = recycling.zeros(SHAPE, np.float32, [])
    assert second.ctypes.data == address
    assert not second.any()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_zeros_of_its_own():
    plane = recycling.zeros(SHAPE, np.float32, [np.s_[:, :]])
    if (child := os.fork()) == 0:
        plane[:] = 7
        os._exit(0)
    os.waitpid(child, 0)
    assert not plane.any()
