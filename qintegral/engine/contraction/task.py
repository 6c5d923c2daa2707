"""One task of the contraction: a block of elements, modulo one prime, at one conjugate of ζ.

    P = (−m)^(n(n−1)/2) ζ^(−s(n−s)) U_Aᵀ C U_B

`integrals` gives the U of each group of variables, and `cross` gives C.
"""

from types import ModuleType

import numpy as np

from qintegral.arithmetic import modular
from qintegral.arithmetic.arrays import Array
from qintegral.engine.blocks import Block
from qintegral.engine.contraction import compiled, plain
from qintegral.engine.contraction.cross import cross_matrix
from qintegral.engine.contraction.integrals import integrals
from qintegral.engine.cyclotomic import Point
from qintegral.identities import factors
from qintegral.jobs import native


def contract(block: Block, point: Point, *, compile: bool) -> Array:
    """The centred residues of the block, for each t.

    Reflecting y mirrors I and gives the sign σ = (−1)^(r(n−1)). So with E and O the products of the even
    and of the odd parts of U_A and U_B, P(u, l) = (E − O)/4 and P(u, l reflected) = σ (E + O)/4.
    """
    return _contract(block, point, compiled if compile and native.works(_trial) else plain)


def _contract(block: Block, point: Point, kernels: ModuleType) -> Array:
    p = point.p
    constant = factors.prefactor(block.m, block.n, block.sector, point.zeta) * pow(4, -1, p) % p
    sigma = (-1) ** (block.sector * (block.n - 1))
    values = np.empty((len(point.t), *block.shape), dtype=np.float32)
    for j, (left, right) in enumerate(zip(*_halves(block, point, kernels), strict=True)):
        even, odd = (modular.matmul(a.T, b, p) for a, b in zip(np.split(left, 2), np.split(right, 2), strict=True))
        values[j] = modular.reduce(np.stack([even - odd, sigma * (even + odd)]) * constant, p)
    return values


def _halves(block: Block, point: Point, kernels: ModuleType) -> tuple[Array, Array]:
    """The folded U_A, and C times the folded U_B, for each t."""
    p = point.p
    a, b = block.groups
    cross = cross_matrix(a, b)
    left, right = (np.empty((len(point.t), cross.coupling.shape[0], k), np.float32) for k in block.shape[1:])

    def couple(j: int, columns: slice, folded: Array) -> None:
        right[j, :, columns] = kernels.multiply(cross.coupling, folded, p)[:, : columns.stop - columns.start]

    for j, columns, tile in integrals(a, [factors.upper_positions(u) for u in block.uppers], point, kernels):
        folded = kernels.multiply(cross.fold_a, tile, p)
        left[j, :, columns] = folded[:, : columns.stop - columns.start]
        if block.shares_integrals:
            couple(j, columns, folded)
    if not block.shares_integrals:
        for j, columns, tile in integrals(b, [factors.lower_positions(s) for s in block.lowers], point, kernels):
            couple(j, columns, kernels.multiply(cross.fold_b, tile, p))
    return left, right


def _trial() -> bool:
    point = Point(next(modular.primes(3)), modular.root_of_unity(3, next(modular.primes(3))), np.zeros(1))
    ours, theirs = (_contract(Block.whole(3, 5, 2), point, kernels) for kernels in (compiled, plain))
    return np.array_equal(ours, theirs)
