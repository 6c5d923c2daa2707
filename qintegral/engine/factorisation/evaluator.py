"""The matrices of sets of sites in any state, to any number of bits.

The state's two-site data are rounded to a fixed point, so the fitted polynomial has an exact rational value there. A
second target, from a coarser run and with its last bits shaken, shows what the polynomial makes of both errors.
"""

import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly

from qintegral import limits
from qintegral.arithmetic import elimination, reconstruction
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.digits import BITS_PER_DIGIT
from qintegral.arithmetic.precision import log2
from qintegral.engine.factorisation import elements
from qintegral.engine.factorisation.elements import Sites
from qintegral.engine.factorisation.features import Part
from qintegral.engine.factorisation.fit import Fit, Targets, Task
from qintegral.errors import AccuracyError
from qintegral.inputs.reals import simplest
from qintegral.jobs import cache, driver, progress
from qintegral.jobs.options import Options
from qintegral.jobs.plan import Cost, Plan, joined
from qintegral.states import equilibrium
from qintegral.states.state import State

_SHAKE_BITS = 9
_ATTEMPTS = 6


class Approximation(NamedTuple):
    """The blocks of all sectors as integers over 10^places, and a bound on the trace norm of the error in that unit."""

    blocks: list[Array]
    places: int
    slack: int


def cost(state: State, site_sets: Sequence[Sites], bits: int) -> Cost:
    """What `approximate` would take."""
    n = max(sites[-1] + 1 for sites in site_sets)
    if n > limits.FIT_SITES:
        return Cost(math.inf)
    fits = _fits(state, _nearby(state, n, _tolerance(state, n, bits)), site_sets)
    return joined([_Problem(fit, None, sum(_data_bits(fits, bits)), not state.is_plain).plan() for fit in fits]).cost


def approximate(state: State, site_sets: Sequence[Sites], bits: int, options: Options) -> list[Approximation]:
    """The matrices, each with an error of at most 2^−bits in the trace norm."""
    n = max(sites[-1] + 1 for sites in site_sets)
    delta, shift = _stand_in(state, n, bits)
    fits = _fits(state, delta, site_sets)
    (accuracy, growth), places = _data_bits(fits, bits), math.ceil((bits + 2 * n + 6) / BITS_PER_DIGIT)
    for _ in range(_ATTEMPTS):
        data_bits, seconds = accuracy + growth, equilibrium.seconds(state, n, accuracy)
        with progress.report(f"The state {state}", seconds, options.progress and None):
            data = equilibrium.data(replace(state, delta=delta), n, accuracy, data_bits)
        problems = [_Problem(fit, _targets(data, n, fit, data_bits), data_bits, not state.is_plain) for fit in fits]
        answers = driver.solve_all([problem.plan() for problem in problems], options)
        found = [_rounded(fit, answer, places, shift) for fit, answer in zip(fits, answers, strict=True)]
        excess = max(log2(Fraction(x.slack, 10**places)) for x in found) + bits
        if excess <= 0:
            return found
        accuracy += math.ceil(excess) + 4
    raise AccuracyError(f"The terms of the matrix at {state} cancel too much. Move Delta a little.")


def _tolerance(state: State, n: int, bits: int) -> Fraction:
    """How far Δ may be moved. The ground state changes fast near Δ = −1."""
    is_steep = not state.temperature and -1 < state.delta < 0
    return (1 + state.delta * is_steep) / (1 << bits + n + 10)


def _nearby(state: State, n: int, tolerance: Fraction) -> Fraction:
    """The simplest Δ within the tolerance at which the coefficients have no pole. Each bit of it costs primes."""
    delta = simplest(state.delta, tolerance)
    if (delta == 1 and not state.field) or all(value for value, _ in _poles(delta, n, is_magnetised=False)):
        return delta
    return delta + Fraction(1 if state.delta > delta or delta == -1 else -1, math.ceil(1 / tolerance))


def _stand_in(state: State, n: int, bits: int) -> tuple[Fraction, Fraction]:
    """The Δ of the fit, and a bound on what that changes, judged by the change in the neighbours' correlators."""
    tolerance, fine = _tolerance(state, n, bits), bits + n + 12
    for _ in range(_ATTEMPTS):
        delta = _nearby(state, n, tolerance)
        if delta == state.delta:
            return delta, Fraction(0)
        moved, tolerance = replace(state, delta=delta), min(tolerance, abs(delta - state.delta))
        if not state.temperature and not equilibrium.is_entangled(moved):  # the move has reached a phase boundary
            continue
        change = equilibrium.bond(state, fine) - equilibrium.bond(moved, fine)
        shift = 2 ** (n + 3) * max(Fraction(np.abs(change).max() + 4, 2**fine), abs(delta - state.delta))
        if shift * 2 ** (bits + 1) <= 1:
            return delta, shift
        tolerance /= math.ceil(shift * 2 ** (bits + 3)) ** 2
    raise AccuracyError(f"The state {state} changes too fast with Delta. Move it a little.")


def _fits(state: State, delta: Fraction, site_sets: Sequence[Sites]) -> list[Fit]:
    parts: tuple[Part, ...] = ("even", "odd") if state.field else ("isotropic",) if delta == 1 else ("even",)
    return [Fit(sites, delta, parts) for sites in site_sets]


def _poles(delta: Fraction, n: int, *, is_magnetised: bool) -> list[tuple[Fraction, int]]:
    """The polynomials in Δ that vanish at ±1 and at cos(πj/k) for each k < n, and the order of each pole."""
    poles = [(delta**2 - 1, n // 2 * ((n + is_magnetised) // 2))]
    for k in range(2, n):
        polynomial = fmpz_poly.cos_minpoly(2 * k) * (fmpz_poly.cos_minpoly(k) if k % 2 else 1)
        value = sum((int(c) * (2 * delta) ** i for i, c in enumerate(polynomial.coeffs())), Fraction(0))
        poles.append((value, (n - k + 1) // 2))
    return poles


def _data_bits(fits: Sequence[Fit], bits: int) -> tuple[int, int]:
    """A first guess of the bits to which the state must be right, and of those more that its rounding needs."""
    widest, size = max(fits, key=lambda fit: fit.n), max(len(fit.sites) for fit in fits)
    poles = [] if widest.delta == 1 else _poles(widest.delta, widest.n, is_magnetised="odd" in widest.parts)
    harmless = 1.5 if widest.delta > 0 else 0.8  # so many bits of nearness to a pole have been seen to cost nothing
    growth = sum(order * max(0.0, -log2(abs(x)) - harmless) for x, order in poles) + log2(1 + abs(widest.delta))
    return bits + size + 1, _SHAKE_BITS + math.ceil(growth)


def _targets(data: tuple[Array, Array], n: int, fit: Fit, bits: int) -> Targets:
    """The data of the fit's stretch with exact symmetries: the finer run, and the coarser one shaken."""
    k, draw = fit.n, random.Random(0)
    shake = [int((1 + draw.random()) * 2 ** (_SHAKE_BITS - 1)) * (1 if draw.random() < 0.5 else -1) for _ in data[1]]
    is_odd, columns = np.add.outer(range(k), range(k)) % 2, []
    for values in (data[0], data[1] + shake):
        s, a = (np.tril(x[:k, :k]) for x in values[: 2 * n * n].reshape(2, n, n))
        s, a, phi = (s + np.tril(s, -1).T) * (1 - is_odd), (a - a.T) * is_odd, values[2 * n * n :][:k] * (1 - is_odd[0])
        columns.append(np.concatenate([s.ravel(), a.ravel(), phi]))
    return Targets(np.array(columns).T, 2**bits)


def _rounded(fit: Fit, answer: tuple[Array, int], places: int, shift: Fraction) -> Approximation:
    numerators, denominator = answer
    values = (numerators * (2 * 10**places) + 4 * denominator) // (8 * denominator)
    blocks = elements.to_sectors(fit.sites, *values[:, :1])
    changes = np.abs(values[:, :1] - values[:, 1:]).sum(axis=0) + 3
    scale = max(0, changes.max().bit_length() - 60)
    columns = (np.linalg.norm(x, axis=1) for x in elements.to_sectors(fit.sites, (changes >> scale).astype(float)))
    slack = math.ceil(sum(lengths.sum() for lengths in columns)) << scale
    return Approximation(blocks, places, slack + math.ceil(shift * 10**places))


@dataclass(frozen=True)
class _Problem:
    """Four times the parts of ρ at two targets. Coefficients are found instead if they can be kept for later ones.

    Many coefficients cost more than two targets, so they are found only for a state that is likely to be varied.
    """

    fit: Fit
    targets: Targets | None
    bits: int
    may_recur: bool

    @property
    def guess(self) -> list[tuple[int, int]]:
        """The factors of the denominator with their powers, as observed. Spare primes confirm them with the rest."""
        n, delta, is_magnetised = self.fit.n, self.fit.delta, "odd" in self.fit.parts
        rounding = 2, self.bits * ((n + is_magnetised) // 2)
        if delta == 1:
            return [rounding, *((math.lcm(*range(1, k + 1)), 1) for k in range(2, n + 2))]
        poles = [(abs(value.numerator), order) for value, order in _poles(delta, n, is_magnetised=is_magnetised)]
        return [rounding, *poles, (delta.denominator, round((n - 1) ** 3 / 13.4))]

    @property
    def first_primes(self) -> int:
        bits = sum(power * math.log2(factor) for factor, power in self.guess) + 4
        return math.ceil(bits / (elimination.PRIME_BITS - 0.01)) + reconstruction.SPARE_PRIMES

    @property
    def most_primes(self) -> int:
        return 3 * self.first_primes + 20

    @property
    def keeps_coefficients(self) -> bool:
        size = 4 * self.fit.expected_coefficients * self.first_primes
        return size < cache.RECENT_BYTES * (0.8 if self.may_recur else 0.1)

    def plan(self) -> Plan:
        title = f"Delta = {float(self.fit.delta):.6g}, n = {self.fit.n}"
        return Plan(title, [self], self._cost(self.first_primes), self.keeps_coefficients, self.fit.is_serial)

    def primes(self) -> Iterator[int]:
        return elimination.primes()

    def tasks(self, prime: int) -> list[Task]:
        return [Task(self.fit, None if self.keeps_coefficients else self.targets, prime, self._cost(1).seconds)]

    def combine(self, prime: int, results: Sequence[Array]) -> Array | None:
        assert self.targets is not None
        if not results[0].any():
            return None
        return (
            self.fit.apply(results[0], self.targets.residues(prime), prime) if self.keeps_coefficients else results[0]
        )

    def confirm(self, residues: Mapping[int, Array]) -> tuple[Array, int] | None:
        return reconstruction.reconstruct(residues, math.prod(x**power for x, power in self.guess))

    def _cost(self, primes: int) -> Cost:
        return self.fit.cost(primes, None if self.keeps_coefficients else 2)
