"""The three functions of `plain`, on the compiled kernels. They work on tiles of 16 columns of float32."""

from collections.abc import Sequence
from math import comb
from typing import Any

import numpy as np

from qintegral.arithmetic.arrays import WIDTH, Array, tile
from qintegral.engine.subsets import binomials
from qintegral.identities.factors import Positions
from qintegral.jobs import native

COLUMNS = WIDTH


def amplitudes(rows: Sequence[Positions], phi: Array, g: Array, p: int) -> Array:
    """As `plain.amplitudes`, for at most 16 rows. The unused columns repeat the last row."""
    positions = np.array([*rows, *[rows[-1]] * (WIDTH - len(rows))])
    nodes, size = len(g), positions.shape[1]
    pieces = -(-nodes // WIDTH)
    g_columns, products, factors = (tile(k, np.float64) for k in (nodes * pieces, (size + 1) * pieces, nodes))
    g_columns[:], products[:] = 0, 1
    g_columns.reshape(nodes, -1)[:, :nodes] = g.T
    choose, members = _choose(nodes, size), np.empty(size, dtype=np.int64)
    values = np.ones((1, WIDTH), dtype=np.float32)
    for k in range(1, size + 1):
        parents, values = values, tile(comb(nodes, k))
        factors[:] = phi[:, positions[:, k - 1]]
        _run("add_variable", parents, values, factors, g_columns, products, choose, members, k, nodes, float(p))
    return values


def substitute(values: Array, size: int, steps: Array, p: int) -> Array:
    """As `plain.substitute`, for size ≥ 2. The input is left as it is."""
    nodes, dimension = steps.shape
    padded = np.zeros((nodes, nodes + 1))
    padded[:, :dimension] = steps
    scratch = np.empty(size), _choose(nodes, size), *np.empty((2, size), dtype=np.int64)
    tiles = tile(comb(max(nodes - 1, dimension), size)), tile(comb(dimension, size))
    _run("substitute", values, *tiles, padded, *scratch, size, nodes, dimension, float(p))
    return tiles[dimension % 2][: comb(dimension, size)]


def multiply(matrix: Any, values: Array, p: int) -> Array:
    """As `plain.multiply`."""
    result = tile(matrix.shape[0])
    _run("multiply", values, result, matrix.data, matrix.indptr, matrix.indices, len(result), float(p))
    return result


def _run(kernel: str, *arguments: Any) -> None:
    native.call(f"{__package__}.kernels", kernel, *arguments)


def _choose(nodes: int, size: int) -> Array:
    """The binomial coefficients in rows of 32, as the kernels expect them."""
    table = np.zeros((nodes + 1, 32), dtype=np.int64)
    table[:, : size + 1] = binomials(nodes, size)
    return table
