"""The elements of the matrix of some sites: which to find, their values on samples, and the way back to sectors.

On a sample, ρ(u, v) is l T_{u₁v₁}(0) ⋯ T_{u_n v_n}(0) r, normalised: a word from the left times a word from the right.
The transpose of a sample's ρ is that of its mirror image.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from math import comb
from types import ModuleType
from typing import NamedTuple, TypeAlias

import numpy as np

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import WIDTH, Array
from qintegral.arithmetic.modular import reduce
from qintegral.engine.factorisation import plain
from qintegral.engine.factorisation.samples import Samples
from qintegral.inputs.spins import sector_indices
from qintegral.symmetry.relations import is_mirrored

Sites: TypeAlias = tuple[int, ...]
"""Ascending, from 0."""

_Words: TypeAlias = dict[int, Array]
"""The words of each sector of the sample, along the first axis."""

_BATCH_ENTRIES = 4_000_000


class Classes(NamedTuple):
    """One element (upper, lower) of each symmetry class, as rows of the full matrix.

    For each sector, `places` holds the class of every element, and `signs` the sign of its odd part.
    """

    upper: Array
    lower: Array
    places: list[Array]
    signs: list[Array]


def expected_count(sites: Sites) -> float:
    """About how many classes there are."""
    return 1 + comb(2 * len(sites), len(sites)) / (7.5 if is_mirrored(sites) else 3.9)


@lru_cache(maxsize=32)
def classes(sites: Sites) -> Classes:
    """The classes under transposition and spin reversal, and under reflection if the sites allow it."""
    k, states = len(sites), np.arange(2 ** len(sites))
    reflected = sum((states >> i & 1) << (k - 1 - i) for i in range(k)) if is_mirrored(sites) else states
    least, signs = [], []
    for rows in (sector_indices(k, s) for s in range(k + 1)):
        direct, flipped = (
            np.minimum(*(np.minimum.outer(x, x) << k | np.maximum.outer(x, x) for x in (r, np.take(reflected, r))))
            for r in (rows, rows ^ (2**k - 1))
        )
        least.append(np.minimum(direct, flipped))
        signs.append(np.sign(flipped - direct).astype(np.int8))
    codes = np.flatnonzero(np.bincount(np.concatenate([block.ravel() for block in least])))
    return Classes(codes >> k, codes & (2**k - 1), [np.searchsorted(codes, block) for block in least], signs)


def on_samples(samples: Samples, sites: Sites, odd: bool) -> Iterator[Array]:
    """Four times the even part, and if asked the odd part, as [part, sample, class], some samples at a time."""
    p, places, count = samples.p, _places(sites, samples.size.roots), len(samples.scale)
    sides = samples.monodromies(np.zeros((1, 1)), samples.size.roots + (len(sites) + 1) // 2 + 2)
    batch = WIDTH * max(1, _BATCH_ENTRIES // (WIDTH * comb(2 * len(sites), len(sites))))
    for chosen in (slice(start, start + batch) for start in range(0, count, batch)):
        left, right = (
            _grow({samples.size.roots: vector[..., chosen]}, steps, side.samples(chosen).apply, p)
            for side, vector, steps in zip(sides, samples.vectors, _steps(sites), strict=True)
        )
        sectors = sorted(left.keys() & right.keys())
        pairs = [(left[s].transpose(2, 0, 1), right[s].transpose(2, 0, 1)) for s in sectors]
        yield np.concatenate(list(_join(pairs, places, samples.scale[chosen, None], odd, p)), axis=1)


def _join(pairs: list[tuple[Array, Array]], places: Array, scale: Array, odd: bool, p: int) -> Iterator[Array]:
    """Multiply all left words by all right words, for so few samples at a time that the products stay in the cache."""
    size = 1 + sum(x.shape[1] * y.shape[1] for x, y in pairs)
    step = WIDTH * max(1, _BATCH_ENTRIES // (10 * WIDTH * size))
    memory = np.zeros((step, size))
    for chosen in (slice(start, start + step) for start in range(0, len(scale), step)):
        flat, end = memory[: len(scale[chosen])], 1
        for pair in pairs:
            x, y = (np.ascontiguousarray(words[chosen], float) for words in pair)
            start, end = end, end + x.shape[1] * y.shape[1]
            np.matmul(x, y.swapaxes(1, 2), out=flat[:, start:end].reshape(len(x), x.shape[1], -1))
        direct, flipped = (reduce(flat.take(a, axis=1) + flat.take(b, axis=1), p) for a, b in places)
        yield np.stack([reduce((direct + sign * flipped) * scale[chosen], p) for sign in (1, -1)[: 1 + odd]])


def invariant_part(values: Array, sites: Sites, p: int, backend: ModuleType) -> Array:
    """Project each row of classes on its SU(2)-invariant part, by ∏_j (1 − [S⁻, [S⁺, ·]]/j(j+1))."""
    slots = np.ones((1 + values.shape[1], len(values) + (-len(values) % WIDTH) * (backend is not plain)))
    slots[1:, : len(values)] = values.T
    for j in range(1, len(sites) + 1):
        weight = modular.residues([pow(j * (j + 1), -1, p)], p)
        slots[1:] = reduce(slots[1:] - weight * backend.run(_casimir(sites), slots, p), p)
    return slots[1:, : len(values)].T


@lru_cache(maxsize=8)
def _casimir(sites: Sites) -> plain.Program:
    """[S⁻, [S⁺, ρ]] on a class is k times that class, plus k² others with signs. The slots begin with 1."""
    k, (upper, lower, places, _) = len(sites), classes(sites)
    table = np.zeros((2**k, 2**k), dtype=np.int32)
    for s, block in enumerate(places):
        table[np.ix_(sector_indices(k, s), sector_indices(k, s))] = block
    # Join the lower spins, reversed, to the upper ones. The operator is then S⁻S⁺ of 2k spins, with signs.
    joined, bits = upper << k | lower ^ (2**k - 1), 1 << np.arange(2 * k)
    ones, zeros = (np.broadcast_to(bits, (len(joined), 2 * k))[(joined[:, None] & bits > 0) == v] for v in (1, 0))
    ones, zeros = ones.reshape(-1, k, 1), zeros.reshape(-1, 1, k)
    moved, count = (joined[:, None, None] ^ ones ^ zeros).reshape(-1, k * k), len(joined)
    terms = np.zeros((count, 1 + k * k, 3), dtype=np.int32)
    terms[:, 0, 0], terms[:, 1:, 0] = k, np.where((ones >> k > 0) == (zeros >> k > 0), 1, -1).reshape(-1, k * k)
    terms[:, 0, 1], terms[:, 1:, 1] = 1 + np.arange(count), 1 + table[moved >> k, ~moved & (2**k - 1)]
    steps = np.arange(count + 1, dtype=np.int32)
    return plain.Program(steps * (1 + k * k), terms.reshape(-1, 3), [count], count + steps[1:])


def to_sectors(sites: Sites, even: Array, odd: Array | None = None) -> list[Array]:
    """The blocks of all sectors, from the two parts on the classes. The first axis is kept."""
    _, _, places, signs = classes(sites)
    if odd is None:
        return [even[:, block] for block in places]
    both = np.stack([even, even + odd, even - odd], axis=1)
    return [both[:, sign, block] for block, sign in zip(places, signs, strict=True)]


def _steps(sites: Sites) -> tuple[list[bool], list[bool]]:
    """Whether each site is kept, from the left end inwards and from the right end inwards."""
    kept, middle = [site in sites for site in range(sites[-1] + 1)], sites[len(sites) // 2 - 1] + 1
    return kept[:middle], kept[middle:][::-1]


def _grow(words: _Words, steps: Sequence[bool], apply: Callable[[Array, int, int], Sequence[Array]], p: int) -> _Words:
    """Lengthen every word by each letter at a kept site, and by T₀₀ + T₁₁ at a traced one."""
    for is_kept in steps:
        longer: dict[int, list[Array]] = defaultdict(list)
        for sector, vectors in sorted(words.items()):
            (same, fewer), (more, other) = (apply(vectors, sector, spin) for spin in (0, 1))
            if is_kept:
                longer[sector] += [same, other]
                longer[sector - 1].append(fewer)
                longer[sector + 1].append(more)
            else:
                longer[sector].append(reduce(same + other, p))
        words = {sector: np.concatenate(parts) for sector, parts in longer.items() if sector >= 0}
    return words


@lru_cache(maxsize=32)
def _places(sites: Sites, roots: int) -> Array:
    """Where `on_samples` finds each class, its transpose, and their images under spin reversal. Place 0 holds zero."""
    k, (upper, lower, _, _) = len(sites), classes(sites)
    start = {roots: np.zeros((1, 2), dtype=int)}
    left = _grow(start, [True] * (k // 2), lambda x, _, s: [2 * x + np.array([s, other]) for other in (0, 1)], 0)
    right = start
    for j in range(k - k // 2):
        right = _grow(right, [True], lambda x, _, s, j=j: [x + np.array([other, s]) * 2**j for other in (0, 1)], 0)  # type: ignore[misc]
    pairs = [(left[s][:, None] << (k - k // 2)) + right[s] for s in sorted(left.keys() & right.keys())]
    u, v = np.concatenate([pair.reshape(-1, 2) for pair in pairs]).T
    table = np.zeros((2**k, 2**k), dtype=np.int32)
    table[u, v] = 1 + np.arange(len(u))
    return np.array([[table[upper ^ f, lower ^ f], table[lower ^ f, upper ^ f]] for f in (0, 2**k - 1)], dtype=np.intp)
