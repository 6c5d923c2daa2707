"""Whole sectors from confirmed blocks, and the checks that they must pass.

The contraction uses reflection, and the sectors above the middle are copies by spin reversal. Nothing uses
transposition, the trace, or spin reversal within the central sector, so those are checks.
"""

from collections.abc import Sequence

import numpy as np

from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.exact import Exact
from qintegral.engine.blocks import Block
from qintegral.errors import AccuracyError
from qintegral.inputs.spins import sector_indices, sector_position


def require(holds: object, check: str) -> None:
    """Raise `AccuracyError` if a check has failed."""
    if not holds:
        raise AccuracyError(f"The result fails the check of its {check}. Please report this as a fault.")


def square(block: Block, folded: Array) -> Array:
    """The matrices of a whole sector, one for each index of the first axis. Equal entries share their objects."""
    size = len(sector_indices(block.n, block.sector))
    matrix = np.empty((len(folded), size, size), dtype=folded.dtype)
    rows, columns = _places(block.uppers), _places(block.lowers)
    for upper, lower in ((0, 0), (0, 1), (1, 0), (1, 1)):
        matrix[:, rows[upper][:, None], columns[lower]] = folded[:, upper ^ lower]
    return matrix


def unfold(block: Block, folded: Exact) -> Exact:
    """The exact matrix of a whole sector, checked."""
    matrix = square(block, folded.numerators)
    # A palindrome is its own reflection, so its entries have been computed twice.
    rows, columns = ([state == state[::-1] for state in states] for states in (block.uppers, block.lowers))
    for twice in (folded.numerators[:, :, rows], folded.numerators[..., columns]):
        require(np.array_equal(twice[:, 0], twice[:, 1]), "symmetry under reflection")
    require(np.array_equal(matrix, matrix.swapaxes(1, 2)), "symmetry under transposition")
    if 2 * block.sector == block.n:
        require(np.array_equal(matrix, matrix[:, ::-1, ::-1]), "symmetry under spin reversal")
    return Exact(folded.m, matrix, folded.denominator)


def end_sums(block: Block, folded: Exact) -> Exact:
    """Σ P(+w-, +w-) and Σ P(+w-, -w+) over the middles w, from the block of the states +w-."""
    column = {state: j for j, state in enumerate(block.lowers)}
    alike = folded.numerators[:, 0][..., [column[state] for state in block.uppers]]
    require(np.array_equal(alike, alike.swapaxes(1, 2)), "symmetry under transposition")
    swapped = folded.numerators[:, 1][..., [column[f"+{state[-2:0:-1]}-"] for state in block.uppers]]
    return Exact(folded.m, np.stack([alike, swapped], axis=1).trace(axis1=2, axis2=3), folded.denominator)


def _places(states: Sequence[str]) -> Array:
    """The places in their sector of the states, and of their reflections."""
    return np.array([[sector_position(state[::step]) for state in states] for step in (1, -1)])
