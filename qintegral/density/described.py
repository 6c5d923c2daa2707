"""The attributes by which a model and a matrix alike name their state."""

from typing import Any

from qintegral.density.kinds import Numbers


class Described:
    """Something whose numbers belong to one state."""

    _numbers: Numbers

    @property
    def nu(self) -> Any:
        """ν, or None where |Δ| > 1."""
        return self._numbers.nu

    @property
    def delta(self) -> Any:
        """Δ = cos πν."""
        return self._numbers.delta

    @property
    def temperature(self) -> float:
        """T."""
        return self._numbers.temperature

    @property
    def field(self) -> float:
        """h."""
        return self._numbers.field

    @property
    def length(self) -> int | None:
        """The number of sites of the ring, or None for the infinite chain."""
        return self._numbers.length
