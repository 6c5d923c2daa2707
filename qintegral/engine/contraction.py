"""One task of the fast method: a block of elements, modulo one prime, at one conjugate of ζ.

    P = (−m)^(n(n−1)/2) ζ^(−s(n−s)) U_Aᵀ C U_B

`integrals` gives the U of each group of variables, and `cross` gives C.
"""

import random
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from qintegral.engine import modular, plain
from qintegral.engine.blocks import Block
from qintegral.engine.cross import cross_matrix
from qintegral.engine.integrals import Point, integrals
from qintegral.field import Array
from qintegral.identities import factors


@dataclass(frozen=True)
class Task:
    """A unit of work that needs no other. Its result does not depend on `compiled`."""

    block: Block
    prime: int
    conjugate: int
    compiled: bool = field(default=False, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """The axes of the result: power of 1/π, whether the lower state is reflected, upper, lower."""
        return self.block.pi_powers, 2, len(self.block.uppers), len(self.block.lowers)


def contract(task: Task) -> Array:
    """The centred residues of the block.

    Reflecting y mirrors I and gives the sign σ = (−1)^(r(n−1)). So with E and O the products of the even
    and of the odd parts of U_A and U_B, P(u, l) = (E − O)/4 and P(u, l reflected) = σ (E + O)/4.
    """
    block, p = task.block, task.prime
    t = modular.residues(random.Random(-p).sample(range(p), block.pi_powers), p)
    point = Point(p, pow(modular.root_of_unity(block.m, p), task.conjugate, p), t)
    constant = factors.prefactor(block.m, block.n, block.sector, point.zeta) * pow(4, -1, p) % p
    sigma = (-1) ** (block.sector * (block.n - 1))
    values = np.empty(task.shape, dtype=np.float32)
    for j, (left, right) in enumerate(zip(*_halves(task, point), strict=True)):
        even, odd = (modular.matmul(a.T, b, p) for a, b in zip(np.split(left, 2), np.split(right, 2), strict=True))
        values[j] = modular.reduce(np.stack([even - odd, sigma * (even + odd)]) * constant, p)
    if len(t) == 1:
        return values
    interpolation = modular.inverse(modular.powers(t, len(t), p), p)
    return modular.matmul(interpolation, values.reshape(len(t), -1), p).reshape(task.shape).astype(np.float32)


def _halves(task: Task, point: Point) -> tuple[Array, Array]:
    """The folded U_A, and C times the folded U_B, for each t."""
    kernels = _kernels(task)
    block, p = task.block, task.prime
    a, b = block.groups
    cross = cross_matrix(a, b)
    left, right = (np.empty((len(point.t), cross.coupling.shape[0], k), np.float32) for k in task.shape[2:])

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


def _kernels(task: Task) -> ModuleType:
    if not task.compiled:
        return plain
    from qintegral.engine import compiled  # only now, since it loads LLVM

    return compiled
