"""The numerical model, at any −1 < Δ ≤ 1."""

from qintegral.density import sectors
from qintegral.density.kinds import FloatNumbers
from qintegral.density.matrix import DensityMatrix
from qintegral.engine.quadrature.evaluator import approximate
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.inputs.anisotropy import parse_anisotropy
from qintegral.inputs.reals import parse_real
from qintegral.inputs.spins import Spins, allowed, parse_element
from qintegral.jobs.options import parse_options
from qintegral.models.chain import Chain

DEFAULT_TOLERANCE = 1e-7


class NumericModel(Chain):
    """The ground state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) for any −1 < Δ ≤ 1, in floating point.

    Parameters
    ----------
    nu, delta
        One of the two, as a number or as text.
    tol
        The absolute error allowed in any element, correlator or expectation.
    workers, max_memory, progress
        As for `Model`.

    Examples
    --------
    >>> round(NumericModel(delta=1).energy(), 7)
    -0.4431472
    """

    def __init__(
        self,
        nu: object = None,
        *,
        delta: object = None,
        tol: float = DEFAULT_TOLERANCE,
        workers: int | None = None,
        max_memory: float | None = None,
        progress: bool | None = None,
    ) -> None:
        anisotropy = parse_anisotropy(nu, delta)
        self._tol = float(parse_real(tol, "tol").value)
        if self._tol <= 0:
            raise InputError(f"tol must be positive, such as 1e-7, not {arguments.shown(tol)}.")
        super().__init__(FloatNumbers(anisotropy.nu, anisotropy.delta, self._tol))
        self._options = parse_options(workers, max_memory=max_memory, progress=progress)

    @property
    def tol(self) -> float:
        """The absolute error allowed."""
        return self._tol

    def element(self, upper: Spins, lower: Spins) -> float:
        """The element P^upper_lower."""
        element = parse_element(upper, lower)
        return float(self._neighbours(len(element[0]))[element]) if allowed(*element) else 0.0

    def emptiness(self, n: int) -> float:
        """The probability that n neighbouring spins are all up."""
        rho = self.density_matrix(n)
        return max(0.0, float(rho["+" * rho.n, "+" * rho.n]))

    def __repr__(self) -> str:
        return f"NumericModel(delta={self.delta!r}, tol={self._tol!r})"

    def _compute(self, n: int) -> DensityMatrix:
        half, error = approximate(self.nu, n, min(self._tol, 0.01), self._options)
        blocks = sectors.with_mirror_images([matrix[None] for matrix in half], n)
        return DensityMatrix(FloatNumbers(self.nu, self.delta, error), range(n), blocks)
