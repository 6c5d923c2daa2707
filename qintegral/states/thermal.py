"""The infinite chain at T > 0, from the roots of `trotter` in high precision. The field is taken as positive.

With p(z) = θ(βz/2) and R(z) = p(z) p(−z₊)(Δ + z)^M, the driving term is ρ(z) = e^(−βh) R(−z)/R(z). The free energy is

    f = Δ/4 − T ln([e^(βh/2) ∏_j (z_j + Δ) + e^(−βh/2) ∏_j (z_j − Δ)] (β/2)^M/p(−Δ)).
"""

import math
from fractions import Fraction
from itertools import count
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly, arb, arb_poly

from qintegral import limits
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.digits import BITS_PER_DIGIT
from qintegral.arithmetic.precision import log2, to_ball
from qintegral.states import bethe, master, series, trotter
from qintegral.states.series import Correlators
from qintegral.states.state import State


def is_saturated(state: State, n: int, bits: int) -> bool:
    """Whether the field leaves no flipped spin that so many bits could show. They have a density below e^(−β gap)."""
    gap, beta = abs(state.field) - max(Fraction(0), 1 + state.delta), 1 / Fraction(state.temperature)
    return beta * gap > math.log(2) * (bits + 8 + math.log2(n) + 2 * log2(2 + beta * (2 + abs(state.field))))


def trotter_number(state: State, n: int, bits: int, level: int = 0) -> int:
    """M: at level 0 just enough for these bits, and a tenth more at each level."""
    coldness = math.ceil((1 + abs(state.delta)) / Fraction(state.temperature))
    limits.require(coldness, limits.COLDNESS, "(1 + |Delta|)/T", "Take a higher temperature, or T = 0.")
    scale = 0.6 * math.e * float((1 + abs(state.delta)) / state.temperature)
    m = next(m for m in count(4, 2) if 2 * m * math.log10(4 * m / scale) >= bits / BITS_PER_DIGIT + n + 2)
    limits.require(m, limits.TROTTER_NUMBER, "The Trotter number", "Ask for fewer digits or a higher temperature.")
    for _ in range(level):
        m += 2 * max(2, m // 20)
    return m


def correlators(state: State, n: int, accuracy: int, bits: int, level: int) -> series.Run:
    """One approximation."""
    delta = master.regular(state.delta, n, bits)
    roots = _find(state, trotter_number(state, n, accuracy + round(2 * n * log2(1 + abs(delta))), level))
    largest = float(np.abs(roots.zeros / np.expm1(roots.ell)).max() * 2 * state.temperature)
    goal = bits + 40 + 10 * level + (2 * n + 1) * math.log2(2 + largest)

    def compute() -> Correlators:
        point = _refine(roots, _sharp_zeros(roots), delta, 1 / Fraction(state.temperature), abs(state.field), goal)
        r, z = point.driving, point.z
        slope = r.derivative()
        driving = np.array([-slope(-x) / r(-x) - slope(x) / r(x) for x in z])
        backwards = acb_poly(r.coeffs()[::-1])
        return master.of_roots(z, driving, (backwards(acb_poly([0, -1])) * point.fugacity, backwards), delta, n)

    return series.Run(compute, delta, goal + master.lost_bits(delta) + _spare_bits(roots))


def thermodynamics(state: State, bits: int, level: int) -> Array:
    """One run for `series.converged`: f, e, s, c, m and χ, by central differences of βf at a fixed Trotter number."""
    beta, h = 1 / Fraction(state.temperature), abs(state.field)
    roots, scale = _find(state, trotter_number(state, 2, bits, level)), math.ceil(abs(log2(beta)))
    step = Fraction(1, 2 ** (max(bits // 2, 20) + 10 + scale + level))
    goal = bits + 24 + 4 * scale - 2 * log2(step) + log2(2 + abs(state.delta) + h)

    def compute() -> list[arb]:
        zeros, b, e = _sharp_zeros(roots), to_ball(beta), to_ball(step)

        def g(beta: Fraction, h: Fraction) -> arb:
            return _refine(roots, zeros, state.delta, beta, h, goal).beta_f

        middle, colder, warmer = (g(beta * (1 + k * step), h) for k in (0, 1, -1))
        more = g(beta, h + step / beta)
        less = g(beta, h - step / beta) if h else more
        beta_e, heat = (colder - warmer) / (2 * e), (2 * middle - colder - warmer) / e**2
        return [
            middle / b,
            beta_e / b,
            beta_e - middle,
            heat,
            (less - more) / (2 * e),
            b * (2 * middle - more - less) / e**2,
        ]

    return series.integers(compute, bits, goal + _spare_bits(roots))


class _Point(NamedTuple):
    z: Array
    driving: acb_poly
    fugacity: arb
    beta_f: acb


def _find(state: State, m: int) -> trotter.Roots:
    return trotter.find(m, float(1 / state.temperature), float(state.delta), float(abs(state.field)))


def _spare_bits(roots: trotter.Roots) -> float:
    return 50 + 4.5 * len(roots.ell) + max(0.0, -roots.ell.real.min()) / math.log(2)


def _theta(m: int) -> list[int]:
    return [math.factorial(2 * m - k) // (math.factorial(k) * math.factorial(m - k)) for k in range(m + 1)]


def _sharp_zeros(roots: trotter.Roots) -> Array:
    """The Y of each root, well enough to tell the root from its pole."""
    theta, zeros = acb_poly(_theta(len(roots.ell))), list(map(acb, roots.zeros.tolist()))
    slope = theta.derivative()
    for j, ell in enumerate(roots.ell.real):
        for _ in range(math.ceil(math.log2(2 + max(0, -ell) / 20))):
            zeros[j] = (zeros[j] - theta(zeros[j]) / slope(zeros[j])).mid()
    return np.array(zeros)


def _refine(roots: trotter.Roots, zeros: Array, delta: Fraction, beta: Fraction, h: Fraction, bits: float) -> _Point:
    m, d, half, fugacity = len(zeros), to_ball(delta), to_ball(beta / 2), to_ball(-beta * h).exp()
    p = [coefficient * half**k for k, coefficient in enumerate(_theta(m))]
    shifted, power = arb_poly([p[m]]), arb_poly([1])
    for coefficient in p[-2::-1]:
        power *= arb_poly([d, 1])
        shifted = shifted * arb_poly([to_ball(1 - delta**2), -d]) + power * coefficient
    first, second = acb_poly(p), acb_poly(shifted)

    def residual(z: Array) -> Array:
        rho = np.array([first(-x) * second(-x) / (first(x) * second(x)) for x in z]) * fugacity
        return np.asarray(-1 - rho * bethe.scattering(z + d, z - d))

    nearness = np.array([acb(ell).exp() for ell in roots.ell.tolist()])
    z = zeros / half / (1 - nearness)
    z = bethe.refine(z, residual, roots.jacobian, bits, trotter.WHAT, z * nearness / (1 - nearness))
    eigenvalue = ((z + d).prod() + (z - d).prod() * fugacity) * half**m / first(-d)
    return _Point(z, first * second, fugacity, half * (d / 2 - to_ball(h)) - eigenvalue.log())
