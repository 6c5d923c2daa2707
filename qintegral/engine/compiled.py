"""The kernels of `plain`, compiled, on tiles of 16 columns of float32.

They keep no tables of subsets. A k-subset is its lowest node x and the rest T. For a fixed T the subsets
with x = 0, 1, … follow each other, and so do their faces, so k − 1 offsets for each T locate everything.
"""

from collections.abc import Callable, Sequence
from math import comb
from typing import Any, TypeVar

import numba
import numpy as np

from qintegral.engine import interrupt
from qintegral.engine.lanes import WIDTH, load, rint, store, zeros
from qintegral.engine.subsets import binomials
from qintegral.field import Array
from qintegral.identities.factors import Positions

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _kernel(function: _Function) -> _Function:
    """Compile at the first call, and keep the code on disk if there is a folder to keep it in."""
    options = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        compiled: _Function = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**options)(function)
    return compiled


def _helper(function: _Function) -> _Function:
    inlined: _Function = numba.njit(inline="always")(function)
    return inlined


def amplitudes(rows: Sequence[Positions], phi: Array, g: Array, p: int) -> Array:
    """As `plain.amplitudes`, for at most 16 rows. The unused columns repeat the last row."""
    positions = np.array([*rows, *[rows[-1]] * (WIDTH - len(rows))])
    values = np.ones((1, WIDTH), dtype=np.float32)
    for k in range(1, positions.shape[1] + 1):
        interrupt.check()
        parents, values = values, _tile(comb(len(g), k))
        factors = np.ascontiguousarray(phi[:, positions[:, k - 1]])
        _add_variable(parents, values, factors, g, binomials(len(g), k), *_scratch(k), np.empty(k), float(p))
    return values


def substitute(values: Array, size: int, steps: Array, p: int) -> Array:
    """As `plain.substitute`. The input is left as it is."""
    nodes, dimension = steps.shape
    table = binomials(nodes, size)
    target, spare = _tile(comb(max(nodes - 1, dimension), size)), _tile(comb(dimension, size))
    for i in reversed(range(nodes)):
        interrupt.check()
        new = int(i < dimension)
        if new:
            target, spare = spare, target
        c = np.concatenate([steps[i], np.zeros(nodes - dimension + 1)])
        _step(values, target, max(i, dimension - 1), new, c, table, *_scratch(size), np.empty(size), float(p))
        values = target
    return values[: comb(dimension, size)]


def multiply(matrix: Any, values: Array, p: int) -> Array:
    """As `plain.multiply`."""
    result = _tile(matrix.shape[0])
    _multiply(matrix.indptr, matrix.indices, matrix.data, values, result, float(p))
    return result


def _tile(length: int) -> Array:
    """An empty tile whose rows do not straddle cache lines."""
    memory = np.empty((length + 1) * WIDTH, dtype=np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + length * WIDTH].reshape(length, WIDTH)


def _scratch(size: int) -> tuple[Array, Array]:
    """The first T = (0, 1, …), closed by a sentinel, and room for its offsets."""
    return np.append(np.arange(size - 1, dtype=np.int64), 0), np.zeros(size, dtype=np.int64)


@_helper
def _reduce(values: Any, p: float) -> Any:
    return values - rint(values * (1 / p)) * p


@_helper
def _advance(rest: Array) -> None:
    """Step T to its colexicographic successor."""
    t = 0
    while t < len(rest) - 2 and rest[t] + 1 == rest[t + 1]:
        rest[t] = t
        t += 1
    rest[t] += 1


@_helper
def _locate(rest: Array, table: Array, offsets: Array) -> None:
    """Set offsets[t] + x to the rank of the face {x} ∪ T without T_t."""
    below = above = 0
    for t in range(len(rest) - 1):
        offsets[t] = below
        below += table[rest[t], t + 2]
    for t in range(len(rest) - 2, -1, -1):
        offsets[t] += above
        above += table[rest[t], t + 1]


@_kernel
def _add_variable(
    parents: Array,
    out: Array,
    phi: Array,
    g: Array,
    table: Array,
    rest: Array,
    offsets: Array,
    weights: Array,
    p: float,
) -> None:
    """out(S) = Σ_t φ[S_t] ∏_{u≠t} g[S_t, S_u] parents(S without S_t)."""
    nodes, others = len(g), len(rest) - 1
    rest[others] = nodes
    row = 0
    for rank in range(table[nodes, others]):
        if rest[0] > 0:
            _locate(rest, table, offsets)
            for t in range(others):
                weights[t] = 1.0
            for u in range(others):
                for t in range(others):
                    weights[t] = _reduce(weights[t] * g[rest[t], rest[u]], p)
            for x in range(rest[0]):
                total, weight = zeros(), 1.0
                for t in range(others):
                    term = _reduce(load(phi, rest[t]) * load(parents, offsets[t] + x), p)
                    total += term * _reduce(weights[t] * g[rest[t], x], p)
                    weight = _reduce(weight * g[x, rest[t]], p)
                total += _reduce(load(phi, x) * load(parents, rank), p) * weight
                store(out, row, _reduce(total, p))
                row += 1
        _advance(rest)


@_kernel
def _step(
    values: Array,
    out: Array,
    kept: int,
    new: int,
    c: Array,
    table: Array,
    rest: Array,
    offsets: Array,
    weights: Array,
    p: float,
) -> None:
    """out(S) = F(S) + Σ_t ± c[S_t] G(S without S_t), where `kept` old vectors stay and `new` is 0 or 1."""
    others = len(rest) - 1
    rest[others] = kept
    tail, sign = table[kept, others + 1], 1.0 - 2 * (others % 2)
    source = row = 0
    for rank in range(table[kept, others]):
        last = load(values, tail + rank) * sign
        if new:
            store(out, row, _reduce(last * c[0], p))
            row += 1
        if rest[0] > 0:
            _locate(rest, table, offsets)
            for t in range(others):
                weights[t] = c[rest[t] + new] * (1.0 - 2 * ((others - 1 - t) & 1))
            for x in range(rest[0]):
                total = load(values, source) + last * c[x + new]
                for t in range(others):
                    total += load(values, tail + offsets[t] + x) * weights[t]
                store(out, row, _reduce(total, p))
                source += 1
                row += 1
        _advance(rest)


@_kernel
def _multiply(starts: Array, columns: Array, entries: Array, values: Array, out: Array, p: float) -> None:
    """out = matrix @ values, for a matrix in compressed sparse rows."""
    for row in range(len(out)):
        total = zeros()
        for k in range(starts[row], starts[row + 1]):
            total += load(values, columns[k]) * entries[k]
        store(out, row, _reduce(total, p))
