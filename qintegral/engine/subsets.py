"""Functions on the k-subsets of N nodes, and the recurrence that builds the amplitudes on them.

Subsets are held ascending and listed in colexicographic order: S has the rank Σ_t C(S_t, t + 1).
The subsets of fewer nodes are then the head of the list, and those with the last node are its tail.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from math import comb
from typing import NamedTuple

import numpy as np

from qintegral.arithmetic import interrupt
from qintegral.arithmetic.arrays import Array
from qintegral.identities.factors import Positions

_PIECE = 2**17
"""How many values are worked on at a time, so that temporary arrays stay in the processor's cache."""


class Subsets(NamedTuple):
    """members[S, t] is the t-th node of S, and faces[S, t] is the rank of S without that node."""

    members: Array
    faces: Array


@lru_cache(maxsize=32)
def binomials(nodes: int, size: int) -> Array:
    """The table C(i, k) for i ≤ nodes and k ≤ size."""
    table = np.array([[comb(i, k) for k in range(size + 1)] for i in range(nodes + 1)], dtype=np.int64)
    table.flags.writeable = False
    return table


def ranks(members: Array, nodes: int) -> Array:
    """The rank of each row of `members`."""
    table = binomials(nodes, members.shape[1])
    total = np.zeros(len(members), dtype=np.int64)
    for t in range(members.shape[1]):
        total += table[members[:, t], t + 1]
    return total


def subsets(nodes: int, size: int) -> Subsets:
    """All subsets of this size.

    >>> subsets(4, 2).members.tolist()
    [[0, 1], [0, 2], [1, 2], [0, 3], [1, 3], [2, 3]]
    """
    return (_kept if comb(nodes, size) <= 50_000 else _listed)(nodes, size)


def _listed(nodes: int, size: int) -> Subsets:
    table = Subsets(np.empty((comb(nodes, size), size), np.int16), np.empty((comb(nodes, size), size), np.int32))
    if size:
        rest = subsets(nodes - 1, size - 1)
        for last in range(size - 1, nodes):
            count = comb(last, size - 1)
            rows = slice(comb(last, size), comb(last + 1, size))
            table.members[rows, :-1], table.members[rows, -1] = rest.members[:count], last
            table.faces[rows, :-1], table.faces[rows, -1] = rest.faces[:count] + count, np.arange(count)
    table.members.flags.writeable = table.faces.flags.writeable = False
    return table


_kept = lru_cache(maxsize=256)(_listed)


def raisings(nodes: int, size: int) -> Iterator[tuple[Array, Array]]:
    """For each node i in turn: the subsets that hold i but not i + 1, and the same subsets with i + 1 in its place."""
    members = subsets(nodes, size).members
    is_free = np.diff(members, axis=1, append=nodes) > 1
    rows, places = np.nonzero(is_free)
    raised = members[rows, places]
    higher, order = rows + binomials(nodes, size)[raised, places], np.argsort(raised, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(raised[order])) + 1):
        yield rows[group], higher[group]


def amplitudes(rows: Sequence[Positions], phi: Array, g: Array, reduce: Callable[[Array], Array]) -> Array:
    """F[S, y]: the sum over all ways to put the variables y_1, …, y_r on the nodes of S.

        F_{y_1…y_k}(S) = Σ_t φ[S_t, y_k] ∏_{u≠t} g[S_t, S_u] F_{y_1…y_(k−1)}(S without S_t)

    The diagonal of g must be 1. `reduce` follows every product: it takes residues for the exact model,
    and is the identity for the numerical one. Rows that begin alike share their first levels.
    """
    prefixes: dict[Positions, int] = {(): 0}
    values = np.ones((1, 1), dtype=phi.dtype)
    for k in range(1, len(rows[0]) + 1):
        longer = {prefix: column for column, prefix in enumerate(dict.fromkeys(row[:k] for row in rows))}
        parents = np.take(values, [prefixes[prefix[:-1]] for prefix in longer], axis=1)
        factors = np.take(phi, [prefix[-1] for prefix in longer], axis=1)
        values, prefixes = _add_variable(parents, factors, g, k, reduce), longer
    return values if len(prefixes) == len(rows) else values[:, [prefixes[row] for row in rows]]


def _add_variable(parents: Array, phi: Array, g: Array, k: int, reduce: Callable[[Array], Array]) -> Array:
    table = subsets(len(g), k)
    values = np.empty((len(table.members), phi.shape[1]), dtype=phi.dtype)
    step = max(1, _PIECE // (k * phi.shape[1]))
    for start in range(0, len(values), step):
        interrupt.check()
        members, faces = table.members[start : start + step], table.faces[start : start + step]
        weights = g[members, members[:, :1]]
        for u in range(1, k):
            weights = reduce(weights * g[members, members[:, u : u + 1]])
        terms = reduce(np.take(phi, members, axis=0) * np.take(parents, faces, axis=0))
        values[start : start + step] = reduce((weights[:, None, :] @ terms)[:, 0])
    return values
