"""The integrals of one group of r variables, modulo a prime.

    U[I, y] = L^⊗r[ a_I(z) ∏_{a>b} g(z_a, z_b) ∏_k φ_{y_k}(z_k) ] = Σ_S F_y(S) det M[S, I]

The amplitude F_y is the antisymmetrised integrand, on the r-subsets S of some nodes. With ℓ_i the Lagrange
basis of the nodes, M[i, j] = L(ℓ_i z^j). The determinants are never formed: M is factored into steps that
each rewrite one basis vector. The factor that all φ_y of the group share goes into L, which saves nodes.
"""

import random
from collections.abc import Iterator, Sequence
from itertools import count
from types import ModuleType
from typing import NamedTuple

import numpy as np
from flint import nmod_poly

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import Array
from qintegral.engine import cyclotomic
from qintegral.engine.blocks import Group
from qintegral.engine.cyclotomic import Point
from qintegral.identities import factors
from qintegral.identities.product import kernel_roots, product_identity


class _Tables(NamedTuple):
    phi: Array
    g: Array
    maps: Array
    """For each t: M itself if the group has one variable, and otherwise its steps."""


def integrals(
    group: Group, rows: Sequence[factors.Positions], point: Point, kernels: ModuleType
) -> Iterator[tuple[int, slice, Array]]:
    """Yield U in tiles, each with the index of its t and the slice of `rows` in its first columns."""
    phi, g, maps = _tables(group, point)
    for start in range(0, len(rows), kernels.COLUMNS):
        columns = slice(start, min(start + kernels.COLUMNS, len(rows)))
        values = kernels.amplitudes([tuple(y - group.low for y in row) for row in rows[columns]], phi, g, point.p)
        for j, steps in enumerate(maps):
            if group.size > 1:
                yield j, columns, kernels.substitute(values, group.size, steps, point.p)
            elif group.size == 1:
                yield j, columns, modular.matmul(steps.T, values, point.p).astype(values.dtype)
            else:
                yield j, columns, values


def _tables(group: Group, point: Point) -> _Tables:
    """Draw nodes from a fixed seed. After a zero pivot, draw again, with one node more."""
    draw = random.Random(point.p)
    for spare in count():
        nodes = draw.sample(range(point.p), group.nodes + spare)
        try:
            matrix = _integration_matrix(group, point, modular.residues(nodes, point.p), draw)
            maps = _steps(matrix, point.p) if group.size > 1 else matrix
            break
        except modular.ZeroPivotError:
            continue
    values = (factors.site_factor(group.span, y + 1, z, point.zeta) for z in nodes for y in range(group.span))
    phi = modular.residues(values, point.p).reshape(len(nodes), group.span)
    return _Tables(phi, _pair_factors(group, point, modular.residues(nodes, point.p)), maps)


def _pair_factors(group: Group, point: Point, nodes: Array) -> Array:
    """The kernel with f = 1 over u − v. The sign of an exchange goes above the diagonal."""
    g = np.ones((len(nodes), len(nodes)))
    if group.size > 1:
        for power in kernel_roots(product_identity(group.m), 1)[1:]:
            scaled = modular.reduce(pow(point.zeta, power, point.p) * nodes, point.p)
            g = modular.reduce(g * (nodes[:, None] - scaled), point.p)
    return np.tril(g, -1) - np.triu(g, 1) + np.eye(len(g))


def _moments(group: Group, point: Point) -> Array:
    """L(z^k w) for each t and k, where w is the shared part of the site factors."""
    p, zeta, _ = point
    moments = cyclotomic.moments(group.m, group.n, point)
    shared = factors.site_factor(group.n - group.span + 1, group.low, nmod_poly([0, 1], p), zeta)
    w = modular.residues(shared.coeffs(), p)
    return modular.reduce(np.lib.stride_tricks.sliding_window_view(moments, len(w), axis=1) @ w, p)


def _integration_matrix(group: Group, point: Point, nodes: Array, draw: random.Random) -> Array:
    """M[t, i, j]. Powers past the integrand's degree have zero coefficients, so any moments will do there."""
    powers = np.add.outer(np.arange(len(nodes)), np.arange(group.dimension))
    moments = _moments(group, point)
    filler = modular.residues(draw.sample(range(point.p), max(0, powers.max() + 1 - moments.shape[1])), point.p)
    moments = np.hstack([moments, np.tile(filler, (len(moments), 1))])
    return modular.matmul(modular.lagrange(nodes, point.p), moments[:, powers], point.p)


def _steps(matrix: Array, p: int) -> Array:
    """Row i of M in the basis e_i, e_(i+1), …, M_0, …, M_(i−1), by Gauss–Jordan elimination.

    Once the unit vectors are used up, the remaining rows are in the basis of the first rows of M.
    """
    steps = matrix.copy()
    nodes, dimension = steps.shape[1:]
    for i in range(min(dimension, nodes - 1)):
        pivot, later = steps[:, i : i + 1], steps[:, i + 1 :]
        share = modular.reduce(later[..., :1] * modular.reciprocals(pivot[:, 0, 0], p)[:, None, None], p)
        later[..., :-1] = modular.reduce(later[..., 1:] - share * pivot[..., 1:], p)
        later[..., -1:] = share
    return steps
