"""Loading from 16 places at once. Neighbouring pixels mostly want neighbouring samples.

With AVX-512, a window of samples is loaded from the first place that is still wanted, and is
permuted into all the lanes that it serves, until none is left. That is several times faster than
loading them one by one, as other processors do. Both give the same values.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from v3c_kernels.compiler import has_feature, inline
from v3c_kernels.lanes import (
    _BLOCK,
    _CHECKS_BOUNDS,
    _INDEX,
    _VECTOR,
    LANES,
    _call,
    _load,
    _primitive,
    _spread,
)

_WINDOW = 32  # Elements.
_INTEGERS, _WORDS = ir.VectorType(_INDEX, LANES), ir.VectorType(ir.IntType(16), _WINDOW)
_PERMUTES = has_feature("avx512bw")


def _pick(builder: Any, window: Any, lanes: Any) -> Any:
    """32 bits from each of 16 places in a window."""
    if window.type.pointee == _WORDS.element:
        pairs = builder.add(builder.mul(lanes, _INTEGERS(0x10001)), _INTEGERS(0x10000))
        words = _load(builder, window, _WINDOW), builder.bitcast(pairs, _WORDS)
        picked = _call(builder, "llvm.x86.avx512.permvar.hi.512", _WORDS, *words)
        return builder.bitcast(picked, _INTEGERS)
    low, high = (
        builder.bitcast(_load(builder, builder.gep(window, [_INDEX(k)]), LANES), _INTEGERS)
        for k in (0, LANES)
    )
    return _call(builder, "llvm.x86.avx512.vpermi2var.d.512", _INTEGERS, low, lanes, high)


def _by_windows(builder: Any, starts: list[Any], places: Any, end: Any) -> list[Any]:
    bits, address = ir.IntType(LANES), cgutils.intp_t
    wanted = cgutils.alloca_once_value(builder, bits(-1))
    results = [cgutils.alloca_once_value(builder, _INTEGERS(None)) for _ in starts]
    again, window, near_end, done = (builder.append_basic_block() for _ in range(4))
    builder.branch(again)

    builder.position_at_end(again)
    lane = builder.zext(builder.cttz(builder.load(wanted), cgutils.true_bit), _INDEX)
    first = builder.load(builder.gep(places, [lane]))
    reach = builder.gep(builder.gep(starts[-1], [_INDEX(_WINDOW)]), [first])
    fits = builder.icmp_unsigned("<=", *(builder.ptrtoint(p, address) for p in (reach, end)))
    builder.cbranch(fits, window, near_end).set_weights([1000, 1])

    builder.position_at_end(window)
    lanes = builder.sub(_load(builder, places, LANES), _spread(builder, first))
    served = builder.icmp_unsigned("<", lanes, _INTEGERS(_WINDOW - 1))
    for start, result in zip(starts, results, strict=True):
        picked = _pick(builder, builder.gep(start, [first]), lanes)
        builder.store(builder.select(served, picked, builder.load(result)), result)
    left = builder.and_(builder.load(wanted), builder.not_(builder.bitcast(served, bits)))
    builder.store(left, wanted)
    builder.cbranch(builder.icmp_unsigned("!=", left, bits(0)), again, done)

    builder.position_at_end(near_end)
    for value, result in zip(_one_by_one(builder, starts, places), results, strict=True):
        builder.store(value, result)
    builder.branch(done)

    builder.position_at_end(done)
    return [builder.load(result) for result in results]


def _one_by_one(builder: Any, starts: list[Any], places: Any) -> list[Any]:
    results = [_INTEGERS(ir.Undefined)] * len(starts)
    for lane in map(_INDEX, range(LANES)):
        place = builder.load(builder.gep(places, [lane]))
        for k, start in enumerate(starts):
            address = builder.bitcast(builder.gep(start, [place]), _INDEX.as_pointer())
            results[k] = builder.insert_element(results[k], builder.load(address, align=1), lane)
    return results


def _fetch(builder: Any, array: Any, starts: list[Any], places: Any) -> list[Any]:
    """For each of some rising addresses in an array, the 32 bits at 16 places after it."""
    if _PERMUTES:
        return _by_windows(builder, starts, places, builder.gep(array.data, [array.nitems]))
    return _one_by_one(builder, starts, places)


@_primitive(_BLOCK)
def _gather(builder: Any, array: Any, origin: Any, places: Any, first: Any) -> Any:
    start = builder.gep(array.data, [origin])
    (values,) = _fetch(builder, array, [start], builder.gep(places.data, [first]))
    return builder.bitcast(values, _VECTOR)


@_primitive(types.UniTuple(_BLOCK, 16))
def _gather_squares(builder: Any, plane: Any, origin: Any, places: Any, first: Any) -> Any:
    row = builder.gep(plane.data, [origin])
    starts: list[Any] = []
    for _ in range(4):
        starts += row, builder.gep(row, [_INDEX(2)])
        row = builder.gep(row, [builder.extract_value(plane.shape, 1)])
    samples = (
        builder.sitofp(half, _VECTOR)
        for pair in _fetch(builder, plane, starts, builder.gep(places.data, [first]))
        for half in (builder.and_(pair, _INTEGERS(0xFFFF)), builder.lshr(pair, _INTEGERS(16)))
    )
    return cgutils.pack_array(builder, [*samples])


@inline
def _check(array: Any, origin: int, places: Any, first: int, reach: int) -> None:
    for i in range(first, first + LANES if _CHECKS_BOUNDS else first):
        if not 0 <= origin + places[i] < array.size - reach:
            raise IndexError("the place is out of bounds")


@inline
def gather(array: Any, origin: int, places: Any, first: int) -> Any:
    """`array.flat[origin + places[first : first + 16]]` as a block, with the bits unchanged."""
    _check(array, origin, places, first, 0)
    return _gather(array, origin, places, first)


@inline
def gather_squares(plane: Any, origin: int, places: Any, first: int) -> Any:
    """The 4 x 4 uint16 samples that begin at such places: a block for each, row by row."""
    _check(plane, origin, places, first, 3 * plane.shape[1] + 3)
    return _gather_squares(plane, origin, places, first)
