"""A graph of steps, modulo one prime and at one conjugate of ζ.

With w = z in group A and w = ζ²z in group B, all pairs of variables have the same factor. All that later
variables need to know of the first j is then one vector, v[I] = ⟨a_I(w) ∏ g(w_a, w_b)⟩, and P = (−m)^(n(n−1)/2) v
once j = n. A new variable z multiplies by ∏_k ∏_b (z − ζ^(2k) w_b), which is evaluated on nodes, and is integrated:

    group A:  μ(e, i) = ζ^(−2j) L(φ_y z^(e+i))          group B:  μ(e, i) = ζ^(n−1−4j+2i) L(φ_(n+1−y) z^(e+i))
"""

from functools import lru_cache
from types import ModuleType

import numpy as np
from flint import nmod_poly

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import Array
from qintegral.engine import cyclotomic
from qintegral.engine.cyclotomic import Point
from qintegral.engine.transfer import compiled, plain, words
from qintegral.identities import factors
from qintegral.jobs import native


def transfer(m: int, graph: words.Graph, point: Point, *, compile: bool) -> Array:
    """The outputs of the graph, for each t."""
    return _walk(m, graph, point, compiled if compile and native.works(_trial) else plain)


def is_compiled() -> bool:
    """Whether this process has the compiled kernel already, so that even the smallest job gains by it."""
    return native.has_passed(_trial)


def _walk(m: int, graph: words.Graph, point: Point, kernels: ModuleType) -> Array:
    """A vector of j variables has degree j in t. So it is held at j + 1 values of t, and extended to one more."""
    n, p = len(graph.levels), point.p
    site_moments = _site_moments(m, n, point)
    vectors = [[kernels.zeros(m, n, 0)]]
    vectors[0][0][0] = pow(-m, n * (n - 1) // 2, p)
    for j, level in enumerate(graph.levels):
        alphas, (in_a, in_b) = _weights(m, n, j, site_moments[: j + 2], point)
        if len(vectors) < len(point.t):
            vectors.append([_extended(known, point) for known in zip(*vectors, strict=True)])
        for k in range(len(vectors)):
            parents, vectors[k] = vectors[k], [kernels.zeros(m, n, j + 1) for _ in range(graph.width(j + 1))]
            for steps in reversed(level):
                mu = np.stack(
                    [letter.a * in_a[k, letter.y - 1] + letter.b * in_b[k, n - letter.y] for letter, _ in steps]
                )
                children = [vectors[k][child] for _, child in steps]
                kernels.step(m, n, j, parents.pop(), alphas, modular.reduce(mu, p), children, p)
    return modular.reduce(np.array([[numbers[output][0] for output in graph.outputs] for numbers in vectors]), p)


def _site_moments(m: int, n: int, point: Point) -> Array:
    """L(φ_y z^k), for each t, y and k."""
    z = nmod_poly([0, 1], point.p)
    phi = [modular.residues(factors.site_factor(n, y + 1, z, point.zeta).coeffs(), point.p) for y in range(n)]
    windows = np.lib.stride_tricks.sliding_window_view(cyclotomic.moments(m, n, point), n, axis=1)
    return modular.matmul(np.array(phi), windows.swapaxes(1, 2), point.p)


def _weights(m: int, n: int, j: int, site_moments: Array, point: Point) -> tuple[Array, tuple[Array, Array]]:
    """The α of each node and sweep, and each group's μ[t, y, node, i]."""
    p, zeta, _ = point
    degree, size = (m - 2) * j, plain.exponents(m, n, j + 1)
    nodes = _nodes(degree + 1, p, zeta)
    alphas = modular.reduce(np.outer(nodes, [-pow(zeta, 2 * k, p) for k in range(1, m - 1)]), p)
    alphas[1::2] = np.roll(alphas[1::2], -1, axis=1)  # the sweep that is not shared comes last
    powers = np.add.outer(np.arange(degree, -1, -1), np.arange(size))
    mu = modular.matmul(modular.lagrange(nodes, p), site_moments[:, :, powers], p)
    phases = modular.residues((pow(zeta, n - 1 - 4 * j + 2 * i, p) for i in range(size)), p)
    return alphas, (modular.reduce(mu * pow(zeta, -2 * j, p), p), modular.reduce(mu * phases, p))


def _nodes(count: int, p: int, zeta: int) -> Array:
    """Values of x = 1/z. First 0, which needs no sweep; then pairs x, ζ²x, which share all sweeps but one."""
    nodes, x = {0: None}, 0
    while len(nodes) < count:
        x += 1
        pair = dict.fromkeys((x, x * zeta**2 % p))
        if nodes.keys().isdisjoint(pair):
            nodes |= pair
    return modular.residues(nodes, p)[:count]


def _extended(known: tuple[Array, ...], point: Point) -> Array:
    """The vector at the next t, from those at the earlier ones."""
    weights = _extrapolation(tuple(point.t[: len(known) + 1].tolist()), point.p)
    total = np.zeros(len(known[0]))
    for weight, vector in zip(weights, known, strict=True):
        total += weight * vector
    result = np.empty_like(known[0])
    result[:] = modular.reduce(total, point.p)
    return result


@lru_cache(maxsize=64)
def _extrapolation(t: tuple[float, ...], p: int) -> Array:
    powers = modular.powers(np.array(t[-1:]), len(t) - 1, p)
    return np.asarray(modular.matmul(powers, modular.lagrange(np.array(t[:-1]), p).T, p)[0])


def _trial() -> bool:
    p = next(modular.primes(5))
    point = Point(p, modular.root_of_unity(5, p), np.zeros(1))
    graph = words.product([((0, 1), (1, 0))] * 2 + [((2, 0), (0, 1))] * 3)
    ours, theirs = (_walk(5, graph, point, kernels) for kernels in (compiled, plain))
    return np.array_equal(ours, theirs)
