"""What an evaluator of the integral is asked for: a block of elements within one sector."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import NamedTuple

from qintegral.engine.cyclotomic import pi_powers
from qintegral.identities.factors import Positions, lower_positions, upper_positions
from qintegral.inputs.spins import flipped


class Group(NamedTuple):
    """The sizes of one group of variables, over all states of a block.

    It has `size` variables, whose y lie from `low` to `high`, and about `states` different tuples of y.
    """

    m: int
    n: int
    size: int
    low: int
    high: int
    states: int

    @property
    def span(self) -> int:
        """The number of different site factors."""
        return self.high - self.low + 1

    @property
    def dimension(self) -> int:
        """The number of exponents that the cross factor can give to a variable."""
        return self.size + (self.m - 1) * (self.n - self.size)

    @property
    def nodes(self) -> int:
        """The number of nodes on which the amplitudes are held: more than their degree."""
        if self.size < 2:
            return self.span
        return max(self.span + (self.m - 2) * (self.size - 1), self.dimension)


@dataclass(frozen=True)
class Block:
    """The elements of a sector whose states match two patterns, in which ? stands for either spin.

    A block yields P(u, l) and P(u, l reflected), so of a state and its mirror image it lists only one.

    >>> Block(3, 2, "????", "+??-").lowers
    ('++--', '+-+-')
    """

    m: int
    sector: int
    upper: str
    lower: str

    @classmethod
    def whole(cls, m: int, n: int, sector: int) -> "Block":
        """A whole sector."""
        return cls(m, sector, "?" * n, "?" * n)

    @property
    def n(self) -> int:
        """The number of sites."""
        return len(self.upper)

    @property
    def uppers(self) -> tuple[str, ...]:
        """The states of the rows."""
        return _states(self.upper, self.sector, upper_positions)

    @property
    def lowers(self) -> tuple[str, ...]:
        """The states of the columns."""
        return _states(self.lower, self.sector, lower_positions)

    @property
    def groups(self) -> tuple[Group, Group]:
        """The sizes of groups A and B, found without listing any state."""
        return self._group(self.upper, "+", self.sector), self._group(self.lower[::-1], "-", self.n - self.sector)

    @property
    def shares_integrals(self) -> bool:
        """Whether both groups run over the same y, as in a whole central sector."""
        return 2 * self.sector == self.n and self.upper == flipped(self.lower[::-1])

    @property
    def pi_powers(self) -> int:
        """How many powers of 1/π an element can hold."""
        return pi_powers(self.m, self.n)

    @property
    def name(self) -> str:
        """The block, as the file of a task names it."""
        return f"sector={self.sector} upper={self.upper} lower={self.lower}"

    @property
    def shape(self) -> tuple[int, int, int]:
        """The axes of its values: whether the lower state is reflected, upper, lower."""
        return 2, _count(self.upper, self.sector), _count(self.lower, self.sector)

    def _group(self, pattern: str, spin: str, size: int) -> Group:
        free = size - pattern.count(spin)
        places = [y for y, mark in enumerate(pattern, 1) if mark == spin or (mark == "?" and free)] or [1]
        states = comb(pattern.count("?"), free)
        return Group(self.m, self.n, size, places[0], places[-1], -(-states // (1 + (pattern == pattern[::-1]))))


def emptiness_blocks(m: int, n: int) -> list[Block]:
    """P(1), and what to subtract from it for P(n): P(k) = P(k−1) − P(-…-+, -…-+), far cheaper than sector 0."""
    states = ["-" * k + "+" for k in range(1, n)]
    return [Block(m, 0, "-", "-"), *(Block(m, 1, state, state) for state in states)]


def matrix_blocks(m: int, n: int) -> list[Block]:
    """What a full matrix is made of: the sectors 1 to n/2, and what sector 0 needs besides."""
    return [Block.whole(m, n, s) for s in range(1, n // 2 + 1)] + emptiness_blocks(m, max(n - 1, 1))


def _count(pattern: str, sector: int) -> int:
    """The length of `_states`, without listing them."""
    free, ups = pattern.count("?"), sector - pattern.count("+")
    if pattern != pattern[::-1]:
        return comb(free, ups)
    palindromes = comb(free // 2, ups // 2) if free % 2 or ups % 2 == 0 else 0
    return (comb(free, ups) + palindromes) // 2


@lru_cache(maxsize=128)
def _states(pattern: str, sector: int, positions: Callable[[str], Positions]) -> tuple[str, ...]:
    free = [site for site, mark in enumerate(pattern) if mark == "?"]
    states = {
        "".join("+" if site in ups else mark for site, mark in enumerate(pattern.replace("?", "-")))
        for ups in combinations(free, sector - pattern.count("+"))
    }
    kept = (s for s in states if s[::-1] not in states or positions(s) <= positions(s[::-1]))
    return tuple(sorted(kept, key=positions))
