"""From balls to decimals that hold no more digits than are right."""

from __future__ import annotations

import math
from decimal import Context, Decimal
from numbers import Rational
from typing import TYPE_CHECKING, Any

from flint import arb, ctx, fmpq

from qintegral import limits
from qintegral.errors import AccuracyError, InputError
from qintegral.inputs.arguments import digit_count, shown

if TYPE_CHECKING:
    import sympy

_SHARE_OF_A_UNIT = 0.3
"""The error allowed in the last digit before rounding, which adds another half unit."""


_NEGLIGIBLE = 0.02
"""A value that drowns in a smaller error than this is given as 0. In a larger one, 0 would mislead."""


def last_place(error: float | arb) -> int:
    """The power of ten of the last digit that an absolute error leaves right."""
    return math.ceil(_log10(arb(error) / _SHARE_OF_A_UNIT))


def right_digits(ball: arb) -> int:
    """How many significant digits of the midpoint are right."""
    if ball.is_exact():
        return 2 * limits.DIGITS
    if not ball.is_finite() or ball.contains(0):
        return 0
    return max(0, math.floor(_log10(ball.mid())) + 1 - last_place(ball.rad()))


def to_decimal(ball: arb, digits: int) -> Decimal:
    """The midpoint, rounded to so many significant digits."""
    return Context(prec=digits, Emin=-(10**9)).create_decimal(ball.mid().str(digits + 5, radius=False))


def to_sympy(ball: arb, digits: int) -> sympy.Expr:
    """A SymPy float of so many digits, or the exact 0."""
    import sympy

    return sympy.Integer(0) if ball.is_zero() else sympy.Float(str(to_decimal(ball, digits)), digits)


def to_float(ball: arb, digits: int) -> float:
    """A float rounded to at most so many digits, and to the last place that the radius leaves right."""
    if right_digits(ball) >= digits:
        return float(to_decimal(ball, digits))
    if not ball.is_finite() or (not right_digits(ball) and ball.rad() > _NEGLIGIBLE):
        raise AccuracyError("The matrix's error leaves no digit of this value. Lower tol.")
    return round(float(ball), -last_place(ball.rad())) + 0.0


def evaluate(value: Any, digits: int = 15) -> sympy.Expr:
    """An exact result as a decimal with every digit right.

    The terms of a result can cancel by hundreds of digits, and then `float` and `evalf` are silently wrong.

    >>> from sympy import pi
    >>> evaluate(1 / pi - 2 / pi**2, 20)
    0.11566751889911512865
    """
    digits = digit_count(digits)
    for bits in (4 * digits + 64 << k for k in range(14)):
        with ctx.workprec(bits):
            ball = _ball(value)
        if right_digits(ball) >= digits + 2:
            return to_sympy(ball, digits)
    raise AccuracyError("The terms of the expression cancel completely, so it has no significant digits.")


def _ball(value: Any) -> arb:
    import sympy

    match value:
        case Rational():
            return arb(fmpq(int(value.numerator), int(value.denominator)))
        case sympy.Add():
            return sum(map(_ball, value.args), arb(0))
        case sympy.Mul():
            return math.prod(map(_ball, value.args), start=arb(1))
        case sympy.Pow():
            return _ball(value.base) ** _ball(value.exp)
        case sympy.cos() | sympy.sin():
            return getattr(_ball(value.args[0]), type(value).__name__)()
        case sympy.S.Pi:
            return arb.pi()
    raise InputError(f"{shown(value)} is not an exact real number. Pass a result of Model, as it was returned.")


def _log10(ball: arb) -> float:
    return float(abs(ball).log() / arb(10).log())
