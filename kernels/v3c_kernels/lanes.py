"""A block of 16 float32 as one value, for filters that the compiler cannot vectorise itself.

A block supports `+`, `-` and `*` with another block. The operations are LLVM's portable vector
instructions, so they suit any processor. Only kernels can call them. The loads check their bounds
when `NUMBA_BOUNDSCHECK=1` is set, as other indexing then does.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from v3c_kernels.compiler import inline

LANES = 16

_CHECKS_BOUNDS = bool(config.BOUNDSCHECK)
_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)
_VECTOR = ir.VectorType(_FLOAT, LANES)


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Block")


_BLOCK = _BlockType()
register_model(_BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _primitive(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an intrinsic from a function of the IR builder and the arguments."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def typer(_: Any, *arguments: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
                values = [
                    context.make_array(kind)(context, builder, value)
                    if isinstance(kind, types.Array)
                    else value
                    for kind, value in zip(
                        arguments, cgutils.unpack_tuple(builder, packed[0]), strict=True
                    )
                ]
                return emit(builder, *values)

            return result(types.StarArgTuple(arguments)), generate

        return intrinsic(typer)

    return decorate


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(lanes))(lanes))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _spread(builder: Any, value: Any) -> Any:
    """A number in every lane."""
    vector = ir.VectorType(value.type, LANES)(ir.Undefined)
    vector = builder.insert_element(vector, value, _INDEX(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _load(builder: Any, pointer: Any, count: int) -> Any:
    kind = ir.VectorType(pointer.type.pointee, count)
    return builder.load(builder.bitcast(pointer, kind.as_pointer()), align=1)


@_primitive(_BLOCK)
def _load_block(builder: Any, plane: Any, index: Any) -> Any:
    stride = builder.extract_value(plane.shape, 1)
    pointer, rows = builder.gep(plane.data, [index]), []
    for _ in range(4):
        rows.append(_load(builder, pointer, 4))
        pointer = builder.gep(pointer, [stride])
    upper, lower = (_shuffle(builder, a, b, [*range(8)]) for a, b in (rows[:2], rows[2:]))
    block = _shuffle(builder, upper, lower, [*range(16)])
    return block if block.type == _VECTOR else builder.uitofp(block, _VECTOR)


@_primitive(_BLOCK)
def _load_flat(builder: Any, table: Any, index: Any) -> Any:
    return _load(builder, builder.gep(table.data, [index]), 16)


@_primitive(types.boolean)
def _store(builder: Any, array: Any, index: Any, vector: Any) -> Any:
    pointer = builder.bitcast(builder.gep(array.data, [index]), vector.type.as_pointer())
    builder.store(vector, pointer, align=1)
    return cgutils.true_bit


@inline
def in_whole_vectors(count: int) -> int:
    return (count + LANES - 1) & -LANES


@inline
def load_block(plane: Any, index: int) -> Any:
    """4 x 4 samples from a float32 or uint16 plane, at a flat index."""
    if _CHECKS_BOUNDS:
        height, width = plane.shape
        if not (0 <= index // width <= height - 4 and index % width <= width - 4):
            raise IndexError("the block is out of bounds")
    return _load_block(plane, index)


@inline
def load_flat(table: Any, index: int) -> Any:
    """16 consecutive float32 values, at a flat index."""
    if _CHECKS_BOUNDS and not 0 <= index <= table.size - LANES:
        raise IndexError("the values are out of bounds")
    return _load_flat(table, index)


@inline
def store_flat(array: Any, index: int, block: Any) -> None:
    """At a flat index. The elements of the array have as many bits as the lanes."""
    if _CHECKS_BOUNDS and not 0 <= index <= array.size - LANES:
        raise IndexError("the values are out of bounds")
    _store(array, index, block)


@inline
def load_one(array: Any, index: int) -> Any:
    """`array.flat[index]`."""
    if _CHECKS_BOUNDS and not 0 <= index < array.size:
        raise IndexError("the flat index is out of bounds")
    return array.flat[index]


@_primitive(types.boolean)
def prefetch(builder: Any, array: Any, index: Any) -> Any:
    """Start loading the memory at a flat index into the cache. It may lie outside the array."""
    address = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
    hints = _INDEX(0), _INDEX(3), _INDEX(1)  # To read, to keep, as data.
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *hints)
    return cgutils.true_bit


spread = _primitive(_BLOCK)(_spread)  # Of a float32.


@_primitive(_BLOCK)
def where_between(builder: Any, low: Any, test: Any, high: Any, block: Any) -> Any:
    """The lanes of `block` where low < test <= high, and 0 in the others."""
    above, below = builder.fcmp_ordered("<", low, test), builder.fcmp_ordered("<=", test, high)
    return builder.select(builder.and_(above, below), block, _VECTOR([0.0] * 16))


@_primitive(types.boolean)
def is_zero(builder: Any, block: Any) -> Any:
    """Whether every lane is."""
    lanes = builder.bitcast(builder.fcmp_unordered("!=", block, _VECTOR(None)), ir.IntType(LANES))
    return builder.icmp_unsigned("==", lanes, lanes.type(0))


@_primitive(types.float32)
def total(builder: Any, block: Any) -> Any:
    """The sum of the lanes."""
    for half in (8, 4, 2, 1):
        block = builder.fadd(
            _shuffle(builder, block, block, [*range(half)]),
            _shuffle(builder, block, block, [*range(half, 2 * half)]),
        )
    return builder.extract_element(block, _INDEX(0))


def _define(operation: Any, instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _BLOCK if a == b == _BLOCK else None)
    lower_builtin(operation, _BLOCK, _BLOCK)(
        lambda _, builder, __, pair: getattr(builder, instruction)(*pair, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
