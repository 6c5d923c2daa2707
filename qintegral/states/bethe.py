"""What all Bethe states share. With κ = Δ² − 1 and F(z, w) = (z + Δ)(w − Δ) + 1, the roots satisfy a(z_j) = −1 for

    a(z) = ρ(z) ∏_k [−F(z, z_k)/F(z_k, z)].

Roots are found in doubles, and then refined by Newton's method with the Jacobian of the doubles.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb, arb

from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.precision import LostPrecisionError, magnitude
from qintegral.errors import AccuracyError

REMEDY = "Try a state nearby."
_NEWTON_STEPS = 200


def lost(what: str, remedy: str = REMEDY) -> AccuracyError:
    """The error for a search that has failed."""
    return AccuracyError(f"The search for the Bethe roots of {what} failed. {remedy}")


def scattering(plus: Array, minus: Array) -> Array:
    """The product in a(z_j), from z + Δ and z − Δ."""
    f = np.multiply.outer(plus, minus) + 1
    return np.asarray(f.prod(axis=1) / f.prod(axis=0) * (-1) ** len(f))


def jacobian(plus: Array, minus: Array, driving: Array) -> Array:
    """∂ log a(z_j)/∂z_k in doubles, given ρ′/ρ at the roots."""
    over_f = 1 / (np.multiply.outer(plus, minus) + 1)
    return np.asarray(
        plus[:, None] * over_f - minus[:, None] * over_f.T + np.diag(driving + over_f @ minus - plus @ over_f)
    )


def newton(
    x: Array,
    residual: Callable[[Array], Array],
    slope: Callable[[Array], Array],
    allowed: Callable[[Array], Any],
    what: str,
) -> Array:
    """Solve in doubles. A step is halved until it is allowed and the residual falls."""
    with np.errstate(all="ignore"):
        r = residual(x)
        for _ in range(_NEWTON_STEPS):
            step = solve(slope(x), r, what)
            if np.abs(step).max() < 1e-9 and np.abs(r).max() < 1e-6 and allowed(x - step):
                return x - step
            for trial in (x - step / 2**k for k in range(40)):
                if allowed(trial) and np.linalg.norm(smaller := residual(trial)) < np.linalg.norm(r):
                    break
            else:
                break
            x, r = trial, smaller
    raise lost(what)


def solve(matrix: Array, right: Array, what: str) -> Array:
    """matrix⁻¹ right in doubles."""
    try:
        return np.linalg.solve(matrix, right)
    except np.linalg.LinAlgError:
        raise lost(what) from None


def refine(x: Array, residual: Callable[[Array], Array], slope: Array, bits: float, what: str, scale: Any = 1) -> Array:
    """Exact points at which the residual is below 2^−bits. `slope` is its Jacobian in the variables x/scale."""
    inverse, before = solve(slope, np.eye(len(x)), what), -8.0
    kind = acb if np.iscomplexobj(slope) else arb
    while True:
        x = np.array([value.mid() for value in x])
        r = residual(x)
        size = max(magnitude(abs(value.mid())) for value in r)
        if not all(value.is_finite() and magnitude(value.rad()) < -bits - 2 for value in r):
            raise LostPrecisionError
        if size < -bits:
            return x
        if size > before - 1:
            raise lost(what)
        unit, before = arb(2) ** int(size), size
        step = inverse @ (r / unit).astype(slope.dtype)
        x = x - np.array(list(map(kind, step.tolist()))) * (scale * unit)
