"""The functions of the two-site data of which a density matrix is a linear combination.

With M_g the antisymmetric matrix of the coefficients of A + (g(t) − g(u)) S, a feature is the Pfaffian of M_g on a
subset I of the rows. For an odd subset it is Σ_k (−1)^k φ[I_k] Pf(I without I_k). Each is added to its value on the
mirror image, S(−t, −u), −A(−t, −u), φ(−t).

Two-site data is an array whose rows are S, A and φ, flattened, and whose columns are samples.
"""

import random
import threading
from collections.abc import Sequence
from functools import cache
from itertools import accumulate, combinations
from math import comb
from types import ModuleType
from typing import Literal, TypeAlias

import numpy as np

from qintegral.arithmetic import elimination
from qintegral.arithmetic.arrays import WIDTH, Array
from qintegral.arithmetic.modular import reduce
from qintegral.engine.factorisation import plain

Part: TypeAlias = Literal["even", "odd", "isotropic"]
"""The part of ρ that is even or odd under spin reversal, or at Δ = 1 its SU(2)-invariant part, which needs no A."""

Feature: TypeAlias = tuple[int, tuple[int, ...]]
"""The number of g, and the subset."""

VERSION = 1
"""Stored coefficients belong to one list of features. Raise this when the list changes."""

_lock = threading.Lock()
_programs: dict[tuple[int, Part], plain.Program] = {}


def expected_count(n: int, part: Part) -> float:
    """About how many features are independent: a little over half."""
    return 1 + 0.53 * sum(comb(n, size) * _polynomial_count(size, part) for size in _sizes(n, part))


def program(n: int, part: Part, backend: ModuleType) -> plain.Program:
    """The program for an independent set of features. It is the same in every process."""
    with _lock:
        if (n, part) not in _programs:
            _programs[n, part] = write_program(n, part, independent(n, part, backend))
        return _programs[n, part]


def evaluate(program: plain.Program, data: Array, p: int, backend: ModuleType) -> Array:
    """The features of each sample, as rows."""
    n, count = round((len(data) / 2) ** 0.5 - 0.25), data.shape[1]
    alternating = (-1.0) ** np.arange(n)
    checkered = np.outer(alternating, alternating).ravel()
    inputs = np.ones((1 + len(data), 2 * count + (-2 * count % WIDTH) * (backend is not plain)), dtype=np.float32)
    inputs[1:, :count] = data
    inputs[1:, count : 2 * count] = data * np.concatenate([checkered, -checkered, alternating])[:, None]
    values = backend.run(program, inputs, p)
    return reduce(values[:, :count] + values[:, count : 2 * count], p).T


def independent(n: int, part: Part, backend: ModuleType) -> list[Feature]:
    """Features that are independent on random data. Those of different sizes have different degrees."""
    p, chosen = next(elimination.primes()), []
    for size in _sizes(n, part):
        listed = [(g, subset) for g in range(_polynomial_count(size, part)) for subset in combinations(range(n), size)]
        count = min(len(listed), 5 * len(listed) // 8 + 48)
        s, a = reduce(np.random.default_rng(size).integers(0, p, (2, n, n, count)), p)
        s, a, phi = reduce(s + s.swapaxes(0, 1), p), reduce(a - a.swapaxes(0, 1), p), a.diagonal().T
        data = np.concatenate([s.reshape(n * n, -1), a.reshape(n * n, -1), phi])
        kept, _ = elimination.eliminate(evaluate(write_program(n, part, listed), data, p, backend).T, p, backend.invert)
        chosen += [listed[k] for k in kept]
    return chosen


def write_program(n: int, part: Part, features: Sequence[Feature]) -> plain.Program:
    """Expand each Pfaffian along its first row. The slots begin with 1, S, A and φ."""
    s, a, phi = 1, 1 + n * n, 1 + 2 * n * n
    wanted: list[set[Feature]] = [{feature for feature in features if len(feature[1]) == k} for k in range(n + 1)]
    for size in range(n, 2, -1):
        for g, subset in wanted[size]:
            for factors in _expansion(subset):
                for factor in factors[size % 2 :]:
                    wanted[len(factor)].add((g, factor))
    layers = [sorted(layer) for layer in wanted[1:] if layer]
    slot = {feature: phi + n + k for k, feature in enumerate(feature for layer in layers for feature in layer)}
    starts, terms = [0], []
    for g, subset in slot:
        if len(subset) == 2:
            (j, k), weights = subset, _polynomial(g, n)
            terms += [1 if part != "isotropic" else 0, a + j * n + k, 0]
            for i in range(1, k + 1):
                terms += [weights[i], s + (j - i) * n + k, 0] if i <= j else []
                terms += [-weights[i], s + j * n + k - i, 0]
        else:
            for k, (head, rest) in enumerate(_expansion(subset)):
                terms += [(-1) ** k, phi + head[0] if len(head) == 1 else slot[g, head], slot[g, rest] if rest else 0]
        starts.append(len(terms) // 3)
    outputs = [slot[feature] if feature[1] else 0 for feature in features]
    arrays = (np.array(values, dtype=np.int32) for values in (starts, terms, outputs))
    return plain.Program(next(arrays), next(arrays).reshape(-1, 3), list(accumulate(map(len, layers))), next(arrays))


@cache
def _expansion(subset: tuple[int, ...]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The pairs (head, rest) of an alternating sum. A head is one index of φ, or two of M."""
    if len(subset) % 2:
        return [(subset[k : k + 1], subset[:k] + subset[k + 1 :]) for k in range(len(subset))]
    return [((subset[0], subset[k]), subset[1:k] + subset[k + 1 :]) for k in range(1, len(subset))]


@cache
def _polynomial(g: int, n: int) -> list[int]:
    draw = random.Random(g)
    return [int(2**16 * draw.random()) - 2**15 for _ in range(n)]


def _sizes(n: int, part: Part) -> range:
    return range(part == "odd", n + 1, 2)


def _polynomial_count(size: int, part: Part) -> int:
    return comb(size, size // 2) // (size // 2 + 1 if part == "isotropic" else 1)
