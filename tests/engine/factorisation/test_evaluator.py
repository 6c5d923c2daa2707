import json
import math
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import pytest
import sympy

from qintegral import AccuracyError, NumericModel, evaluate
from qintegral.density import sectors
from qintegral.density.matrix import contents
from qintegral.engine.factorisation import evaluator, features
from qintegral.inputs.anisotropy import parse_any_anisotropy
from qintegral.jobs import cache, driver
from qintegral.jobs.options import parse_options
from qintegral.states.state import State
from tests import oracles


@pytest.fixture
def computed(monkeypatch):
    """The tasks that are run, starting from no remembered coefficients."""
    tasks, perform = [], driver.perform
    monkeypatch.setattr(cache, "recent", cache.Recent())
    monkeypatch.setattr(driver, "perform", lambda task: tasks.append(task) or perform(task))
    return tasks


def distance(found, blocks, unit):
    """The trace norm of the difference, in the last place of `found`."""
    scale = 10**found.places
    differences = [((a[0] * unit - b * scale) / unit).astype(float) for a, b in zip(found.blocks, blocks, strict=True)]
    return np.linalg.norm(sectors.dense(differences), "nuc")


@pytest.mark.parametrize(("m", "n"), [(2, 5), (3, 5), (4, 5), (5, 4), (6, 4)])
def test_forty_digits_of_the_exact_engine(exact, m, n):
    """Each of these Δ is a pole of the coefficients at some n, and the first three are at this one."""
    state = State(parse_any_anisotropy(f"1/{m}", None)[0])
    (found,) = evaluator.approximate(state, [tuple(range(n))], 133, parse_options())
    numbers, _, blocks = contents(exact(m).density_matrix(n))
    truth = [numbers.fixed_point(block, 300) for block in blocks]
    assert distance(found, truth, 2**300) <= found.slack <= 10 ** (found.places - 40)


@pytest.mark.parametrize(
    "delta", ["1.000001", "0.999999", "-0.999", "100", "-0.5", "0.5000000001", "1e-12", "-0.70710678"]
)
@pytest.mark.parametrize("bits", [12, 50])
def test_the_error_covers_a_far_finer_result(delta, bits):
    state, sites = State(Fraction(delta)), [tuple(range(5))]
    (found,), (fine,) = (evaluator.approximate(state, sites, b, parse_options()) for b in (bits, 80))
    assert distance(found, [block[0] for block in fine.blocks], 10**fine.places) <= found.slack
    assert found.slack * 2**bits <= 10**found.places


def test_the_reference_values(data):
    for case in json.loads((data / "states.json").read_text())["computed"]["correlators_and_elements"]:
        model = NumericModel(**case["model"], digits=case["places"])
        for key, expected in case["values"].items():
            value = model.element(*key.split("/")) if "/" in key else model.correlation(key[:2], int(key[2]))
            assert abs(value - sympy.Float(expected, 40)) < 10.0 ** -case["places"], (case["model"], key)


def test_exact_diagonalisation_in_the_gapped_phase():
    """A ring differs from the infinite chain by about exp(−L/ξ), which is 3e-10 here."""
    truth = oracles.reduced(oracles.ground_state(18, 30)[1], range(5))
    truth = (truth + truth[::-1, ::-1]) / 2  # Lanczos cannot tell the two lowest states apart
    assert np.abs(NumericModel(delta=30, tol=1e-12).density_matrix(5).to_numpy() - truth).max() < 1e-9


def test_the_energy_at_delta_minus_one_half():
    assert NumericModel(delta=-0.5, digits=300).energy() == evaluate(3 * (1 - sympy.sqrt(3)) / 8, 300)


@pytest.mark.parametrize(("part", "state"), [("even", {}), ("odd", {"field": 0.4}), ("isotropic", {"delta": 1})])
@pytest.mark.parametrize("missing", [1, -1])
@pytest.mark.parametrize("memory", [0, 1e8])
def test_a_missing_feature_fails_on_the_unused_sample(monkeypatch, computed, part, state, missing, memory):
    independent = features.independent

    def short(n, asked, backend):
        chosen = independent(n, asked, backend)
        return [feature for feature in chosen if asked != part or feature != chosen[missing]]

    monkeypatch.setattr(features, "independent", short)
    monkeypatch.setattr(features, "_programs", {})
    monkeypatch.setattr(cache, "RECENT_BYTES", memory)
    with pytest.raises(AccuracyError, match="sample that it did not use"):
        NumericModel(**{"delta": 1.5, **state}, digits=5).density_matrix(4)


def test_a_loop_over_states_fits_once(computed):
    NumericModel(delta=0.8, temperature=1, field=0.1, digits=12).density_matrix(4)
    first = len(computed)
    for state in ({"temperature": 0.5, "field": -1}, {"field": 0.7}, {"length": 10, "field": 0.9}):
        NumericModel(delta=0.8, **state, digits=12).density_matrix(4)
    assert 0 < first <= len(computed) <= first + 2  # a state whose series are longer adds a prime
    assert len({task.prime for task in computed}) == len(computed)


def test_remembered_coefficients_stay_within_their_memory(monkeypatch, computed):
    monkeypatch.setattr(cache, "RECENT_BYTES", 40_000)
    for delta in (2, 3, 4, 5):
        NumericModel(delta=delta, length=8).density_matrix(4)
    assert 20_000 < cache.recent.size <= 40_000


def test_a_float_with_random_bits_costs_only_what_the_accuracy_needs(computed):
    NumericModel(delta=math.e, tol=1e-4).density_matrix(4)
    assert computed[0].fit.delta.denominator < 2**18


def test_the_cache_and_an_executor(tmp_path, computed, monkeypatch):
    rho = NumericModel(delta=1.25, digits=12, cache_dir=tmp_path).density_matrix(4)
    assert len(computed) == len(list(tmp_path.glob("fit-*.task"))) > 3
    computed.clear()
    monkeypatch.setattr(cache, "recent", cache.Recent())
    assert NumericModel(delta=1.25, digits=12, cache_dir=tmp_path).density_matrix(4) == rho
    assert not computed
    monkeypatch.undo()
    monkeypatch.setattr(cache, "recent", cache.Recent())
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert NumericModel(delta=1.25, digits=12, executor=executor).density_matrix(4) == rho


@pytest.mark.parametrize("length", [None, 6])
def test_a_simpler_delta_is_not_taken_from_across_a_phase_boundary(length):
    model = NumericModel(delta=Fraction(4, 5) + Fraction(1, 10**20), field="9/5", length=length, tol=1e-4)
    assert model.emptiness(3) == pytest.approx(0.5 if length else 1, abs=1e-4)
