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
from flint import arb

from qintegral import limits
from qintegral.arithmetic import precision
from qintegral.errors import InputError
from qintegral.inputs.arguments import shown
from qintegral.inputs.spins import DASHES

_DOUBLE = 4 * sys.float_info.epsilon
_LONGEST_TEXT = 200
_LONGEST_DECIMAL = 4000
_IRRATIONAL_BITS = 16 * limits.DIGITS
_DECIMAL = re.compile(r"[+-]?(\d+\.\d*|\.\d+|\d+(?=e))(e[+-]?\d{1,3})?")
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


def is_infinity(number: object) -> bool:
    """Whether this is a spelling of +∞."""
    is_spelled = isinstance(number, str | float | Decimal | np.floating) or getattr(number, "is_infinite", False)
    return bool(is_spelled and re.fullmatch(r"\s*\+?(inf|infinity|oo|∞)\s*", str(number).lower()))


def parse_meant(number: Any, name: str) -> Fraction:
    """The number to any digits. A float is the simplest fraction that rounds to it, and a decimal text is itself.

    >>> parse_meant(1 / 3, "field"), parse_meant("0.333", "field")
    (Fraction(1, 3), Fraction(333, 1000))
    """
    value = parse_real(number, name).value
    if isinstance(number, numbers.Rational):
        return value
    if isinstance(number, str | Decimal):
        text = str(number).translate(_SPELLINGS).strip().lower()
        return value if _DECIMAL.fullmatch(text) else _precise_text(text, name)
    if hasattr(number, "evalf") and (not number.is_Float or number._prec > 53):
        import sympy

        if number.is_Float:
            exact = Fraction(*map(int, sympy.Rational(number).as_numer_denom()))
            return simplest(exact, abs(exact) / 2 ** (number._prec + 1))
        floats = {x: sympy.Rational(parse_meant(x, name)) for x in number.atoms(sympy.Float)}
        return _settled(Fraction(Decimal(str(number.xreplace(floats).evalf(_IRRATIONAL_BITS * 0.31)))))
    if value.denominator == 1:
        return value
    size = abs(number) if isinstance(number, np.floating) and number.itemsize < 8 else abs(float(number))
    below, above = (Fraction(float(np.nextafter(size, type(size)(end)))) for end in (0, math.inf))
    return _between((below + abs(value)) / 2, (above + abs(value)) / 2) * (1 if value > 0 else -1)


def irrational(compute: Callable[[], arb]) -> Fraction:
    """A fraction that no number of digits within the limit can tell from the value. If that is simple, itself."""
    return _settled(precision.fraction(compute, _IRRATIONAL_BITS))


def simplest(value: Fraction, tolerance: Fraction) -> Fraction:
    """The fraction with the least denominator that is less than `tolerance` from the value."""
    return _between(value - tolerance, value + tolerance) if tolerance else value


def _between(low: Fraction, high: Fraction) -> Fraction:
    """The simplest fraction in an open interval, by the continued fraction that its ends share."""
    (a, b), (c, d), (p, q, r, s) = low.as_integer_ratio(), high.as_integer_ratio(), (1, 0, 0, 1)
    while ((whole := a // b) + 1) * d >= c:
        a, b, c, d = d, c - whole * d, b, a - whole * b
        p, q, r, s = whole * p + r, whole * q + s, p, q
    return Fraction((whole + 1) * p + r, (whole + 1) * q + s)


def _settled(value: Fraction) -> Fraction:
    simple = value.limit_denominator(10**200)
    return simple if abs(simple - value) * 2 ** (_IRRATIONAL_BITS - 1100) < 1 else value


def _precise_text(text: str, name: str) -> Fraction:
    tree = ast.parse(text, mode="eval").body
    if not re.search("pi|sqrt|cos", text):
        return Fraction(_value(tree, lambda leaf: Fraction(ast.get_source_segment(text, leaf) or ""), _OPERATIONS))

    def leaf(node: ast.expr) -> arb:
        return arb.pi() if isinstance(node, ast.Name) else arb(ast.get_source_segment(text, node))

    try:
        return irrational(lambda: _value(tree, leaf, {**_OPERATIONS, "sqrt": arb.sqrt, "cos": arb.cos}))
    except precision.LostPrecisionError:
        raise InputError(f"{name} = {shown(text)} cannot be evaluated precisely. Write it more simply.") from None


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
    if len(text) > (_LONGEST_DECIMAL if re.fullmatch(r"[+-]?\d*[./]?\d*", text) else _LONGEST_TEXT):
        raise ValueError
    if _DECIMAL.fullmatch(text):
        return Real(Fraction(text), _DOUBLE)
    if not re.fullmatch(r"([\d.e+\-*/() ]|pi|sqrt|cos)+", text):
        raise ValueError
    return _read(_value(ast.parse(text, mode="eval").body, _rough_leaf, _OPERATIONS))


def _rough_leaf(node: Any) -> Fraction | float:
    value = math.pi if isinstance(node, ast.Name) else node.value
    return Fraction(value) if isinstance(value, int) else value


def _value(node: ast.expr, leaf: Callable[[ast.expr], Any], operations: dict[object, Callable[..., Any]]) -> Any:
    match node:
        case ast.Constant(value=int() | float()) | ast.Name(id="pi"):
            return leaf(node)
        case ast.BinOp(left, operation, right):
            return operations[type(operation)](_value(left, leaf, operations), _value(right, leaf, operations))
        case ast.UnaryOp(sign, operand):
            return operations[type(sign)](_value(operand, leaf, operations))
        case ast.Call(ast.Name(id=function), [argument], []):
            return operations[function](_value(argument, leaf, operations))
    raise ValueError
