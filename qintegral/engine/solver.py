"""Blocks of exact numbers: plan the tasks, and add primes until every block is confirmed."""

from collections.abc import Callable, Sequence
from itertools import islice

from qintegral import limits, machine
from qintegral.engine import cost, modular, reconstruction
from qintegral.engine.blocks import Block
from qintegral.engine.cache import Cache
from qintegral.engine.contraction import Task, contract
from qintegral.engine.options import Options
from qintegral.engine.runner import Job, start_job
from qintegral.errors import AccuracyError, TooLargeError
from qintegral.field import Array, Exact, conjugates


def obstacle(blocks: Sequence[Block], options: Options) -> str | None:
    """Why these blocks cannot be computed, or None if they can."""
    estimate = cost.estimate(blocks)
    need, limit = estimate.memory(1), options.memory_limit()
    if need > limit:
        return f"needs about {machine.size_text(need)} of memory, and the limit is {machine.size_text(limit)}"
    if estimate.seconds > 3600 * limits.CORE_HOURS:
        return f"needs about {estimate.seconds / 3600:,.0f} core-hours, and the limit is {limits.CORE_HOURS:,}"
    return None


def require_fit(what: str, n: int, blocks_at: Callable[[int], Sequence[Block]], options: Options) -> None:
    """Raise `TooLargeError` unless `blocks_at(n)` fits, naming the largest n that does."""
    reason = obstacle(blocks_at(n), options) if n <= limits.SITES else f"is past the limit of {limits.SITES} sites"
    if reason:
        fitting = (k for k in range(min(n - 1, limits.SITES), 1, -1) if not obstacle(blocks_at(k), options))
        largest = next(fitting, None)
        remedy = f"The largest n that fits is {largest}." if largest else "No n fits: raise max_memory."
        raise TooLargeError(f"{what} over {limits.count_text(n)} sites {reason}. {remedy}")


def solve(blocks: Sequence[Block], options: Options) -> dict[Block, Exact]:
    """The elements of each block, on the axes: lower state reflected or not, upper, lower."""
    estimate, limit = cost.estimate(blocks), options.memory_limit()
    workers = max(k for k in range(1, options.workers + 1) if k == 1 or estimate.memory(k) <= limit)
    title = f"nu = 1/{blocks[0].m}, n = {max(block.n for block in blocks)}"
    with start_job(title, estimate.seconds, options._replace(workers=workers)) as job:
        source = _Residues(job, Cache(options.cache_dir) if options.cache_dir else None, estimate.compiled)
        try:
            return _confirm(blocks, source)
        except AccuracyError:
            if not source.used_files:
                raise
        source.trusts_files = False
        return _confirm(blocks, source)


class _Residues:
    """The results of tasks, from the cache or computed."""

    def __init__(self, job: Job, cache: Cache | None, compiled: bool) -> None:
        self._job, self._cache, self._compiled = job, cache, compiled
        self.trusts_files, self.used_files = True, False

    def fetch(self, wanted: Sequence[tuple[Block, int]]) -> dict[tuple[Block, int], Array]:
        """The coefficients of each block modulo its prime."""
        ks = conjugates(wanted[0][0].m)
        tasks = [Task(block, p, k, self._compiled) for block, p in wanted for k in ks]
        results = {}
        for task in tasks:
            if self._cache and self.trusts_files and (stored := self._cache.read(task)) is not None:
                results[task], self.used_files = stored, True
                self._job.advance(cost.task_seconds(task.block))
        for task, residues in self._job.run(contract, [task for task in tasks if task not in results]):
            results[task] = residues
            if self._cache:
                self._cache.write(task, residues)
            self._job.advance(cost.task_seconds(task.block))
        return {
            (block, p): reconstruction.coefficients(block.m, p, [results.pop(Task(block, p, k)) for k in ks])
            for block, p in wanted
        }


def _confirm(blocks: Sequence[Block], source: _Residues) -> dict[Block, Exact]:
    m = blocks[0].m
    pending: dict[Block, dict[int, Array]] = {block: {} for block in sorted(blocks, key=cost.task_seconds)[::-1]}
    solved = {}
    while pending:
        wanted = [
            (block, p)
            for block, known in pending.items()
            for p in islice(modular.primes(m), len(known), max(len(known) + 1, cost.first_primes(block)))
        ]
        # Sectors take turns, so that the workers build their cross matrices side by side.
        for (block, p), residues in source.fetch(sorted(wanted, key=lambda pair: -pair[1])).items():
            pending[block][p] = residues
        for block in list(pending):
            # The denominator usually divides 2^(n²) for odd m. It is a first guess, confirmed with the rest.
            value = reconstruction.reconstruct(m, pending[block], 2 ** (block.n**2 if m % 2 else block.n))
            if value is not None:
                solved[block] = value
                del pending[block]
            elif len(pending[block]) >= cost.most_primes(block):
                raise reconstruction.unconfirmed()
    return solved
