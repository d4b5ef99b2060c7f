"""Large arrays in memory that was used before.

Fresh memory comes from the system page by page, cleared, which costs a quarter of the time of
playing a stream. Every frame needs arrays of the same sizes as the last, so theirs is kept.
"""

from __future__ import annotations

import math
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_SMALLEST = 1 << 20  # Bytes. The allocator keeps less than this by itself.
_MOST_IDLE = 512 << 20

# Oldest first. Each step on it is atomic: a lock could be held by the thread that frees an array.
_idle: dict[int, NDArray[np.uint8]] = {}


def empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """As `np.empty`. The memory is used again once the array and all its views are gone."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if not _SMALLEST <= size <= _MOST_IDLE:
        return np.empty(shape, dtype)
    array = np.frombuffer(memory := _take(size).data, dtype)
    weakref.finalize(array, _keep, memory.obj).atexit = False
    return array.reshape(shape)


def _take(size: int) -> NDArray[np.uint8]:
    for key, memory in reversed(_idle.copy().items()):
        if len(memory) == size and _idle.pop(key, None) is memory:
            return memory
    return np.empty(size, np.uint8)


def _keep(memory: Any) -> None:
    _idle[id(memory)] = memory
    room = _MOST_IDLE
    for key, kept in reversed(_idle.copy().items()):
        room -= len(kept)
        if room < 0:
            _idle.pop(key, None)
