"""Answers by routes that share nothing with the package."""

from functools import reduce

import mpmath
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

SPIN = {"x": [[0, 0.5], [0.5, 0]], "y": [[0, -0.5j], [0.5j, 0]], "z": [[0.5, 0], [0, -0.5]], "+": [[0, 1], [0, 0]]}
SPIN["-"] = np.transpose(SPIN["+"])


def hamiltonian(length, delta, field=0, *, ring=True):
    """Up is 0, and the first site is most significant."""
    states = np.arange(2**length)
    spins = [0.5 - (states >> (length - 1 - j) & 1) for j in range(length)]
    h = sparse.diags(-field * sum(spins))
    for j in range(length - (not ring)):
        k = (j + 1) % length
        flipped = states ^ (1 << (length - 1 - j) | 1 << (length - 1 - k))
        h += sparse.diags(delta * spins[j] * spins[k])
        h += sparse.csr_matrix((0.5 * (spins[j] != spins[k]), (states, flipped)))
    return h.tocsr()


def ground_state(length, delta, field=0, *, ring=True):
    h, downs, best = hamiltonian(length, delta, field, ring=ring), np.bitwise_count(np.arange(2**length)), (np.inf,)
    for count in range(length + 1) if field or delta < 0 else [length // 2]:
        (rows,) = np.nonzero(downs == count)
        block = h[rows][:, rows]
        if len(rows) < 300:
            values, vectors = np.linalg.eigh(block.toarray())
        else:
            values, vectors = eigsh(block, 1, which="SA", v0=np.random.default_rng(0).normal(size=len(rows)))
        if values[0] < best[0]:
            best = values[0], np.bincount(rows, vectors[:, 0], 2**length)
    return best


def reduced(vector, sites):
    length = len(vector).bit_length() - 1
    matrix = np.moveaxis(vector.reshape([2] * length), sites, range(len(sites))).reshape(2 ** len(sites), -1)
    return matrix @ matrix.T


def expectation(rho, names):
    return np.trace(rho @ reduce(np.kron, [SPIN[name] for name in names]))


def free_fermions(temperature, field, digits=30):
    """At Δ = 0: a context, the average over the band of f(k, ε), and the occupation at ε."""
    mp = mpmath.mp.clone()
    mp.dps = digits
    t, h = mp.mpf(temperature), mp.mpf(field)

    def average(f):
        return mp.quad(lambda k: f(k, mp.cos(k) - h), [0, mp.acos(max(-1, min(1, h))), mp.pi]) / mp.pi

    return mp, average, (lambda e: 1 / (1 + mp.exp(e / t))) if t else (lambda e: int(e < 0))
