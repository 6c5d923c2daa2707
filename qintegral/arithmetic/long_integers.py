"""Printing integers of more than 4,300 digits, which Python refuses by default."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from flint import fmpz

_LONG_BITS = 14_000


def integer_text(value: int) -> str:
    """The decimal digits of an integer of any length."""
    return str(fmpz(value))


@contextmanager
def long_integers() -> Iterator[None]:
    """A scope without the limit."""
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(limit)


def printable(value: Any) -> Any:
    """A SymPy number that equals this one, and prints however long its integers are."""
    coefficients = (term.as_coeff_Mul()[0] for term in (value.args if value.is_Add else [value]))
    if all(max(c.p.bit_length(), c.q.bit_length()) < _LONG_BITS for c in coefficients):
        return value
    return _printable_kind(value.func)(*_parts(value))


def _parts(value: Any) -> Any:
    return (value.p, value.q) if value.is_Rational else value.args


@cache
def _printable_kind(kind: type) -> Any:
    """A subclass of `Rational`, `Mul` or `Add` that differs from it in printing alone."""

    class Printable(kind):  # type: ignore[misc]
        func = kind

        def _print(self, printer: Any, **settings: Any) -> Any:
            with long_integers():
                return printer._print(kind(*_parts(self)), **settings)

        _sympystr = _sympyrepr = _latex = _pretty = _print

        def __format__(self, specification: str) -> str:
            return str(super().__format__(specification)) if specification else str(self)

        def __eq__(self, other: object) -> bool:
            return bool(kind(*_parts(self)) == other)

        def __hash__(self) -> int:
            return hash(kind(*_parts(self)))

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            return kind, _parts(self)

    return Printable
