"""The ground state at Δ = 1 in closed form, where S = Σ_j (1 − 4 z_{2j+1}) (t − u)^2j.

Here z₁ = log 2 and z_k = (1 − 2^(1−k)) ζ(k). The fit is evaluated with small integers in place of log 2 and the ζ(k),
one point for each monomial, and Newton's interpolation gives the coefficients. One more point checks them.
"""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from qintegral import limits
from qintegral.arithmetic import elimination, modular, reconstruction, zeta
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.modular import reduce
from qintegral.engine.factorisation import elements, fit
from qintegral.engine.factorisation.elements import Sites
from qintegral.errors import AccuracyError
from qintegral.jobs.plan import Cost, Plan

_POINTS_AT_ONCE = 512


def plan(sites: Sites) -> Plan:
    """The matrix of these sites. Its answer is the blocks of all sectors over `zeta.monomials`, and a denominator."""
    problem = _Problem(fit.Fit(sites, Fraction(1), ("isotropic",)))
    cost = problem.cost(problem.first_primes) if problem.fit.n <= limits.FIT_SITES else Cost(math.inf)
    return Plan(f"Delta = 1, n = {problem.fit.n}", [problem], cost, is_serial=problem.fit.is_serial)


@dataclass(frozen=True)
class _Problem:
    fit: fit.Fit

    @property
    def first_primes(self) -> int:
        return math.ceil(math.pow(self.fit.n, 2.6) / 46 + 0.6) + reconstruction.SPARE_PRIMES

    @property
    def most_primes(self) -> int:
        return 3 * self.first_primes + 10

    def cost(self, primes: int) -> Cost:
        terms = len(zeta.monomials(self.fit.n))
        seconds, kept, task = self.fit.cost(primes, terms)
        return Cost(seconds + primes * terms * terms * 6e-8, kept, task)

    def primes(self) -> Iterator[int]:
        return elimination.primes()

    def tasks(self, prime: int) -> list["_Task"]:
        return [_Task(self.fit, None, prime, self.cost(1).seconds)]

    def combine(self, prime: int, results: Sequence[Array]) -> Array | None:
        return results[0] if results[0].any() else None

    def confirm(self, residues: Mapping[int, Array]) -> tuple[list[Array], int] | None:
        found = reconstruction.reconstruct(residues, 1)
        return found and (elements.to_sectors(self.fit.sites, found[0]), 4 * found[1])


class _Task(fit.Task):
    """Four times the coefficient of each monomial in each class."""

    @property
    def label(self) -> str:
        return f"closed form at Delta=1 sites={self.fit.sites} prime={self.prime}"

    @property
    def shape(self) -> tuple[int, ...]:
        return len(zeta.monomials(self.fit.n)), len(elements.classes(self.fit.sites).upper)

    def compute(self) -> Array:
        p, n, exponents = self.prime, self.fit.n, _exponents(self.fit.n)
        extra = [random.Random(p + k).randrange(p) for k in range(n - 1)]
        data, coefficients = _data(np.vstack([exponents, extra]), n, p), self.fit.coefficients(p)
        pieces = np.array_split(data, 1 + data.shape[1] // _POINTS_AT_ONCE, axis=1)
        values = np.concatenate([self.fit.apply(coefficients, piece, p)[0] for piece in pieces])
        polynomial = _interpolate(values[:-1], n, p)
        terms = modular.residues((math.prod(extra[k // 2] for k in monomial) for monomial in zeta.monomials(n)), p)
        if elimination.dot(terms[None], polynomial, p, subtract_from=values[-1:]).any():
            raise AccuracyError("The closed form fails at a point that it did not use. Please report this as a fault.")
        return polynomial


def _data(points: Array, n: int, p: int) -> Array:
    """The two-site data for these values of log 2, ζ(3), …. The corner of S enters no feature."""
    factors = modular.residues([4, *(4 - 4 * pow(4, -j, p) for j in range(1, n - 1))], p)
    series, data = reduce(1 - points.T * factors[:, None], p), np.zeros((2 * n * n + n, len(points)))
    for j, k in np.ndindex(n, n):
        if (j + k) % 2 == 0 and j + k < 2 * n - 2:
            data[j * n + k] = reduce(series[(j + k) // 2] * ((-1) ** k * math.comb(j + k, k)), p)
    return data


@cache
def _exponents(n: int) -> Array:
    return np.array([[monomial.count(k) for k in range(1, 2 * n - 2, 2)] for monomial in zeta.monomials(n)])


@cache
def _lowered(n: int) -> Array:
    """For each variable and monomial, the monomial with one such factor less."""
    place = {tuple(row): i for i, row in enumerate(_exponents(n).tolist())}
    return np.array([[place.get(tuple(row), 0) for row in (_exponents(n) - unit).tolist()] for unit in np.eye(n - 1)])


def _interpolate(values: Array, n: int, p: int) -> Array:
    """From values at the exponents to coefficients: divided differences on each axis, then Newton's form expanded."""
    axes = list(zip(_exponents(n).T, _lowered(n), strict=True))
    for powers, lower in axes:
        for level in range(1, powers.max() + 1):
            rows = powers >= level
            values[rows] = reduce((values[rows] - values[lower[rows]]) * pow(level, -1, p), p)
    for powers, lower in axes:
        for node in range(powers.max() - 1, 0, -1):
            rows = powers > node
            values[lower[rows]] = reduce(values[lower[rows]] - node * values[rows], p)
    return values
