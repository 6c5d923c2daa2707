"""A vector of 16 doubles as a Numba type, so that a kernel treats 16 columns as one number.

Numba does not keep short loops over columns in vector registers; this type does. It has +, − and *,
with another vector or with a float. `load` and `store` see the memory at a pointer as rows of 16 numbers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FUSE = ("contract",)  # every product that matters is exact, so fusing it with a sum changes nothing


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="qintegral.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any) -> None:
        super().__init__(manager, front_type, _VECTOR)


def _row_pointer(context: Any, builder: Any, array_type: Any, data: Any, row: Any) -> Any:
    vector = ir.VectorType(context.get_data_type(array_type.dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [builder.mul(row, row.type(WIDTH))]), vector.as_pointer())


def _broadcast(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """array[row, :], from float32 or float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_row_pointer(context, builder, array, *arguments), align=4)
        return values if values.type == _VECTOR else builder.fpext(values, _VECTOR)

    return _LANES(array, types.int64), generate


@_intrinsic
def store(typing: Any, array: Any, row: Any, values: Any) -> Any:
    """array[row, :] = values, into float32 or float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row_pointer(context, builder, array, *arguments[:2])
        kind = pointer.type.pointee
        builder.store(arguments[2] if kind == _VECTOR else builder.fptrunc(arguments[2], kind), pointer, align=4)

    return types.void(array, types.int64, _LANES), generate


@_intrinsic
def shifted(typing: Any, array: Any, count: Any) -> Any:
    """The pointer to array[count]."""
    return array(array, types.int64), lambda context, builder, signature, given: builder.gep(given[0], given[1:])


@_intrinsic
def zeros(typing: Any) -> Any:
    """The zero vector."""
    return _LANES(), lambda context, builder, signature, arguments: _VECTOR(None)


@_intrinsic
def rint(typing: Any, values: Any) -> Any:
    """The nearest integers, of a vector or a float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        name = f"llvm.rint.v{WIDTH}f64" if kind == _VECTOR else "llvm.rint.f64"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(kind, [kind]), name)
        return builder.call(function, arguments)

    return values(values), generate


def _define(operations: tuple[Callable[..., Any], ...], instruction: str) -> None:
    @_intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*(_broadcast(builder, a) for a in arguments), flags=_FUSE)

        return _LANES(*(a if a == _LANES else types.float64 for a in (left, right))), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares this signature with the lambda's
        return (lambda left, right: apply(left, right)) if _LANES in (left, right) else None

    for operation in operations:
        overload(operation)(choose)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub,), "fsub")
_define((operator.mul,), "fmul")
