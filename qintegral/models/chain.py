"""The queries that the exact and the numerical model share."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from flint import arb

from qintegral import limits
from qintegral.arithmetic import digits as decimals
from qintegral.arithmetic import precision
from qintegral.density import entanglement, matrix, measures
from qintegral.density import operators as spin_operators
from qintegral.density.described import Described
from qintegral.density.kinds import Numbers
from qintegral.density.matrix import DensityMatrix
from qintegral.density.operators import Operators, Product
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.jobs.options import Options
from qintegral.models import asymptotics, free_fermions
from qintegral.states.state import State

_METHODS = "contraction", "transfer"
_CONSTANT_DIGITS = 9


class Chain(Described, ABC):
    """A state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) − h Σ Sᶻ, with S = σ/2 and Δ = cos πν."""

    def __init__(self, numbers: Numbers, state: State, options: Options) -> None:
        self._numbers, self._state, self._options = numbers, state, options

    @abstractmethod
    def _reduced(self, sites: tuple[int, ...]) -> DensityMatrix:
        """The matrix of ascending sites from 0."""

    @abstractmethod
    def _too_large(self, n: int) -> Exception:
        """The refusal of a matrix of n neighbours."""

    @abstractmethod
    def _expectations(self, products: Sequence[Product], method: str | None, connected: bool) -> list[Any]:
        """The values of products that no selection rule fixes, in one job. Their sites start at 0."""

    def density_matrix(self, n: int | None = None, *, sites: Iterable[int] | None = None) -> DensityMatrix:
        """The matrix of n neighbouring sites, or of any `sites` in the order given.

        The cost is set by the stretch from the first site to the last, or on a ring by the shortest arc.
        """
        labels = self._sites(n, sites)
        if labels[limits.MATRIX_SITES :]:
            raise self._too_large(labels.stop if isinstance(labels, range) else len(labels))
        places = self._places(labels)
        ascending = tuple(sorted(places))
        rho = self._reduced(ascending)
        rho = rho if places == ascending else rho.partial_trace(map(ascending.index, places))
        return matrix.relabelled(rho, labels)

    def expectation(
        self,
        operators: Operators,
        sites: Iterable[int] | None = None,
        *,
        pauli: bool = False,
        method: str | None = None,
    ) -> Any:
        """The expectation of a product of x, y, z, + and -, on the sites 0, 1, 2, … unless `sites` says otherwise.

        A site may repeat; its operators multiply in the order written. `pauli` doubles x, y and z.
        """
        names = spin_operators.parse_operators(operators)
        places = range(len(names)) if sites is None else arguments.site_list(sites, "sites", repeats=True)
        return self._products(names, [places], pauli, method, connected=False)[0]

    def correlation(
        self,
        operators: Operators,
        distance: int,
        *,
        pauli: bool = False,
        connected: bool = False,
        method: str | None = None,
    ) -> Any:
        """⟨A_0 B_distance⟩ for a pair AB of x, y, z, + and -. `connected` subtracts ⟨A⟩⟨B⟩."""
        distances = [arguments.integer(distance, "distance")]
        return self.correlations(operators, distances, pauli=pauli, connected=connected, method=method)[0]

    def correlations(
        self,
        operators: Operators,
        distances: Iterable[int],
        *,
        pauli: bool = False,
        connected: bool = False,
        method: str | None = None,
    ) -> list[Any]:
        """As `correlation`, at each distance, in one job."""
        names, most = _pair(operators), 100 * limits.CLOSED_FORM_SITES
        listed = list(islice(arguments.ordered(distances, "distances", "range(1, 6)"), most + 1))
        limits.require(len(listed), most, "The number of distances, at least,")
        pairs = [(0, arguments.integer(distance, "each distance")) for distance in listed]
        subtracts = arguments.flag(connected, "connected") and names == "zz" and not self._state.has_spin_reversal
        return self._products(names, pairs, pauli, method, connected=subtracts)

    def entropy(
        self,
        n: int | None = None,
        *,
        sites: Iterable[int] | None = None,
        alpha: object = 1,
        base: object = 2,
        digits: int | None = None,
    ) -> Any:
        """The entanglement entropy of n neighbours or of any `sites`: von Neumann's, or Rényi's. In bits by default."""
        return self._numbers.decimal(*entropy_ball(self, n, sites, alpha, base, digits))

    def mutual_information(
        self, first: Iterable[int], second: Iterable[int], *, base: object = 2, digits: int | None = None
    ) -> Any:
        """S(A) + S(B) − S(A and B) for two separate sets of sites, in bits by default."""
        first, second = arguments.site_list(first, "first"), arguments.site_list(second, "second")
        measures.parse_base(base)  # a bad option should fail before the matrix is computed
        arguments.optional_digits(digits)
        rho = self.density_matrix(sites=arguments.site_list(first + second, "first and second together"))
        return rho.mutual_information(range(len(first)), range(len(first), rho.n), base=base, digits=digits)

    def asymptotic_correlation(self, operators: Operators, distance: int, *, pauli: bool = False) -> float:
        """Two terms of a correlator at long distance, after Lukyanov and Terras. It warns where they are far off."""
        value, is_close = asymptote(self, operators, distance, pauli)
        if not is_close:
            warnings.warn(
                f"At this distance and {self._state}, the terms that the asymptotic formula drops are not small. "
                "Use correlation(), or a longer distance.",
                RuntimeWarning,
                stacklevel=2,
            )
        return value

    def entropy_constant(self, n: int | None = None) -> float:
        """The k in S(n) ~ (1/3) log₂ n + k, estimated as S(n) − (1/3) log₂ n.

        Without `n`: the exact constant at Δ = 0, and elsewhere the paper's estimate, from six sites.
        """
        return self._entropy_law(n, 1)

    def asymptotic_entropy(self, n: int) -> float:
        """(1/3) log₂ n + k in bits, with k from `entropy_constant()`."""
        return self._entropy_law(None, arguments.integer(n, "n", least=1))

    def _repr_latex_(self) -> str:
        from sympy import latex

        named = {r"\nu": self.nu, r"\Delta": self.delta, "T": self.temperature or None, "h": self.field or None}
        values = (rf"\quad {name} = {latex(x)}" for name, x in {**named, "L": self.length}.items() if x is not None)
        zeeman = r" - h \sum_j S^z_j" if self.field else ""
        bond = r"S^x_j S^x_{j+1} + S^y_j S^y_{j+1} + \Delta S^z_j S^z_{j+1}"
        return rf"$H = \sum_j ({bond}){zeeman}, {', '.join(values)}$"

    def _sites(self, n: int | None, sites: Iterable[int] | None) -> Sequence[int]:
        if (n is None) == (sites is None):
            raise InputError("Give either n or sites, as in density_matrix(6) or density_matrix(sites=(0, 1, 3)).")
        if sites is not None:
            return arguments.site_list(sites, "sites")
        n = arguments.integer(n, "n", least=1)
        if self.length and n > self.length:
            raise InputError(f"A ring of {self.length} has no {limits.count_text(n)} sites. Take fewer.")
        return range(n)

    def _places(self, sites: Sequence[int]) -> tuple[int, ...]:
        places = self._state.places(sites)
        if len(set(places)) < len(places):
            raise InputError(
                f"On a ring of {self.length}, {arguments.shown(sites)} names a site twice. List each once."
            )
        return places

    def _products(
        self, names: str, site_lists: Sequence[Sequence[int]], pauli: bool, method: str | None, *, connected: bool
    ) -> list[Any]:
        pauli, method = arguments.flag(pauli, "pauli"), self._method(method, _METHODS)
        products = [spin_operators.product(names, self._state.places(sites), pauli) for sites in site_lists]
        is_zero = [product.vanishes(self._state.has_spin_reversal) for product in products]
        wanted = [product for product, zero in zip(products, is_zero, strict=True) if not zero]
        values = iter(self._expectations(wanted, method, connected))
        return [self._numbers.zero if zero else next(values) for zero in is_zero]

    def _method(self, method: object, choices: Sequence[str]) -> str | None:
        if method is not None:
            raise InputError("method= chooses between the exact evaluators at nu = 1/m. Leave it out here.")
        return None

    def _is_free(self) -> bool:
        return self._state == State(0)  # type: ignore[arg-type]

    def _entropy_law(self, n: int | None, at: int) -> float:
        """S(n) + (1/3) log₂(at/n), rounded to what holds of S(n)."""
        asymptotics.require_critical(self._state)
        if n is None and self._is_free():
            return asymptotics.free_fermion_entropy_constant() + math.log2(at) / 3
        n = 6 if n is None else arguments.integer(n, "n", least=1)
        if self._is_free():
            entropy = free_fermions.entropy(n, measures.parse_alpha(1), measures.parse_base(2), 64)
        else:
            entropy = matrix.tight_entropy(self.density_matrix(n), _CONSTANT_DIGITS if n <= 6 else 3)
        shifted = precision.insist(lambda: entropy + (precision.to_ball(at) / n).log_base(2) / 3, 100)
        return decimals.to_float(shifted, measures.DEFAULT_DIGITS)


def numbers_of(model: Chain) -> Numbers:
    """The kind of a model's numbers, for the rest of the package."""
    return model._numbers


def entropy_ball(
    model: Chain, n: int | None, sites: Iterable[int] | None, alpha: object, base: object, digits: int | None
) -> tuple[arb, int]:
    """An entropy, and the digits to show of it. Free fermions need no density matrix."""
    order, unit, digits = measures.parse_alpha(alpha), measures.parse_base(base), arguments.optional_digits(digits)
    labels = model._sites(n, sites)
    size = labels.stop if isinstance(labels, range) else len(labels)
    if model._is_free() and (isinstance(labels, range) or max(labels) - min(labels) < size):
        shown = matrix.shown_digits(model._numbers, digits)
        return decimals.significant(lambda bits: free_fermions.entropy(size, order, unit, bits), shown), shown
    if size <= limits.MATRIX_SITES:
        require_certifiable(model, labels, digits, entanglement.entropy_bits(size, order))
    rho = model.density_matrix(n, sites=None if sites is None else labels)
    return matrix.with_balls(rho).entropy(alpha, base, digits)  # type: ignore[no-any-return]


def require_certifiable(model: Chain, sites: Sequence[int], digits: int | None, lost_bits: int) -> None:
    """Refuse, before the matrix is computed, digits of its spectrum that would take too long."""
    has_spin_reversal = model._state.has_spin_reversal
    measure = measures.Measure(
        lambda _: [], lambda bits: entanglement.seconds(sites, has_spin_reversal, bits), lost_bits
    )
    measures.require_affordable(measure, digits or model._numbers.digits)


def asymptote(model: Chain, operators: Operators, distance: int, pauli: bool) -> tuple[float, bool]:
    """The asymptotic formula, and whether it is expected within a fifth of the truth."""
    names, distance = _pair(operators), abs(arguments.integer(distance, "distance"))
    if distance == 0:
        raise InputError("An asymptotic formula has no value at distance 0. Use correlation() there.")
    scale = 2 ** sum(name in "xyz" for name in names) if arguments.flag(pauli, "pauli") else 1
    weights = {"zz": 1, "xx": 1, "yy": 1, "+-": 2, "-+": 2}
    if names not in weights:
        raise InputError(f"There is no asymptotic formula for {names!r}. Ask for xx, yy, zz, +- or -+.")
    asymptotics.require_critical(model._state)
    value, is_close = asymptotics.correlator("z" if names == "zz" else "x", float(model.nu), distance)
    return scale * weights[names] * value, is_close


def _pair(operators: Operators) -> str:
    names = spin_operators.parse_operators(operators)
    if len(names) != 2:
        raise InputError(
            f"A correlator takes two operators, as in 'xx', not {len(names)}. expectation() takes any number."
        )
    return names
