"""The ground-state energy of L sites with free ends: E = Δ(L − 1)/4 − Σ_j e_j, over ⌊L/2⌋ roots e_j = Δ + cos k_j with

    (L + 1) k_j − Φ_jj − Σ_l Φ_jl = πj,   Φ_jl = arg(2Δ exp(ik_j) + 1 + e_j/e_l).

For even L and Δ > 1 the last root may be complex. Its unknown is then c = cos k, and its equation is

    1 − Δ/y + Δ (y − 1/y)/(e^B − 1) = 0,   y = √(c² − 1) − c,   u_l = 1 + e_M/e_l
    B = (L + 1) ln y − ½ Σ_{l<M} [ln(2Δy − u_l) − ln(2Δ/y − u_l)].
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from flint import acb, arb

from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.precision import log2, to_ball
from qintegral.states import bethe, series

_BOUND_STATE_DELTA = 1.02
"""Below this the last root is real and far from π, at every length within the limit."""


@lru_cache(maxsize=64)
def energy(delta: Fraction, length: int, bits: int) -> int:
    """The total energy, times 2^bits."""
    if delta <= -1:
        return round(delta * (length - 1) / 4 * (1 << bits))
    equations, what = _Equations(float(delta), length), f"an open chain of {length}"
    x = bethe.newton(equations.start(), equations.residual, equations.slope, equations.allowed, what)
    goal = bits + 24 + 2 * math.log2(length) + log2(2 + abs(delta))

    def compute() -> list[arb]:
        d, start = to_ball(delta), np.array(list(map(arb, x.tolist())))
        roots = bethe.refine(start, lambda x: equations.precise_residual(x, d), equations.slope(x), goal, what)
        return [d * (length - 1) / 4 - equations.energies(roots, d).sum()]

    return int(series.integers(compute, bits, goal + 60 + length / 4 + log2(2 + abs(delta)))[0] >> series.GUARD_BITS)


class _Equations:
    """The unknowns are the real k_j, and then c if the last root may be complex."""

    def __init__(self, delta: float, length: int) -> None:
        self._delta, self._length = delta, length
        self._has_last = length % 2 == 0 and delta > _BOUND_STATE_DELTA
        self._real = length // 2 - self._has_last
        self._numbers = np.arange(1, self._real + 1)

    def start(self) -> Array:
        delta, edge = self._delta, math.pi - math.acos(min(self._delta, 1))
        k = math.pi * self._numbers / (self._length + 1) * min(1, 2 * edge / math.pi)
        return np.append(k, -(delta + 1 / delta) / 2) if self._has_last else k

    def energies(self, x: Array, delta: Any) -> Array:
        return np.asarray(np.concatenate([np.cos(x[: self._real]), x[self._real :]]) + delta)

    def allowed(self, x: Array) -> bool:
        k, e = x[: self._real], self.energies(x, self._delta)
        if not (np.diff([0, *k, math.pi]).min() > 0 and np.diff([*e, 0]).max() < 0):
            return False
        if not self._has_last:
            return True
        b = self._last(x[-1:].astype(complex), e, self._delta)[1]
        return bool(0 < b.imag < 2 * math.pi if x[-1] > -1 else abs(b.imag) < 1e-9 and b.real > 0)

    def residual(self, x: Array) -> Array:
        k, e = x[: self._real], self.energies(x, self._delta)
        phases = np.angle(self._factors(np.exp(1j * k), e, self._delta))
        r = (self._length + 1) * k - phases.diagonal() - phases.sum(axis=1) - math.pi * self._numbers
        return np.append(r, self._last_residual(x)) if self._has_last else r

    def precise_residual(self, x: Array, delta: arb) -> Array:
        """The same modulo 2π, in balls."""
        e, waves = self.energies(x, delta), np.array([acb(0, k).exp() for k in x[: self._real]], dtype=object)
        w = self._factors(waves, e, delta)
        turns = waves ** (self._length + 1) / (w.diagonal() * w.prod(axis=1)) * (-1) ** self._numbers
        last = [self._last(np.array([acb(x[-1])]), e, delta)[0].real] if self._has_last else []
        return np.array([*(turn.imag / turn.real for turn in turns), *last])

    def slope(self, x: Array) -> Array:
        real, k, e = self._real, x[: self._real], self.energies(x, self._delta)
        waves, slopes = np.exp(1j * k), np.append(-np.sin(k), [1] * self._has_last)
        over_w = (1 + np.eye(real, len(x))) / self._factors(waves, e, self._delta)
        own = (over_w * (2j * self._delta * waves[:, None] + np.outer(slopes[:real], 1 / e))).imag.sum(axis=1)
        rows = (
            over_w.imag * np.outer(e[:real], slopes / e**2) + np.eye(real, len(x)) * (self._length + 1 - own)[:, None]
        )
        if not self._has_last:
            return np.asarray(rows)
        steps = np.diag(1e-6 * np.maximum(1, np.abs(x)))
        return np.vstack(
            [rows, [(self._last_residual(x + s) - self._last_residual(x - s)) / (2 * s.sum()) for s in steps]]
        )

    def _factors(self, waves: Array, e: Array, delta: Any) -> Array:
        return np.asarray((waves * (2 * delta) + 1)[:, None] + np.multiply.outer(e[: self._real], 1 / e))

    def _last_residual(self, x: Array) -> float:
        return float(self._last(x[-1:].astype(complex), self.energies(x, self._delta), self._delta)[0].real)

    def _last(self, c: Array, e: Array, delta: Any) -> tuple[Any, Any]:
        """The left side of the last equation, and B. `c` is an array of one complex number."""
        y, u = np.sqrt((c - 1) * (c + 1) + 0) - c, e[-1] / e[:-1] + 1
        b = np.log(y) * (self._length + 1) - (np.log(y * (2 * delta) - u) - np.log(2 * delta / y - u)).sum() / 2
        decay = np.exp(-b)
        return (1 - delta / y + (y - 1 / y) * delta * decay / (1 - decay))[0], b[0]
