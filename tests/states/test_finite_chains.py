import numpy as np
import pytest
import sympy

from qintegral import AccuracyError, InputError, NumericModel, TooLargeError, open_chain_energy
from qintegral.states import bethe, ring
from tests import oracles

DELTAS = [-3, -1, -0.99, -0.7, -0.5, -0.3, 0, 0.5, 1, 1.01, 1.03, 1.5, 1.68, 3, 50]


@pytest.mark.parametrize("delta", DELTAS)
def test_open_chains(delta):
    for length in range(2, 12):
        truth = oracles.ground_state(length, delta, ring=False)[0]
        assert open_chain_energy(length, delta=delta, tol=1e-12) == pytest.approx(truth, abs=1e-11), length


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("field", [0, 0.13, -0.9])
def test_the_energy_of_even_and_odd_rings(delta, field):
    for length in range(2, 10):
        model = NumericModel(delta=delta, field=field, length=length, tol=1e-12)
        gain = delta + np.cos(np.pi / length)
        if length % 2 and delta <= -0.5 and gain > abs(field) + 1e-9:
            with pytest.raises(InputError, match="odd ring is not covered"):
                model.energy()
        else:
            assert model.energy() * length == pytest.approx(oracles.ground_state(length, delta, field)[0], abs=1e-10)


@pytest.mark.parametrize(
    ("delta", "field", "length", "sites"),
    [
        (1, 0, 10, (0, 1, 2, 3, 4)),
        (1, 1.1, 8, (0, 1, 2, 3)),
        (0.8, -0.9, 10, (3, 0, 1, 5)),
        (2, 2.5, 6, (0, 1, 2, 3, 4, 5)),
        (-0.5, 0.3, 4, (0, 1, 2)),
        (-0.5, 0, 6, (0, 1, 2, 3)),
        (0, 0.5, 12, (11, 0, 2)),
        (0.3, 0, 2, (0, 1)),
        (0.3, 5, 8, (0, 4)),
    ],
)
def test_matrices_of_rings(delta, field, length, sites):
    model = NumericModel(delta=delta, field=field, length=length, tol=1e-12)
    vector = oracles.ground_state(length, delta, field)[1]
    rho, truth = model.density_matrix(sites=sites), oracles.reduced(vector, sites)
    assert np.abs(rho.to_numpy() - truth).max() < 1e-11
    assert rho.eigenvalues() == pytest.approx(np.linalg.eigvalsh(truth)[::-1], abs=1e-10)
    assert model.magnetization() == pytest.approx(oracles.expectation(oracles.reduced(vector, [0]), "z"), abs=1e-11)
    for names in ("z+-", "zzz", "yxz", "xzx") if len(sites) > 2 else ():
        expected = oracles.expectation(oracles.reduced(vector, sites[:3]), names)
        assert model.expectation(names, sites[:3]) == pytest.approx(expected, abs=1e-11)


def test_sites_are_taken_modulo_the_length():
    model = NumericModel(delta=0.8, length=40)
    assert model.correlations("zz", [37, -43, 40]) == pytest.approx([model.correlation("zz", 3)] * 2 + [0.25])
    for ask in (lambda: model.density_matrix(sites=(0, 40)), lambda: model.density_matrix(41)):
        with pytest.raises(InputError, match="ring of 40"):
            ask()


def test_published_energies():
    """NetKet's tutorial, in Pauli matrices; and quimb's issue 311."""
    assert 88 * NumericModel(delta=1, length=22, tol=1e-15).energy() == pytest.approx(-39.14752260706246, abs=1e-12)
    assert open_chain_energy(6, nu=0, tol=1e-14) == pytest.approx(-2.4935771338879267, abs=1e-14)


def test_free_fermions_to_a_hundred_digits():
    total = sympy.Rational(1, 2) - 1 / (2 * sympy.sin(sympy.pi / 122))
    assert abs(open_chain_energy(60, delta=0, digits=100) - total.evalf(120)) < 1e-98
    assert (
        abs(NumericModel(delta=0, length=62, digits=100).energy() * 62 + (1 / sympy.sin(sympy.pi / 62)).evalf(120))
        < 1e-97
    )


@pytest.mark.parametrize(("delta", "error"), [(0.8, 2e-5), (3, 1e-13)])
def test_a_long_ring_nears_the_infinite_chain(delta, error):
    finite, infinite = (NumericModel(delta=delta, length=x, tol=1e-14).density_matrix(4) for x in (300, None))
    assert np.abs(finite.to_numpy() - infinite.to_numpy()).max() < error


@pytest.mark.parametrize("delta", [-0.999, 1.019, 1.021, 1.3, 1000])
def test_long_open_chains_have_the_bulk_energy(delta):
    bulk = (open_chain_energy(200, delta=delta) - open_chain_energy(160, delta=delta)) / 40
    assert bulk == pytest.approx(NumericModel(delta=delta).energy(), abs=2e-5)


@pytest.mark.parametrize(
    "state",
    [{"length": 7}, {"length": 4, "field": 1}, {"length": 6, "field": 2}, {"delta": -1}, {"delta": -1, "length": 4}],
)
def test_a_degenerate_ground_state_gives_only_its_energy(state):
    model = NumericModel(**{"delta": 1, **state})
    truth = oracles.ground_state(model.length or 4, model.delta, model.field)[0] / (model.length or 4)
    assert model.energy() == pytest.approx(truth)
    for ask in (model.magnetization, lambda: model.correlation("xy", 1), lambda: model.density_matrix(1)):
        with pytest.raises(InputError, match="degenerate"):
            ask()


@pytest.mark.parametrize(
    ("state", "error", "words"),
    [
        ({"length": 1}, InputError, "whole number"),
        ({"length": 4.5}, InputError, "whole number"),
        ({"length": 10**9}, TooLargeError, "limit"),
        ({"length": 4, "temperature": 1}, InputError, "infinite chain"),
        ({"temperature": -1}, InputError, "negative"),
        ({"temperature": float("nan")}, InputError, "not a finite"),
        ({"field": "strong"}, InputError, "not a finite"),
        ({"temperature": 1e-5}, TooLargeError, "higher temperature"),
        ({"tol": 1e-3, "digits": 5}, InputError, "not both"),
        ({"digits": 10**4}, TooLargeError, "limit"),
        ({"delta": float("inf")}, InputError, "not a finite"),
    ],
)
def test_bad_states(state, error, words):
    with pytest.raises(error, match=words):
        NumericModel(**{"delta": 1, **state}).energy()


def test_a_failed_search_gives_no_number(monkeypatch):
    monkeypatch.setattr(bethe, "_NEWTON_STEPS", 1)
    with pytest.raises(AccuracyError, match="Bethe roots"):
        NumericModel(delta=0.77, length=30).energy()
    monkeypatch.setattr(ring, "_momenta", lambda delta, length, m: np.linspace(-1, 1, m))
    with pytest.raises(AccuracyError, match="Bethe roots"):
        NumericModel(delta=0.77, length=30).energy()
