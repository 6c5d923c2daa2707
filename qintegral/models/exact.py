"""The exact model, at ν = 1/m."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import numpy as np

from qintegral import limits
from qintegral.arithmetic.exact import Exact, common_denominator
from qintegral.density import sectors
from qintegral.density.kinds import ExactNumbers
from qintegral.density.matrix import DensityMatrix, contents
from qintegral.engine import assembly
from qintegral.errors import InputError
from qintegral.identities import derivation
from qintegral.identities.product import ProductIdentity, product_identity
from qintegral.inputs import arguments
from qintegral.inputs.anisotropy import parse_anisotropy
from qintegral.inputs.spins import Spins, allowed, parse_element
from qintegral.jobs.options import parse_options
from qintegral.models import delta_half, delta_zero
from qintegral.models.chain import Chain
from qintegral.models.integral import Integral

if TYPE_CHECKING:
    import sympy

_EMPTINESS = {2: delta_zero.emptiness, 3: delta_half.emptiness}
_END_SUMS = {2: delta_zero.end_sums}
"""Closed forms by m. Up to `_ENGINE_SITES` they check the engine, and beyond they answer alone."""

_ENGINE_SITES = 10
_ROUTINE_SITES = 12
"""Larger matrices are also checked by their partial trace."""


class Model(Chain):
    """The ground state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) at Δ = cos πν with ν = 1/m, exactly.

    Parameters
    ----------
    nu, delta
        One of the two, as a number or as text.
    workers
        The most cores to use. Default: all.
    executor
        Any `concurrent.futures.Executor`, to run the tasks in place of the workers.
    cache_dir
        A folder for finished tasks, so that a job can resume. Default: nothing is written.
    max_memory
        The bytes that a job may take. Default: nine tenths of what is available.
    progress
        Whether to show progress. Default: for long jobs.

    Examples
    --------
    >>> model = Model(nu="1/3")
    >>> model.element("-+", "+-"), model.correlation("xx", 2), model.energy()
    (-5/16, 41/512, -3/8)
    """

    def __init__(
        self,
        nu: object = None,
        *,
        delta: object = None,
        workers: int | None = None,
        executor: Executor | None = None,
        cache_dir: str | os.PathLike[str] | None = None,
        max_memory: float | None = None,
        progress: bool | None = None,
    ) -> None:
        self._m = parse_anisotropy(nu, delta).require_exact()
        super().__init__(ExactNumbers(self._m))
        self._engine = Integral(self._m, parse_options(workers, executor, cache_dir, max_memory, progress))

    @property
    def m(self) -> int:
        """The m of ν = 1/m."""
        return self._m

    @property
    def identity(self) -> ProductIdentity:
        """The product identity for sh x at this m, proved, with its two kernels."""
        return product_identity(self._m)

    def element(self, upper: Spins, lower: Spins, *, method: str = "contraction") -> sympy.Expr:
        """The element P^upper_lower. `method="expansion"` uses the paper's method, which is far slower."""
        upper, lower = parse_element(upper, lower)
        if not isinstance(method, str) or method not in ("contraction", "expansion"):
            raise InputError(f"method must be 'contraction' or 'expansion', not {arguments.shown(method)}.")
        if not allowed(upper, lower):
            return self._numbers.zero
        if method == "expansion":
            from qintegral.engine.expansion import evaluator as expansion

            return expansion.evaluate(self._m, upper, lower).to_sympy()
        return self.emptiness(len(upper)) if len(set(upper)) == 1 else self._engine.element((upper, lower)).to_sympy()

    def emptiness(self, n: int) -> sympy.Expr:
        """The probability that n neighbouring spins are all up."""
        n = arguments.integer(n, "n", least=1)
        return self._with_closed_form(n, self._engine.emptiness, _EMPTINESS).to_sympy()

    def integral(self, upper: Spins, lower: Spins) -> sympy.Expr:
        """The Jimbo–Miwa integral for an element, unevaluated."""
        upper, lower = parse_element(upper, lower)
        if not allowed(upper, lower):
            return self._numbers.zero
        limits.require(len(upper), limits.SITES, "The number of sites")
        return derivation.integral(self._m, upper, lower)

    def derivation(self, upper: Spins | None = None, lower: Spins | None = None) -> derivation.Derivation:
        """Each step from the identity to the value of an element. Without one: the identity and the kernels."""
        if upper is None and lower is None:
            return derivation.derive(self.identity)
        if upper is None or lower is None:
            raise InputError("Give both the upper and the lower state, or neither.")
        element = parse_element(upper, lower)
        if allowed(*element):
            limits.require(len(element[0]), limits.SITES, "The number of sites")
        return derivation.derive(self.identity, element, self.element(*element))

    def __repr__(self) -> str:
        return f"Model(nu='1/{self._m}')"

    def _compute(self, n: int) -> DensityMatrix:
        rho = self._from_sectors(self._engine.sectors(n), range(n))
        numbers, _, blocks = contents(rho)
        assert isinstance(numbers, ExactNumbers)
        one = Exact(self._m, np.ones(1, dtype=object), 1)
        assembly.require(numbers.exact(sectors.trace(blocks)).equals(one), "trace")
        if n > _ROUTINE_SITES:
            traced = sectors.partial_trace(blocks, range(n - 1))
            for block, smaller in zip(traced, self._engine.sectors(n - 1), strict=False):
                assembly.require(numbers.exact(block).equals(smaller), "partial trace")
        return rho

    def _ends(self, n: int) -> DensityMatrix:
        if n in self._matrices:
            return super()._ends(n)
        sums = self._with_closed_form(n, self._engine.end_sums, _END_SUMS)
        aligned = self._engine.emptiness(1) - sums[0]
        opposed = sums[np.array([[0, 1], [1, 0]])]
        return self._from_sectors([aligned[None, None], opposed], (0, n - 1))

    def _from_sectors(self, half: Sequence[Exact], sites: Sequence[int]) -> DensityMatrix:
        blocks, denominator = common_denominator(half)
        numbers = ExactNumbers(self._m, denominator)
        return DensityMatrix(numbers, sites, sectors.with_mirror_images(blocks, len(sites)))

    def _with_closed_form(
        self, n: int, engine: Callable[[int], Exact], closed_forms: Mapping[int, Callable[[int], Exact]]
    ) -> Exact:
        if self._m not in closed_forms:
            return engine(n)
        value = closed_forms[self._m](n)
        if n <= _ENGINE_SITES:
            assembly.require(engine(n).equals(value), "closed form")
        return value
