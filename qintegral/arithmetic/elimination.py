"""Dense linear algebra modulo primes below 2^22, where BLAS sums 2,000 products of centred residues exactly."""

from collections.abc import Callable, Iterator

import numpy as np
from flint import fmpz, nmod_mat

from qintegral.arithmetic import interrupt
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.modular import ZeroPivotError, reduce

PRIME_BITS = 22
_EXACT_TERMS = 2000
_SMALL = 48
"""So many rows are inverted directly."""

_STRIP = 1 << 15
"""So many entries stay in the cache while they are reduced."""


def primes() -> Iterator[int]:
    """The primes p ≡ 3 (mod 4), descending from 2^22. Modulo these, a square root is a power."""
    return (p for p in range(2**PRIME_BITS - 1, 2 ** (PRIME_BITS - 1), -4) if fmpz(p).is_prime())


def dot(left: Array, right: Array, p: int, *, subtract_from: Array | None = None) -> Array:
    """left @ right modulo p, or `subtract_from` less that."""
    total = subtract_from
    for start in range(0, max(left.shape[-1], 1), _EXACT_TERMS):
        interrupt.check()
        inner = slice(start, start + _EXACT_TERMS)
        product = np.asarray(left[..., inner], np.float64) @ np.asarray(right[..., inner, :], np.float64)
        if total is not None:
            (np.add if subtract_from is None else np.subtract)(total, product, out=product)
        total = _reduce_in_place(product, p)
    assert total is not None
    return total


def invert(matrix: Array, p: int) -> Array | None:
    """The inverse of a small matrix, or None."""
    try:
        entries = _in_flint(matrix, p).inv().entries()
    except ZeroDivisionError:
        return None
    return reduce(np.fromiter(map(int, entries), float, matrix.size).reshape(matrix.shape), p)


Inversion = Callable[[Array, int], Array | None]


def eliminate(rows: Array, p: int, inversion: Inversion = invert) -> tuple[list[int], Array]:
    """The first independent rows, and the X of their reduced echelon form [1 | X].

    No columns are exchanged, so they must be generic. A row whose pivot vanishes counts as dependent.
    """
    if len(rows) <= _SMALL:
        return _eliminate_few(rows, p, inversion)
    half = len(rows) // 2
    first, top = eliminate(rows[:half], p, inversion)
    rest = dot(rows[half:, : len(first)], top, p, subtract_from=rows[half:, len(first) :])
    second, bottom = eliminate(rest, p, inversion)
    top = dot(top[:, : len(second)], bottom, p, subtract_from=top[:, len(second) :])
    return first + [half + k for k in second], np.concatenate([top, bottom])


def solve(matrix: Array, right: Array, p: int, inversion: Inversion = invert) -> Array:
    """matrix⁻¹ right, for a generic square matrix."""
    kept, solution = eliminate(np.concatenate([matrix, right], axis=1), p, inversion)
    if len(kept) < len(matrix):
        raise ZeroPivotError
    return solution


def _eliminate_few(rows: Array, p: int, inversion: Inversion) -> tuple[list[int], Array]:
    lead, kept = rows[:, : len(rows)], list(range(len(rows)))
    if lead.shape[1] < len(rows) or (inverse := inversion(lead, p)) is None:
        echelon, rank = _in_flint(lead.T, p).rref()
        kept = [next(j for j in kept[i:] if echelon[i, j] != 0) for i in range(rank)]
        if (inverse := invert(lead[kept, :rank], p)) is None:
            raise ZeroPivotError
    return kept, dot(inverse, rows[kept, len(kept) :], p)


def _in_flint(matrix: Array, p: int) -> nmod_mat:
    return nmod_mat(*matrix.shape, matrix.astype(np.int64).ravel().tolist(), p)


def _reduce_in_place(values: Array, p: int) -> Array:
    if values.size <= _STRIP or not values.flags.c_contiguous:
        return reduce(values, p)
    flat, multiple = values.ravel(), np.empty(_STRIP)
    for start in range(0, len(flat), _STRIP):
        strip = flat[start : start + _STRIP]
        part = np.multiply(strip, 1 / p, out=multiple[: len(strip)])
        np.rint(part, out=part)
        part *= p
        strip -= part
    return values
