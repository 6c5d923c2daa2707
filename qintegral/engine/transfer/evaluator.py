"""The questions that the transfer answers, each as a plan with its cost.

Nothing in the transfer uses a symmetry. So every second prime is given a symmetric image of the question in place of
the question itself, and the primes agree on a result only if the two do.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import takewhile
from math import comb

import numpy as np

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import Array
from qintegral.engine import cyclotomic
from qintegral.engine.blocks import Block
from qintegral.engine.transfer import layout, words
from qintegral.engine.transfer.plain import exponents
from qintegral.engine.transfer.task import is_compiled, transfer
from qintegral.inputs.spins import Element, flipped
from qintegral.jobs.plan import Plan

_Sizes = Sequence[tuple[int, int]]
"""For each number of variables: how many vectors there are, and how many steps leave them."""


def plan_product(m: int, matrices: Sequence[words.Matrix]) -> Plan:
    """The number Σ P(u, l) ∏_y matrices[y][u_y][l_y], as an array of one. Its image is the mirror image."""
    graphs = words.product(matrices), words.product(matrices[::-1])
    name = "product=" + ",".join("/".join(str(entry) for row in matrix for entry in row) for matrix in matrices)
    return _plan(m, name, (1,), partial(_alternating, m, graphs), _sizes(graphs[0]))


def plan_elements(m: int, sites: Sequence[int], elements: Sequence[Element]) -> Plan:
    """Elements of the matrix of these ascending sites, which start at 0. Their image has every spin reversed."""

    def word(upper: str, lower: str) -> list[words.Letter]:
        spins = dict(zip(sites, zip(upper, lower, strict=True), strict=True))
        return words.element_word(spins.get(site) for site in range(sites[-1] + 1))

    graphs = tuple(words.tree([word(*map(image, element)) for element in elements]) for image in (str, flipped))
    name = f"sites={','.join(map(str, sites))} elements={','.join('/'.join(element) for element in elements)}"
    return _plan(m, name, (len(elements),), partial(_alternating, m, graphs), _sizes(graphs[0]))


def plan_block(block: Block) -> Plan:
    """A block, as the contraction gives it. The variables of the larger group B come first, so few prefixes differ."""
    (a, b), n = block.groups, block.n
    widths = [min(comb(j + a.size, j), b.states) for j in range(b.size + 1)]
    widths += [b.states * min(comb(j + b.size, j), 2 * a.states) for j in range(1, a.size + 1)]
    sizes = [(widths[j], widths[j + 1]) for j in range(n)]
    return _plan(block.m, block.name, block.shape, partial(_block, block), sizes, n - 2 * block.sector)


def _block(block: Block, point: cyclotomic.Point, *, compile: bool) -> Array:
    """P(u, l reflected) is P(u reflected, l)."""
    elements = [(upper[::step], lower) for step in (1, -1) for upper in block.uppers for lower in block.lowers]
    listed = [sorted(words.element_word(zip(*element, strict=True)), key=lambda x: x.a) for element in elements]
    return transfer(block.m, words.tree(listed), point, compile=compile)


def _alternating(m: int, graphs: Sequence[words.Graph], point: cyclotomic.Point, *, compile: bool) -> Array:
    earlier = sum(1 for _ in takewhile(lambda p: p > point.p, modular.primes(m)))
    return transfer(m, graphs[earlier % 2], point, compile=compile)


def _sizes(graph: words.Graph) -> _Sizes:
    return [(len(level), sum(map(len, level))) for level in graph.levels]


def _plan(
    m: int, name: str, shape: tuple[int, ...], evaluate: Callable[..., Array], sizes: _Sizes, imbalance: int = 0
) -> Plan:
    """The constants are fitted to `benchmarks/targets.py`."""
    n = len(sizes)
    entries = [float(layout.blocks(m, n, j).size) for j in range(n + 1)]
    values_of_t = np.minimum(np.arange(n) + 2, cyclotomic.pi_powers(m, n))
    kernel = overhead = memory = tables = 0.0
    for j, ((parents, steps), count) in enumerate(zip(sizes, values_of_t.tolist(), strict=True)):
        nodes, size = (m - 2) * j + 1, exponents(m, n, j)
        shares = [comb(size - k, j) / comb(size, j) for k in range(m - 2)]
        swept = entries[j] * (sum(shares) + sum(shares[-1:])) / 2  # two nodes share all sweeps but the last
        kernel += count * nodes * (parents * swept * 1.5e-9 + steps * (entries[j] * 0.3e-9 + entries[j + 1] * 1.5e-9))
        overhead += count * (parents * 6e-5 + steps * 2e-5 + 2e-9 * n * nodes**2 * size) + 3e-4 + 2e-5 * nodes
        children = sizes[j + 1][0] if j + 1 < n else steps
        held = count * max(parents * entries[j], children * entries[j + 1]) + min(parents, children) * entries[j + 1]
        memory = max(memory, 4 * (held + entries[j] * (1 + (m > 3) + 6 * (count > 1))) + 48 * count * n * nodes * size)
        high = max(size - layout.cut(m, n), 0)
        tables += 30 * m * sum(k * (comb(high, k) + comb(size - high, k)) for k in range(j + 1))
    numbers = cyclotomic.Numbers(m, n, name, shape, evaluate, kernel + overhead, imbalance)
    compile = is_compiled() or numbers.expected_tasks * kernel > cyclotomic.COMPILING_PAYS_SECONDS
    numbers = cyclotomic.Numbers(m, n, name, shape, partial(evaluate, compile=compile), kernel + overhead, imbalance)
    return numbers.plan(tables, memory)
