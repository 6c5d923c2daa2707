"""SymPy numbers that print however long their integers are, and whose `float` is right however their terms cancel."""

from functools import cache
from typing import Any

from qintegral.arithmetic import digits
from qintegral.arithmetic.long_integers import long_integers

_LONG_BITS = 14_000
"""Python refuses to print a longer integer."""

_CANCELLING_BITS = 64
"""SymPy gives up on a sum that cancels by 330 bits. No result with shorter coefficients comes near that."""


def guarded(value: Any) -> Any:
    """A number that equals this one. It is this one, unless it needs the guard."""
    coefficients = [term.as_coeff_Mul()[0] for term in (value.args if value.is_Add else [value])]
    longest = max(max(c.p.bit_length(), c.q.bit_length()) for c in coefficients)
    if longest < (_CANCELLING_BITS if value.is_Add else _LONG_BITS):
        return value
    return _guarded_kind(value.func)._new_guarded(value)


def _parts(value: Any) -> Any:
    return (value.p, value.q) if value.is_Rational else value.args


@cache
def _guarded_kind(kind: Any) -> Any:
    """A subclass of `Rational`, `Mul` or `Add` that differs from it in printing and in evaluation alone."""

    def plain(value: Any) -> Any:
        return kind(*_parts(value)) if value.is_Rational else kind._from_args(value.args)

    class Guarded(kind):  # type: ignore[misc]
        func = kind

        @classmethod
        def _new_guarded(cls, value: Any) -> Any:
            return cls(*_parts(value)) if value.is_Rational else cls._from_args(value.args)

        def _print(self, printer: Any, **settings: Any) -> Any:
            with long_integers():
                return printer._print(plain(self), **settings)

        _sympystr = _sympyrepr = _latex = _pretty = _print

        def _eval_evalf(self, prec: int) -> Any:
            return digits.decimal_of(plain(self), prec * 31 // 100 + 3)._eval_evalf(prec)

        def __format__(self, specification: str) -> str:
            return str(super().__format__(specification)) if specification else str(self)

        def __eq__(self, other: object) -> bool:
            return bool(plain(self) == (plain(other) if isinstance(other, Guarded) else other))

        def __hash__(self) -> int:
            return hash(plain(self))

        def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
            return _restored, (kind, _parts(self))

    return Guarded


def _restored(kind: Any, parts: tuple[Any, ...]) -> Any:
    return guarded(kind(*parts))
