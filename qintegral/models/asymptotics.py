"""What field theory predicts at long distances, with η = 1 − ν.

The amplitudes are those of Lukyanov and Terras, for S = σ/2, and the entropy constant at Δ = 0 is that of Jin and
Korepin. Sato and Shiroishi quote all but A_z. The tests compare each formula with exact values.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from qintegral.errors import InputError

_SMALLEST_NU = 1e-9


class Amplitudes(NamedTuple):
    """A_x, Ã_x and A_z."""

    staggered_x: float
    uniform_x: float
    staggered_z: float


def xx(nu: float, distance: int) -> float:
    """⟨SˣSˣ⟩ ~ (−1)^r A_x / r^η − Ã_x / r^(η + 1/η)."""
    eta, a = 1 - nu, amplitudes(nu)
    return _sign(distance) * a.staggered_x * _power(distance, -eta) - a.uniform_x * _power(distance, -eta - 1 / eta)


def zz(nu: float, distance: int) -> float:
    """⟨SᶻSᶻ⟩ ~ (−1)^r A_z / r^(1/η) − 1/(4π²η r²)."""
    eta, a = 1 - nu, amplitudes(nu)
    return _sign(distance) * a.staggered_z * _power(distance, -1 / eta) - _power(distance, -2) / (4 * math.pi**2 * eta)


def entropy(n: int, constant: float) -> float:
    """S(n) ~ (1/3) log₂ n + k, in bits."""
    return math.log2(n) / 3 + constant


@lru_cache(maxsize=256)
def amplitudes(nu: float) -> Amplitudes:
    """The three amplitudes, from their integrals."""
    if not _SMALLEST_NU < nu < 1 - _SMALLEST_NU:
        raise InputError(
            "The Lukyanov-Terras amplitudes diverge at Delta = 1, where logarithms replace them, and at Delta = -1. "
            "Take a Delta between the two."
        )
    mp = _context()
    nu = mp.mpf(nu)
    eta, sh, ch, exp = 1 - nu, mp.sinh, mp.cosh, mp.exp
    ratio = mp.gammaprod([eta / (2 * nu)], [1 / (2 * nu)]) / (2 * mp.sqrt(mp.pi))

    def integral(f: Callable[[Any], Any]) -> Any:
        return _integral(lambda t: f(t) / t, 60 / min(nu, eta))

    first = integral(lambda t: sh(eta * t) / (sh(t) * ch(nu * t)) - eta * exp(-2 * t))
    second = integral(
        lambda t: (
            (ch(2 * eta * t) * exp(-2 * t) - 1) / (2 * sh(eta * t) * sh(t) * ch(nu * t))
            + 1 / sh(eta * t)
            - (eta + 1 / eta) * exp(-2 * t)
        )
    )
    third = integral(lambda t: sh((eta - nu) * t) / (sh(eta * t) * ch(nu * t)) - (eta - nu) / eta * exp(-2 * t))
    values = Amplitudes(
        float(ratio**eta * exp(-first) / (8 * nu**2)),
        float(ratio ** (eta + 1 / eta) * exp(-second) / (2 * eta * nu)),
        float(ratio ** (1 / eta) * exp(third) * 2 / mp.pi**2),
    )
    if not all(map(math.isfinite, values)):
        raise InputError("The Lukyanov-Terras amplitudes overflow this close to Delta = -1. Take a larger Delta.")
    return values


@cache
def free_fermion_entropy_constant() -> float:
    """k at Δ = 0, in bits."""
    mp = _context()

    def integrand(t: Any) -> Any:
        return mp.exp(-t) / (3 * t) + 1 / (t * mp.sinh(t / 2) ** 2) - mp.cosh(t / 2) / (2 * mp.sinh(t / 2) ** 3)

    return float(mp.mpf(1) / 3 - _integral(integrand, 100) / mp.log(2))


@cache
def _context() -> Any:
    """A private mpmath context. The integrands cancel near t = 0, so it has digits to spare."""
    import mpmath

    context = mpmath.mp.clone()
    context.dps = 32
    return context


def _integral(f: Callable[[Any], Any], end: Any) -> Any:
    points = [0, *(3**k for k in range(math.ceil(math.log(end, 3)) + 1))]
    return _context().quad(f, points, method="gauss-legendre", maxdegree=4)


def _sign(distance: int) -> int:
    return 1 - 2 * (distance % 2)


def _power(distance: int, exponent: float) -> float:
    return math.exp(exponent * math.log(distance))
