"""Closed forms at Δ = 0, where the chain is one of free fermions (Lieb, Schultz and Mattis; McCoy)."""

from math import prod

import numpy as np
from flint import arb, fmpq, fmpq_mat

from qintegral import limits
from qintegral.arithmetic.exact import Exact, common_denominator


def xx(distance: int) -> Exact:
    """⟨SˣSˣ⟩ = (−1)^r R(⌊r/2⌋) R(⌈r/2⌉)/4, with R(N) = (2/π)^N ∏_{0<k<N} (1 − 1/4k²)^(k−N).

    >>> xx(3).to_sympy()
    -8/(3*pi**3)
    """
    halves = distance // 2, (distance + 1) // 2
    factors = (fmpq(4 * k * k, 4 * k * k - 1) ** (half - k) for half in halves for k in range(1, half))
    return _over_pi(prod(factors, start=fmpq((-2) ** distance, 4)), distance)


def xx_balls(up_to: int) -> list[arb]:
    """The same at the distances 1 to `up_to`, as balls."""
    r, ratio = [arb(1)], 2 / arb.pi()
    for k in range(1, up_to // 2 + 2):
        r.append(r[-1] * ratio)
        ratio *= fmpq(4 * k * k, 4 * k * k - 1)
    return [(-1) ** d * r[d // 2] * r[(d + 1) // 2] / 4 for d in range(1, up_to + 1)]


def zz(distance: int) -> Exact:
    """⟨SᶻSᶻ⟩ = −1/(πr)² at odd r, and 0 at even r > 0."""
    return _over_pi(fmpq(-(distance % 2), distance**2), 2)


def end_sums(n: int) -> Exact:
    """⟨+-|ρ|+-⟩ = 1/4 − ⟨SᶻSᶻ⟩ and ⟨+-|ρ|-+⟩ = 2⟨SˣSˣ⟩, for the two ends of n sites."""
    limits.require(n - 1, limits.CLOSED_FORM_SITES, "The distance")
    transverse = xx(n - 1)
    columns, denominator = common_denominator([_over_pi(fmpq(1, 4), 0) - zz(n - 1), transverse + transverse])
    return Exact(2, np.stack(columns, axis=1), denominator)


def emptiness(n: int) -> Exact:
    """P(n) = det[sin(π(i−j)/2)/π(i−j)], with 1/2 on the diagonal.

    Off the diagonal the matrix joins only even to odd sites, by B/π. So P(n) = 2^(−n) det(1 − 4BᵀB/π²).
    """
    limits.require(n, limits.DETERMINANT_SITES, "The number of sites")
    entries = [fmpq((-1) ** (abs(i - j) // 2), abs(i - j)) for i in range(0, n, 2) for j in range(1, n, 2)]
    b = fmpq_mat((n + 1) // 2, n // 2, entries)
    coefficients = (4 * b.transpose() * b).charpoly().coeffs()[::-1]
    return Exact.from_rationals(2, [term for c in coefficients for term in (c / 2**n, fmpq(0))])


def _over_pi(rational: fmpq, power: int) -> Exact:
    return Exact.from_rationals(2, [fmpq(0)] * power + [rational])
