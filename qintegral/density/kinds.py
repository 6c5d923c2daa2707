"""The two kinds of numbers in a density matrix. All that differs between exact and numerical matrices is here.

A kind reads an array whose first axis holds the components of each number.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from flint import arb

from qintegral.arithmetic import digits as decimals
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.exact import Exact


@dataclass(frozen=True)
class ExactNumbers:
    """Integer coefficients in the basis of `field`, over one denominator."""

    m: int
    denominator: int = 1
    error = 0.0

    @property
    def nu(self) -> Any:
        """1/m, in SymPy."""
        import sympy

        return sympy.Rational(1, self.m)

    @property
    def delta(self) -> Any:
        """cos π/m, in SymPy."""
        import sympy

        return sympy.cos(sympy.pi / self.m)

    @property
    def zero(self) -> Any:
        """What a selection rule gives."""
        return self.value(np.zeros(1, dtype=object))

    def exact(self, components: Array) -> Exact:
        """The numbers, as `field` holds them."""
        return Exact(self.m, components, self.denominator)

    def value(self, components: Array, *, quarter_turns: int = 0, halvings: int = 0) -> Any:
        """One number times i^quarter_turns / 2^halvings, for the user."""
        import sympy

        real = Exact(self.m, components * (-1) ** (quarter_turns // 2), self.denominator << halvings).to_sympy()
        return sympy.expand(sympy.I * real) if quarter_turns % 2 else real

    def times_twice_delta(self, components: Array) -> Array:
        """The components of 2Δ x."""
        return self.exact(components).times_twice_delta().over(self.denominator, len(components))

    def sum_of_squares(self, arrays: Sequence[Array]) -> Any:
        """Σ x² over all the arrays."""
        first, *others = (self.exact(array).sum_of_squares() for array in arrays)
        return sum(others, first).to_sympy()

    def equal(self, mine: Sequence[Array], other: "Numbers", theirs: Sequence[Array]) -> bool:
        """Whether two lists of arrays hold the same numbers of the same model."""
        if not isinstance(other, ExactNumbers) or other.m != self.m:
            return False
        return all(self.exact(a).equals(other.exact(b)) for a, b in zip(mine, theirs, strict=True))

    def floats(self, array: Array) -> Array:
        """The nearest doubles."""
        return self.exact(array).to_floats()

    def fixed_point(self, array: Array, bits: int) -> Array:
        """Integers within 2 of the numbers times 2^bits."""
        return self.exact(array).fixed_point(bits)

    def decimal(self, ball: arb, digits: int) -> Any:
        """A certified value, for the user."""
        return decimals.to_sympy(ball, digits)

    def __str__(self) -> str:
        return f"nu = 1/{self.m}, exact"


@dataclass(frozen=True)
class FloatNumbers:
    """One double for each number. `error` bounds the trace norm of the error of the whole matrix."""

    nu: float
    delta: float
    error: float
    zero = 0.0

    def value(self, components: Array, *, quarter_turns: int = 0, halvings: int = 0) -> Any:
        """As for exact numbers. The value is complex only if it has an imaginary part above the error."""
        real = math.ldexp(components[0] * (-1) ** (quarter_turns // 2), -halvings) + 0.0
        if quarter_turns % 2:
            return complex(0, real) if abs(components[0]) > self.error else 0.0
        return real

    def times_twice_delta(self, components: Array) -> Array:
        """The components of 2Δ x."""
        return 2 * self.delta * components

    def sum_of_squares(self, arrays: Sequence[Array]) -> Any:
        """Σ x² over all the arrays."""
        return float(sum(np.square(array).sum() for array in arrays))

    def equal(self, mine: Sequence[Array], other: "Numbers", theirs: Sequence[Array]) -> bool:
        """Whether two lists of arrays hold the same doubles of the same model, with the same error."""
        return self == other and all(map(np.array_equal, mine, theirs))

    def floats(self, array: Array) -> Array:
        """The doubles themselves."""
        return np.asarray(array[0])

    def fixed_point(self, array: Array, bits: int) -> Array:
        """Integers within 1 of the numbers times 2^bits."""
        return np.asarray(np.frompyfunc(int, 1, 1)(np.ldexp(array[0], bits)))

    def decimal(self, ball: arb, digits: int) -> Any:
        """A float, rounded to what the error supports."""
        return decimals.to_float(ball, digits)

    def __str__(self) -> str:
        return f"Delta = {self.delta:.12g}, numerical, error {self.error:.1e}"


Numbers: TypeAlias = ExactNumbers | FloatNumbers
