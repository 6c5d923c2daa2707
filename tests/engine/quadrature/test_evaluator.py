import math

import numpy as np
import pytest
from scipy.integrate import quad

from qintegral import AccuracyError, NumericModel, TooLargeError
from qintegral.density import sectors
from qintegral.engine.quadrature.evaluator import approximate
from qintegral.jobs.options import parse_options


def quadrature(nu, n, tol):
    half, error = approximate(nu, n, tol, parse_options())
    return sectors.dense([block[0] for block in sectors.with_mirror_images([x[None] for x in half], n)]), error


@pytest.mark.parametrize("m", range(2, 8))
@pytest.mark.parametrize("tol", [1e-3, 1e-7, 1e-11])
def test_the_error_covers_the_truth(exact, m, tol):
    for n in range(1, 7):
        rho, error = quadrature(1 / m, n, tol)
        assert np.linalg.norm(rho - exact(m).density_matrix(n).to_numpy(), "nuc") <= error <= tol


def test_quadrature_checks_the_exact_engine_past_the_expansion(exact):
    rho, error = quadrature(1 / 3, 8, 1e-7)
    assert np.abs(rho - exact(3).density_matrix(8).to_numpy()).max() <= error


@pytest.mark.parametrize(("delta", "n"), [(1, 6), (0.8, 6), (0.3, 5), (-0.32, 5), (-0.5, 4), (-0.6, 3), (-0.9, 3)])
def test_quadrature_and_factorisation_agree(delta, n):
    fine = NumericModel(delta=delta, digits=16).density_matrix(n).to_numpy()
    for tol in (1e-2, 1e-5, 1e-8):
        rho, error = quadrature(math.acos(delta) / math.pi, n, tol)
        assert np.linalg.norm(rho - fine, "nuc") <= error


@pytest.mark.parametrize("nu", ["0", "2/5", "2/3"])
def test_independent_correlators(correlators, nu):
    model = NumericModel(nu=nu, tol=1e-9)
    for key, expected in correlators["by_nu"][nu].items():
        assert model.correlation(key[:2], int(key[2])) == pytest.approx(float(expected), abs=1e-9)


@pytest.mark.parametrize("delta", np.linspace(-0.9, 1, 20))
def test_the_energy_of_the_bethe_ansatz(delta):
    gamma = math.acos(delta)
    if gamma:
        integral = quad(lambda x: 1 - math.tanh(gamma * x) / math.tanh(math.pi * x), 0, 60 / gamma, epsabs=1e-13)[0]
    expected = delta / 4 - (math.sin(gamma) * integral if gamma else math.log(2))
    assert NumericModel(delta=delta, tol=1e-10).energy() == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-11, 1e-14])
def test_continuity_at_the_isotropic_point(gap):
    near, at = (NumericModel(delta=delta, tol=1e-11).density_matrix(4).to_numpy() for delta in (1 - gap, 1))
    assert np.abs(near - at).max() < gap + 2e-11


@pytest.mark.parametrize("tol", [1e-4, 1e-7, 1e-10])
def test_spectra_stop_at_the_last_digit_that_holds(exact, tol):
    rho, truth = NumericModel(delta=0.5, tol=tol).density_matrix(5), exact(3).density_matrix(5)
    pairs = [*zip(rho.eigenvalues(), truth.eigenvalues(), strict=True), (rho.entropy(), truth.entropy())]
    pairs += [(rho.entropy(2), truth.entropy(2)), (rho.negativity((0, 1)), truth.negativity((0, 1)))]
    for ours, expected in pairs:
        places = len(np.format_float_positional(ours).partition(".")[2])
        assert type(ours) is float
        assert ours >= 0
        assert 10.0**-places > rho.error / 10
        assert abs(ours - expected) < min(10.0**-places, 1000 * rho.error + 1e-14)
    assert rho.entropy(digits=14) == float(str(truth.entropy(digits=14)))


def test_the_other_queries():
    model = NumericModel(delta=1, tol=1e-10)
    assert (
        model.emptiness(3)
        == model.element("+++", "+++")
        == pytest.approx(1 / 4 - math.log(2) + 3 / 8 * 1.2020569031596)
    )
    assert model.density_matrix(2).concurrence() == pytest.approx(2 * math.log(2) - 1, abs=1e-8)
    assert model.density_matrix(sites=(0, 2)).concurrence() == 0
    assert model.mutual_information((0,), (1,)) == pytest.approx(2 - model.density_matrix(2).entropy(), abs=1e-7)
    assert model.expectation("xyz", (0, 0, 0)) == pytest.approx(0.125j)
    assert model.correlation("xy", 2) == 0


@pytest.mark.parametrize(
    ("delta", "n", "tol", "error", "remedy"),
    [
        (1, 4, 1e-16, AccuracyError, "can be had"),
        (-0.95, 6, 1e-9, AccuracyError, "can be had"),
        (1, 14, 1e-7, TooLargeError, "largest n"),
    ],
)
def test_what_the_quadrature_cannot_meet_is_refused(delta, n, tol, error, remedy):
    with pytest.raises(error, match=remedy):
        quadrature(math.acos(delta) / math.pi, n, tol)
