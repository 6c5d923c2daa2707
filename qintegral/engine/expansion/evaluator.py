"""The method of Sato and Shiroishi: expand the integrand, and integrate it term by term.

It is slow, and short enough to check by eye, which makes it the oracle for the contraction.
"""

from collections import defaultdict
from functools import lru_cache
from math import comb
from typing import Any

import symengine
from flint import fmpq_mpoly_ctx, fmpq_poly

from qintegral import limits
from qintegral.arithmetic.exact import Exact, cyclotomic
from qintegral.identities import factors
from qintegral.identities.product import kernel_coefficients, product_identity

_RING = fmpq_mpoly_ctx.get(("zeta", "t"))
"""Polynomials in ζ and t = 1/π."""

Terms = dict[tuple[int, ...], Any]
"""A polynomial in z_1, z_2, …: the coefficient, in `_RING`, of each tuple of exponents."""


def evaluate(m: int, upper: str, lower: str) -> Exact:
    """One element that the selection rule allows.

    >>> evaluate(3, "-+", "+-").to_sympy()
    -5/16
    """
    n, sector = len(upper), upper.count("+")
    require_feasible(m, n)
    zeta, _ = _RING.gens()
    terms = _kernel(m, n, sector)
    for y in reversed(factors.upper_positions(upper) + factors.lower_positions(lower)):
        integrals = _site_integrals(m, n, y)
        remaining: Terms = defaultdict(int)
        for powers, coefficient in terms.items():
            remaining[powers[:-1]] += coefficient * integrals[powers[-1]]
        terms = remaining
    value = factors.prefactor(m, n, sector, zeta) * terms[()]
    by_power_of_t = [fmpq_poly() for _ in range(n + 1)]
    for (power, j), coefficient in value.terms():
        by_power_of_t[j] += fmpq_poly([coefficient]).left_shift(power)
    return Exact.from_cyclotomic(m, by_power_of_t)


def require_feasible(m: int, n: int) -> None:
    """Refuse a kernel with too many terms. Its monomials are at most the n-th power of a degree."""
    remedy = 'The default method="contraction" reaches much further.'
    limits.require(n, limits.SITES, "The number of sites", remedy)
    monomials = min(m ** comb(n, 2), ((m - 1) * (n - 1) + 1) ** (n - 1))
    limits.require(monomials * (2 * m), limits.EXPANSION_TERMS, "The expansion's number of terms", remedy)


@lru_cache(maxsize=8)
def _kernel(m: int, n: int, sector: int) -> Terms:
    """∏_{a>b} (z_a^m − z_b^m)/(z_a − ζ^(2f) z_b), multiplied out."""
    identity = product_identity(m)
    zeta, z = symengine.Symbol("zeta"), [symengine.Symbol(f"z{k}") for k in range(n)]
    product = symengine.Integer(1)
    for a, b, f in factors.pairs(n, sector):
        powers = kernel_coefficients(identity, f)
        pair = sum(zeta**e * z[a] ** j * z[b] ** (m - 1 - j) for j, e in enumerate(powers))
        product = symengine.expand(product * pair)
    return _terms(m, product, zeta, z)


@lru_cache(maxsize=64)
def _site_integrals(m: int, n: int, y: int) -> list[Any]:
    """L(z^k φ_y(z)) for every power k that the kernel holds."""
    zeta, z = symengine.Symbol("zeta"), symengine.Symbol("z")
    site = _terms(m, symengine.expand(factors.site_factor(n, y, z, zeta)), zeta, [z])
    moments = _moments(m, n)
    return [sum(c * moments[k + j] for (j,), c in site.items()) for k in range((m - 1) * (n - 1) + 1)]


@lru_cache(maxsize=8)
def _moments(m: int, n: int) -> list[Any]:
    """L(z^k), with the cosine inverted modulo the minimal polynomial of ζ."""
    zeta, t = fmpq_poly([0, 1]), _RING.gens()[1]
    values = []
    for k, (rational, over_pi) in enumerate(factors.moments(m, n)):
        if over_pi:
            values.append(rational * t)
        else:
            _, inverse, _ = (zeta**k + zeta ** (-k % (2 * m))).xgcd(fmpq_poly(cyclotomic(m)))
            values.append(rational * _RING.from_dict({(e, 0): c for e, c in enumerate(inverse.coeffs())}))
    return values


def _terms(m: int, polynomial: Any, zeta: Any, variables: list[Any]) -> Terms:
    """Read an expanded SymEngine polynomial, using ζ^(2m) = 1."""
    terms: Terms = defaultdict(int)
    for monomial, coefficient in polynomial.as_coefficients_dict().items():
        powers = symengine.sympify(monomial).as_powers_dict()
        term = _RING.from_dict({(int(powers.get(zeta, 0)) % (2 * m), 0): int(coefficient)})
        terms[tuple(int(powers.get(z, 0)) for z in variables)] += term
    return dict(terms)
