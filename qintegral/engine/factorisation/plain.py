"""The inner loops of the factorisation, in NumPy. The last axis of every array counts samples."""

from typing import NamedTuple

import numpy as np

from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.elimination import invert
from qintegral.arithmetic.modular import reduce

__all__ = ["Program", "invert", "run", "sweep"]


class Program(NamedTuple):
    """Sums of products. The slots begin with the inputs, and each sum fills the next one.

    Sum k has the terms starts[k] to starts[k + 1]. A term (w, a, b) is w · slot[a] · slot[b]. The sums of one layer
    read only earlier layers.
    """

    starts: Array
    terms: Array
    layers: list[int]
    outputs: Array


def run(program: Program, inputs: Array, p: int) -> Array:
    """The slots that the program names as its outputs."""
    starts, terms, layers, outputs = program
    pieces = []
    for part in np.array_split(inputs, 1 + inputs.shape[1] * len(terms) // 10**7, axis=1):
        slots = np.concatenate([part, np.empty((len(starts) - 1, part.shape[1]))])
        for first, last in zip([0, *layers], layers, strict=False):
            w, a, b = terms[starts[first] : starts[last]].T
            sums = np.add.reduceat(w[:, None] * slots[a] * slots[b], starts[first:last] - starts[first])
            slots[len(inputs) + first : len(inputs) + last] = reduce(sums, p)
        pieces.append(slots[outputs])
    return np.concatenate(pieces, axis=1)


def sweep(vectors: Array, enters_down: bool, weights: Array, table: Array, downs: int, p: int) -> tuple[Array, Array]:
    """Pass the auxiliary spin along the chain, and return its up and down components for each vector.

    table[site, i] = (j, k) joins the up state i to the down state j, or to none if j = downs. The pair is multiplied
    by the 2 × 2 matrix weights[vector, site, k].
    """
    count, samples = max(len(vectors), len(weights)), vectors.shape[2]
    up, down = np.zeros((count, table.shape[1], samples)), np.zeros((count, downs + 1, samples))
    (down[:, :downs] if enters_down else up)[:] = vectors
    for site, (j, k) in enumerate(table.transpose(0, 2, 1)):
        a, b, c, d = weights[:, site, k].transpose(2, 0, 1, 3)
        up, down[:, j] = reduce(a * up + b * down[:, j], p), reduce(c * up + d * down[:, j], p)
    return up, down[:, :downs]
