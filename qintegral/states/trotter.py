"""The Bethe roots of the quantum transfer matrix, in doubles, by continuation from T = ∞.

Its 2M Trotter steps are complex, and multiply to the [M/M] Padé approximant of the Boltzmann factor. With Y_k the zeros
of θ(y) = Σ_k (2M − k)!/k!(M − k)! y^k and the poles q_k = 2Y_k/β,

    ρ(z) = e^(−βh) ∏_k (z + q_k)/(z − q_k) · (q_k (z − Δ) + Δz − κ)/(q_k (z + Δ) + Δz + κ).

In a field a root comes within e^(−βh) of a pole, so the unknown is ℓ = log(1 − q/z), with q the nearest pole.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qintegral.arithmetic.arrays import Array
from qintegral.states import bethe

WHAT = "this temperature"
_MOST_STEPS = 3000


class Roots(NamedTuple):
    """For each root, the Y of its pole and its ℓ; and the Jacobian ∂ log a(z_j)/∂ℓ_k."""

    zeros: Array
    ell: Array
    jacobian: Array


@lru_cache(maxsize=8)
def find(m: int, beta: float, delta: float, h: float) -> Roots:
    """Follow the roots in β, predicting each step from the last four."""
    zeros, side = _zeros(m), 1 / np.sqrt(4 * np.arange(1.0, m) ** 2 - 1)
    scaled = 2j / np.linalg.eigvalsh(np.diag(side, 1) + np.diag(side, -1))  # βz/2 at β = 0
    poles = np.abs(scaled[:, None] - zeros).argmin(axis=1)
    betas, history, step = [0.0], np.log(1 - zeros[poles] / scaled)[None], 0.05 / (1 + abs(delta) + h)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            goal = min(beta, betas[-1] + step)
            weights = [math.prod((goal - b) / (a - b) for b in betas if b != a) for a in betas]
            equations = _Equations(2 * zeros / goal, poles, delta, goal * h)
            ell, miss = equations.correct(weights @ history, 1e-6)
            if ell is None:
                step = (goal - betas[-1]) / 2
                if step < 1e-9 * goal:
                    break
            elif goal == beta:
                for _ in range(2):
                    ell = ell - bethe.solve(equations.jacobian(ell), equations.residual(ell), WHAT)
                return Roots(zeros[poles], ell, equations.jacobian(ell))
            else:
                step *= min(2.0, max(0.7, (0.15 / (miss + 1e-30)) ** 0.25))
                betas, history = [*betas[-3:], goal], np.concatenate([history[-3:], ell[None]])
                poles = _reassign(history, poles, zeros)
    raise bethe.lost(WHAT, "Take a higher temperature, or add a small field." if delta < -1 else bethe.REMEDY)


def _reassign(history: Array, poles: Array, zeros: Array) -> Array:
    """Give each root its nearest pole, and convert its history in place."""
    nearest = np.abs((zeros[poles] / -np.expm1(history[-1]))[:, None] - zeros).argmin(axis=1)
    moved = nearest != poles
    ell = np.log(1 + zeros[nearest[moved]] / zeros[poles[moved]] * np.expm1(history[:, moved]))
    history[:, moved] = ell.real + 1j * np.unwrap(ell.imag, axis=0)
    return np.asarray(nearest)


class _Equations(NamedTuple):
    q: Array
    poles: Array
    delta: float
    beta_h: float

    def correct(self, ell: Array, tolerance: float) -> tuple[Array | None, float]:
        """Newton's method, which must start close and halve the residual each time; and the first residual."""
        r = self.residual(ell)
        first = size = float(np.abs(r).max())
        limit = 0.7
        while size < limit:
            if size < tolerance:
                return ell, first
            ell = ell - bethe.solve(self.jacobian(ell), r, WHAT)
            r = self.residual(ell)
            limit, size = size / 2, float(np.abs(r).max())
        return None, first

    def residual(self, ell: Array) -> Array:
        """The principal log(−a) at each root."""
        z, gaps, above, below = self._parts(ell)
        f = np.multiply.outer(z + self.delta, z - self.delta) + 1
        factors = (z[:, None] + self.q) * above * f / (gaps * below * f.T)
        total = np.log(np.multiply.reduceat(factors, range(0, len(z), 8), axis=1)).sum(axis=1) - self.beta_h - ell
        return np.asarray(total.real + 1j * (total.imag % (2 * math.pi) - math.pi))

    def jacobian(self, ell: Array) -> Array:
        z, gaps, above, below = self._parts(ell)
        others = (1 / (z[:, None] + self.q) - 1 / gaps + (self.q + self.delta) * (1 / above - 1 / below)).sum(axis=1)
        own = z / self.q[self.poles]
        regular = bethe.jacobian(z + self.delta, z - self.delta, others + 1 / z)
        return np.asarray(regular * (own * z * np.exp(ell)) - np.diag(own))

    def _parts(self, ell: Array) -> tuple[Array, Array, Array, Array]:
        """The roots, z − q with z in place of z e^ℓ at the own pole, and the two linear factors of ρ."""
        z = self.q[self.poles] / -np.expm1(ell)
        gaps = z[:, None] - self.q
        gaps[np.arange(len(z)), self.poles] = z
        linear, constant = np.multiply.outer(z, self.q + self.delta), self.q * self.delta + self.delta**2 - 1
        return z, gaps, linear - constant, linear + constant


@lru_cache(maxsize=32)
def _zeros(m: int) -> Array:
    """They satisfy Σ_{l≠k} 1/(Y_k − Y_l) = 1/2 + M/Y_k."""
    xi = (m - 1 - 2 * np.arange(m)) / (m + 1)
    y: Array = (2 * m + 1) * (1j * xi - 0.66 * (1 - xi**2) ** 0.6)
    for _ in range(50):
        inverse = 1 / (np.subtract.outer(y, y) + np.eye(m)) - np.eye(m)
        slope = inverse**2 + np.diag(m / y**2 - (inverse**2).sum(axis=1))
        step = bethe.solve(slope, inverse.sum(axis=1) - 0.5 - m / y, WHAT)
        y = y - step
        if np.abs(step / y).max() < 1e-11:
            return y
    raise bethe.lost(WHAT)
