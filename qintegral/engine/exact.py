"""The exact engine: it turns each question into the fewest blocks, and remembers what it has found."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from qintegral import limits
from qintegral.engine import assembly, cost, solver
from qintegral.engine.blocks import Block, emptiness_blocks, matrix_blocks
from qintegral.engine.options import Options
from qintegral.field import Exact
from qintegral.spins import Element, sector_position
from qintegral.symmetry import orbit


class ExactEngine:
    """Elements, sectors and sums of elements at ν = 1/m, by the contraction."""

    def __init__(self, m: int, options: Options) -> None:
        self._m, self._options = m, options
        self._found: dict[Block, Exact] = {}
        self._spent: dict[Block, float] = defaultdict(float)

    def element(self, element: Element) -> Exact:
        """An element with spins of both kinds. Once single ones have cost as much as their sector, that is found."""
        n = len(element[0])
        limits.require(n, limits.SITES, "The number of sites")
        single = self._cheapest(element)
        whole = self._sector(n, single.sector)
        if whole not in self._found and single not in self._found:
            self._spent[whole] += cost.estimate([single]).seconds
            if self._spent[whole] > cost.estimate([whole]).seconds and not solver.obstacle([whole], self._options):
                self._find([whole])
            else:
                solver.require_fit("An element", n, lambda k: [self._like(single, k)], self._options)
        return self._entry(single)

    def emptiness(self, n: int) -> Exact:
        """The probability that n neighbours are all up."""
        solver.require_fit("The emptiness probability", n, partial(emptiness_blocks, self._m), self._options)
        first, *others = blocks = emptiness_blocks(self._m, n)
        self._find_entries(blocks)
        value = self._entry(first)
        for block in others:
            value -= self._entry(block)
        return value

    def sectors(self, n: int) -> list[Exact]:
        """The matrices of the sectors 0 to n/2. The others follow by spin reversal."""
        solver.require_fit("The density matrix", n, partial(matrix_blocks, self._m), self._options)
        self._find_entries(matrix_blocks(self._m, n))
        matrices = [self._found[self._sector(n, s)] for s in range(1, n // 2 + 1)]
        return [self.emptiness(n)[None, None], *matrices]

    def end_sums(self, n: int) -> Exact:
        """⟨+-|ρ|+-⟩ and ⟨+-|ρ|-+⟩ for the two ends of n sites. Only the states +…- are needed."""
        solver.require_fit("A correlator", n, self._end_blocks, self._options)
        blocks = self._end_blocks(n)
        self._find(blocks)
        total = Exact(self._m, np.zeros((1, 2), dtype=object), 1)
        for block in blocks:
            sums = assembly.end_sums(block, self._found[block])
            total += sums if 2 * block.sector == n else sums + sums
        return total

    def _sector(self, n: int, sector: int) -> Block:
        return Block.whole(self._m, n, sector)

    def _end_blocks(self, n: int) -> list[Block]:
        pattern = "+" + "?" * (n - 2) + "-"
        return [Block(self._m, s, pattern, pattern) for s in range(1, n // 2 + 1)]

    def _cheapest(self, element: Element) -> Block:
        """The member of the element's orbit whose variables need the fewest nodes."""
        blocks = [Block(self._m, upper.count("+"), upper, lower) for upper, lower in sorted(orbit(element))]
        return min((block for block in blocks if 2 * block.sector <= block.n), key=cost.task_seconds)

    def _like(self, single: Block, n: int) -> Block:
        """An element on n sites that stands for this one in an estimate."""
        sector = min(single.sector, n // 2)
        state = "-" + "+" * sector + "-" * (n - sector - 1)
        return single if n == single.n else Block(self._m, sector, state, state)

    def _entry(self, single: Block) -> Exact:
        if (matrix := self._found.get(self._sector(single.n, single.sector))) is not None:
            return matrix[sector_position(single.upper), sector_position(single.lower)]
        self._find([single])
        return self._found[single][0, 0, 0]

    def _find_entries(self, blocks: Sequence[Block]) -> None:
        """As `_find`, but leave out what can be read from a whole sector."""
        self._find([block for block in blocks if self._sector(block.n, block.sector) not in self._found])

    def _find(self, blocks: Sequence[Block]) -> None:
        if missing := [block for block in blocks if block not in self._found]:
            for block, folded in solver.solve(missing, self._options).items():
                is_whole = block == self._sector(block.n, block.sector)
                self._found[block] = assembly.unfold(block, folded) if is_whole else folded
