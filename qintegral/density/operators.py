"""Products of spin operators, and their expectation in a density matrix."""

import re
from collections.abc import Iterable, Sequence
from functools import reduce
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from qintegral.arithmetic.arrays import Array
from qintegral.errors import InputError
from qintegral.inputs.arguments import ordered, shown
from qintegral.inputs.spins import DASHES, sector_indices

Operators: TypeAlias = str | Iterable[str]

_MATRICES = {
    "x": np.array([[0, 1], [1, 0]]),
    "y": np.array([[0, -1], [1, 0]]),  # σ^y / i, so that all matrices are real
    "z": np.array([[1, 0], [0, -1]]),
    "+": np.array([[0, 1], [0, 0]]),
    "-": np.array([[0, 0], [1, 0]]),
}
_SPELLINGS = str.maketrans(
    {**dict.fromkeys("m⁻" + DASHES, "-"), "p": "+", "⁺": "+", "ˣ": "x", "ʸ": "y", "ᶻ": "z", ",": " "}
)


class Product(NamedTuple):
    """i^quarter_turns / 2^halvings times the tensor product of one real matrix for each site."""

    sites: tuple[int, ...]
    matrices: tuple[Array, ...]
    quarter_turns: int
    halvings: int

    @property
    def stretch(self) -> int:
        """The number of sites from the first to the last."""
        return max(self.sites) - min(self.sites) + 1

    def ascending(self) -> "Product":
        """The same with its sites in order."""
        sites, matrices = zip(*sorted(zip(self.sites, self.matrices, strict=True), key=lambda x: x[0]), strict=True)
        return self._replace(sites=sites, matrices=matrices)

    def vanishes(self, has_spin_reversal: bool) -> bool:
        """Whether a symmetry of the state changes the product's sign, or no term conserves the number of up spins."""
        images = [(True, 1), (False, -1), (True, -1)] if has_spin_reversal else [(True, 1)]
        if any(prod([_sign(matrix, *image) for matrix in self.matrices]) < 0 for image in images):
            return True
        raises, lowers = (sum(int(matrix[i, 1 - i] != 0) for matrix in self.matrices) for i in (0, 1))
        flips = sum(int(matrix[0, 1] != 0 or matrix[1, 0] != 0) for matrix in self.matrices)
        return not all(matrix.any() for matrix in self.matrices) or flips % 2 == 1 or 2 * min(raises, lowers) < flips


def _sign(matrix: Array, transposed: bool, order: int) -> int:
    """±1 if transposition and spin reversal, as asked, multiply the matrix by that; and otherwise 0."""
    image = (matrix.T if transposed else matrix)[::order, ::order]
    return int(np.array_equal(matrix, image)) - int(np.array_equal(matrix, -image))


def projector(upper: str, lower: str) -> Product:
    """|lower⟩⟨upper|, whose expectation is an element."""
    units = np.eye(2, dtype=int)
    matrices = (np.outer(units["+-".index(b)], units["+-".index(a)]) for a, b in zip(upper, lower, strict=True))
    return Product(tuple(range(len(upper))), tuple(matrices), 0, 0)


def parse_operators(operators: Operators) -> str:
    """Return any accepted spelling of a product as a string of x, y, z, + and -.

    >>> parse_operators(("Sp", "Sm")), parse_operators("XZ")
    ('+-', 'xz')
    """
    words = [operators] if isinstance(operators, str) else list(ordered(operators, "operators", "('Sx', 'Sx')"))
    text = " ".join(word if isinstance(word, str) else "?" for word in words).lower().translate(_SPELLINGS)
    if not re.fullmatch(r"\s*((s[_^]?)?[xyz+-]\s*)+", text):
        raise InputError(
            f"{shown(operators)} is not a product of spin operators. Use x, y, z, + and -, as in 'xx' or ('Sp', 'Sm')."
        )
    return "".join(re.findall("[xyz+-]", text))


def product(names: str, sites: Sequence[int], pauli: bool) -> Product:
    """Multiply the operators that share a site, from left to right."""
    if len(names) != len(sites):
        raise InputError(f"There are {len(names)} operators and {len(sites)} sites. Give one site for each operator.")
    matrices: dict[int, Array] = {}
    for name, site in zip(names, sites, strict=True):
        matrices[site] = matrices.get(site, np.eye(2, dtype=int)) @ _MATRICES[name]
    halvings = 0 if pauli else sum(name in "xyz" for name in names)
    return Product(tuple(matrices), tuple(matrices.values()), names.count("y"), halvings)


def trace_with(blocks: Sequence[Array], matrices: Sequence[Array]) -> Array:
    """Tr ρ (M_1 ⊗ M_2 ⊗ …), where each M is diagonal or antidiagonal."""
    n = len(matrices)
    flips = reduce(lambda mask, matrix: 2 * mask + int(not np.diag(matrix).any()), matrices, 0)
    weights = reduce(np.kron, [matrix.sum(axis=0) for matrix in matrices])
    total = np.zeros(len(blocks[0]), dtype=blocks[0].dtype)
    for s, block in enumerate(blocks):
        rows = sector_indices(n, s)
        (places,) = np.nonzero(np.bitwise_count(rows ^ flips) == n - s)
        partners = np.searchsorted(rows, rows[places] ^ flips)
        total += (block[:, places, partners] * weights[rows[places]].astype(block.dtype)).sum(axis=1)
    return total
