"""Working on the next few items while the caller uses the last result."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def overlapped(
    work: Callable[[_Item], _Result], items: Iterable[_Item], at_once: int
) -> Iterator[_Result]:
    """`map(work, items)` on `at_once` threads. Unlike an executor, it runs no further ahead."""
    if at_once == 1:
        yield from map(work, items)
        return
    running: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(at_once) as pool:
        for item in items:
            done = [running.popleft().result()] if len(running) == at_once else []
            running.append(pool.submit(work, item))
            yield from done
        while running:
            yield running.popleft().result()
