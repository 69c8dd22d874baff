"""A vector of eight doubles as a Numba type, so that one instruction works on eight mesh intervals.

Numba's own vectoriser does not reach loops this short. Where the processor's vectors are narrower, LLVM
splits them. An array "in lanes" has the axes [block, ..., stage, lane], and interval i is in lane
i % LANES of block i // LANES. The lanes past the last interval repeat it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from continuation.numerics.compiled import internal, jit
from symbolic.system import Array

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


@intrinsic
def load(typing_context: Any, array: Any, row: Any) -> Any:
    """A row of `LANES` numbers, counted through the whole of a contiguous array."""
    return _lanes(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), generate


def _splat(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    return _lanes(types.float64), lambda context, builder, signature, args: _splat(builder, args[0])


@intrinsic
def larger_square(typing_context: Any, most: Any, value: Any) -> Any:
    """The larger of `most` and the square of `value`; NaN if that is."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        square = builder.fmul(args[1], args[1])
        return builder.select(builder.fcmp_ordered("<=", square, args[0]), args[0], square)

    return _lanes(_lanes, _lanes), generate


def _define(function: Callable[..., Any], instruction: str) -> None:
    """Give lanes an arithmetic operator. Either operand may be a float, which stands in every lane."""

    pairs = ((_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*(_splat(builder, arg) for arg in args), flags=["contract"])

    type_callable(function)(lambda _: lambda first, second: _lanes if (first, second) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@internal
def aligned(rows: int) -> Array:
    """Room for some rows of lanes, each within one cache line."""
    memory = np.empty((rows + 1) * LANES)
    skip = (-(memory.ctypes.data // 8)) % LANES
    return memory[skip : skip + rows * LANES]


@internal
def blocks_for(count: int) -> int:
    return (count + LANES - 1) // LANES


@jit
def to_lanes(plain: Array) -> Array:
    """From the axes [interval, stage, component] to [block, component, stage, lane]."""
    count, stages, size = plain.shape
    result = aligned(blocks_for(count) * size * stages).reshape(blocks_for(count), size, stages, LANES)
    for block in range(len(result)):
        for lane in range(LANES):
            i = min(block * LANES + lane, count - 1)
            for j in range(stages):
                for c in range(size):
                    result[block, c, j, lane] = plain[i, j, c]
    return result


def from_lanes(array: Array, count: int) -> Array:
    """The reverse, for the first `count` intervals."""
    return array.transpose(0, 3, 2, 1).reshape(-1, array.shape[2], array.shape[1])[:count]
