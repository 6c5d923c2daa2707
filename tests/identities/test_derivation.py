import numpy as np
import pytest
import sympy


@pytest.mark.parametrize(
    ("m", "upper", "lower"), [(3, "-+", "+-"), (4, "++", "++"), (5, "+-", "+-"), (4, "-++", "+-+")]
)
def test_the_integral_has_the_value_of_the_element(exact, m, upper, lower):
    integral = exact(m).integral(upper, lower)
    grids = [np.arange(-24, 24, 0.4) + 0.1 * k for k in range(len(upper))]
    total = sympy.lambdify(integral.variables, integral.function)(*np.meshgrid(*grids, sparse=True)).sum()
    assert total * 0.4 ** len(upper) == pytest.approx(float(exact(m).element(upper, lower)), abs=1e-6)


def test_the_steps_lead_from_the_identity_to_the_value(exact):
    steps = exact(3).derivation("-+", "+-")
    assert str(exact(3).identity) in str(steps)
    assert str(steps).endswith("P(-+, +-) = -5/16")
    assert r"P^{-+}_{+-} &= - \frac{5}{16}" in steps.to_latex()
    assert str(exact(3).derivation("++", "+-")).endswith("= 0")


def test_notebooks_get_formulas(exact):
    for thing in (exact(5), exact(5).identity, exact(5).derivation("-+", "+-")):
        latex = thing._repr_latex_()
        assert latex[0] == latex[-1] == "$"
        assert latex.count("{") == latex.count("}") > 0
