"""Add primes until the result is confirmed, with the cache, the executor and the progress bar."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from qintegral.arithmetic import reconstruction
from qintegral.arithmetic.arrays import Array
from qintegral.errors import AccuracyError
from qintegral.jobs import cache
from qintegral.jobs.options import Options
from qintegral.jobs.plan import Plan, Problem, Task, joined
from qintegral.jobs.runner import Job, start_job


def solve_all(plans: Sequence[Plan], options: Options) -> list[Any]:
    """The answers to plans of one problem each, found in one job."""
    if not plans:
        return []
    whole = joined(plans)
    answers = dict(zip(whole.problems, solve(whole, options), strict=True))
    return [answers[plan.problems[0]] for plan in plans]


def solve(plan: Plan, options: Options) -> list[Any]:
    """The confirmed answer to each problem of the plan. If stored results spoil it, they are computed again."""
    most = 1 if plan.is_serial and options.executor is None else options.workers
    limit = options.memory_limit(plan.cost.memory(most))
    workers = max(k for k in range(1, most + 1) if k == 1 or plan.cost.memory(k) <= limit)
    stores: list[cache.Store] = [cache.Folder(options.cache_dir)] if options.cache_dir else []
    if plan.reusable:
        stores.append(cache.recent)
    with start_job(plan.title, plan.cost.seconds, options._replace(workers=workers)) as job:
        source = _Results(job, stores)
        try:
            return _confirm(plan.problems, source, workers)
        except AccuracyError:
            if not source.used_stores:
                raise
        source.trusts_stores = False
        return _confirm(plan.problems, source, workers)


def perform(task: Task) -> Array:
    """What a worker does."""
    return task.run()


class _Results:
    """The results of tasks, stored or computed."""

    def __init__(self, job: Job, stores: Sequence[cache.Store]) -> None:
        self._job, self._stores = job, stores
        self.trusts_stores, self.used_stores = True, False

    def fetch(self, tasks: Sequence[Task]) -> dict[Task, Array]:
        results = {}
        for task in tasks if self.trusts_stores else []:
            for place, store in enumerate(self._stores):
                if (stored := store.read(task)) is not None:
                    results[task], self.used_stores = stored, True
                    self._finish(task, stored, self._stores[:place])
                    break
        for task, residues in self._job.run(perform, [task for task in tasks if task not in results]):
            results[task] = residues
            self._finish(task, residues, self._stores)
        return results

    def _finish(self, task: Task, residues: Array, stores: Sequence[cache.Store]) -> None:
        for store in stores:
            store.write(task, residues)
        self._job.advance(task.seconds)


def _confirm(problems: Sequence[Problem], source: _Results, workers: int) -> list[Any]:
    supplies = [problem.primes() for problem in problems]
    known: dict[int, dict[int, Array]] = {k: {} for k in range(len(problems))}
    tried, answers = [0] * len(problems), [None] * len(problems)
    while known:
        wanted = []
        for k, residues in known.items():
            # The workers should not idle, and a long run of primes should not be checked after every one.
            spread = workers // (len(known) * len(problems[k].tasks(next(problems[k].primes()))))
            count = max(problems[k].first_primes - len(residues), 1 + len(residues) // 24, spread)
            wanted += [(k, p, problems[k].tasks(p)) for p in islice(supplies[k], count)]
            tried[k] += count
        # Problems take turns, so that the workers build their shared tables side by side.
        wanted.sort(key=lambda entry: -entry[1])
        results = source.fetch([task for _, _, tasks in wanted for task in tasks])
        for k, p, tasks in wanted:
            if (combined := problems[k].combine(p, [results.pop(task) for task in tasks])) is not None:
                known[k][p] = combined
        for k in list(known):
            if len(known[k]) > reconstruction.SPARE_PRIMES:
                answers[k] = problems[k].confirm(known[k])
            if answers[k] is not None:
                del known[k]
            elif tried[k] >= problems[k].most_primes:
                raise reconstruction.unconfirmed()
    return answers
