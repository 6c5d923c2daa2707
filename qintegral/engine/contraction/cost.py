"""The time and the memory that the contraction will take, from the sizes of its blocks alone.

The constants are fitted to `benchmarks/reach.py`. Times are for one core.
"""

import math
from math import comb

from qintegral.arithmetic.arrays import WIDTH
from qintegral.engine.blocks import Block, Group


def table_bytes(block: Block) -> float:
    """The memory of the cross matrix, which all tasks share."""
    return 40 * _coupling_entries(block)


def task_seconds(block: Block) -> float:
    """The time of one task."""
    a, b = block.groups
    setup = 4e-3 + sum(block.pi_powers * 1e-8 * g.nodes**2 * g.dimension + 2e-6 * g.m * g.n for g in (a, b))
    product = block.pi_powers * 2 * _folded_length(block) * a.states * b.states / 25e9
    return setup + kernel_seconds(block) + product


def task_bytes(block: Block) -> float:
    """The memory of one task: both folded halves, the tiles of the larger group, and the products."""
    a, b = block.groups
    halves = 4 * block.pi_powers * _folded_length(block) * (a.states + b.states)
    tiles = max(4 * WIDTH * 1.9 * comb(g.nodes, min(g.size, g.nodes // 2)) for g in (a, b))
    tables = max(40 * block.pi_powers * g.nodes * g.dimension for g in (a, b))
    return halves + tiles + tables + (60 + 8 * block.pi_powers) * a.states * b.states


def terms(group: Group) -> tuple[int, int]:
    """The multiply-adds for one y: in the amplitudes, and in the steps at one t."""
    r, nodes, dimension = group.size, group.nodes, group.dimension
    if r < 2:
        return nodes, r * nodes * dimension
    surplus = comb(nodes, r + 1) - comb(dimension, r + 1)
    return sum(k * comb(nodes, k) for k in range(1, r + 1)), r * (surplus + dimension * comb(dimension, r))


def kernel_seconds(block: Block) -> float:
    """The part of a task's time that the compiled kernels take."""
    seconds = 0.0
    for group in block.groups[block.shares_integrals :]:
        amplitudes, steps = terms(group)
        seconds += math.ceil(group.states / WIDTH) * (7e-9 * amplitudes + 4e-9 * block.pi_powers * steps)
    return seconds + math.ceil(group.states / WIDTH) * block.pi_powers * 3e-9 * _coupling_entries(block)


def _folded_length(block: Block) -> int:
    a, _ = block.groups
    return comb(a.dimension, a.size)


def _coupling_entries(block: Block) -> float:
    return float(_folded_length(block) ** 1.1 * 1.15**block.sector * 3)
