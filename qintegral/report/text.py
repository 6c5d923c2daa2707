"""Numbers and states as plain ASCII text, with no more digits than are right."""

from collections.abc import Callable, Iterable, Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from qintegral import limits
from qintegral.arithmetic import digits as decimals
from qintegral.density.kinds import DigitNumbers, ExactNumbers, FloatNumbers, Numbers

_ALIGNED_WIDTH = 72
DEFAULT_DIGITS = 15


class Number(NamedTuple):
    """A decimal as text, and the power of ten of its last digit, which bounds its error. That is None if it is exact.

    `closed_form` gives a SymPy number, or text. It is not called for output that leaves closed forms out.
    """

    decimal: str
    place: int | None
    closed_form: Callable[[], Any] | None = None


def of_value(value: Any, numbers: Numbers, digits: int | None = None) -> Number:
    """A result in these numbers. An exact one gets so many digits."""
    if isinstance(numbers, FloatNumbers):
        return of_float(value, numbers.error)
    import sympy

    real, suffix = (value / sympy.I, "*I") if value.has(sympy.I) else (value, "")
    if isinstance(numbers, DigitNumbers):
        place = _place(str(real)) if real else _last_right_place(numbers)
        return Number(f"{real}{suffix}", place)
    return Number(
        trimmed(Decimal(str(decimals.evaluate(real, digits or DEFAULT_DIGITS)))) + suffix, None, lambda: value
    )


def of_float(value: float | complex, error: float) -> Number:
    """A float, to the last place that its error leaves right."""
    if isinstance(value, complex):
        number = of_float(value.imag, error)
        return number._replace(decimal=f"{number.decimal}*I")
    places = max(0, -decimals.last_place(error))
    return Number(f"{round(value, places) + 0.0:.{places}f}", -places)


def of_ball(ball: arb, digits: int) -> Number:
    """A ball, to so many significant digits or to as many as are right."""
    if not (shown := decimals.shown_digits(ball, digits)) or ball.is_zero():
        return Number("0", None if ball.is_zero() else decimals.last_place(ball.rad()))
    value = decimals.to_decimal(ball, shown)
    place = value.adjusted() - shown + 1
    return Number(f"{value:.{-place}f}" if value.adjusted() > -5 and place <= 0 else f"{value:.{shown - 1}e}", place)


def trimmed(value: Decimal) -> str:
    """A decimal without trailing zeros."""
    mantissa, e, exponent = f"{value:g}".partition("e") if value.is_finite() else ("inf", "", "")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def equation(number: Number) -> str:
    """`exact = decimal`, or the decimal alone."""
    form = str(number.closed_form()) if number.closed_form else number.decimal
    return form if form == number.decimal or form.lstrip("-").isdigit() else f"{form} = {number.decimal}"


def error_text(place: int | None) -> str:
    """A unit of that place."""
    return "0" if place is None else f"1e{place:+03d}"


def matrix_place(numbers: Numbers) -> int | None:
    """The power of ten that bounds the error of any entry as it is written."""
    if isinstance(numbers, DigitNumbers):
        return max(-numbers.digits, _last_right_place(numbers))
    return None if numbers.is_exact else min(0, decimals.last_place(numbers.error))


def state_parts(numbers: Numbers) -> dict[str, str]:
    """Each parameter of a state that is worth naming."""
    if numbers.is_exact:
        nu, delta = (f"1/{numbers.m}", numbers.delta) if isinstance(numbers, ExactNumbers) else (0, 1)
        return {"delta": f"nu = {nu}, Delta = {delta}"}
    return {
        "delta": ("" if numbers.nu is None else f"nu = {numbers.nu:.12g}, ") + f"Delta = {numbers.delta:.12g}",
        **({"temperature": f"T = {numbers.temperature:.12g}"} if numbers.temperature else {}),
        **({"field": f"h = {numbers.field:.12g}"} if numbers.field else {}),
        **({"length": f"ring of {numbers.length} sites"} if numbers.length else {}),
    }


def heading(parts: Iterable[str], place: int | None) -> str:
    """Which state a result is for, and how far to trust it."""
    trust = "exact" if place is None else f"numerical, estimated error below {error_text(place)}"
    return f"{', '.join(parts)}: {trust}"


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns, aligned unless a cell is very long."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(cell) for cell in column if len(cell) <= _ALIGNED_WIDTH) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def latex_decimal(decimal: str) -> str:
    """A decimal for LaTeX's mathematics."""
    mantissa, _, exponent = decimal.removesuffix("*I").partition("e")
    return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "") + r"\,i" * decimal.endswith("*I")


def parameter(value: Fraction | float | None, digits: int | None = None) -> Decimal:
    """A parameter as a decimal: in full if it has an end, and otherwise to a double or to so many digits."""
    if value is None or isinstance(value, float):
        return Decimal("inf")
    if 10**limits.DIGITS % value.denominator and (digits or 0) <= DEFAULT_DIGITS:
        return Decimal(repr(float(value)))
    context = Context(prec=digits if 10**limits.DIGITS % value.denominator else 2 * limits.DIGITS)
    return context.divide(Decimal(value.numerator), Decimal(value.denominator))


def _last_right_place(numbers: DigitNumbers) -> int:
    """Of a matrix. A model has no error of its own, and its zeros hold to three times its digits."""
    return len(str(4 * numbers.units)) - numbers.places if numbers.places else -3 * numbers.digits


def _place(decimal: str) -> int:
    return int(Decimal(decimal).as_tuple().exponent)
