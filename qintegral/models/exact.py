"""The exact model, at ν = 1/m and at Δ = 1."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.density import operators
from qintegral.density.kinds import ExactNumbers, Numbers, ZetaNumbers
from qintegral.density.matrix import DensityMatrix, contents
from qintegral.density.operators import Product
from qintegral.errors import InputError
from qintegral.identities import derivation
from qintegral.identities.product import ProductIdentity, product_identity
from qintegral.inputs import arguments
from qintegral.inputs.anisotropy import parse_anisotropy
from qintegral.inputs.spins import Spins, allowed, parse_element
from qintegral.jobs.options import parse_options
from qintegral.models.chain import Chain
from qintegral.models.heisenberg import Heisenberg
from qintegral.models.integral import Integral
from qintegral.states.state import State

if TYPE_CHECKING:
    import sympy


class Model(Chain):
    """The ground state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) on the infinite chain, exactly: at Δ = cos(π/m), or at Δ = 1.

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
    >>> Model(delta=1).correlation("zz", 2)
    -4*log(2)/3 + 1/12 + 3*zeta(3)/4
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
        anisotropy = parse_anisotropy(nu, delta)
        m = self._m = anisotropy.require_exact()
        options = parse_options(workers, executor, cache_dir, max_memory, progress)
        super().__init__(ExactNumbers(m) if m else ZetaNumbers(), State(Fraction(anisotropy.delta)), options)
        self._source = Integral(m, options) if m else Heisenberg(options)

    @property
    def m(self) -> int | None:
        """The m of ν = 1/m, or None at Δ = 1."""
        return self._m

    @property
    def identity(self) -> ProductIdentity:
        """The product identity for sh x at this m, proved, with its two kernels."""
        return product_identity(self._require_m())

    def element(self, upper: Spins, lower: Spins, *, method: str | None = None) -> sympy.Expr:
        """The element P^upper_lower. `method` forces "contraction", "transfer", or the paper's slow "expansion"."""
        upper, lower = parse_element(upper, lower)
        method = self._method(method, ("contraction", "transfer", "expansion"))
        if not allowed(upper, lower):
            return self._numbers.zero
        if isinstance(self._source, Heisenberg):
            return self.density_matrix(len(upper))[upper, lower]
        if method == "expansion":
            from qintegral.engine.expansion import evaluator as expansion

            return expansion.evaluate(self._require_m(), upper, lower).to_sympy()
        if len(set(upper)) == 1:
            return self._source.emptiness(len(upper), method).to_sympy()
        return self._source.routes.element((upper, lower), method).to_sympy()

    def emptiness(self, n: int) -> sympy.Expr:
        """The probability that n neighbouring spins are all up."""
        n = arguments.integer(n, "n", least=1)
        if isinstance(self._source, Heisenberg):
            return self.density_matrix(n)["+" * n, "+" * n]
        return self._source.emptiness(n).to_sympy()

    def energy(self) -> sympy.Expr:
        """The energy per site, 2⟨SˣSˣ⟩ + Δ⟨SᶻSᶻ⟩ on neighbours."""
        numbers, eightfold = eightfold_energy(self)
        return numbers.value(eightfold, halvings=3)

    def integral(self, upper: Spins, lower: Spins) -> sympy.Expr:
        """The Jimbo–Miwa integral for an element, unevaluated. At Δ = 1, its rational limit."""
        upper, lower = parse_element(upper, lower)
        if not allowed(upper, lower):
            return self._numbers.zero
        limits.require(len(upper), limits.SITES, "The number of sites")
        return derivation.integral(self._m, upper, lower)

    def derivation(self, upper: Spins | None = None, lower: Spins | None = None) -> derivation.Derivation:
        """Each step from the identity to the value of an element. Without one: the identity and the kernels."""
        identity = self.identity
        if upper is None and lower is None:
            return derivation.derive(identity)
        if upper is None or lower is None:
            raise InputError("Give both the upper and the lower state, or neither.")
        element = parse_element(upper, lower)
        if allowed(*element):
            limits.require(len(element[0]), limits.SITES, "The number of sites")
        return derivation.derive(identity, element, self.element(*element))

    def __repr__(self) -> str:
        return f"Model(nu='1/{self._m}')" if self._m else "Model(delta=1)"

    def _require_m(self) -> int:
        if self._m is None:
            raise InputError(
                "There is no product identity at Delta = 1, and so no derivation and no choice of method. "
                "Take nu = 1/m for those. Here, element() and integral() work without them."
            )
        return self._m

    def _method(self, method: object, choices: Sequence[str]) -> str | None:
        if method is None:
            return None
        if not isinstance(method, str) or method not in choices:
            raise InputError(f"method must be one of {', '.join(choices)}, not {arguments.shown(method)}.")
        self._require_m()
        return method

    def _reduced(self, sites: tuple[int, ...]) -> DensityMatrix:
        return self._source.matrix(sites) if isinstance(self._source, Integral) else self._source.matrices([sites])[0]

    def _too_large(self, n: int) -> Exception:
        return self._source.too_large(n, n)

    def _expectations(self, products: Sequence[Product], method: str | None, connected: bool) -> list[Any]:
        products = [product.ascending() for product in products]
        totals: list[tuple[Numbers, Array]]
        if isinstance(self._source, Integral):
            totals = [(ExactNumbers(x.m, x.denominator), x.numerators) for x in self._source.products(products, method)]
        else:
            found = zip(products, map(contents, self._source.matrices([x.sites for x in products])), strict=True)
            totals = [(rho.numbers, operators.trace_with(rho.blocks, x.matrices)) for x, rho in found]
        return [
            numbers.value(total, quarter_turns=product.quarter_turns, halvings=product.halvings)
            for product, (numbers, total) in zip(products, totals, strict=True)
        ]


def eightfold_energy(model: Model) -> tuple[ExactNumbers | ZetaNumbers, Array]:
    """Eight times the energy per site, as components. Finding them does not load SymPy."""
    numbers, _, blocks = contents(model.density_matrix(2))
    assert isinstance(numbers, ExactNumbers | ZetaNumbers)
    xx, zz = (operators.trace_with(blocks, operators.product(pair, (0, 1), True).matrices) for pair in ("xx", "zz"))
    return numbers, 4 * xx + numbers.times_twice_delta(zz)
