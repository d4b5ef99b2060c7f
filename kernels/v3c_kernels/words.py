"""16 unsigned 16-bit numbers as one value, for loops too short for the compiler to vectorise.

As with the blocks of `lanes`, only kernels can call these, and `NUMBA_BOUNDSCHECK=1` checks them.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, register_model

from v3c_kernels.compiler import inline
from v3c_kernels.lanes import _CHECKS_BOUNDS, _INDEX, LANES, _load, _primitive, _shuffle, _spread

COUNT = LANES
_VECTOR = ir.VectorType(ir.IntType(16), COUNT)


class _WordsType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Words")


_WORDS = _WordsType()
register_model(_WordsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


@_primitive(_WORDS)
def _load_words(builder: Any, array: Any, index: Any) -> Any:
    return _load(builder, builder.gep(array.data, [index]), COUNT)


@inline
def load(array: Any, index: int) -> Any:
    """From a uint16 array, at a flat index."""
    if _CHECKS_BOUNDS and not 0 <= index <= array.size - COUNT:
        raise IndexError("the words are out of bounds")
    return _load_words(array, index)


spread = _primitive(_WORDS)(_spread)  # Of a uint16.


@_primitive(_WORDS)
def add(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b)


@_primitive(_WORDS)
def subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.sub(a, b)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", a, b), a, b)


minimum = _primitive(_WORDS)(_lesser)


@_primitive(types.uint16)
def least(builder: Any, words: Any) -> Any:
    for half in (8, 4, 2, 1):
        low, high = (_shuffle(builder, words, words, [*range(k, k + half)]) for k in (0, half))
        words = _lesser(builder, low, high)
    return builder.extract_element(words, _INDEX(0))
