"""The integral by quadrature, for −1 < Δ ≤ 1. It adds nodes until successive rules agree to the tolerance.

Errors are measured in the trace norm. That bounds the error of every entry, eigenvalue and expectation of a
product of spins, and no partial trace enlarges it.
"""

import math
from collections.abc import Sequence
from functools import partial
from math import comb
from typing import NamedTuple

import numpy as np

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.engine import assembly
from qintegral.engine.blocks import Block, matrix_blocks
from qintegral.engine.quadrature.rules import choose_rule
from qintegral.engine.quadrature.sector import integrate
from qintegral.errors import AccuracyError, TooLargeError
from qintegral.jobs import machine
from qintegral.jobs.options import Options
from qintegral.jobs.runner import start_job

_NO_M = 0
"""Quadrature reads only the states of a block."""

_MOST_NODES = 3000
_JUDGE_AFTER_SECONDS = 1


class Approximation(NamedTuple):
    """The matrices of the sectors 0 to n/2, and an estimated bound on the trace norm of the error."""

    sectors: list[Array]
    error: float


def approximate(nu: float, n: int, tol: float, options: Options) -> Approximation:
    """The density matrix of n neighbours, with an error of at most `tol`."""
    require_reach(n, tol, options)
    counts = _ladder(n, options)
    previous: list[Array] | None = None
    changes: list[float] = []
    best = math.inf
    for step, count in enumerate(counts):
        sectors = _evaluate(nu, n, count, options)
        if previous is not None:
            changes.append(_distance(sectors, previous, n))
        previous = sectors
        if len(changes) < 2:
            continue
        symmetric = [_symmetrised(matrix, 2 * s == n) for s, matrix in enumerate(sectors)]
        trace = _over_sectors([float(np.trace(matrix)) for matrix in sectors], n)
        error = max(_remainder(changes, n), 2 * abs(trace - 1)) + _distance(sectors, symmetric, n) + _rounding(n)
        if error <= tol:
            return Approximation(symmetric, error)
        best = min(best, error)
        at_rounding = len(changes) > 3 and max(changes[-4:]) < 10 * _rounding(n)
        if at_rounding:
            break
        if _seconds(n, count) > _JUDGE_AFTER_SECONDS and len(changes) > 3:
            outlook = _outlook(counts[: step + 1], changes, counts[-1])
            if outlook > tol:
                best = min(best, 10 * outlook)
                break
    remedy = f"About tol={2 * best:.0e} can be had" if best < 0.05 else "Take fewer sites or a larger Delta"
    raise AccuracyError(
        f"The quadrature cannot reach tol={tol:g} on {n} sites at Delta = {math.cos(math.pi * nu):.6g} "
        f"within the limits on time, memory and rounding. {remedy}."
    )


def seconds(nu: float, n: int, tol: float, options: Options) -> float:
    """The expected time of `approximate`, or infinity. Convergence slows as Δ falls below 0."""
    counts = _ladder(n, options) if n <= limits.MATRIX_SITES and tol >= 2 * _rounding(n) else []
    if len(counts) < 3 or _attainable(n, counts[-2]) > tol:
        return math.inf
    needed = next(count for count in counts if _attainable(n, count) <= tol) * max(1, 0.5 / (1 - nu)) ** 3
    return sum(_seconds(n, count) + 4e-3 * n for count in counts[: 1 + sum(count <= needed for count in counts)])


def _attainable(n: int, count: int) -> float:
    return 1e-3 * 10 ** (-3.5 / max(n, 3) * (count - n - 2))


def require_reach(n: int, tol: float, options: Options) -> None:
    """Refuse at once what even the best case, Δ ≥ 0, cannot deliver."""

    def attainable(k: int) -> float:
        counts = _ladder(k, options) if k <= limits.MATRIX_SITES else []
        return _attainable(k, counts[-2]) if len(counts) > 2 else math.inf

    if attainable(n) > tol:
        largest = next((k for k in range(min(n, limits.MATRIX_SITES), 0, -1) if attainable(k) <= tol), 0)
        other = f", and tol={10 * attainable(n):.0e} may be had at this n" if attainable(n) < 1e-3 else ""
        raise TooLargeError(
            f"Quadrature over {limits.count_text(n)} sites to tol={tol:g} is past the limit of "
            f"{machine.time_text(limits.QUADRATURE_SECONDS)} on one core or "
            f"{machine.size_text(options.memory_limit())}. "
            f"The largest n that fits is {largest}{other}."
        )
    if tol < 2 * _rounding(n):
        raise AccuracyError(
            f"tol={tol:g} is below the rounding of doubles on {n} sites. "
            f"About tol={10 * _rounding(n):.0e} can be had; at nu = 1/m, Model is exact."
        )


def _ladder(n: int, options: Options) -> list[int]:
    """The numbers of nodes to try, each a sixth more than the last, as far as the limits allow."""
    counts, count, limit = [], 2 * (n // 2) + 4, options.memory_limit()
    while count <= _MOST_NODES and _seconds(n, count) <= limits.QUADRATURE_SECONDS and _bytes(n, count) <= limit:
        counts.append(count)
        count += 2 * max(1, count // 11)
    return counts


def _evaluate(nu: float, n: int, count: int, options: Options) -> list[Array]:
    blocks = matrix_blocks(_NO_M, n)
    wholes, (first, *others) = blocks[: n // 2], blocks[n // 2 :]
    workers = max(1, min(options.workers, int(options.memory_limit() // _bytes(n, count))))
    results = {}
    with start_job(f"n = {n}, {count} nodes", _seconds(n, count), options._replace(workers=workers)) as job:
        for block, values in job.run(partial(_integrate, nu, count), [*wholes[::-1], first, *others]):
            results[block] = values
            job.advance(_sector_seconds(n, block.sector, count) if block in wholes else 0)
    sectors = [assembly.square(block, results[block][None])[0] for block in wholes]
    emptiness = results[first][0] - sum(results[block][0] for block in others)
    return [emptiness - (sectors[0][-1, -1] if sectors else 0), *sectors]


def _integrate(nu: float, count: int, block: Block) -> Array:
    return integrate(block, nu, choose_rule(nu, block.n, count))


def _symmetrised(matrix: Array, central: bool) -> Array:
    matrix = (matrix + matrix.T) / 2
    return np.asarray((matrix + matrix[::-1, ::-1]) / 2 if central else matrix)


def _over_sectors(values: Sequence[float], n: int) -> float:
    return sum(value if 2 * s == n else 2 * value for s, value in enumerate(values))


def _distance(first: Sequence[Array], second: Sequence[Array], n: int) -> float:
    """The trace norm of the difference of two full matrices."""
    norms = [float(np.linalg.norm(a - b, "nuc")) for a, b in zip(first, second, strict=True)]
    return _over_sectors(norms, n)


def _remainder(changes: Sequence[float], n: int) -> float:
    """What further nodes could still change: at least twice the last change, and more if convergence is slow.

    A share of the change before guards against two rules that agree by accident.
    """
    before, last = changes[-2:]
    if last < 10 * _rounding(n):
        return 2 * last + before / 20
    return 2 * last * max(1, last / (before - last)) + before / 20 if last < before else math.inf


def _outlook(counts: Sequence[int], changes: Sequence[float], last_count: int) -> float:
    """The change expected at the last affordable rule, if its logarithm falls like count^0.7."""
    rate = math.log(changes[-4] / changes[-1]) / (counts[-1] ** 0.7 - counts[-4] ** 0.7)
    return float(changes[-1] * math.exp(-max(rate, 0) * (last_count**0.7 - counts[-1] ** 0.7)))


def _rounding(n: int) -> float:
    return float(1e-15 * 2**n)


def _seconds(n: int, count: int) -> float:
    return sum(_sector_seconds(n, s, count) for s in range(1, n // 2 + 1))


def _sector_seconds(n: int, sector: int, count: int) -> float:
    states, larger = comb(n, sector), comb(count, n - sector)
    coupling = comb(count, sector) * (larger * states / 25e9 + comb(count, n - sector - 1) * 1e-9)
    return coupling + larger * (n - sector) * (states + 2 * n) * 8e-9


def _bytes(n: int, count: int) -> float:
    largest = max((comb(count, n - s) * (20 * comb(n, s) + 8 * n) for s in range(1, n // 2 + 1)), default=0)
    return largest + 200 * count**2 + 12 * comb(2 * n, n)
