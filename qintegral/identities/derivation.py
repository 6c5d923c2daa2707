"""The integral of one element, and the steps from it to the value, for people to read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from qintegral.arithmetic import typesetting
from qintegral.identities import factors
from qintegral.identities.product import ProductIdentity, kernel_coefficients, sinh
from qintegral.inputs.spins import Element, allowed

if TYPE_CHECKING:
    import sympy


class Step(NamedTuple):
    """A sentence, and the equations (left side, right side) that it introduces."""

    sentence: str
    equations: Sequence[tuple[Any, Any]]


@dataclass(frozen=True, repr=False)
class Derivation:
    """The steps of a calculation. It prints as text, and a notebook shows it as formulas."""

    _steps: Sequence[Step]

    def to_latex(self) -> str:
        """A complete LaTeX document."""
        parts = [f"\\noindent {k}. {step.sentence}\n{typesetting.align(_rows(step))}" for k, step in self._numbered()]
        return typesetting.OPENING + "\n".join(parts) + typesetting.CLOSING

    def __repr__(self) -> str:
        lines = []
        for k, (sentence, equations) in self._numbered():
            lines += [f"{k}. {sentence}", *(f"     {_text(left)} = {right}" for left, right in equations)]
        return "\n".join(lines)

    def _repr_latex_(self) -> str:
        rows = [row for k, step in self._numbered() for row in (rf"&\text{{{k}. {step.sentence}}}", *_rows(step))]
        return "$$\\begin{aligned}\n" + "\\\\\n".join(rows) + "\n\\end{aligned}$$"

    def _numbered(self) -> enumerate[Step]:
        return enumerate(self._steps, start=1)


def integral(m: int | None, upper: str, lower: str) -> sympy.Expr:
    """The Jimbo–Miwa integral for an allowed element, unevaluated. Without m: its limit at Δ = 1."""
    from sympy import I, Integral, Mul, Rational, cosh, oo, pi, symbols

    n, nu = len(upper), Rational(1, m or 1)
    x = symbols(f"x1:{n + 1}")

    def scaled(y: Any) -> Any:
        return sinh(nu * y) if m else y

    pairs = [sinh(x[a] - x[b]) / scaled(x[a] - x[b] - I * pi * f) for a, b, f in factors.pairs(n, upper.count("+"))]
    sites = [
        scaled(x[k] + I * pi / 2) ** (y - 1) * scaled(x[k] - I * pi / 2) ** (n - y) / cosh(x[k]) ** n
        for k, y in enumerate(factors.upper_positions(upper) + factors.lower_positions(lower))
    ]
    constant = (-nu) ** (-n * (n - 1) // 2) / (2 * pi) ** n
    return Integral(Mul(constant, *pairs, *sites), *((variable, -oo, oo) for variable in x))


def derive(identity: ProductIdentity, element: Element | None = None, value: Any = None) -> Derivation:
    """The steps for one element with this value, or those that all elements share."""
    import sympy

    if element and not allowed(*element):
        return Derivation(
            [Step("The two states differ in their number of up spins, which is conserved.", [(element, 0)])]
        )
    m, x, zeta = identity.m, sympy.Symbol("x"), sympy.Symbol("zeta")
    steps = [
        Step(f"The product identity for m = {m}, proved in the cyclotomic field.", [identity.equation.args]),
        Step(
            "The denominator of the kernel is one of its factors, across the groups of variables and within them.",
            [(sinh(x) / sinh((x - sympy.I * sympy.pi * f) / m), identity.kernel(f)) for f in (0, 1)],
        ),
    ]
    if element is None:
        return Derivation(steps)
    substitution = [(sympy.Symbol("z"), sympy.exp(2 * x / m)), (zeta, sympy.exp(sympy.I * sympy.pi / m))]
    return Derivation(
        [
            Step("The Jimbo-Miwa integral.", [(element, integral(m, *element))]),
            *steps,
            Step("New variables.", substitution),
            *_polynomial_steps(identity, element),
            Step("Multiplying out and applying L to each variable gives the value.", [(element, value)]),
        ]
    )


def _polynomial_steps(identity: ProductIdentity, element: Element) -> list[Step]:
    import sympy

    m, n, sector = identity.m, len(element[0]), element[0].count("+")
    ys = factors.upper_positions(element[0]) + factors.lower_positions(element[1])
    u, v, z, zeta = sympy.symbols("u v z zeta")
    zs, functional = sympy.symbols(f"z1:{n + 1}"), sympy.Function("L")
    kernel = [sympy.Function(f"K_{f}") for f in (0, 1)]
    phi = {y: sympy.Function(f"phi_{y}") for y in sorted(ys)}
    integrand = sympy.Mul(
        *(kernel[f](zs[a], zs[b]) for a, b, f in factors.pairs(n, sector)),
        *(phi[y](variable) for y, variable in zip(ys, zs, strict=True)),
    )
    kernels = [
        (
            kernel[f](u, v),
            sum(zeta**e * u**j * v ** (m - 1 - j) for j, e in enumerate(kernel_coefficients(identity, f))),
        )
        for f in (0, 1)
    ]
    sites = [(phi[y](z), sympy.expand(factors.site_factor(n, y, z, zeta))) for y in phi]
    moments = [
        (
            functional(z**k),
            sympy.Rational(int(r.p), int(r.q)) / (sympy.pi if over_pi else 2 * sympy.cos(sympy.pi * k / m)),
        )
        for k, (r, over_pi) in enumerate(factors.moments(m, n))
    ]
    polynomial = [(element, factors.prefactor(m, n, sector, zeta) * functional(sympy.Symbol("Q")))]
    return [
        Step(
            "The integrand is now a polynomial Q, and the integral a linear map L.",
            [*polynomial, (sympy.Symbol("Q"), integrand)],
        ),
        Step("The kernels and the site factors, expanded.", kernels + sites),
        Step("On each variable L is a beta integral.", moments),
    ]


def _text(side: Any) -> str:
    return "P({}, {})".format(*side) if isinstance(side, tuple) else str(side)


def _rows(step: Step) -> list[str]:
    return [row for left, right in step.equations for row in typesetting.equation(left, right)]
