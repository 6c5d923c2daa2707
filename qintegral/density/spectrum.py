"""Certified spectra of block-diagonal matrices, and the functions of a spectrum, as balls."""

from collections.abc import Sequence
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from qintegral.arithmetic.arrays import Array
from qintegral.density import eigenvalues
from qintegral.density.sectors import digits_at
from qintegral.inputs.spins import sector_indices

ROUGH_BITS = 84
"""Enough that the rounding of the entries stays far below the error of a diagonalisation in doubles."""


class Spectrum(NamedTuple):
    """The eigenvalues times 2^bits, descending, and a bound on the sum of their errors in the same units."""

    values: list[int]
    slack: int
    bits: int

    def balls(self) -> list[arb]:
        """Each eigenvalue, with the whole slack as its radius."""
        return [arb(value, self.slack) / (1 << self.bits) for value in self.values]

    def entropy(self, alpha: Fraction | None) -> arb:
        """The Rényi entropy in natural units: von Neumann's for α = 1, and the limit α → ∞ for None.

        With ε the slack and d the dimension: the α-norm moves by at most ε for α > 1. A concave function
        f with f(0) = 0 moves its sum by at most d f(ε/d), which covers x^α for α < 1 and −x ln x.
        If no eigenvalue is near 0, the steepest slope of f gives a better bound.
        """
        values = [arb(value) / (1 << self.bits) for value in self.values if value > 0]
        slack, d = arb(self.slack) / (1 << self.bits), len(self.values)
        if alpha is None:
            return -arb(values[0], slack).log()
        smallest = arb(self.values[-1] - self.slack) / (1 << self.bits)
        if alpha == 1:
            slope = (1 / smallest).log().max(arb(1)) if smallest > slack / d else (d / slack).log()
            return arb(-sum(x * x.log() for x in values), slack * slope)
        a = arb(fmpq(alpha.numerator, alpha.denominator))
        if alpha > 1:
            norm = values[0] * sum((x / values[0]) ** a for x in values) ** (1 / a)
            return arb(norm, slack).log() * a / (1 - a)
        error = d * (slack / d) ** a
        if smallest > 0:
            error = error.min(slack * a * smallest ** (a - 1))
        return arb(sum(x**a for x in values), error).log() / (1 - a)

    def negativity(self) -> arb:
        """The sum of the sizes of the negative eigenvalues."""
        if self.values[-1] > self.slack:
            return arb(0)
        return arb(-sum(value for value in self.values if value < 0), self.slack) / (1 << self.bits)


def certify(blocks: Sequence[Array], bits: int, *, precise: bool, error: int = 0) -> Spectrum:
    """The spectrum from blocks of integers that stand for the entries times 2^bits.

    The entries may be off by 6 each, on top of an `error` in the trace norm. Equal blocks are solved once.
    """
    solved: list[tuple[Array, eigenvalues.Enclosure]] = []
    for block in blocks:
        twins = (found for other, found in solved if _alike(block, other))
        found = next(twins, None) or (eigenvalues.precise(block) if precise else eigenvalues.rough(block, bits))
        solved.append((block, found))
    slack = sum(found.slack + 6 * len(block) * (isqrt(len(block)) + 1) for block, found in solved)
    return Spectrum(sorted((value for _, found in solved for value in found.values), reverse=True), slack + error, bits)


def split_by_parity(blocks: Sequence[Array], bits: int) -> list[Array]:
    """Split each sector that reflection leaves unchanged into its even and odd parts, at a quarter of the cost."""
    n, parts = len(blocks) - 1, []
    for s, block in enumerate(blocks):
        if 2 * s > n and _alike(block, blocks[n - s]):
            block, s = blocks[n - s], n - s
        rows = sector_indices(n, s)
        mirror = np.searchsorted(rows, digits_at(rows, n, range(n)[::-1]))
        if not np.array_equal(block, block[np.ix_(mirror, mirror)]):
            parts.append(block)
            continue
        pairs, fixed = np.flatnonzero(rows < rows[mirror]), np.flatnonzero(rows == rows[mirror])
        direct, crossed = block[np.ix_(pairs, pairs)], block[np.ix_(pairs, mirror[pairs])]
        edge = block[np.ix_(pairs, fixed)] * isqrt(2 << 2 * bits) >> bits
        parts += [
            np.block([[direct + crossed, edge], [edge.T, block[np.ix_(fixed, fixed)]]]),
            direct - crossed,
        ]
    return [part for part in parts if len(part)]


def precise_seconds(sizes: Sequence[int], bits: int) -> float:
    """The expected time of the precise method on blocks of these sizes."""
    words = bits / 200
    return sum(size**3 * 1.6e-7 * (1 + words**1.7) + size**2 * bits * 1.9e-7 * (1 + words**1.8) for size in sizes)


def _alike(first: Array, second: Array) -> bool:
    return np.array_equal(first, second) or np.array_equal(first, second[::-1, ::-1])
