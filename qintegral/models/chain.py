"""The queries that the exact and the numerical model share. Each is answered from a density matrix."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from qintegral.density import measures
from qintegral.density import operators as spin_operators
from qintegral.density.kinds import Numbers
from qintegral.density.matrix import DensityMatrix, contents
from qintegral.density.operators import Operators
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.models import asymptotics


class Chain(ABC):
    """The ground state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) on the infinite chain, with S = σ/2 and Δ = cos πν."""

    def __init__(self, numbers: Numbers) -> None:
        self._numbers = numbers
        self._matrices: dict[int, DensityMatrix] = {}

    @abstractmethod
    def _compute(self, n: int) -> DensityMatrix:
        """Find the matrix of n neighbouring sites."""

    def _neighbours(self, n: int) -> DensityMatrix:
        """The matrix of n neighbouring sites, found once."""
        if n not in self._matrices:
            self._matrices[n] = self._compute(n)
        return self._matrices[n]

    def _ends(self, n: int) -> DensityMatrix:
        """The matrix of the two ends of n neighbouring sites."""
        return self._neighbours(n).partial_trace((0, n - 1))

    @property
    def nu(self) -> Any:
        """ν."""
        return self._numbers.nu

    @property
    def delta(self) -> Any:
        """Δ = cos πν."""
        return self._numbers.delta

    def density_matrix(self, n: int | None = None, *, sites: Iterable[int] | None = None) -> DensityMatrix:
        """The matrix of n neighbouring sites, or of any `sites` in the order given.

        The cost is set by the stretch from the first site to the last.
        """
        if sites is None and n is not None:
            return self._neighbours(arguments.integer(n, "n", least=1))
        if sites is None or n is not None:
            raise InputError("Give either n or sites, as in density_matrix(6) or density_matrix(sites=(0, 1, 3)).")
        sites = arguments.site_list(sites, "sites")
        first, stretch = min(sites), max(sites) - min(sites) + 1
        keep = [site - first for site in sites]
        if len(sites) == 2:  # reflection makes their order immaterial
            rho = self._ends(stretch)
        else:
            rho = self._neighbours(stretch)
            rho = rho if keep == list(range(stretch)) else rho.partial_trace(keep)
        return DensityMatrix(*contents(rho)._replace(sites=sites))

    def expectation(self, operators: Operators, sites: Iterable[int] | None = None, *, pauli: bool = False) -> Any:
        """The expectation of a product of x, y, z, + and -, on the sites 0, 1, 2, … unless `sites` says otherwise.

        A site may repeat; its operators multiply in the order written. `pauli` doubles x, y and z.
        """
        names = spin_operators.parse_operators(operators)
        places = range(len(names)) if sites is None else arguments.site_list(sites, "sites", repeats=True)
        product = spin_operators.product(names, places, arguments.flag(pauli, "pauli"))
        if product.vanishes:
            return self._numbers.zero
        numbers, _, blocks = contents(self.density_matrix(sites=product.sites))
        total = spin_operators.trace_with(blocks, product.matrices)
        return numbers.value(total, quarter_turns=product.quarter_turns, halvings=product.halvings)

    def correlation(self, operators: Operators, distance: int, *, pauli: bool = False) -> Any:
        """⟨A_0 B_distance⟩ for a pair AB of x, y, z, + and -."""
        return self.expectation(_pair(operators), (0, arguments.integer(distance, "distance")), pauli=pauli)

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
        """The two leading terms of a correlator at long distance, after Lukyanov and Terras."""
        names, distance = _pair(operators), abs(arguments.integer(distance, "distance"))
        if distance == 0:
            raise InputError("An asymptotic formula has no value at distance 0. Use correlation() there.")
        scale = 2 ** sum(name in "xyz" for name in names) if arguments.flag(pauli, "pauli") else 1
        if names == "zz":
            return scale * asymptotics.zz(float(self.nu), distance)
        weights = {"xx": 1, "yy": 1, "+-": 2, "-+": 2}
        if names not in weights:
            raise InputError(f"There is no asymptotic formula for {names!r}. Ask for xx, yy, zz, +- or -+.")
        return scale * weights[names] * asymptotics.xx(float(self.nu), distance)

    def entropy_constant(self, n: int | None = None) -> float:
        """The k in S(n) ~ (1/3) log₂ n + k, estimated as S(n) − (1/3) log₂ n.

        Without `n`: the exact constant at Δ = 0, and elsewhere the paper's estimate, from six sites.
        """
        if n is None and float(self.nu) == 0.5:
            return asymptotics.free_fermion_entropy_constant()
        rho = self.density_matrix(6 if n is None else n)
        return float(rho.entropy()) - asymptotics.entropy(rho.n, 0)

    def asymptotic_entropy(self, n: int) -> float:
        """(1/3) log₂ n + k in bits, with k from `entropy_constant()`."""
        return asymptotics.entropy(arguments.integer(n, "n", least=1), self.entropy_constant())

    def energy(self) -> Any:
        """The energy per site, 2⟨SˣSˣ⟩ + Δ⟨SᶻSᶻ⟩ on neighbours."""
        numbers, _, blocks = contents(self._neighbours(2))
        xx, zz = (
            spin_operators.trace_with(blocks, spin_operators.product(pair, (0, 1), True).matrices)
            for pair in ("xx", "zz")
        )
        return numbers.value(4 * xx + numbers.times_twice_delta(zz), halvings=3)

    def _repr_latex_(self) -> str:
        from sympy import latex

        return (
            r"$H = \sum_j (S^x_j S^x_{j+1} + S^y_j S^y_{j+1} + \Delta S^z_j S^z_{j+1}), \quad "
            rf"\nu = {latex(self.nu)}, \quad \Delta = {latex(self.delta)}$"
        )


def _pair(operators: Operators) -> str:
    names = spin_operators.parse_operators(operators)
    if len(names) != 2:
        raise InputError(
            f"A correlator takes two operators, as in 'xx', not {len(names)}. expectation() takes any number."
        )
    return names
