"""The entropy of n neighbours at Δ = 0, from the eigenvalues λ of C_jk = sin(π(j − k)/2)/π(j − k).

Nearly all λ are close to 0 or 1, and they pair up as λ and 1 − λ. C commutes with the tridiagonal matrix that has
b_j = (j + 1)(n − 1 − j) beside a zero diagonal, and by Slepian's theorem the eigenvalues θ of that one are in the same
order. So the λ are found one by one from the middle, until the rest cannot matter. The eigenvector at θ is
v_k = p_k(θ)/b₀⋯b_{k−1} with p_{k+1} = θ p_k − b_{k−1}² p_{k−1}, and λ = Σ_k C_0k v_k.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb, arb_poly, ctx

from qintegral import limits
from qintegral.arithmetic import precision
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.precision import LostPrecisionError, magnitude
from qintegral.density.measures import in_base


def entropy(n: int, order: Fraction | None, unit: Fraction | None, bits: int) -> arb:
    """The Rényi entropy, as a ball of radius about 2^−bits. An order of None is infinity."""
    limits.require(n, limits.CLOSED_FORM_SITES, "The number of sites")
    depth = min((bits + 20) / min(order or 1, 1), 2.6 * n)  # −log₂ of the smallest λ that matters

    def compute() -> arb:
        total = arb(2).log() * (n % 2)
        for k, x in enumerate(_small_eigenvalues(n, bits + 20), start=1):
            total += 2 * (last := _of_one_mode(x, order))
            if (rest := 2 * (n // 2 - k) * last) < arb(2) ** -bits:
                return in_base(total + arb(0, rest.upper()), unit)
        return in_base(total, unit)

    return precision.insist(compute, bits + 100 + 2.2 * depth)


def _of_one_mode(x: arb, order: Fraction | None) -> arb:
    """The entropy of the probabilities x < 1/2 and 1 − x. It grows with x."""
    if order is None:
        return -(-x).log1p()
    if order == 1:
        return -x * x.log() - (1 - x) * (-x).log1p()
    alpha = precision.to_ball(order)
    return (alpha * (-x).log1p() + ((x / (1 - x)) ** alpha).log1p()) / precision.to_ball(1 - order)


def _small_eigenvalues(n: int, bits: int) -> Iterator[arb]:
    """The λ below 1/2, descending, each to so many significant bits."""
    before, p, overlap, scale = arb_poly([]), arb_poly([1]), arb_poly([]), arb(1)
    for k in range(n):
        if k % 2:
            overlap += p * ((-1) ** (k // 2) / (k * scale))
        before, p, scale = p, p.left_shift(1) - before * (k * (n - k)) ** 2, scale * ((k + 1) * (n - 1 - k))
    slope = p.derivative()
    for rough in _rough_roots(n):
        theta = arb(rough)
        for _ in range(math.ceil(math.log2(ctx.prec / 30))):
            theta = (theta - p(theta) / slope(theta)).mid()
        radius = (64 * p(theta).abs_upper() / abs(slope(theta))).upper() + theta * arb(2) ** (16 - ctx.prec)
        is_root = p((theta - radius).mid()) * p((theta + radius).mid()) < 0 and abs(theta - rough) + radius < 1e-3
        x = 0.5 - overlap(arb(theta, (2 * radius).upper())) / arb.pi()
        if not (is_root and x > 0 and magnitude(x.rad()) < magnitude(x) - bits):
            raise LostPrecisionError
        yield x


@lru_cache(maxsize=8)
def _rough_roots(n: int) -> list[float]:
    """The positive θ, ascending. They are the singular values of the part that joins even to odd sites."""
    part: Array = np.zeros(((n + 1) // 2, n // 2))
    j = np.arange(n - 1)
    part[(j + 1) // 2, j // 2] = (j + 1) * (n - 1 - j)
    return list(np.linalg.svd(part, compute_uv=False)[::-1].tolist())
