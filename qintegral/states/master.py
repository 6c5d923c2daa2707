"""The correlators of any state that is given by nodes z_j, numbers d_j and a series ν(t).

z± = (Δz ± κ)/(Δ ± z),   c(z, t) = (z − κt)/(1 − zt),   P_jk = Δ + (z_j − z_k)/F(z_j, z_k)
V = ν c(z₊) + (1 − ν) c(z₋) − c(z),   W = ν c(z₊) − (1 − ν) c(z₋),   G = (diag d − P − Pᵀ)⁻¹ V

E = (1 − ν(t)) ν(u) [Δ + (u − t)/(1 + Δ(t − u) − κtu)]
ψ = E(t, u) + E(u, t) − G(t)ᵀV(u) + (1 − κtu)(ν(t) − ν(u))/(t − u)
X = E + W(t)ᵀG(u) − G(t)ᵀPG(u),   χ = (X(t, u) − X(u, t))/(t − u)

zz = 1 − 2 [Δψ + (1 − κtu) χ]/κ,   xx = [(1 − κtu) ψ + Δ (1 − κt²)(1 − κu²) χ]/κ,   φ = 2ν − 1 + 2 Σ_j G_j
"""

from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly

from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.precision import log2, to_ball
from qintegral.states import series
from qintegral.states.series import Correlators


def regular(delta: Fraction, n: int, bits: int) -> Fraction:
    """At Δ = ±1 the formula is 0/0, so a Δ nearer to those than any bit can tell stands in for them."""
    gap = Fraction(1, 2 ** (bits + 40 + 4 * n))
    return delta if abs(abs(delta) - 1) > gap else (1 - gap) * (1 if delta > 0 else -1)


def lost_bits(delta: Fraction) -> float:
    """What the division by κ costs."""
    return max(0.0, -log2(abs(delta**2 - 1)))


def of_roots(z: Array, driving: Array, rho: tuple[acb_poly, acb_poly] | None, delta: Fraction, n: int) -> Correlators:
    """A Bethe state, given ρ′/ρ at the roots, and ρ(1/t) as a ratio unless it is O(t^2n).

    There ν = 1/(1 + a(1/t)), and a(1/t) = ρ ∏ A_k/B_k. Since z₋ may be infinite, A_j is cancelled in (1 − ν) c(z₋).
    """
    d, kappa, terms = to_ball(delta), to_ball(delta**2 - 1), 2 * n
    coupling = _coupling(z, d)
    diagonal = (kappa - z * z) * driving + coupling.sum(axis=0) + coupling.sum(axis=1)
    if rho is None:
        return _correlators(z, diagonal, coupling, acb_poly([1]), 0, delta, n)

    def times(x: acb_poly, y: acb_poly) -> acb_poly:
        return (x * y).truncate(terms)

    factors = [acb_poly([d - x, kappa - d * x]) for x in z]
    before = list(accumulate(factors, times, initial=rho[0].truncate(terms)))
    after = list(accumulate(factors[::-1], times, initial=acb_poly([1])))[::-1]
    *_, below = accumulate((acb_poly([d + x, -kappa - d * x]) for x in z), times, initial=rho[1].truncate(terms))
    inverse = _reciprocal(below + before[-1], terms)
    lowered = [
        _listed(times(times(before[j], after[j + 1]), inverse * acb_poly([d * x - kappa, kappa * (x - d)])), terms)
        for j, x in enumerate(z)
    ]
    return _correlators(z, diagonal, coupling, times(below, inverse), np.array(lowered), delta, n)


def of_nodes(z: Array, diagonal: Array, delta: Fraction, n: int) -> Correlators:
    """A state with ν = 1."""
    return _correlators(z, diagonal, _coupling(z, to_ball(delta)), acb_poly([1]), 0, delta, n)


def _coupling(z: Array, delta: Any) -> Array:
    return np.asarray(np.subtract.outer(z, z) / (np.multiply.outer(z + delta, z - delta) + 1) + delta)


def _correlators(
    z: Array, diagonal: Array, coupling: Array, nu_series: acb_poly, lowered: Any, delta: Fraction, n: int
) -> Correlators:
    d, kappa, terms = to_ball(delta), to_ball(delta**2 - 1), 2 * n

    def c(x: Array) -> Array:
        return np.array([x, *accumulate([x] * (terms - 2), initial=x * x - kappa, func=np.multiply)]).T

    raised = np.array([_listed(acb_poly(list(row)) * nu_series, terms) for row in c((z * d + kappa) / (z + d))])
    v, w, p = (acb_mat(x.tolist()) for x in (raised + lowered - c(z), raised - lowered, coupling))
    g = (acb_mat(np.diag(diagonal).tolist()) - p - p.transpose()).solve(v, algorithm="approx")
    gv, x = (np.array(m.tolist()) for m in (g.transpose() * v, w.transpose() * g - g.transpose() * (p * g)))
    nu, one = _listed(nu_series, terms), _listed(acb_poly([1]), terms)
    e, cosine = np.multiply.outer(one - nu, nu), {(0, 0): 1, (1, 1): -kappa}
    e = e * d + series.over_one_plus(series.times(e, {(0, 1): 1, (1, 0): -1}), {(1, 0): d, (0, 1): -d, (1, 1): -kappa})
    psi = (e + e.T - gv)[:n, :n] + series.times(nu[1 + np.add.outer(range(n), range(n))], cosine)
    x = x + e - (x + e).T
    chi = np.array([[sum(x[j + 1 + r, k - r] for r in range(k + 1)) for k in range(n)] for j in range(n)])
    zz = np.multiply.outer(one, one)[:n, :n] - (psi * d + series.times(chi, cosine)) * (2 / kappa)
    xx = (series.times(psi, cosine) + series.times(chi, series.norm(kappa)) * d) / kappa
    return Correlators(zz, xx, (2 * nu - one + 2 * np.array(g.tolist()).sum(axis=0))[:n])


def _listed(polynomial: acb_poly, terms: int) -> Array:
    return np.array([polynomial[k] for k in range(terms)])


def _reciprocal(polynomial: acb_poly, terms: int) -> acb_poly:
    inverse = [1 / polynomial[0]]
    for k in range(1, terms):
        inverse.append(-inverse[0] * sum((polynomial[k - j] * inverse[j] for j in range(k)), acb(0)))
    return acb_poly(inverse)
