"""The ground state of the infinite chain in a field 0 < h < 1 + Δ. Its rapidities fill [−Q, Q], where ε(±Q) = 0 for

    ε(v) + (Δ/π) ∫ dw ε(w)/(1 + σ(v − w)²) = h − (1 + Δ)/(1 + 2(1 + Δ) σ(v)²),   σ(v) = sin(sv)/s,   s = sh η.

With Gauss–Legendre points v_j and weights g_j, the nodes are z_j = s coth(isv_j − η/2), and d_j = −2π/g_j.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import acb, arb, arb_mat

from qintegral import limits
from qintegral.arithmetic import precision
from qintegral.arithmetic.arrays import Array
from qintegral.arithmetic.precision import log2, to_ball
from qintegral.errors import AccuracyError
from qintegral.states import master, series
from qintegral.states.series import Correlators
from qintegral.states.state import State

_ROUGH_BITS = 24


@lru_cache(maxsize=64)
def gap(delta: Fraction, h: Fraction) -> Fraction:
    """The field below which nothing is magnetised, well enough to tell it from h."""
    bits = 64
    while delta > 1:
        value = precision.fraction(lambda bits=bits: _gap(delta, bits), bits)  # type: ignore[misc]
        if abs(value - h) * 2 ** (bits - 8) > 1:
            return value
        bits *= 2
    return Fraction(0)


def margin(state: State) -> Fraction:
    """How far the field is from both ends of the phase."""
    h = abs(state.field)
    return min(h - gap(state.delta, h), 1 + state.delta - h)


def correlators(state: State, n: int, accuracy: int, bits: int, level: int) -> series.Run:
    """One approximation. Each level has 8% more nodes."""
    lost = math.ceil(max(0.0, -log2(margin(state))))
    delta, h = master.regular(state.delta, n, bits + 2 * lost), abs(state.field)
    goal = math.ceil((accuracy + 12 + lost + 2 * n * log2(2 + 2 * abs(delta))) * 1.08**level)
    spare = bits - accuracy + 60 + lost + 1.5 * master.lost_bits(delta)

    def compute() -> Correlators:
        edge = _edge(delta, h, goal, lost)
        (v, g), s = _rule(delta, edge, goal), acb(to_ball(delta**2 - 1)).sqrt()
        half_eta = acb(to_ball((1 + delta) / 2)).sqrt() + acb(to_ball((delta - 1) / 2)).sqrt()
        z = np.array([s * (acb(0, x) * s - half_eta.log()).coth() for x in (*-v, *v)])
        return master.of_nodes(z, -2 * arb.pi() / np.tile(g, 2), delta, n)

    return series.Run(compute, delta, goal + spare)


def _gap(delta: Fraction, bits: int) -> arb:
    """(2πs/η) Σ_{k≥0} sech(π²(2k + 1)/2η)."""
    s = to_ball(delta**2 - 1).sqrt()
    eta, pi = s.asinh(), arb.pi()
    terms = range(2 + int((bits + 40) * float(eta) / 10))
    return 2 * pi * s / eta * sum((pi**2 * (2 * k + 1) / (2 * eta)).sech() for k in terms)


def _edge(delta: Fraction, h: Fraction, bits: int, lost: int) -> arb:
    """Q, by Newton's method inside a bracket, from the Q of half as many bits."""
    end = arb.pi() / (2 * to_ball(delta**2 - 1).sqrt()) if delta > 1 else None
    if bits > 2 * (_ROUGH_BITS + lost):
        edge = _edge(delta, h, bits // 2 + 4, lost)
    else:
        edge = _widths(delta)[0] * 2 / arb.pi() * to_ball((1 + delta) / h).acosh()
        edge = edge if end is None else edge.min(0.9 * end)
    low, high = arb(0), end
    for _ in range(100 + 4 * lost):
        value, slope = _dressed_energy(delta, h, edge, bits)
        step = (value / slope).mid()
        if abs(step) < edge * arb(2) ** (-(bits + lost) // 2):
            return (edge - step).mid()
        low, high = (low, edge) if value.mid() > 0 else (edge, high)
        if low < edge - step < (2 * edge if high is None else high):
            edge = (edge - step).mid()
        else:
            edge = (2 * edge if high is None else (low + high) / 2).mid()
    raise AccuracyError("The search for the Fermi point in this field failed. Try a state nearby.")


def _widths(delta: Fraction) -> tuple[arb, arb]:
    """η/2s, and the distance of the nearest pole from the real axis."""
    s = to_ball(abs(delta**2 - 1)).sqrt()
    if delta > 1:
        return s.asinh() / (2 * s), s.asinh() / (2 * s)
    gamma = arb.atan2(s, to_ball(delta))
    return gamma / (2 * s), (gamma / 2).min(arb.pi() - gamma) / s


def _rule(delta: Fraction, edge: arb, bits: int) -> tuple[Array, Array]:
    """The positive points, and their weights."""
    half = 2 + math.ceil(bits * math.log(2) / (4 * float((_widths(delta)[1] / edge).asinh())))
    remedy = "Ask for fewer digits, a stronger field or a larger Delta."
    limits.require(2 * half, limits.FIELD_NODES, "The number of nodes for this field at T = 0", remedy)
    v, g = np.array([arb.legendre_p_root(2 * half, k, weight=True) for k in range(half)]).T * edge
    return v, g


def _dressed_energy(delta: Fraction, h: Fraction, edge: arb, bits: int) -> tuple[arb, arb]:
    """ε(Q) and ε′(Q)."""
    (v, g), d, s = _rule(delta, edge, bits), to_ball(delta), acb(to_ball(delta**2 - 1)).sqrt()
    step = edge * arb(2) ** (-bits // 2 - 10)
    points = [*v, edge, edge + step]
    sigma, cosine = np.array([[((s * x).sin() / s).real, (s * x).cos().real] for x in points]).T
    first, second = np.multiply.outer(sigma, cosine[:-2]), np.multiply.outer(cosine, sigma[:-2])
    kernel = sum(1 / (x * x + 1) for x in (first - second, first + second)) * (g * (d / arb.pi()))
    bare = to_ball(h) - (1 + d) / (sigma * sigma * (2 + 2 * d) + 1)
    matrix = arb_mat((kernel[:-2] + np.eye(len(v), dtype=int)).tolist())
    dressed = matrix.solve(arb_mat(bare[:-2, None].tolist()), algorithm="approx").entries()
    at_edge, beyond = bare[-2:] - kernel[-2:] @ dressed
    return at_edge, (beyond - at_edge) / step
