"""A vector of 16 doubles as a Numba type, so that a kernel treats 16 columns as one number.

Numba does not keep short loops over columns in vector registers; this type does. It has +, − and *,
with another vector or with a float. The functions see the memory at a pointer as rows of 16 numbers.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from qintegral.arithmetic.arrays import WIDTH

Pointer = Any
inline: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(inline="always")

_intrinsic: Callable[[Callable[..., Any]], Any] = intrinsic
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_ROUNDER = 1.5 * 2**52
"""Adding this rounds a double to an integer."""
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
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS(None))


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """array[row, :], from int32, float32 or float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_row_pointer(context, builder, array, *arguments), align=4)
        return (builder.sitofp if values.type == _INTEGERS else builder.fpext)(values, _VECTOR)

    return _LANES(array, types.int64), generate


@_intrinsic
def store(typing: Any, array: Any, row: Any, values: Any) -> Any:
    """array[row, :] = values, into int32, float32 or float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = _row_pointer(context, builder, array, *arguments[:2])
        kind = pointer.type.pointee
        builder.store((builder.fptosi if kind == _INTEGERS else builder.fptrunc)(arguments[2], kind), pointer, align=4)

    return types.void(array, types.int64, _LANES), generate


@_intrinsic
def shifted(typing: Any, array: Any, count: Any) -> Any:
    """The pointer to array[count]."""
    return array(array, types.int64), lambda context, builder, signature, given: builder.gep(given[0], given[1:])


@_intrinsic
def zeros(typing: Any) -> Any:
    """The zero vector."""
    return _LANES(), lambda context, builder, signature, arguments: _VECTOR(None)


@inline
def reduce(values: Any, p: float) -> Any:
    """The centred residues, of a vector or a float."""
    return values - ((values * (1 / p) + _ROUNDER) - _ROUNDER) * p


@_intrinsic
def add_multiple(typing: Any, target: Any, row: Any, source: Any, other: Any, alpha: Any, p: Any) -> Any:
    """target[row, :] += alpha source[other, :] modulo p < 2^24, for int32 of size at most p and a centred alpha.

    The quotient of the product is found in float32, to within 1. The remainder is then exact in wrapping integers.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        singles = ir.VectorType(ir.FloatType(), WIDTH)
        pointer = _row_pointer(context, builder, target, *arguments[:2])
        x = builder.load(_row_pointer(context, builder, source, *arguments[2:4]), align=4)
        factor, modulus = (_broadcast(builder, builder.fptosi(a, ir.IntType(32))) for a in arguments[4:])
        ratio = _broadcast(builder, builder.fptrunc(builder.fdiv(*arguments[4:]), ir.FloatType()))
        rint = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(singles, [singles]), f"llvm.rint.v{WIDTH}f32"
        )
        quotient = builder.fptosi(builder.call(rint, [builder.fmul(builder.sitofp(x, singles), ratio)]), _INTEGERS)
        remainder = builder.sub(builder.mul(x, factor), builder.mul(quotient, modulus))
        total = builder.add(builder.load(pointer, align=4), remainder)
        toward_zero = builder.select(builder.icmp_signed("<", total, _INTEGERS(None)), modulus, builder.neg(modulus))
        builder.store(builder.add(total, toward_zero), pointer, align=4)

    return types.void(target, types.int64, source, types.int64, types.float64, types.float64), generate


@_intrinsic
def transpose(typing: Any, source: Any, first: Any, pitch: Any, target: Any, start: Any, step: Any) -> Any:
    """target[start + a step, b] = source[first + b pitch, a], for a and b below 16: four squares of eight."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        half = ir.VectorType(ir.FloatType(), 8)

        def pointer(matrix: Any, row: int, column: int) -> Any:
            data, base, stride = matrix
            place = builder.mul(builder.add(base, builder.mul(stride, base.type(row))), base.type(WIDTH))
            return builder.bitcast(builder.gep(data, [builder.add(place, base.type(column))]), half.as_pointer())

        for a, b in itertools.product(range(0, WIDTH, 8), repeat=2):
            rows = [builder.load(pointer(arguments[:3], b + k, a), align=4) for k in range(8)]
            for bit, masks in _EXCHANGES:
                for k in (k for k in range(8) if not k & bit):
                    pair = rows[k], rows[k + bit]
                    rows[k], rows[k + bit] = (
                        builder.shuffle_vector(*pair, ir.VectorType(ir.IntType(32), 8)(mask)) for mask in masks
                    )
            for k, values in enumerate(rows):
                builder.store(values, pointer(arguments[3:], a + k, b), align=4)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), generate


_EXCHANGES = [
    (4, ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15])),
    (2, ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])),
    (1, ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15])),
]
"""The three rounds of shuffles that transpose eight rows, each between rows that differ in one bit."""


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
