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
    """`map(work, items)` on threads. Unlike an executor, it holds only `at_once` items."""
    running: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(at_once) as pool:
        for item in items:
            running.append(pool.submit(work, item))
            del item  # Or it would outlive its work, while the next is made.
            if len(running) == at_once:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
