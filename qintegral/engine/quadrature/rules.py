"""Quadrature rules for one variable of the integral over n sites.

The integrand is 1/ch^n x times a function that grows no faster than exp((n−1)|x|). That function is smooth
in a wide strip unless ν nears 1, where the poles of the kernel close in on the real axis. The parameters
below come from a scan of the error over n = 2 to 8. They bear on the speed alone: the error is measured.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qintegral.arithmetic.arrays import Array

GAUSS_NU = 0.6
"""Up to this ν the Gauss rule needs fewer nodes than the mapped midpoint rule."""


class Rule(NamedTuple):
    """∫ f(x) dx ≈ Σ weights[i] f(nodes[i]), with the nodes ascending and symmetric about 0."""

    nodes: Array
    weights: Array


@lru_cache(maxsize=64)
def choose_rule(nu: float, n: int, count: int) -> Rule:
    """The best rule with so many nodes. More nodes lie closer together and also reach further out."""
    if nu <= GAUSS_NU:
        stretch = np.interp(nu, [0.3, 0.42, 0.5, 0.55, 0.6], [1.4, 1.0, 0.6, 0.35, 0.25])
        return _gauss(max(n, 2), count, float(stretch))
    reach = np.interp(nu, [0.7, 0.78, 0.86, 0.95], [3.5, 3.0, 2.5, 1.8]) * count**0.5
    return _mapped_midpoints(count, min(float(reach), 40.0))


def _mapped_midpoints(count: int, cut: float) -> Rule:
    """x = c sh τ, with τ equally spaced, for |x| < cut."""
    c = 1.3
    h = 2 * np.arcsinh(cut / c) / count
    tau = h * (np.arange(count) - (count - 1) / 2)
    return Rule(c * np.sinh(tau), h * c * np.cosh(tau))


def _gauss(n: int, count: int, stretch: float) -> Rule:
    """Gauss's rule in u = th(x/a) for the weight ch^(a(n−1))(x/a) / ch^n x, which has the integrand's tails.

    At stretch 1 it integrates exp(κx)/ch^n x exactly for 2·count values of κ from 1 − n to n − 1.
    """
    a = stretch * (2 * count - 1) / (n - 1)

    def weight(x: Array) -> Array:
        return np.asarray(np.exp(a * (n - 1) * _log_cosh(x / a) - n * _log_cosh(x)))

    spacing = 1 / 16
    grid = np.arange(-80, 80 + spacing, spacing)
    masses = spacing * weight(grid)
    beta = _recurrence(np.tanh(grid / a), masses, count)
    u = np.linalg.eigvalsh(np.diag(beta, -1))
    u = (u - u[::-1]) / 2
    polynomials = [np.ones(count), u / beta[0]]
    for k in range(1, count - 1):
        polynomials.append((u * polynomials[-1] - beta[k - 1] * polynomials[-2]) / beta[k])
    nodes = a * np.arctanh(u)
    return Rule(nodes, masses.sum() / np.square(polynomials).sum(axis=0) / weight(nodes))


def _recurrence(u: Array, masses: Array, count: int) -> Array:
    """The β in u p_k = β_k p_(k+1) + β_(k−1) p_(k−1), for an even measure: Lanczos, reorthogonalised."""
    basis, beta = np.zeros((count, len(u))), np.zeros(count - 1)
    basis[0] = np.sqrt(masses / masses.sum())
    for k in range(count - 1):
        vector = u * basis[k]
        for _ in range(2):
            vector -= (basis @ vector) @ basis
        beta[k] = np.linalg.norm(vector)
        basis[k + 1] = vector / beta[k]
    return beta


def _log_cosh(x: Array) -> Array:
    return np.asarray(np.abs(x) + np.log1p(np.expm1(-2 * np.abs(x)) / 2))
