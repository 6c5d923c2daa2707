"""Questions as graphs of steps. A step adds one variable to a vector; a vector is the sum of the steps that reach it.

A site gives a variable of group A where the upper state has +, and one of group B where the lower state has -.
Each group must come in the order of its sites, but the two may interleave in any way.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

Matrix: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The weight of each pair of spins at one site: [upper][lower], with + first."""

TRACE: Matrix = (1, 0), (0, 1)


class Letter(NamedTuple):
    """A variable at site y, counted from 1: `a` times that of group A plus `b` times that of group B."""

    y: int
    a: int
    b: int


class Graph(NamedTuple):
    """levels[j][parent] lists the (letter, child) of a vector of j variables. The last vectors are numbers."""

    levels: list[list[list[tuple[Letter, int]]]]
    outputs: list[int]

    def width(self, j: int) -> int:
        """How many vectors have j variables."""
        return len(self.levels[j]) if j < len(self.levels) else max(self.outputs) + 1


def element_word(spins: Iterable[tuple[str, str] | None]) -> list[Letter]:
    """The variables of an element, site by site. None stands for a site that is traced out.

    >>> element_word([("+", "-"), None, ("-", "+")])
    [Letter(y=1, a=1, b=0), Letter(y=1, a=0, b=1), Letter(y=2, a=1, b=1)]
    """
    word = []
    for y, pair in enumerate(spins, start=1):
        if pair is None:
            word.append(Letter(y, 1, 1))
        else:
            word += [Letter(y, 1, 0)] * (pair[0] == "+") + [Letter(y, 0, 1)] * (pair[1] == "-")
    return word


def tree(words: Sequence[Sequence[Letter]]) -> Graph:
    """One output for each word. Words that begin alike share their vectors."""
    levels, places = [], [0] * len(words)
    for letters in zip(*words, strict=True):
        level: list[list[tuple[Letter, int]]] = [[] for _ in range(max(places) + 1)]
        children: dict[tuple[int, Letter], int] = {}
        places = [children.setdefault(step, len(children)) for step in zip(places, letters, strict=True)]
        for (parent, letter), child in children.items():
            level[parent].append((letter, child))
        levels.append(level)
    return Graph(levels, places)


def product(matrices: Sequence[Matrix]) -> Graph:
    """The one output Σ P(u, l) ∏_y matrices[y][u_y][l_y]. Terms with equally many variables share a vector."""
    n = len(matrices)
    levels: list[list[list[tuple[Letter, int]]]] = [[[]], *([] for _ in range(n))]
    reachable = [{n}]
    for matrix in reversed(matrices):
        reachable.insert(0, {j - gain for j in reachable[0] for gain in _gains(matrix)})

    def add(sources: Iterable[tuple[int, int]], j: int, letter: Letter) -> list[tuple[int, int]]:
        if j + 1 < n or not levels[n]:
            levels[j + 1].append([])
        child = len(levels[j + 1]) - 1
        for parent, weight in sources:
            levels[j][parent].append((letter._replace(a=weight * letter.a, b=weight * letter.b), child))
        return [(child, 1)]

    # For each number of variables so far: the vectors whose weighted sum is the state.
    frontier = {0: [(0, 1)]}
    for y, ((up, both), (neither, down)) in enumerate(matrices, start=1):
        # The last variable has no later step to carry the weight of the sites that add none.
        rest = _weight_of_nothing(matrices[y:])
        following: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for j, sources in frontier.items():
            if neither and j in reachable[y] and j < n:
                following[j] += [(parent, weight * neither) for parent, weight in sources]
            if (up or down) and j + 1 in reachable[y]:
                scale = rest if j + 1 == n else 1
                following[j + 1] += add(sources, j, Letter(y, scale * up, scale * down))
            if both and j + 2 in reachable[y]:
                scale = rest if j + 2 == n else 1
                following[j + 2] += add(add(sources, j, Letter(y, both, 0)), j + 1, Letter(y, 0, scale))
        frontier = following
    return Graph(levels[:n], [0])


def _gains(matrix: Matrix) -> list[int]:
    (up, both), (neither, down) = matrix
    return [gain for gain, weight in enumerate((neither, up or down, both)) if weight]


def _weight_of_nothing(matrices: Sequence[Matrix]) -> int:
    return matrices[0][1][0] * _weight_of_nothing(matrices[1:]) if matrices else 1
