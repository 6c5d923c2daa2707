"""The functions of `plain`, on the compiled kernels. The number of samples is a multiple of the tile width."""

import sys

import numpy as np

from qintegral.arithmetic.arrays import WIDTH, Array, tile
from qintegral.engine.factorisation import plain
from qintegral.jobs import native

_KERNELS = f"{__package__}.kernels"


def run(program: plain.Program, inputs: Array, p: int) -> Array:
    """As `plain.run`."""
    starts, terms, _, outputs = program
    results = np.empty((len(outputs), inputs.shape[1]), dtype=np.float32)
    arrays = starts, terms, outputs, _single(inputs), results, tile(len(inputs) + len(starts), np.float64)
    native.call(_KERNELS, "run", *arrays, len(inputs), len(starts) - 1, len(outputs), _groups(inputs), float(p))
    return results


def sweep(vectors: Array, enters_down: bool, weights: Array, table: Array, downs: int, p: int) -> tuple[Array, Array]:
    """As `plain.sweep`."""
    count, (sites, ups, _), levels = max(len(vectors), len(weights)), table.shape, weights.shape[2]
    up, down = (np.empty((count, size, vectors.shape[2]), dtype=np.float32) for size in (ups, downs))
    scratch = tile(ups + downs + 1, np.float64), tile(4 * sites * levels, np.float64)
    sizes = count, len(vectors), len(weights), int(enters_down), sites, levels, ups, downs, _groups(vectors)
    native.call(_KERNELS, "sweep", _single(vectors), _single(weights), table, up, down, *scratch, *sizes, float(p))
    return up, down


def invert(matrix: Array, p: int) -> Array | None:
    """As `plain.invert`, but None also if rows would have to be exchanged."""
    size = len(matrix)
    rows = np.zeros((size, size + -size % WIDTH))
    rows[:, :size] = matrix
    native.call(_KERNELS, "invert", rows, size, _groups(rows), float(p))
    return rows[:, :size] if rows.any(axis=1).all() else None


def agrees_with_plain() -> bool:
    """Run each kernel on a small case."""
    p, random = 4194287, np.random.default_rng(0)
    values = random.integers(-p // 2 + 1, p // 2, (20, 2 * WIDTH)).astype(float)
    starts, terms, outputs = (np.array(x, np.int32) for x in ([0, 2, 3], [[3, 0, 1], [-1, 2, 2], [1, 4, 3]], [5, 4]))
    program = plain.Program(starts, terms, [1, 2], outputs)
    weights, table = values[4:].reshape(1, 2, 2, 4, -1).copy(), np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], np.int32)
    weights[:, :, 0, 1:] = 0
    case = values[:4].reshape(2, 2, -1), False, weights, table, 1, p
    results = (
        (kernels.run(program, values[:4], p), *kernels.sweep(*case), kernels.invert(values[:, :20], p))
        for kernels in (sys.modules[__name__], plain)
    )
    pairs = zip(*results, strict=True)
    return not any(((ours - theirs) % p).any() for ours, theirs in pairs)


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, dtype=np.float32)


def _groups(values: Array) -> int:
    assert values.shape[-1] % WIDTH == 0
    return int(values.shape[-1]) // WIDTH
