"""One sector in floating point, on the nodes of a quadrature rule. It needs no product identity.

With sh_ν(u) = sh(νu)/ν, the amplitudes F of `subsets` are built from

    g(u, v) = sh(u − v) / sh_ν(u − v − iπ),
    φ_y(x_i) = w_i sh_ν^(y−1)(x_i + iπ/2) sh_ν^(n−y)(x_i − iπ/2) / (2π ch^n x_i),

and P = (−1)^(n(n−1)/2) Σ_{S,T} F_A(S) F_B(T) ∏_{i∈S, j∈T} k(x_i, x_j), with k(u, v) = sh(u − v)/sh_ν(u − v).
Reflecting y conjugates F, and so does reflecting the nodes. That halves the states and the subsets S.
"""

from collections.abc import Sequence
from math import comb

import numpy as np

from qintegral.arithmetic import interrupt
from qintegral.arithmetic.arrays import Array
from qintegral.engine import subsets
from qintegral.engine.blocks import Block
from qintegral.engine.quadrature.rules import Rule
from qintegral.identities.factors import Positions, lower_positions, upper_positions

_TILE = 256


def integrate(block: Block, nu: float, rule: Rule) -> Array:
    """The block, on the axes: lower state reflected or not, upper, lower."""
    n, sector, count = block.n, block.sector, len(rule.nodes)
    phi, g, k = _factors(n, nu, rule)
    members = subsets.subsets(count, sector).members
    mirrors, own = subsets.ranks(count - 1 - members[:, ::-1], count), np.arange(len(members))
    half = own <= mirrors
    a = _amplitudes([upper_positions(state) for state in block.uppers], phi, g)
    b = a if block.shares_integrals else _amplitudes([lower_positions(state) for state in block.lowers], phi, g)
    a = a[half] * np.where(own < mirrors, 2, 1)[half, None]
    coupled = _couple(members[half], b.view(float), n - sector, k).view(complex)
    real, imaginary = a.real.T @ coupled.real, a.imag.T @ coupled.imag
    return np.asarray((-1) ** comb(n, 2) * np.stack([real - imaginary, real + imaginary]))


def _factors(n: int, nu: float, rule: Rule) -> tuple[Array, Array, Array]:
    """φ, g and k. Each pair factor hands its growth c(u) c(v) to the site factors, so nothing overflows."""

    def sh_nu(u: Array) -> Array:
        return np.asarray(np.sinh(nu * u) / nu) if nu > 1e-12 else u

    x, y = rule.nodes, np.arange(n)
    c = np.exp((1 - nu) * np.abs(x))
    difference, growth, diagonal = x[:, None] - x, np.outer(c, c), np.eye(len(x), dtype=bool)
    g = np.where(diagonal, 1, np.sinh(difference) / sh_nu(difference - 1j * np.pi) / growth)
    k = np.where(diagonal, 1, np.sinh(difference) / sh_nu(difference + diagonal)) / growth
    up = (sh_nu(x + 0.5j * np.pi) * c / np.cosh(x))[:, None]
    return (rule.weights / (2 * np.pi * np.cosh(x)))[:, None] * up**y * up.conj() ** (n - 1 - y), g, k


def _amplitudes(rows: Sequence[Positions], phi: Array, g: Array) -> Array:
    return subsets.amplitudes([tuple(y - 1 for y in row) for row in rows], phi, g, lambda values: values)


def _couple(members: Array, b: Array, size: int, k: Array) -> Array:
    """Σ_T b[T] ∏_{i∈S, j∈T} k[i, j] for each S of `members`.

    The subsets T whose last node is j are the smaller subsets of the nodes before j, in the same order.
    So the products grow one node at a time, and the last node is applied after the matrix product.
    """
    result = np.zeros((len(members), b.shape[1]))
    tile = max(16, min(_TILE, 2**23 // comb(len(k), size - 1)))
    for start in range(0, len(members), tile):
        interrupt.check()
        single = np.ascontiguousarray(k[members[start : start + tile]].prod(axis=1).T)
        products = np.ones((1, single.shape[1]))
        for t in range(1, size):
            shorter, nodes = products, len(k) - size + t
            products = np.empty((comb(nodes, t), single.shape[1]))
            for j in range(t - 1, nodes):
                np.multiply(shorter[: comb(j, t - 1)], single[j], out=products[comb(j, t) : comb(j + 1, t)])
        for j in range(size - 1, len(k)):
            partial = products[: comb(j, size - 1)].T @ b[comb(j, size) : comb(j + 1, size)]
            result[start : start + tile] += single[j, :, None] * partial
    return result
