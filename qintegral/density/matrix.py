"""The density matrix, exact or numerical."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.density import measures, sectors, spectrum, storage
from qintegral.density.kinds import Numbers
from qintegral.density.measures import Accuracy, Measure
from qintegral.errors import InputError
from qintegral.inputs import arguments, spins
from qintegral.jobs import machine
from qintegral.symmetry import relations, sum_rules

if TYPE_CHECKING:
    import sympy


class DensityMatrix:
    """The reduced density matrix of some sites in the ground state. Get one from a model, or from `load`.

    Rows and columns put up first, and the first site most significant. An exact matrix answers with SymPy
    numbers, and a numerical one with floats.

    >>> from qintegral import Model
    >>> rho = Model(nu="1/3").density_matrix(2)
    >>> rho["-+", "+-"], rho.purity(), rho.entropy(digits=20)
    (-5/16, 65/128, 1.3716407621868581364)
    """

    def __init__(self, numbers: Numbers, sites: Sequence[int], blocks: Sequence[Array]) -> None:
        self._numbers, self._sites, self._blocks = numbers, tuple(sites), list(blocks)
        self._spectra: dict[Accuracy, spectrum.Spectrum] = {}

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites, in the order of the matrix."""
        return self._sites

    @property
    def n(self) -> int:
        """The number of sites."""
        return len(self._sites)

    @property
    def nu(self) -> Any:
        """ν of the model."""
        return self._numbers.nu

    @property
    def delta(self) -> Any:
        """Δ of the model."""
        return self._numbers.delta

    @property
    def error(self) -> float:
        """An estimated bound on the error of any entry, indeed on the trace norm of the error. 0 if exact."""
        return self._numbers.error

    def __getitem__(self, element: Sequence[spins.Spins]) -> Any:
        upper, lower = spins.parse_pair(element)
        if len(upper) != self.n:
            raise InputError(f"The matrix has {self.n} sites, and the states have {len(upper)} spins. Give {self.n}.")
        if not spins.allowed(upper, lower):
            return self._numbers.zero
        block = self._blocks[upper.count("+")]
        return self._numbers.value(block[:, spins.sector_position(upper), spins.sector_position(lower)])

    def trace(self) -> Any:
        """The sum of the diagonal."""
        return self._numbers.value(sectors.trace(self._blocks))

    def purity(self) -> Any:
        """Tr ρ²."""
        return self._numbers.sum_of_squares(self._blocks)

    def partial_trace(self, keep: Iterable[int]) -> DensityMatrix:
        """The matrix of the positions `keep`, counted from 0 within this matrix, in the order given."""
        keep = self._positions(keep, "keep")
        return DensityMatrix(self._numbers, [self._sites[k] for k in keep], sectors.partial_trace(self._blocks, keep))

    def independent_elements(self) -> dict[spins.Element, Any]:
        """The elements from which symmetries, smaller matrices and the emptiness probability give all others."""
        if set(np.diff(np.array(self._sites, dtype=object))) not in (set(), {1}, {-1}):
            raise InputError(f"The sum rules need neighbouring sites in order, not {self._sites}. Index the matrix.")
        return {element: self[element] for element in sum_rules.independent_elements(self.n)}

    def to_numpy(self) -> NDArray[np.float64]:
        """The 2^n × 2^n array of doubles. For an exact matrix each entry is right to the last bit."""
        machine.require_memory(12 * 4**self.n, "The array", "Index the matrix, or take a partial trace.")
        return sectors.dense([self._numbers.floats(block) for block in self._blocks])

    def to_sympy(self) -> sympy.Matrix:
        """The 2^n × 2^n SymPy matrix."""
        limits.require(self.n, limits.SYMPY_SITES, "The number of sites of a SymPy matrix", "Index the matrix.")
        import sympy

        matrix = sympy.zeros(2**self.n)
        for upper, lower, value in cells(self, lambda value: value):
            matrix[spins.index(upper), spins.index(lower)] = value
        return matrix

    def eigenvalues(self, digits: int | None = None) -> list[Any]:
        """All 2^n eigenvalues, descending, each right to `digits` significant digits (default 15).

        A numerical matrix rounds them to the last place that its error leaves right, so tiny ones are 0.
        """
        digits = measures.DEFAULT_DIGITS if digits is None and not self.error else digits
        lost = self.n**2 + 32  # the smallest eigenvalue is about 2^(−n²)
        return self._report(Measure(lambda a: self._spectrum(a).balls(), self._seconds, lost), digits)

    def entropy(self, alpha: object = 1, base: object = 2, digits: int | None = None) -> Any:
        """The von Neumann entropy, or Rényi's for any other alpha > 0 up to infinity. In bits by default.

        Without `digits`, it has up to 15 significant digits: as many as are cheap to certify.
        """
        return self._entropies([(1, self)], alpha, base, digits)

    def mutual_information(
        self, first: Iterable[int], second: Iterable[int], *, base: object = 2, digits: int | None = None
    ) -> Any:
        """S(A) + S(B) − S(A and B), for two separate sets of positions within this matrix."""
        first, second = self._positions(first, "first"), self._positions(second, "second")
        both = self.partial_trace(sorted(self._positions(first + second, "first and second together")))
        terms = [(1, self.partial_trace(first)), (1, self.partial_trace(second)), (-1, both)]
        return self._entropies(terms, 1, base, digits)

    def concurrence(self, *, digits: int | None = None) -> Any:
        """Wootters' concurrence of two sites, here 2 max(0, |ρ(+-, -+)| − √(ρ(++, ++) ρ(--, --)))."""
        if self.n != 2:
            raise InputError(f"Concurrence needs two sites, not {self.n}. Take partial_trace(keep=(i, j)) first.")

        def evaluate(accuracy: Accuracy) -> list[arb]:
            down, middle, up = self._fixed_point(accuracy.bits)
            slack = 2 + self._slack(accuracy.bits)
            mean = (arb(down[0, 0], slack) * arb(up[0, 0], slack)).nonnegative_part().sqrt()
            excess = 2 * (arb(abs(middle[0, 1]), slack) - mean) / (1 << accuracy.bits)
            return [arb(0) if excess < 0 else excess]

        return self._report(Measure(evaluate, self._seconds, 8), digits)[0]

    def negativity(self, positions: Iterable[int], *, digits: int | None = None) -> Any:
        """(‖ρ^T‖₁ − 1)/2, with ρ^T transposed on these positions."""
        positions = self._positions(positions, "positions")
        growth = 2 ** min(len(positions), self.n - len(positions))  # of an error's trace norm, at most

        def evaluate(accuracy: Accuracy) -> list[arb]:
            blocks = sectors.partial_transpose(self._fixed_point(accuracy.bits), positions)
            error = growth * self._slack(accuracy.bits)
            return [spectrum.certify(blocks, accuracy.bits, precise=accuracy.precise, error=error).negativity()]

        if growth == 1:
            return self._numbers.zero
        return self._report(Measure(evaluate, lambda bits: self._seconds(bits, split=False), 32), digits)[0]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the matrix to a JSON file that `qintegral.load` reads back unchanged."""
        storage.save(arguments.path(path, "path"), contents(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise InputError("A density matrix holds no array of doubles to share. Allow a copy.")
        return np.asarray(self.to_numpy(), dtype=dtype)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, DensityMatrix):
            return NotImplemented
        return self._sites == other._sites and self._numbers.equal(self._blocks, other._numbers, other._blocks)

    def __repr__(self) -> str:
        return f"<DensityMatrix of sites {self._sites}, {self._numbers}>"

    def _positions(self, positions: Iterable[int], name: str) -> tuple[int, ...]:
        checked = arguments.site_list(positions, name)
        if not all(0 <= position < self.n for position in checked):
            raise InputError(f"{name} = {arguments.shown(checked)} must be positions from 0 to {self.n - 1}.")
        return checked

    def _fixed_point(self, bits: int) -> list[Array]:
        return [self._numbers.fixed_point(block, bits) for block in self._blocks]

    def _slack(self, bits: int) -> int:
        return math.ceil(math.ldexp(self.error, bits))

    def _spectrum(self, accuracy: Accuracy) -> spectrum.Spectrum:
        if accuracy not in self._spectra:
            bits, precise = accuracy
            parts = spectrum.split_by_parity(self._fixed_point(bits), bits)
            self._spectra[accuracy] = spectrum.certify(parts, bits, precise=precise, error=self._slack(bits))
        return self._spectra[accuracy]

    def _seconds(self, bits: int, *, split: bool = True) -> float:
        parts = 2 if split and relations.is_mirrored(self._sites) else 1
        return spectrum.precise_seconds([math.comb(self.n, s) // parts for s in range(self.n // 2 + 1)] * parts, bits)

    def _entropies(
        self, terms: list[tuple[int, DensityMatrix]], alpha: object, base: object, digits: int | None
    ) -> Any:
        order, unit = measures.parse_alpha(alpha), measures.parse_base(base)

        def evaluate(accuracy: Accuracy) -> list[arb]:
            nats = sum((sign * rho._spectrum(accuracy).entropy(order) for sign, rho in terms), arb(0))
            return [measures.in_base(nats, unit)]

        def seconds(bits: int) -> float:
            return sum(rho._seconds(bits) for _, rho in terms)

        # Below alpha = 1, even the smallest eigenvalue counts.
        lost = 16 + 2 * self.n + (self.n**2 if order is not None and order < 1 else 0)
        return self._report(Measure(evaluate, seconds, lost), digits)[0]

    def _report(self, measure: Measure, digits: int | None) -> list[Any]:
        balls, right = measures.certified(measure, digits, exact=not self.error)
        if self.error and digits is None:  # each value keeps as many digits as its own error allows
            right = measures.DEFAULT_DIGITS
        return [self._numbers.decimal(ball, right) for ball in balls]


def load(path: str | os.PathLike[str]) -> DensityMatrix:
    """Read a matrix that `DensityMatrix.save` wrote. The file is checked, and nothing in it is evaluated."""
    return DensityMatrix(*storage.load(arguments.path(path, "path")))


def contents(rho: DensityMatrix) -> storage.Stored:
    """What a matrix is made of, for the rest of the package."""
    return storage.Stored(rho._numbers, rho._sites, rho._blocks)


def cells(rho: DensityMatrix, convert: Callable[[Any], Any]) -> Iterator[tuple[str, str, Any]]:
    """Every allowed element as (upper, lower, converted value). Symmetry repeats the values, so they are remembered."""
    cell = lru_cache(maxsize=2**20)(lambda *components: convert(rho._numbers.value(np.array(components, dtype=object))))
    for sector in range(rho.n, -1, -1):
        states = spins.sector_states(rho.n, sector)
        for i, upper in enumerate(states):
            for lower, components in zip(states, rho._blocks[sector][:, i].T.tolist(), strict=True):
                yield upper, lower, cell(*components)
