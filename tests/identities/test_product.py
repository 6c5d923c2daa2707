import cmath
from dataclasses import replace

import mpmath
import pytest
import sympy

from qintegral import AccuracyError
from qintegral.identities.factors import moments
from qintegral.identities.product import product_identity, prove


@pytest.mark.parametrize("m", [*range(2, 13), 30])
def test_the_identity_and_the_kernels_hold_at_a_point(m):
    identity, point = product_identity(m), 0.7 + 0.3j
    (x,) = identity.equation.free_symbols
    assert complex(identity.equation.rhs.evalf(20, subs={x: point})) == pytest.approx(cmath.sinh(point))
    for f in (0, 1):
        expected = cmath.sinh(point) / cmath.sinh((point - 1j * cmath.pi * f) / m)
        assert complex(identity.kernel(f).subs(x, point)) == pytest.approx(expected)
        assert len(identity.kernel(f).args) == m


def test_the_form_of_the_paper():
    identity = product_identity(3)
    assert str(identity) == "sinh(x) = 4*sinh(x/3)*sinh(x/3 - I*pi/3)*sinh(x/3 + I*pi/3)"
    x, third = sympy.Symbol("x"), sympy.exp(sympy.I * sympy.pi / 3)
    assert identity.kernel(1) == third * sympy.exp(2 * x / 3) - 1 + sympy.exp(-2 * x / 3) / third


@pytest.mark.parametrize("change", [{"_phase": 1}, {"_shifts": range(4)}, {"_shifts": range(-10, 15, 5)}])
def test_a_false_identity_is_not_proved(change):
    with pytest.raises(AccuracyError):
        prove(replace(product_identity(5), **change))


@pytest.mark.parametrize(("m", "n"), [(2, 4), (3, 3), (4, 3), (5, 2)])
def test_the_moments_are_beta_integrals(m, n):
    for k, (rational, over_pi) in enumerate(moments(m, n)):
        value = float(rational) / (mpmath.pi if over_pi else 2 * mpmath.cos(mpmath.pi * k / m))
        assert value == pytest.approx(mpmath.beta(0.5 + k / m, n - 0.5 - k / m) / (2 * mpmath.pi))
