"""The state of H = Σ (SˣSˣ + SʸSʸ + Δ SᶻSᶻ) − h Σ Sᶻ, as one frozen value that says which symmetries hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from qintegral import limits
from qintegral.errors import InputError
from qintegral.inputs import arguments
from qintegral.inputs.reals import is_infinity, parse_meant


@dataclass(frozen=True)
class State:
    """Equilibrium at Δ, T and h, on the infinite chain or on a ring of `length` sites. T = ∞ is the float inf."""

    delta: Fraction
    temperature: Fraction | float = Fraction(0)
    field: Fraction = Fraction(0)
    length: int | None = None

    @property
    def has_spin_reversal(self) -> bool:
        """Whether reversing every spin leaves the state unchanged. Transposition and reflection always do."""
        return self.field == 0

    @property
    def is_isotropic(self) -> bool:
        """Whether every rotation leaves it unchanged."""
        return self.delta == 1 and self.field == 0

    @property
    def is_plain(self) -> bool:
        """Whether it is the ground state of the infinite chain without a field."""
        return self.temperature == 0 and self.field == 0 and self.length is None

    def places(self, sites: Sequence[int]) -> tuple[int, ...]:
        """The sites, counted from the start of the shortest stretch that holds them.

        >>> State(Fraction(1), length=10).places((0, 9, 12))
        (1, 0, 3)
        """
        if self.length is None:
            return tuple(site - min(sites) for site in sites)
        length, ordered = self.length, sorted({site % self.length for site in sites})
        _, start = min((before - site, site) for before, site in zip([ordered[-1] - length, *ordered], ordered))  # noqa: B905
        return tuple((site - start) % length for site in sites)

    def shortened(self, digits: int) -> "State":
        """The state as a file names it: a parameter with an endless fraction is cut far past these digits."""

        def cut(value: Any) -> Any:
            unit = 10 ** (digits + 20)
            if value == math.inf or value.denominator <= unit:
                return value
            unit *= 10 ** len(str(min(math.ceil(1 / abs(value)), 10**1000)))
            return Fraction(round(value * unit), unit)

        return State(cut(self.delta), cut(self.temperature), cut(self.field), self.length)

    def __str__(self) -> str:
        named = {"T": self.temperature, "h": self.field}
        parts = [f"{name} = {float(value):.12g}" for name, value in named.items() if value]
        return ", ".join([f"Delta = {float(self.delta):.12g}", *parts, *[f"ring of {self.length}"] * bool(self.length)])


def parse_state(delta: Fraction, temperature: object, field: object, length: object) -> State:
    """Check what the user gave."""
    state = State(
        delta,
        parse_temperature(temperature),
        parse_meant(field, "field"),
        None if length is None else parse_length(length),
    )
    if state.length and state.temperature:
        raise InputError("A ring at T > 0 is not covered. Leave length out for the infinite chain, or take T = 0.")
    for name, value in (("Delta", delta), ("field", state.field), ("temperature", state.temperature)):
        if value != math.inf:
            limits.require(
                math.ceil(abs(Fraction(value))), limits.PARAMETER, f"The size of {name}", "Take a smaller one."
            )
    return state


def parse_temperature(temperature: object) -> Fraction | float:
    """T ≥ 0, or infinity."""
    if is_infinity(temperature):
        return math.inf
    value = parse_meant(temperature, "temperature")
    if value < 0:
        raise InputError(f"temperature = {float(value):.12g} is negative. Give 0 for the ground state, or more.")
    return value


def parse_length(length: object) -> int:
    """The number of sites of a finite chain."""
    try:
        sites = arguments.integer(length, "length", least=2)
    except InputError as error:
        raise InputError(f"{error} Give a whole number of sites, such as 22.") from None
    limits.require(sites, limits.LENGTH, "The length", "Take a shorter chain, or the infinite one.")
    return sites
