"""Large arrays in memory that was used before.

Fresh memory comes from the system page by page, cleared, which costs a quarter of the time of
playing a stream. Every frame needs arrays of the same sizes as the last, so theirs is kept.
"""

from __future__ import annotations

import math
import mmap
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Memory = NDArray[np.uint8]
Area = tuple[slice, slice]

_SMALLEST = 1 << 20  # Bytes. The allocator keeps less than this by itself.
_MOST_IDLE = 512 << 20  # In each of the two pools.
_SLACK = 2  # Memory serves an array of down to this fraction of its size.

# Oldest first. Each step on them is atomic: a lock could be held by the thread that frees an array.
_used: dict[int, Memory] = {}
_cleared: dict[int, Memory] = {}


def empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """As `np.empty`. The memory is used again once the array and all its views are gone."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _SMALLEST:
        return np.empty(shape, dtype)
    if (memory := _take(_used, size, size * _SLACK)) is None:
        _take(_used, size // _SLACK, size)  # The new memory can do the work of this too.
        memory = np.empty(size, np.uint8)
    array = np.frombuffer(memory.data, dtype, math.prod(shape))
    weakref.finalize(array, _keep, _used, memory).atexit = False
    return array.reshape(shape)


def zeros(shape: tuple[int, int], dtype: DTypeLike, areas: Sequence[Area]) -> NDArray[Any]:
    """As `np.zeros`, for a caller that writes only to these areas. The rest costs nothing."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _SMALLEST:
        return np.zeros(shape, dtype)
    if (memory := _take(_cleared, size, size)) is None:
        try:  # numpy would ask for huge pages, each of which one sample makes real.
            memory = np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.uint8)
        except OSError as error:
            raise MemoryError from error
        # A page that is read before it is written faults twice, and the second stops every core.
        _clear(memory.view(dtype).reshape(shape), areas)
    array = np.frombuffer(memory.data, dtype)
    weakref.finalize(
        array, _keep_cleared, memory.view(dtype).reshape(shape), areas, memory
    ).atexit = False
    return array.reshape(shape)


def _take(pool: dict[int, Memory], least: int, most: int) -> Memory | None:
    fitting = [memory for memory in reversed(pool.copy().values()) if least <= len(memory) <= most]
    return next((m for m in sorted(fitting, key=len) if pool.pop(id(m), None) is m), None)


def _clear(plane: NDArray[Any], areas: Sequence[Area]) -> None:
    for area in areas:
        plane[area].view(np.uint8).fill(0)


def _keep_cleared(plane: NDArray[Any], areas: Sequence[Area], memory: Memory) -> None:
    _clear(plane, areas)
    _keep(_cleared, memory)


def _keep(pool: dict[int, Memory], memory: Memory) -> None:
    pool[id(memory)] = memory
    room = _MOST_IDLE
    for key, kept in reversed(pool.copy().items()):
        room -= len(kept)
        if room < 0:
            pool.pop(key, None)
