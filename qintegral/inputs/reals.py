"""Real numbers as people type them. Text is parsed, never evaluated."""

import ast
import math
import numbers
import operator
import re
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qintegral import limits
from qintegral.errors import InputError
from qintegral.inputs.arguments import shown
from qintegral.inputs.spins import DASHES

_DOUBLE = 4 * sys.float_info.epsilon
_LONGEST_TEXT = 200
_SPELLINGS = str.maketrans({**dict.fromkeys(DASHES, "-"), "π": "pi", "⁄": "/"})
_OPERATIONS: dict[object, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    "sqrt": math.sqrt,
    "cos": math.cos,
}


class Real(NamedTuple):
    """A number, and the relative rounding error that its spelling may carry (0 for a ratio of integers)."""

    value: Fraction
    rounding: float


def parse_real(number: Any, name: str) -> Real:
    """Read a finite real number from a Python, NumPy or SymPy number, or from text.

    Text may hold decimals, + - * /, brackets, pi, sqrt and cos.

    >>> parse_real(" 1 / 3 ", "nu")
    Real(value=Fraction(1, 3), rounding=0)
    """
    try:
        real = _read(number)
        float(real.value)
    except (ArithmeticError, ValueError, TypeError, KeyError, SyntaxError):
        raise InputError(
            f"{name} = {shown(number)} is not a finite real number. Write it as in 1/3, 0.25 or sqrt(2)/2."
        ) from None
    return real


def _read(number: Any) -> Real:
    if isinstance(number, bool | np.bool_):
        raise TypeError
    if isinstance(number, str | Decimal):
        return _read_text(str(number))
    if isinstance(number, numbers.Rational):
        return Real(Fraction(int(number.numerator), int(number.denominator)), 0)
    if isinstance(number, np.floating):
        return Real(Fraction(float(number)), max(_DOUBLE, 2 * float(np.finfo(number.dtype).eps)))
    if hasattr(number, "evalf") and not number.is_Float:  # a SymPy expression
        from sympy import Float

        _read_text(str(number.evalf(15)))  # refuses symbols, complex numbers and absurd exponents
        value = Fraction(str(number.evalf(limits.DIGITS + 50)))
        return Real(value, _DOUBLE if number.has(Float) else 1e-55)
    if isinstance(number, numbers.Real):
        return Real(Fraction(float(number)), _DOUBLE)
    raise TypeError


def _read_text(text: str) -> Real:
    text = text.translate(_SPELLINGS).strip().lower()
    if len(text) > _LONGEST_TEXT:
        raise ValueError
    if re.fullmatch(r"[+-]?(\d+\.\d*|\.\d+|\d+(?=e))(e[+-]?\d{1,3})?", text):
        return Real(Fraction(text), _DOUBLE)
    if not re.fullmatch(r"([\d.e+\-*/() ]|pi|sqrt|cos)+", text):
        raise ValueError
    return _read(_value(ast.parse(text, mode="eval").body))


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int(whole)):
            return Fraction(whole)
        case ast.Constant(value=float(decimal)):
            return decimal
        case ast.Name(id="pi"):
            return math.pi
        case ast.BinOp(left, operation, right):
            return _OPERATIONS[type(operation)](_value(left), _value(right))
        case ast.UnaryOp(sign, operand):
            return _OPERATIONS[type(sign)](_value(operand))
        case ast.Call(ast.Name(id=function), [argument], []):
            return _OPERATIONS[function](_value(argument))
    raise ValueError
