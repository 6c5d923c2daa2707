"""Eigenvalues of symmetric integer matrices, each method with a proved bound on its error.

The bound is on Σ |true − computed|, with both lists in order. By Lidskii's theorem that sum is at most the
trace norm of any perturbation that turns the one spectrum into the other.
"""

from math import isqrt
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from qintegral.arithmetic.arrays import Array
from qintegral.errors import AccuracyError

_VECTOR_BITS = 58


class Enclosure(NamedTuple):
    """Integer eigenvalues, and a bound on the sum of their errors."""

    values: list[int]
    slack: int


def rough(matrix: Array, bits: int) -> Enclosure:
    """Diagonalise matrix/2^bits in doubles, and bound the error by the exact residual R = AV − VΛ.

    The Bhatia–Davis–Kittaneh inequality gives Σ |error| ≤ ‖R‖₁ / σ_min(V), and ‖R‖₁ is at most the sum of the
    lengths of its columns.
    """
    vectors = np.linalg.eigh((matrix / (1 << bits)).astype(float))[1]
    if not np.linalg.norm(vectors.T @ vectors - np.eye(len(matrix))) < 1e-6:
        raise AccuracyError("LAPACK's eigenvectors are not orthogonal. Check the installation of NumPy.")
    v = np.rint(np.ldexp(vectors, _VECTOR_BITS)).astype(np.int64).astype(object)
    entries = (fmpz_mat(matrix.tolist()) * fmpz_mat(v.tolist())).entries()
    image = np.array(list(map(int, entries)), dtype=object).reshape(v.shape)
    values = (image * v).sum(axis=0) // (v * v).sum(axis=0)
    lengths = sum(isqrt(square) + 1 for square in ((image - v * values) ** 2).sum(axis=0))
    return Enclosure(values.tolist(), (lengths + lengths // 1000 >> _VECTOR_BITS) + 1)


def precise(matrix: Array) -> Enclosure:
    """Find the eigenvalues to a few units, by Householder's reduction and bisection."""
    diagonal, squares, shift = _tridiagonal(matrix)
    return Enclosure(_bisect(diagonal, squares), len(matrix) * (shift + 3))


def _tridiagonal(matrix: Array) -> tuple[list[int], list[int], int]:
    """The diagonal, the squares of the entries beside it, and a bound on how far any eigenvalue has moved.

    For any integer vector v, H = 1 − 2vvᵀ/vᵀv is exactly orthogonal. This v takes the first column c to
    ±|c| e₁ up to a remainder shorter than 2, which is dropped. Each entry of HAH is then rounded, by less than 2.
    """
    diagonal, squares, shift = [], [0], 0
    while len(matrix) > 1:
        v, rest = matrix[1:, 0].copy(), matrix[1:, 1:]
        length = isqrt(v.dot(v))
        diagonal.append(matrix[0, 0])
        squares.append(length**2)
        if length:
            v[0] += length if v[0] >= 0 else -length
            norm, image, guard = v.dot(v), rest.dot(v), length.bit_length() + 3
            w = ((2 * norm * image - 2 * v.dot(image) * v) << guard) // norm**2
            update = np.multiply.outer(v, w)
            rest = rest - ((update + update.T) >> guard)
            shift += 2 * len(rest) + 2
        matrix = rest
    return [*diagonal, matrix[0, 0]], squares, shift


def _bisect(diagonal: list[int], squares: list[int]) -> list[int]:
    """Halve, all together, the intervals that hold eigenvalues, until they have length 1."""
    bound = max(map(abs, diagonal)) + 2 * isqrt(max(squares)) + 8
    width = 2 << bound.bit_length()
    intervals = [(-width // 2, 0, len(diagonal))]  # the start, and how many eigenvalues lie below each end
    while width := width // 2:
        counts = _count_below(diagonal, squares, np.array([start + width for start, _, _ in intervals], dtype=object))
        halves = []
        for (start, below, above), count in zip(intervals, counts.tolist(), strict=True):
            middle = min(max(count, below), above)
            halves += [(start, below, middle), (start + width, middle, above)]
        intervals = [half for half in halves if half[1] < half[2]]
    return [start for start, below, above in intervals for _ in range(above - below)]


def _count_below(diagonal: list[int], squares: list[int], points: Array) -> Array:
    """Sturm's count. With its rounding, it is exact for a diagonal that differs by at most 2."""
    pivots, counts = np.ones(len(points), dtype=object), np.zeros(len(points), dtype=int)
    for entry, square in zip(diagonal, squares, strict=True):
        pivots = entry - points - square // pivots
        pivots[pivots == 0] = 1
        counts += pivots < 0
    return counts
