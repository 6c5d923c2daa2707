"""Numbers and tables as plain ASCII text, with no more digits than are right."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from qintegral.arithmetic.digits import evaluate, last_place

_ALIGNED_WIDTH = 72


def decimal(value: Any, error: float = 0, digits: int = 15) -> str:
    """An exact value to so many significant digits, or a numerical one to the last place that its error allows."""
    import sympy

    if isinstance(value, complex) or (not error and value.has(sympy.I)):
        return f"{decimal(value.imag if error else value.as_real_imag()[1], error, digits)}*I"
    if error:
        places = max(0, -last_place(error))
        return f"{round(value, places) + 0.0:.{places}f}"
    return _without_trailing_zeros(Decimal(str(evaluate(value, digits))))


def _without_trailing_zeros(value: Decimal) -> str:
    mantissa, e, exponent = f"{value:g}".partition("e")
    return (mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa) + e + exponent


def value_text(value: Any, error: float) -> str:
    """`exact = decimal`, or the digits of a numerical value that hold."""
    if error:
        return decimal(value, error)
    return str(value) if value.is_Integer else f"{value} = {decimal(value)}"


def error_bound(error: float) -> str:
    """An error to two digits, never rounded down."""
    return f"{1.05 * error:.1e}"


def heading(nu: Any, delta: Any, error: float) -> str:
    """Which chain a result is for, and how far to trust it."""
    if error:
        return f"nu = {nu:.12g}, Delta = {delta:.12g}: numerical, estimated error below {error_bound(error)}"
    return f"nu = {nu}, Delta = {delta}: exact"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns, aligned unless a cell is very long."""
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(cell) for cell in column if len(cell) <= _ALIGNED_WIDTH) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
