"""What a job consists of and what it will cost. The cost is estimated once, and travels with the plan."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.errors import TooLargeError
from qintegral.jobs import machine
from qintegral.jobs.options import Options


class Task(Hashable, Protocol):
    """A unit of work that needs no other. It can be pickled, and its result is an array of centred residues."""

    @property
    def label(self) -> str:
        """One line that fixes the result."""

    @property
    def stem(self) -> str:
        """How the name of its file in a cache begins."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the result."""

    @property
    def seconds(self) -> float:
        """The expected time on one core."""

    def run(self) -> Array:
        """Compute the result."""


class Problem(Protocol):
    """Numbers that are found modulo one prime after another."""

    @property
    def first_primes(self) -> int:
        """How many primes to begin with."""

    @property
    def most_primes(self) -> int:
        """When to give up."""

    def primes(self) -> Iterator[int]:
        """The primes, in the order of their use."""

    def tasks(self, prime: int) -> Sequence[Task]:
        """The work for one prime."""

    def combine(self, prime: int, results: Sequence[Array]) -> Array | None:
        """The residues of the numbers, from the results of those tasks. None if this prime cannot serve."""

    def confirm(self, residues: Mapping[int, Array]) -> Any:
        """The numbers, or None if spare primes do not yet confirm them."""


class Cost(NamedTuple):
    """The seconds on one core. `kept` bytes hold residues and results, and each running task adds `task` bytes."""

    seconds: float
    kept: float = 0
    task: float = 0

    def memory(self, workers: int) -> float:
        """The most that the job adds to the process."""
        return self.kept + workers * self.task

    def obstacle(self, options: Options) -> str | None:
        """Why the job cannot be done, or None if it can."""
        if (need := self.memory(1)) > (limit := options.memory_limit(need)):
            return f"needs about {machine.size_text(need)} of memory, and the limit is {machine.size_text(limit)}"
        if self.seconds > 3600 * limits.CORE_HOURS:
            return f"needs about {self.seconds / 3600:,.0f} core-hours, and the limit is {limits.CORE_HOURS:,}"
        return None


class Plan(NamedTuple):
    """Problems to solve in one job. With `reusable`, the results of its tasks are kept in memory for later jobs.

    `is_serial` marks tasks that hold Python's lock so often that a second thread would only slow them.
    """

    title: str
    problems: Sequence[Problem]
    cost: Cost
    reusable: bool = False
    is_serial: bool = False


def joined(plans: Sequence[Plan]) -> Plan:
    """Several plans as one job, the longest first."""
    plans = sorted(plans, key=lambda plan: -plan.cost.seconds)
    seconds, kept, task = zip(*(plan.cost for plan in plans), strict=True)
    problems = [problem for plan in plans for problem in plan.problems]
    return plans[0]._replace(problems=problems, cost=Cost(sum(seconds), sum(kept), max(task)))


def refusal(what: str, n: int, reason: str, fits: Callable[[int], bool], *, distance: bool = False) -> TooLargeError:
    """The error for a job on n sites that is too large. It names the largest n, or distance, that `fits`."""
    largest = 1
    while largest < min(n - 1, limits.SITES) and fits(largest + 1):
        largest += 1
    size = f"at distance {limits.count_text(n - 1)}" if distance else f"over {limits.count_text(n)} sites"
    remedy = f"The largest {'distance' if distance else 'n'} that fits is {largest - distance}."
    return TooLargeError(f"{what} {size} {reason}. {remedy if largest > 1 else 'No n fits: raise max_memory.'}")
