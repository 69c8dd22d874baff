"""A vector of eight doubles as a Numba type, so that one instruction works on eight mesh intervals.

Numba's own vectoriser does not reach loops this short. Where the processor's vectors are narrower, LLVM
splits them.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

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
    """A row of a contiguous array whose last axis is the lanes, counted across all other axes."""
    return _lanes(array, types.intp), lambda *call: call[1].load(_address(*call), align=8)


@intrinsic
def store(typing_context: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)([0] * LANES))

    return _lanes(types.float64), generate


def _binary(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing_context: Any, first: Any, second: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda context, builder, signature, args: operation(builder, *args)

    return intrinsic(typed)


def _larger_square(builder: Any, most: Any, value: Any) -> Any:
    square = builder.fmul(value, value)
    return builder.select(builder.fcmp_ordered("<=", square, most), most, square)


times = _binary(lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
minus = _binary(lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
over = _binary(lambda builder, a, b: builder.fdiv(a, b))
larger_square = _binary(_larger_square)
