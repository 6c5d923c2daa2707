"""The anisotropy Δ = cos πν, and whether it is one of the exact cases ν = 1/m."""

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq

from qintegral import limits
from qintegral.arithmetic import precision
from qintegral.errors import InputError
from qintegral.inputs.reals import Real, irrational, parse_meant, parse_real


@dataclass(frozen=True)
class Anisotropy:
    """`m` is None unless ν = 1/m, and `nu` is None where |Δ| > 1."""

    nu: float | None
    delta: float
    m: int | None

    @classmethod
    def exact(cls, m: int) -> "Anisotropy":
        """The point ν = 1/m."""
        return cls(1 / m, float(_cosine(m)), m)

    def require_exact(self) -> int | None:
        """Return m, or None at Δ = 1, or explain why there is no exact result here."""
        if self.m is None and self.nu != 0:
            inverse = 1 / self.nu if self.nu else 0
            is_near = 2 <= round(inverse) <= limits.M and abs(inverse - round(inverse)) < 0.05
            hint = f"If you meant nu = 1/{round(inverse)}, write that fraction; otherwise use" if is_near else "Use"
            phase = "gapped antiferromagnetic" if self.delta > 1 else "ferromagnetic"
            where = f" (nu = {self.nu:.12g})" if self.nu and self.nu < 1 else f", in the {phase} phase,"
            raise InputError(
                f"Delta = {self.delta:.12g}{where} has no closed form: Delta is not 1, and nu is not 1/m for an "
                f"integer m >= 2. {hint} NumericModel, for any Delta and any digits."
            )
        limits.require(self.m or 0, limits.M, "m in nu = 1/m", "NumericModel takes any nu.")
        return self.m


def nu_of(delta: Fraction) -> float | None:
    """ν, where it is real."""
    return 2 * math.atan2(math.sqrt(1 - delta), math.sqrt(1 + delta)) / math.pi if abs(delta) <= 1 else None


def parse_any_anisotropy(nu: object, delta: object) -> tuple[Fraction, Anisotropy]:
    """Δ to any digits, as `parse_meant` reads it. Here only a value that truly is ν = 1/m has an m."""
    rough = parse_anisotropy(nu, delta)
    if delta is None:
        meant = parse_meant(nu, "nu")
        value = irrational(lambda: arb.cos_pi_fmpq(fmpq(*meant.as_integer_ratio())))
    else:
        value = parse_meant(delta, "delta")
    m = rough.m if rough.m and rough.m <= limits.M else None
    is_exact = m and abs(value - irrational(lambda: arb.cos_pi_fmpq(fmpq(1, m)))) * 10 ** (4 * limits.DIGITS) < 1
    return value, Anisotropy(rough.nu if abs(value) <= 1 else None, float(value), m if is_exact else None)


def parse_anisotropy(nu: object, delta: object) -> Anisotropy:
    """Read ν or Δ. A value within its own rounding of an exact case is that case.

    >>> parse_anisotropy(None, math.cos(math.pi / 5)).m
    5
    """
    if (nu is None) == (delta is None):
        raise InputError("Give either nu or delta = cos(pi nu), and not both: for example nu='1/3'.")
    return _from_nu(parse_real(nu, "nu")) if delta is None else _from_delta(parse_real(delta, "delta"))


def _from_nu(nu: Real) -> Anisotropy:
    if not 0 <= nu.value <= 1:
        is_m = nu.value.denominator == 1 and nu.value >= 2
        remedy = f"Did you mean nu = 1/{float(nu.value):.12g}?" if is_m else "Give a value such as 1/3, or give delta."
        raise InputError(f"nu = {float(nu.value):.12g} is outside 0 <= nu <= 1. {remedy}")
    m = round(1 / nu.value) if nu.value else 0
    if m >= 2 and abs(nu.value * m - 1) <= nu.rounding:
        return Anisotropy.exact(m)
    return Anisotropy(float(nu.value), math.cos(math.pi * nu.value), None)


def _from_delta(delta: Real) -> Anisotropy:
    if 1 <= delta.value <= 1 + Fraction(delta.rounding):
        return Anisotropy(0.0, 1.0, None)
    nu = nu_of(delta.value)
    m = round(1 / nu) if nu else 0
    # Neighbouring cases are π²/m³ apart in Δ. Once rounding nears that, it no longer singles out one of them.
    if 2 <= m < 10**15 and m**3 * delta.rounding < 0.01 and abs(_cosine(m) - delta.value) <= delta.rounding:
        return Anisotropy.exact(m)
    return Anisotropy(nu, float(delta.value), None)


def _cosine(m: int) -> Fraction:
    return precision.fraction(lambda: arb.cos_pi_fmpq(fmpq(1, m)), 256)
