"""Dense linear algebra modulo primes below 2^22, where BLAS sums 2,000 products of centred residues exactly."""

from collections.abc import Iterator

import numpy as np
from flint import fmpz, nmod_mat

from qintegral.arithmetic import interrupt
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.modular import ZeroPivotError, reduce

PRIME_BITS = 22
_EXACT_TERMS = 2000
_SMALL = 14
"""So many rows are left to FLINT."""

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


def eliminate(rows: Array, p: int) -> tuple[list[int], Array]:
    """The first independent rows, and the X of their reduced echelon form [1 | X].

    No columns are exchanged, so they must be generic. A row whose pivot vanishes counts as dependent.
    """
    if len(rows) <= _SMALL:
        return _eliminate_few(rows, p)
    half = len(rows) // 2
    first, top = eliminate(rows[:half], p)
    second, bottom = eliminate(dot(rows[half:, : len(first)], top, p, subtract_from=rows[half:, len(first) :]), p)
    top = dot(top[:, : len(second)], bottom, p, subtract_from=top[:, len(second) :])
    return first + [half + k for k in second], np.concatenate([top, bottom])


def solve(matrix: Array, right: Array, p: int) -> Array:
    """matrix⁻¹ right, for a generic square matrix."""
    kept, solution = eliminate(np.concatenate([matrix, right], axis=1), p)
    if len(kept) < len(matrix):
        raise ZeroPivotError
    return solution


def _eliminate_few(rows: Array, p: int) -> tuple[list[int], Array]:
    lead, kept = rows[:, : len(rows)].astype(np.int64), list(range(len(rows)))
    if (inverse := _inverse(lead, p)) is None:
        echelon, rank = nmod_mat(*lead.T.shape, lead.T.ravel().tolist(), p).rref()
        kept = [next(j for j in kept if echelon[i, j] != 0) for i in range(rank)]
        if (inverse := _inverse(lead[kept, :rank], p)) is None:
            raise ZeroPivotError
    return kept, dot(inverse, rows[kept, len(kept) :], p)


def _inverse(matrix: Array, p: int) -> Array | None:
    try:
        entries = nmod_mat(*matrix.shape, matrix.ravel().tolist(), p).inv().entries()
    except (ZeroDivisionError, ValueError):  # singular, or not square
        return None
    return reduce(np.fromiter(map(int, entries), float, matrix.size).reshape(matrix.shape), p)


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
