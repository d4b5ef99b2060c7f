import threading

import pytest

from v3c.support.overlap import overlapped


def test_results_keep_their_order_though_later_work_ends_first():
    second_ended = threading.Event()

    def work(number):
        if number == 0:
            assert second_ended.wait(30)
        second_ended.set()
        return -number

    assert list(overlapped(work, range(5), 2)) == [0, -1, -2, -3, -4]


@pytest.mark.parametrize("at_once", [1, 3])
def test_it_takes_only_the_items_that_it_can_work_on(at_once):
    items = iter(range(100))
    assert next(overlapped(str, items, at_once)) == "0"
    assert next(items) == at_once


def test_an_error_comes_after_the_results_before_it():
    results = overlapped(lambda number: 6 // number, [2, 0, 3], 2)
    assert next(results) == 3
    with pytest.raises(ZeroDivisionError):
        next(results)
