"""The anisotropy Δ = cos πν, and whether it is one of the exact cases ν = 1/m."""

import math
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, ctx, fmpq

from qintegral import limits
from qintegral.errors import InputError
from qintegral.inputs.reals import Real, parse_real


@dataclass(frozen=True)
class Anisotropy:
    """A point of the critical phase. `m` is None unless ν = 1/m."""

    nu: float
    delta: float
    m: int | None

    @classmethod
    def exact(cls, m: int) -> "Anisotropy":
        """The point ν = 1/m."""
        with ctx.workprec(100):
            return cls(1 / m, float(arb.cos_pi_fmpq(fmpq(1, m))), m)

    def require_exact(self) -> int:
        """Return m, or explain why there is no exact result here."""
        if self.m is None:
            nearest = max(2, round(1 / self.nu)) if self.nu > 0.5 / limits.M else None
            hint = f"If you meant nu = 1/{nearest}, write that fraction; otherwise use" if nearest else "Use"
            raise InputError(
                f"nu = {self.nu:.12g} (Delta = {self.delta:.12g}) is not 1/m for an integer m >= 2, and only "
                f"there does the kernel's denominator cancel. {hint} NumericModel, for any -1 < Delta <= 1."
            )
        limits.require(self.m, limits.M, "m in nu = 1/m", "NumericModel takes any nu.")
        return self.m


def parse_anisotropy(nu: object, delta: object) -> Anisotropy:
    """Read ν or Δ. A value within its own rounding of an exact case is that case.

    >>> parse_anisotropy(None, math.cos(math.pi / 5)).m
    5
    """
    if (nu is None) == (delta is None):
        raise InputError("Give either nu or delta = cos(pi nu), and not both: for example nu='1/3'.")
    return _from_nu(parse_real(nu, "nu")) if delta is None else _from_delta(parse_real(delta, "delta"))


def _from_nu(nu: Real) -> Anisotropy:
    if not 0 <= float(nu.value) < 1:
        is_m = nu.value.denominator == 1 and nu.value >= 2
        remedy = f"Did you mean nu = 1/{float(nu.value):.12g}?" if is_m else "Give a value such as 1/3."
        raise InputError(
            f"nu = {float(nu.value):.12g} is outside 0 <= nu < 1, the critical phase -1 < Delta <= 1. {remedy}"
        )
    m = round(1 / nu.value) if nu.value else 0
    if m >= 2 and abs(nu.value * m - 1) <= nu.rounding:
        return Anisotropy.exact(m)
    return Anisotropy(float(nu.value), math.cos(math.pi * nu.value), None)


def _from_delta(delta: Real) -> Anisotropy:
    value = float(delta.value)
    if delta.value > 1 + Fraction(delta.rounding) or value <= -1:
        phase = "gapped antiferromagnetic" if value > 0 else "ferromagnetic"
        raise InputError(
            f"Delta = {value:.12g} is in another phase, the {phase} one. "
            "qintegral covers the critical phase: give -1 < Delta <= 1."
        )
    if delta.value >= 1:
        return Anisotropy(0.0, 1.0, None)
    nu = 2 * math.atan2(math.sqrt(1 - delta.value), math.sqrt(1 + delta.value)) / math.pi
    m = round(1 / nu) if nu else 0
    # Neighbouring cases are π²/m³ apart in Δ. Once rounding nears that, it no longer singles out one of them.
    if 2 <= m < 10**15 and m**3 * delta.rounding < 0.01:
        with ctx.workprec(256):
            miss = arb.cos_pi_fmpq(fmpq(1, m)) - fmpq(*delta.value.as_integer_ratio())
            if abs(miss) <= delta.rounding:
                return Anisotropy.exact(m)
    return Anisotropy(nu, value, None)
