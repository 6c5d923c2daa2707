"""Samples: small chains modulo p that have been made to fit random Bethe roots.

With κ = Δ² − 1 and t = th(√κ x)/√κ, a site with the states |0⟩, |1⟩, … and two linear functions a(t), d(t) has

    T₀₀|k⟩ = a^[−k](t) |k⟩                 T₀₁|k⟩ = |k+1⟩
    T₁₀|k+1⟩ = (1 − κt²) b_k |k⟩           T₁₁|k⟩ = d^[k](t) |k⟩

where ^[k] shifts x by kη, and b_k = a^[−k](0) d^[k+1](0) − a^[1](0) d(0). The last axis of every array counts samples.
"""

from fractions import Fraction
from functools import cache, lru_cache
from functools import reduce as fold
from itertools import combinations_with_replacement
from math import comb, lcm
from types import ModuleType
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import WIDTH, Array
from qintegral.arithmetic.elimination import dot
from qintegral.arithmetic.modular import ZeroPivotError, reduce
from qintegral.states.series import s_and_a


class Size(NamedTuple):
    """The sites and the Bethe roots of a sample."""

    sites: int
    roots: int

    def dimension(self, sector: int) -> int:
        """The number of states whose levels add up to `sector`."""
        return comb(self.sites + sector - 1, sector) if sector >= 0 else 0


def sizes(n: int, count: int) -> list[tuple[Size, int]]:
    """How many samples of which size tell the features of n sites apart. The first has L > n/2 and 3M + 2 ≥ n.

    Cheap samples span nearly all features, so a few large ones are enough. Nine sites need L = 6.
    """
    if n < 8:
        return [(Size(max(3, n // 2 + 1), max(1, n // 3)), count)]
    large = WIDTH * (count // ((20 if count < 2000 else 10) * WIDTH) + 1)
    return [(Size((n + 3) // 2, n // 3), large), (Size(max(4, (n - 1) // 2), (n + 1) // 4), count - large)]


class Monodromy(NamedTuple):
    """T at some values of t, as weights[value, site, level, entry], acting on right vectors or on left ones."""

    weights: Array
    on_left: bool
    p: int
    backend: ModuleType

    def apply(self, vectors: Array, sector: int, spin: int) -> tuple[Array, Array]:
        """(T₀ₛ r, T₁ₛ r) or (l Tₛ₀, l Tₛ₁). They lie in the sectors `sector` + s and one below."""
        size = Size(self.weights.shape[1], 0)
        assert sector + spin < self.weights.shape[2]
        table, downs = _table(size.sites, sector + spin, self.on_left), size.dimension(sector + spin - 1)
        return self.backend.sweep(vectors, bool(spin), self.weights, table, downs, self.p)  # type: ignore[no-any-return]

    def samples(self, chosen: slice) -> "Monodromy":
        """The same for some of the samples."""
        return self._replace(weights=np.ascontiguousarray(self.weights[..., chosen]))


class Samples:
    """`count` chains for n sites, with their left and right Bethe vectors and their two-site data."""

    def __init__(self, n: int, size: Size, delta: Fraction, count: int, p: int, seed: int, backend: ModuleType) -> None:
        self.size, self.p, self._backend = size, p, backend
        residue = delta.numerator * pow(delta.denominator, -1, p)
        self._delta, self._kappa = modular.residues([residue, residue * residue - 1], p)
        roots, a, d = self._draw(count, np.random.default_rng([p, seed]))
        self._a, self._d = (self._shifts(f, sign, self.size.roots + (n + 1) // 2 + 2) for f, sign in ((a, -1), (d, 1)))
        first = reduce(self._shifts(a, 1, 2)[0, :, 1] * d[0], p)
        self._b = reduce(self._a[0, :, :-1] * self._d[0, :, 1:] - first[:, None], p)
        self.vectors = [np.ones((1, 1, count)), np.ones((1, 1, count))]
        for sector, root in enumerate(roots):
            sides = self.monodromies(root[None], sector + 2)
            self.vectors = [side.apply(v, sector, 1)[0] for side, v in zip(sides, self.vectors, strict=True)]
        self.data, self.scale = self._two_site_data(n, delta)

    def monodromies(self, t: Array, levels: int | None = None) -> tuple[Monodromy, Monodromy]:
        """T for left and for right vectors, at t[value, sample], for the states below this level."""
        p, t = self.p, t[:, None, None]
        a, d = (reduce(f[0, :, :levels] + f[1, :, :levels] * t, p) for f in (self._a, self._d))
        weights = np.zeros((*a.shape[:3], 4, a.shape[3]), dtype=np.float32)
        weights[:, :, :, 0], weights[:, :, 1:, 1], weights[:, :, 1:, 3] = a, 1, d[:, :, :-1]
        weights[:, :, 1:, 2] = reduce(self._b[:, : a.shape[2] - 1] * reduce(1 - reduce(t * t, p) * self._kappa, p), p)
        left, right = np.take(weights, [0, 2, 1, 3], axis=3), np.ascontiguousarray(weights[:, ::-1])
        return Monodromy(left, True, p, self._backend), Monodromy(right, False, p, self._backend)

    def _draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array, Array]:
        """Roots, and the a and d of each site as [power of t, site], such that (∏a) Q^[−1] + (∏d) Q^[1] = 0 there."""
        (sites, m), p = self.size, self.p
        fitted = 1 if m <= 3 else 2
        drawn = count if fitted == 1 else 5 * count + 200

        def uniform(*shape: int) -> Array:
            return random.integers(-(p // 2), p // 2, (*shape, drawn)).astype(float)

        roots, known = uniform(m), uniform(2, 2, sites - fitted)
        powers, halves = [np.ones_like(roots), roots, reduce(roots * roots, p)][: fitted + 1], []
        for f, sign in zip(known, (-1, 1), strict=True):
            s, c = reduce(self._delta * roots + sign, p), reduce(self._delta + sign * self._kappa * roots, p)
            factors = [*(f[0, :, None] + f[1, :, None] * roots), *(s - c * roots[:, None])]
            weight = fold(lambda x, y: reduce(x * y, p), reduce(np.array(factors), p))
            halves += [reduce(weight * power, p) for power in powers]
        equations = np.concatenate([np.stack(halves, axis=1), uniform(2 * fitted + 1 - m, 2 * fitted + 2)])
        found = _null_vector(equations, p).reshape(2, fitted + 1, drawn)
        last, usable = (found[:, :, None], np.arange(count)) if fitted == 1 else _split(found, p)
        if len(usable) < count:
            raise ZeroPivotError
        a, d = np.concatenate([known, last], axis=2)[..., usable[:count]]
        return roots[:, usable[:count]], a, d

    def _shifts(self, f: Array, sign: int, count: int) -> Array:
        """f^[sign · k] for k below `count`, as [power of t, site, k]."""
        p, delta, kappa, rows = self.p, int(self._delta), int(self._kappa), [(1, 0)]
        for _ in range(count - 1):
            c, s = rows[-1]
            rows.append(((delta * c + sign * kappa * s) % p, (delta * s + sign * c) % p))
        cosine, sine = reduce(np.array(rows, dtype=float).T[:, :, None], p)  # of kη
        first, second = f[:, :, None]
        return reduce(np.stack([first * cosine + second * sine, second * cosine + first * reduce(kappa * sine, p)]), p)

    def _two_site_data(self, n: int, delta: Fraction) -> tuple[Array, Array]:
        """S, A and φ, from T at enough nodes to interpolate it; and 1/(l·r Λ(0)^n), which normalises ρ."""
        p, m, nodes = self.p, self.size.roots, np.arange(self.size.sites + 2.0)
        (left, right), sides = self.vectors, self.monodromies(nodes[:, None], m + 2)
        (l00, l01), (l10, l11) = (sides[0].apply(left, m, spin) for spin in (0, 1))
        (r00, r10), (r01, r11) = (sides[1].apply(right, m, spin) for spin in (0, 1))

        def inner(x: Array, y: Array) -> Array:
            return dot(np.ascontiguousarray(x.transpose(2, 0, 1), float), np.ascontiguousarray(y.T, float), p)

        l_z, z_r = reduce(l00 - l11, p), reduce(r00 - r11, p)
        over_norm = modular.reciprocals(inner(left, right)[:, 0, 0], p)
        eigenvalue = reduce(inner(left, reduce(r00 + r11, p))[:, 0].T * over_norm, p)
        # Two roots may coincide modulo p, and then the vectors are no eigenvectors.
        if any(
            reduce(x[2] + y[2] - eigenvalue[2] * v[0], p).any() for x, y, v in ((l00, l11, left), (r00, r11, right))
        ):
            raise ZeroPivotError
        interpolate, damping = _interpolation(n, len(nodes), p), reduce(1 - self._kappa * nodes**2, p)
        inverse = _reciprocal_series(dot(interpolate, eigenvalue, p), p)
        gaps = np.subtract.outer(np.arange(n), np.arange(n))
        expand = dot(inverse.T[:, gaps] * (gaps >= 0), interpolate, p)  # from values f(node) to the series f/Λ
        first, second = reduce(expand * over_norm[:, None, None], p), np.ascontiguousarray(expand.swapaxes(1, 2))
        hopping = reduce(damping[:, None] * inner(l01, r10) + inner(l10, r01) * damping, p)
        zz, xx = (dot(dot(first, raw, p), second, p).reshape(-1, n * n) for raw in (inner(l_z, z_r), hopping))
        phi = dot(first, inner(l_z, right), p)[:, :, 0]
        data = np.concatenate([dot(_to_s_and_a(n, delta, p), np.concatenate([zz, xx], axis=1).T, p), phi.T])
        return data, fold(lambda x, y: reduce(x * y, p), [inverse[0]] * n, over_norm)


@cache
def _table(sites: int, sector: int, ascending: bool) -> Array:
    """For each site and each state of the sector: the state with that site one level lower, and the site's level."""
    states, lower = (list(combinations_with_replacement(range(sites), max(k, 0))) for k in (sector, sector - 1))
    place = {state: j for j, state in enumerate(lower if sector else [])}

    def entry(site: int, state: tuple[int, ...]) -> tuple[int, int]:
        if site not in state:
            return len(place), 0
        return place[state[: state.index(site)] + state[state.index(site) + 1 :]], state.count(site)

    order = range(sites)[:: 1 if ascending else -1]
    return np.array([[entry(site, state) for state in states] for site in order], dtype=np.int32)


def _interpolation(n: int, nodes: int, p: int) -> Array:
    """The matrix from values at t = 0, 1, … to the first n coefficients."""
    numerators, denominator = _exact_interpolation(n, nodes)
    return _residues(numerators, denominator, p)


def _to_s_and_a(n: int, delta: Fraction, p: int) -> Array:
    """The matrix from the coefficients of zz and xx to those of S and A."""
    gaps = np.subtract.outer(np.arange(n), np.arange(n))
    rows, columns = gaps[:, None, :, None], gaps[None, :, None, :]
    blocks = _residues(*_responses(n, delta), p)[:, :, rows, columns] * ((rows >= 0) & (columns >= 0))
    return np.asarray(blocks.transpose(1, 2, 3, 0, 4, 5).reshape(2 * n * n, -1))


@cache
def _exact_interpolation(n: int, nodes: int) -> tuple[Array, int]:
    inverse = fmpq_mat([[t**k for k in range(nodes)] for t in range(nodes)]).inv().tolist()
    return _over_one_denominator(np.array([*inverse, *[[fmpq(0)] * nodes] * n][:n]))


@lru_cache(maxsize=32)
def _responses(n: int, delta: Fraction) -> tuple[Array, int]:
    """S and A for zz = 1, and for xx = 1."""
    (one, zero), exact = np.full((2, n, n), fmpq(0)), fmpq(*delta.as_integer_ratio())
    one[0, 0] = fmpq(1)
    return _over_one_denominator(np.array([s_and_a(one, zero, exact), s_and_a(zero, one, exact)]))


def _over_one_denominator(values: Array) -> tuple[Array, int]:
    denominator = lcm(*(int(value.q) for value in values.ravel()))
    return np.frompyfunc(lambda value: int((value * denominator).p), 1, 1)(values), denominator


def _residues(numerators: Array, denominator: int, p: int) -> Array:
    return reduce((numerators % p).astype(float) * pow(denominator, -1, p), p)


def _reciprocal_series(series: Array, p: int) -> Array:
    inverse = np.zeros_like(series)
    inverse[0] = modular.reciprocals(series[0], p)
    for k in range(1, len(series)):
        inverse[k] = reduce(-reduce((series[k:0:-1] * inverse[:k]).sum(axis=0), p) * inverse[0], p)
    return inverse


def _null_vector(rows: Array, p: int) -> Array:
    """A solution of k equations in k + 1 unknowns, by elimination without division."""
    for i in range(len(rows)):
        others = reduce(rows * rows[i, i] - rows[:, i, None] * rows[i], p)
        others[i] = rows[i]
        rows = others
    solution, pivots = np.concatenate([-rows[:, -1], np.ones((1, rows.shape[2]))]), rows.diagonal().T
    for i, pivot in enumerate(pivots):
        solution[np.arange(len(solution)) != i] *= pivot
        solution = reduce(solution, p)
    return solution


def _split(quadratics: Array, p: int) -> tuple[Array, Array]:
    """The linear factors of c₀ + c₁t + c₂t², and the samples in which both quadratics have them."""
    c0, c1, c2 = quadratics.swapaxes(0, 1)
    discriminant = reduce(c1 * c1 - 4 * c0 * c2, p)
    root, quarter = _power(discriminant, (p + 1) // 4, p), _power(reduce(4 * c2, p), p - 2, p)
    first, second = reduce(np.stack([c1 + root, 2 * c2], axis=1), p), reduce(np.stack([c1 - root, 2 * c2], axis=1), p)
    usable = ~reduce(root * root - discriminant, p).any(axis=0) & c2.all(axis=0)
    return np.stack([first, reduce(second * quarter[:, None], p)], axis=2), np.flatnonzero(usable)


def _power(base: Array, exponent: int, p: int) -> Array:
    result = np.ones_like(base)
    for bit in f"{exponent:b}":
        result = reduce(reduce(result * result, p) * (base if bit == "1" else 1), p)
    return result
