"""The time and the memory that the contraction will take, from the sizes of its blocks alone.

The constants are fitted to `benchmarks/reach.py`. Times are for one core.
"""

import math
from collections.abc import Sequence
from math import comb
from typing import NamedTuple

from qintegral.engine.blocks import Block, Group
from qintegral.engine.modular import PRIME_BITS
from qintegral.engine.reconstruction import SPARE_PRIMES
from qintegral.field import degree

_COMPILER_BYTES = 50e6
_COMPILING_PAYS_SECONDS = 0.04
"""Less work than this, on the compiled kernels, is a fraction of a second on the plain ones."""

_TILE = 16


class Cost(NamedTuple):
    """`kept` bytes hold residues and results, and each running task adds up to `task` bytes."""

    seconds: float
    kept: float
    task: float
    compiled: bool

    def memory(self, workers: int) -> float:
        """The most that the job adds to the process."""
        return self.compiled * _COMPILER_BYTES + self.kept + workers * self.task


def estimate(blocks: Sequence[Block]) -> Cost:
    """The cost of finding these blocks exactly."""
    seconds = kernels = kept = 0.0
    for block in blocks:
        primes = expected_primes(block)
        seconds += primes * degree(block.m) * task_seconds(block)
        kernels += primes * degree(block.m) * _kernel_seconds(block)
        # Each coefficient: its residues, its Python integer, and the references to it in the unfolded matrix.
        kept += block.coefficients * (7 * primes + 50) + 40 * _coupling_entries(block)
    digits = max(8 * expected_primes(block) * block.coefficients for block in blocks)
    return Cost(seconds, kept + digits, max(map(task_bytes, blocks)), kernels > _COMPILING_PAYS_SECONDS)


def first_primes(block: Block) -> int:
    """How many primes to begin with.

    At m = 3 the numerators have about n² bits, fewer in the improbable outer sectors. At larger m they have more.
    """
    bits = block.n**2 * math.log2(block.m) / math.log2(3) - 0.6 * (block.n - 2 * block.sector) ** 2 - 3
    return max(1, math.ceil(bits / PRIME_BITS)) + SPARE_PRIMES


def expected_primes(block: Block) -> int:
    """How many primes it usually takes in the end."""
    is_rational = degree(block.m) * block.pi_powers == 1
    return math.ceil(first_primes(block) * (1 if is_rational else 1.2))


def most_primes(block: Block) -> int:
    """When to give up: about three times what any block has been seen to need."""
    return 12 + math.ceil(3 * block.n**2 * math.log2(block.m) / PRIME_BITS)


def task_seconds(block: Block) -> float:
    """The time of one task."""
    a, b = block.groups
    setup = 4e-3 + sum(block.pi_powers * 1e-8 * g.nodes**2 * g.dimension + 2e-6 * g.m * g.n for g in (a, b))
    product = block.pi_powers * 2 * _folded_length(block) * a.states * b.states / 25e9
    return setup + _kernel_seconds(block) + product


def task_bytes(block: Block) -> float:
    """The memory of one task: both folded halves, the tiles of the larger group, and the products."""
    a, b = block.groups
    halves = 4 * block.pi_powers * _folded_length(block) * (a.states + b.states)
    tiles = max(4 * _TILE * 1.9 * comb(g.nodes, min(g.size, g.nodes // 2)) for g in (a, b))
    tables = max(40 * block.pi_powers * g.nodes * g.dimension for g in (a, b))
    return halves + tiles + tables + (60 + 8 * block.pi_powers) * a.states * b.states


def terms(group: Group) -> tuple[int, int]:
    """The multiply-adds for one y: in the amplitudes, and in the steps at one t."""
    r, nodes, dimension = group.size, group.nodes, group.dimension
    if r < 2:
        return nodes, r * nodes * dimension
    surplus = comb(nodes, r + 1) - comb(dimension, r + 1)
    return sum(k * comb(nodes, k) for k in range(1, r + 1)), r * (surplus + dimension * comb(dimension, r))


def _kernel_seconds(block: Block) -> float:
    seconds = 0.0
    for group in block.groups[block.shares_integrals :]:
        amplitudes, steps = terms(group)
        seconds += math.ceil(group.states / _TILE) * (7e-9 * amplitudes + 4e-9 * block.pi_powers * steps)
    return seconds + math.ceil(group.states / _TILE) * block.pi_powers * 3e-9 * _coupling_entries(block)


def _folded_length(block: Block) -> int:
    a, _ = block.groups
    return comb(a.dimension, a.size)


def _coupling_entries(block: Block) -> float:
    return float(_folded_length(block) ** 1.1 * 1.15**block.sector * 3)
