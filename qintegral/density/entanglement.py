"""Spectra, entropies and other measures of a matrix, each as a function from an accuracy to balls."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb

from qintegral.arithmetic.arrays import Array
from qintegral.density import measures, sectors, spectrum
from qintegral.density.kinds import Numbers
from qintegral.density.measures import Accuracy, Measure
from qintegral.symmetry.relations import is_mirrored


class Spectra:
    """A matrix, and its spectrum at each accuracy that has been asked for."""

    def __init__(
        self, numbers: Numbers, sites: Sequence[int], blocks: Sequence[Array], known: dict[Accuracy, spectrum.Spectrum]
    ) -> None:
        self.numbers, self.n, self._sites, self._blocks, self._known = numbers, len(sites), sites, blocks, known

    def fixed_point(self, bits: int) -> list[Array]:
        """The blocks as integers."""
        return [self.numbers.fixed_point(block, bits) for block in self._blocks]

    def at(self, accuracy: Accuracy) -> spectrum.Spectrum:
        """The certified spectrum."""
        if accuracy not in self._known:
            bits, precise = accuracy
            parts = spectrum.split_by_parity(self.fixed_point(bits), bits)
            self._known[accuracy] = spectrum.certify(parts, bits, precise=precise, error=self.numbers.slack(bits))
        return self._known[accuracy]

    def seconds(self, bits: int) -> float:
        """The expected time of the precise method."""
        return seconds(self._sites, self.numbers.has_spin_reversal, bits)


def seconds(sites: Sequence[int], has_spin_reversal: bool, bits: int, *, split: bool = True) -> float:
    """The expected time of a precise spectrum. Equal sectors are solved once, and a mirrored one in two parts."""
    n, parts = len(sites), 2 if split and is_mirrored(sites) else 1
    sizes = [math.comb(n, s) // parts for s in range((n // 2 if has_spin_reversal else n) + 1)]
    return spectrum.precise_seconds(sizes * parts, bits)


def eigenvalue_bits(n: int) -> int:
    """The bits that eigenvalues lose: the smallest is about 2^(−n²)."""
    return n**2 + 32


def entropy_bits(n: int, order: Fraction | None) -> int:
    """The bits that an entropy loses. Below α = 1, even the smallest eigenvalue counts."""
    return 16 + 2 * n + (n**2 if order is not None and order < 1 else 0)


def eigenvalues(rho: Spectra) -> Measure:
    """All eigenvalues, descending."""
    return Measure(lambda accuracy: rho.at(accuracy).balls(), rho.seconds, eigenvalue_bits(rho.n))


def entropies(terms: Sequence[tuple[int, Spectra]], order: Fraction | None, unit: Fraction | None) -> Measure:
    """A sum of Rényi entropies with signs."""

    def evaluate(accuracy: Accuracy) -> list[arb]:
        return [measures.in_base(sum((sign * rho.at(accuracy).entropy(order) for sign, rho in terms), arb(0)), unit)]

    lost = entropy_bits(max(rho.n for _, rho in terms), order)
    return Measure(evaluate, lambda bits: sum(rho.seconds(bits) for _, rho in terms), lost)


def concurrence(rho: Spectra) -> Measure:
    """2 max(0, |ρ(+-, -+)| − √(ρ(++, ++) ρ(--, --)))."""

    def evaluate(accuracy: Accuracy) -> list[arb]:
        down, middle, up = rho.fixed_point(accuracy.bits)
        slack = 2 + rho.numbers.slack(accuracy.bits)
        mean = (arb(down[0, 0], slack) * arb(up[0, 0], slack)).nonnegative_part().sqrt()
        excess = 2 * (arb(abs(middle[0, 1]), slack) - mean) / (1 << accuracy.bits)
        return [arb(0) if excess < 0 else excess]

    return Measure(evaluate, rho.seconds, 8)


def negativity(rho: Spectra, positions: Sequence[int]) -> Measure:
    """(‖ρ^T‖₁ − 1)/2, with ρ^T transposed on these positions."""
    growth = 2 ** min(len(positions), rho.n - len(positions))  # of an error's trace norm, at most

    def evaluate(accuracy: Accuracy) -> list[arb]:
        blocks = sectors.partial_transpose(rho.fixed_point(accuracy.bits), positions)
        error = growth * rho.numbers.slack(accuracy.bits)
        return [spectrum.certify(blocks, accuracy.bits, precise=accuracy.precise, error=error).negativity()]

    return Measure(evaluate, lambda bits: seconds(range(rho.n), rho.numbers.has_spin_reversal, bits, split=False), 32)
