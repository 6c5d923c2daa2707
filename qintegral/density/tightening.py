"""Measures of a numerical matrix. Where its error leaves too few digits, its model is asked for a better matrix."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from flint import arb

from qintegral.arithmetic import digits as decimals
from qintegral.density import measures
from qintegral.density.measures import Measure
from qintegral.errors import AccuracyError, TooLargeError

_ROUNDS = 10


class Source(NamedTuple):
    """A measure of a matrix whose error is at most 2^−bits."""

    measure: Measure
    bits: int


def tightened(source: Source, better: Callable[[int], Source] | None, digits: int, *, must: bool) -> list[arb]:
    """Balls that hold so many digits or cannot be told from 0. Unless they `must`, the best that can be had."""
    for growth in range(1, _ROUNDS + 1):
        balls = measures.estimated(source.measure, source.bits, digits)
        wishes = [decimals.next_bits(ball, digits, source.bits) for ball in balls] if digits else []
        if not any(wishes):
            return balls
        if better is None:
            break
        wanted = source.bits + (max(wish or 0 for wish in wishes) - source.bits) * min(growth, 3)
        before = source
        with suppress(TooLargeError):
            source = better(wanted) if wanted < 20 * decimals.first_bits(digits) + 2000 else source
        if source is before:
            break
    right = min(map(decimals.right_digits, balls))
    if must and right < digits:
        remedy = (
            "Ask for fewer digits or sites." if better else "Compute the matrix again with less tol or more digits."
        )
        raise AccuracyError(f"The matrix's error supports {right or 'no'} digits here, not {digits}. {remedy}")
    return balls
