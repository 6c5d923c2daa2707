"""Numbers in Q(cos π/m)[1/π] as a problem for the driver: one task for each prime and each conjugate of ζ."""

import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qintegral.arithmetic import modular, reconstruction
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.exact import Exact, conjugates, degree
from qintegral.identities import factors
from qintegral.jobs.plan import Cost, Plan

COMPILING_PAYS_SECONDS = 0.005
"""Less work than this, on the compiled kernels, is a fraction of a second on the plain ones."""


class Point(NamedTuple):
    """Where a task evaluates: a prime, the residue that stands for ζ, and those that stand for 1/π."""

    p: int
    zeta: int
    t: Array


def pi_powers(m: int, n: int) -> int:
    """How many powers of 1/π a number can hold. For even m, each variable can bring one."""
    return 1 if m % 2 else n + 1


def moments(m: int, n: int, point: Point) -> Array:
    """L(z^k), for each t and k."""
    p, zeta, t = point
    plain, over_pi = [], []
    for k, moment in enumerate(factors.moments(m, n)):
        cosine = 1 if moment.over_pi else pow(zeta, k, p) + pow(zeta, -k, p)
        value = int(moment.rational.p) * pow(int(moment.rational.q) * cosine, -1, p)
        plain.append(0 if moment.over_pi else value)
        over_pi.append(value if moment.over_pi else 0)
    return modular.reduce(modular.residues(plain, p) + np.outer(t, modular.residues(over_pi, p)), p)


@dataclass(frozen=True)
class Numbers:
    """An array of exact numbers on n sites. `evaluate` gives their residues at a point, with t on the first axis.

    `name` fixes the numbers, whichever evaluator finds them. `imbalance` is how far from n/2 the up spins are, twice.
    """

    m: int
    n: int
    name: str
    shape: tuple[int, ...]
    evaluate: Callable[[Point], Array] = field(compare=False)
    task_seconds: float = field(compare=False)
    imbalance: int = 0

    @property
    def first_primes(self) -> int:
        """At m = 3 the numerators have about n² bits, fewer in the improbable outer sectors; more at larger m."""
        bits = self.n**2 * math.log(self.m, 3) ** 1.3 - 0.6 * self.imbalance**2 - 3
        return max(1, math.ceil(bits / modular.PRIME_BITS)) + reconstruction.SPARE_PRIMES

    @property
    def expected_primes(self) -> int:
        """How many primes it usually takes in the end."""
        return math.ceil(self.first_primes * (1 if self.m % 2 else 1.2))

    @property
    def expected_tasks(self) -> int:
        """How many tasks those are."""
        return self.expected_primes * degree(self.m)

    @property
    def most_primes(self) -> int:
        """About three times what any has been seen to need."""
        return 12 + math.ceil(3 * self.n**2 * math.log2(self.m) / modular.PRIME_BITS)

    def plan(self, tables: float, task_bytes: float) -> Plan:
        """The job, given the bytes of the tables that its tasks share and of one task."""
        # Each coefficient: its residues, its Python integer, and the references to it in the unfolded matrix.
        coefficients = degree(self.m) * pi_powers(self.m, self.n) * math.prod(self.shape)
        kept = coefficients * (10 * self.expected_primes + 50) + tables
        cost = Cost(self.expected_tasks * self.task_seconds, kept, task_bytes)
        return Plan(f"nu = 1/{self.m}, n = {self.n}", [self], cost)

    def primes(self) -> Iterator[int]:
        """Those modulo which ζ exists."""
        return modular.primes(self.m)

    def tasks(self, prime: int) -> list["Task"]:
        """One for each conjugate."""
        return [Task(self, prime, k) for k in conjugates(self.m)]

    def combine(self, prime: int, results: Sequence[Array]) -> Array:
        """The coefficients in the basis of `Exact`."""
        if len(results) == 1:
            return results[0]
        zeta, ks = modular.root_of_unity(self.m, prime), conjugates(self.m)
        basis = (pow(zeta, i * k, prime) + pow(zeta, -i * k, prime) if i else 1 for k in ks for i in range(len(ks)))
        solve = modular.inverse(modular.residues(basis, prime).reshape(len(ks), -1), prime)
        stacked = np.stack(results, axis=1)
        solved = modular.matmul(solve, stacked.reshape(*stacked.shape[:2], -1), prime)
        return solved.reshape(-1, *stacked.shape[2:]).astype(np.float32)

    def confirm(self, residues: Mapping[int, Array]) -> Exact | None:
        """The denominator usually divides 2^(n²) for odd m. That is a first guess, confirmed with the rest."""
        found = reconstruction.reconstruct(residues, 2 ** (self.n**2 if self.m % 2 else self.n))
        return found and Exact(self.m, *found)


@dataclass(frozen=True)
class Task:
    """The numbers modulo one prime, at one conjugate of ζ, as polynomials in 1/π."""

    numbers: Numbers
    prime: int
    conjugate: int

    @property
    def label(self) -> str:
        """What fixes the result."""
        return f"m={self.numbers.m} {self.numbers.name} prime={self.prime} conjugate={self.conjugate}"

    @property
    def stem(self) -> str:
        """The start of a file's name."""
        return f"m{self.numbers.m}-n{self.numbers.n}"

    @property
    def shape(self) -> tuple[int, ...]:
        """The power of 1/π comes first."""
        return pi_powers(self.numbers.m, self.numbers.n), *self.numbers.shape

    @property
    def seconds(self) -> float:
        """The expected time."""
        return self.numbers.task_seconds

    def run(self) -> Array:
        """Evaluate at enough values of t, and interpolate."""
        p = self.prime
        t = modular.residues(random.Random(-p).sample(range(p), self.shape[0]), p)
        values = self.numbers.evaluate(Point(p, pow(modular.root_of_unity(self.numbers.m, p), self.conjugate, p), t))
        if len(t) > 1:
            values = modular.matmul(modular.lagrange(t, p).T, values.reshape(len(t), -1), p)
        return values.reshape(self.shape).astype(np.float32, copy=False)
