"""One step of the transfer in plain NumPy: the fallback, and the oracle for `compiled`, which has the same functions.

A vector has one entry for each j-subset of the exponents below N, in colexicographic order.
"""

from collections.abc import Sequence
from math import comb

import numpy as np

from qintegral.arithmetic import interrupt, modular
from qintegral.arithmetic.arrays import Array
from qintegral.engine import subsets


def zeros(m: int, n: int, j: int) -> Array:
    """The vector 0 of j variables. With none or all n of them, it is one number, in its first entry."""
    return np.zeros(comb(exponents(m, n, j), j), dtype=np.int32)


def exponents(m: int, n: int, j: int) -> int:
    """N_j: how many exponents the later variables can give to each of the first j."""
    return j + (m - 1) * (n - j)


def step(m: int, n: int, j: int, v: Array, alphas: Array, mu: Array, children: Sequence[Array], p: int) -> None:
    """Add a variable to v. For each node z, with the sweeps α = alphas[z, k]:

    H = ∏_k ∏_b (1 + α w_b) v,        children[c][I] += Σ_t (−1)^(j−t) mu[c, z, I_t] H[I without I_t],  t = 0..j
    """
    size = exponents(m, n, j)
    swept = np.repeat(v[:, None].astype(float), len(alphas), axis=1)
    for alpha in alphas.T:
        for lower, higher in subsets.raisings(size, j):
            interrupt.check()
            swept[lower] = modular.reduce(swept[lower] + alpha * swept[higher], p)
        size -= 1
        swept = swept[: comb(size, j)]
    members, faces = subsets.subsets(size, j + 1)
    for child, weights in zip(children, mu, strict=True):
        terms = modular.matmul(swept, weights, p)[faces, members]
        child[:] = modular.reduce(child + terms @ (-1.0) ** np.arange(j, -1, -1), p)
