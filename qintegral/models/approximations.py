"""Matrices of any state to an absolute accuracy. This is the one place that chooses a numerical evaluator."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import comb

import numpy as np

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.digits import BITS_PER_DIGIT
from qintegral.density import sectors
from qintegral.density.kinds import DigitNumbers, FloatNumbers
from qintegral.density.matrix import DensityMatrix, contents, refinable
from qintegral.engine.factorisation import evaluator as factorisation
from qintegral.engine.factorisation.evaluator import Approximation
from qintegral.engine.quadrature import evaluator as quadrature
from qintegral.errors import AccuracyError, TooLargeError
from qintegral.jobs import machine
from qintegral.jobs.options import Options
from qintegral.jobs.plan import refusal
from qintegral.models.integral import Integral
from qintegral.states import equilibrium
from qintegral.states.state import State

Sites = tuple[int, ...]

_DOUBLE_BITS = 56
_FIT_START_SECONDS = 0.1
"""What the factorisation spends before its first prime."""


class Approximations:
    """The matrices of one state, with the best found so far for each set of sites.

    `template` is the kind of numbers that the user asked for. `m` is given if the state is the ground state at ν = 1/m.
    """

    def __init__(self, state: State, template: FloatNumbers | DigitNumbers, m: int | None, options: Options) -> None:
        self._state, self._template, self._options = state, template, options
        self._exact = Integral(m, options) if m else None
        self._found: dict[Sites, list[DensityMatrix]] = {}

    def matrices(self, site_sets: Sequence[Sites], bits: int, *, doubles: bool = False) -> list[DensityMatrix]:
        """Matrices with errors of at most 2^−bits. With `doubles`, they may be of floats."""
        equilibrium.require_unique(self._state)
        found = {sites: self._recall(sites, bits, doubles) for sites in site_sets}
        to_fit = []
        for sites in sorted(found, key=lambda sites: -sites[-1]):
            rho = found[sites] or self._recall(sites, bits, doubles) or self._without_fit(sites, bits, doubles)
            if rho is None:
                to_fit.append(sites)
            else:
                found[sites] = self._keep(rho)
        if to_fit:
            results = factorisation.approximate(self._state, to_fit, bits, self._options)
            found |= {sites: self._keep(self._of_integers(sites, x)) for sites, x in zip(to_fit, results, strict=True)}
        return [refinable(found[sites], partial(self._better, sites)) for sites in site_sets]  # type: ignore[arg-type]

    def too_large(self, n: int, size: int, bits: int, doubles: bool) -> TooLargeError:
        """The refusal of so many sites in a stretch of n."""

        def typical(k: int) -> Sites:
            return *range(min(size, k, limits.SITES) - 1), k - 1

        reason = f"is past the limit of {limits.FIT_SITES} sites"
        if n <= limits.FIT_SITES:
            reason = factorisation.cost(self._state, [typical(n)], bits).obstacle(self._options) or "is too large"

        def fits(k: int) -> bool:
            return k < 3 or bool(self._routes(typical(k), bits, doubles))

        return refusal("A correlator" if size == 2 else "The density matrix", n, reason, fits, distance=size == 2)

    def _better(self, sites: Sites, bits: int) -> DensityMatrix:
        return self.matrices([sites], bits, doubles=isinstance(self._template, FloatNumbers))[0]

    def _keep(self, rho: DensityMatrix) -> DensityMatrix:
        """The first matrix is kept too, so that a query gives the same answer each time."""
        known = self._found.setdefault(rho.sites, [])
        if not any(rho is other for other in known):
            known[1:] = [rho]
        return rho

    def _recall(self, sites: Sites, bits: int, doubles: bool) -> DensityMatrix | None:
        for key in (sites, *(tuple(range(n)) for n in range(sites[-1] + 1, limits.MATRIX_SITES + 1))):
            for rho in self._found.get(key, []):
                numbers = contents(rho).numbers
                assert isinstance(numbers, FloatNumbers | DigitNumbers)
                is_float = isinstance(numbers, FloatNumbers)
                if doubles and numbers.error <= self._tolerance(bits) if is_float else numbers.bits >= bits:
                    return rho if key == sites else rho.partial_trace(sites)
        return None

    def _tolerance(self, bits: int) -> float:
        """The error allowed in doubles. The user's own is not rounded to a power of two, which could cost a rule."""
        asked = min(self._template.error, 0.01)
        return float(asked if 2.0**-bits < asked < 2.0 ** (1 - bits) else 2.0**-bits)

    def _routes(self, sites: Sites, bits: int, doubles: bool) -> list[str]:
        """The evaluators that can answer, the cheapest first."""
        n, seconds = sites[-1] + 1, {}
        if self._exact and (cost := self._exact.matrix_cost(sites)) and not cost.obstacle(self._options):
            seconds["exact"] = cost.seconds
        if n <= limits.FIT_SITES and seconds.get("exact", 1) > _FIT_START_SECONDS:
            cost = factorisation.cost(self._state, [sites], bits)
            seconds |= {} if cost.obstacle(self._options) else {"factorisation": cost.seconds + _FIT_START_SECONDS}
        if doubles and isinstance(self._template, FloatNumbers) and self._template.setting is None:
            seconds["quadrature"] = quadrature.seconds(self._template.nu or 0, n, self._tolerance(bits), self._options)
        return sorted((name for name in seconds if seconds[name] < math.inf), key=seconds.__getitem__)

    def _without_fit(self, sites: Sites, bits: int, doubles: bool) -> DensityMatrix | None:
        """The matrix, unless the factorisation is the cheapest way to it."""
        k = len(sites)
        fine = max(bits, _DOUBLE_BITS) + 2 * k + 6
        places = math.ceil(fine / BITS_PER_DIGIT)
        if chances := equilibrium.product_state(self._state, k, fine):
            machine.require_memory(8 * comb(2 * k, k), "The density matrix", "Take fewer sites.")
            ups = (sum(x**s * (1 - x) ** (k - s) for x in chances) / len(chances) for s in range(k + 1))
            blocks = [np.eye(comb(k, s), dtype=object)[None] * round(x * 10**places) for s, x in enumerate(ups)]
            return self._of_integers(sites, Approximation(blocks, places, 4**k))
        if sites[-1] < 2:
            blocks = _of_bond(equilibrium.bond(self._state, bits + 8), bits + 8, places)
            slack = 10**places >> bits + 4
            return self._of_integers((0, 1), Approximation(blocks, places, slack)).partial_trace(sites)
        routes = self._routes(sites, bits, doubles)
        for route in routes:
            if route == "factorisation":
                return None
            if route == "exact":
                assert self._exact is not None
                numbers, _, exact = contents(self._exact.matrix(sites))
                blocks = [(numbers.fixed_point(block, fine + 4) * 10**places >> fine + 4)[None] for block in exact]
                return self._of_integers(sites, Approximation(blocks, places, 2 * 4**k))
            with suppress(*(() if route == routes[-1] else (AccuracyError,))):
                return self._by_quadrature(sites[-1] + 1, bits).partial_trace(sites)
        raise self.too_large(sites[-1] + 1, k, bits, doubles)

    def _by_quadrature(self, n: int, bits: int) -> DensityMatrix:
        assert isinstance(self._template, FloatNumbers)
        half, error = quadrature.approximate(self._template.nu or 0, n, self._tolerance(bits), self._options)
        blocks = sectors.with_mirror_images([matrix[None] for matrix in half], n)
        return self._keep(DensityMatrix(replace(self._template, error=error), range(n), blocks))

    def _of_integers(self, sites: Sites, found: Approximation) -> DensityMatrix:
        template = self._template
        base = template if isinstance(template, DigitNumbers) else DigitNumbers(self._state, 15)
        return DensityMatrix(replace(base, places=found.places, units=found.slack), sites, found.blocks)


def _of_bond(bond: Array, bits: int, places: int) -> list[Array]:
    """The matrix of two neighbours."""
    zz, xx, z = (Fraction(value, 2**bits) for value in bond)
    entries = [[1 + zz - 2 * z]], [[1 - zz, 2 * xx], [2 * xx, 1 - zz]], [[1 + zz + 2 * z]]
    return [np.array([[[round(x * 10**places / 4) for x in row] for row in rows]], dtype=object) for rows in entries]
