"""How the compiled kernels hold a vector, and the tables that they read.

The exponents are cut into a low and a high range. The subsets with k low members form a matrix, with a row for each
high part and a column for each low part. Work on the high range is then on whole rows. For work on the low range,
sixteen rows at a time are transposed. Either way the vector units are full, and the tables are only as long as a side.
"""

from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from qintegral.arithmetic.arrays import WIDTH, Array
from qintegral.engine import subsets
from qintegral.engine.transfer.plain import exponents


class Blocks(NamedTuple):
    """For each k: where its matrix starts and the length of its rows, both in units of 16 entries."""

    starts: list[int]
    pitches: list[int]
    size: int


class Tables(NamedTuple):
    """One line of `sweeps` for each sweep and k, and one of `wedges` for each k. Both point into `indices`."""

    sweeps: Array
    wedges: Array
    indices: Array
    longest_row: int


@lru_cache(maxsize=256)
def cut(m: int, n: int) -> int:
    """Where the high range begins: in the middle of the exponents of the largest vector."""
    return (exponents(m, n, max(range(n + 1), key=lambda j: comb(exponents(m, n, j), j))) + 1) // 2


def _sides(m: int, n: int, size: int) -> tuple[int, int]:
    return min(cut(m, n), size), max(size - cut(m, n), 0)


def _tiles(count: int) -> int:
    return -(-count // WIDTH)


@lru_cache(maxsize=1024)
def blocks(m: int, n: int, j: int) -> Blocks:
    """The matrices of a vector of j variables, padded to whole tiles."""
    low, high = _sides(m, n, exponents(m, n, j))
    starts, pitches = [0], []
    for k in range(j + 1):
        pitch = _tiles(comb(low, k))
        pitches.append(pitch | (pitch > 8))  # an odd pitch spreads a column over the sets of the cache
        starts.append(starts[-1] + WIDTH * _tiles(comb(high, j - k)) * pitches[-1])
    return Blocks(starts, pitches, WIDTH * starts[-1])


@lru_cache(maxsize=64)
def tables(m: int, n: int, j: int) -> Tables:
    """What the kernel needs to add a variable to a vector of j."""
    parts: list[Array] = []
    old, new, size = blocks(m, n, j), blocks(m, n, j + 1), exponents(m, n, j)

    def place(table: Array) -> tuple[int, int]:
        parts.append(table.astype(np.int32).ravel())
        return sum(map(len, parts[:-1])), len(table)

    sweeps, wedges = [], []
    for sweep in range(m - 2):
        low, high = _sides(m, n, size - sweep)
        for k in range(j + 1):
            rows, columns = comb(high, j - k), comb(low, k)
            shape = (rows, columns) if rows * columns else (0, 0)
            pairs = [_pairs(*side) if shape[0] else np.empty(0) for side in ((low, k), (high, j - k))]
            seam = _seam(high, j - k) if k and high and shape[0] else np.empty(0)
            line = old.starts[k], old.pitches[k], *shape, *place(pairs[0]), *place(pairs[1]), *place(seam)
            sweeps.append((*line, comb(max(low - 1, 0), k)))
    low, high = _sides(m, n, size - (m - 2))
    for k in range(j + 2):
        rows, columns = comb(high, j + 1 - k), comb(low, k)
        shape = (rows, columns) if rows * columns else (0, 0)
        sides = (low, k, 0, j + 1 - k), (high, j + 1 - k, low, 0)
        terms = [place(_terms(*side) if shape[0] else np.empty(0))[0] for side in sides]
        sources = (old.starts[k - 1], old.pitches[k - 1], comb(low, k - 1)) if k else (0, 0, 0)
        same = (old.starts[k], old.pitches[k]) if k <= j else (0, 0)
        wedges.append((new.starts[k], new.pitches[k], *shape, *terms, *sources, *same))
    longest = WIDTH * max(*old.pitches, *new.pitches)
    return Tables(np.array(sweeps, dtype=np.int64), np.array(wedges, dtype=np.int64), np.concatenate(parts), longest)


@lru_cache(maxsize=256)
def _pairs(size: int, members: int) -> Array:
    """The updates of a sweep within one range, in an order that stays in the cache.

    The subsets that share their members from the t-th on lie side by side. As soon as the lower members of such
    a run have been swept, it is added to the run before it.
    """
    table, choose = subsets.subsets(size, members).members, subsets.binomials(size + 1, members + 1)
    rows, places = np.nonzero(np.diff(table, axis=1, append=size) > 1)
    terms = choose[table, np.arange(1, members + 1)]
    raised = table[rows, places]
    end_of_run = rows - terms.cumsum(axis=1)[rows, places] + choose[raised + 2, places + 1]
    order = np.lexsort((rows, places, end_of_run))
    return np.stack([rows, rows + choose[raised, places]], axis=1)[order]


def _seam(high: int, members: int) -> Array:
    """The high parts without the first high exponent, each beside the same part with it."""
    table = subsets.subsets(high, members + 1) if members < high else None
    if table is None:
        return np.empty((0, 2))
    (with_first,) = np.nonzero(table.members[:, 0] == 0)
    return np.stack([table.faces[with_first, 0], with_first], axis=1)


def _terms(size: int, members: int, first: int, above: int) -> Array:
    """For each subset and member: the face without it, and the place of its weight, which is odd for a minus sign."""
    table = subsets.subsets(size, members)
    signs = (above + np.arange(members)[::-1]) % 2
    return np.stack([table.faces, 2 * (table.members.astype(np.int32) + first) + signs], axis=2)
