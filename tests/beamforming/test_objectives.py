"""The objectives' values and slopes, and a fourth objective that is only an entry in their table."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from cellfree_gym.beamforming import beamform
from cellfree_gym.beamforming.objectives import OBJECTIVE_TABLE, Objective

HARMONIC = Objective("harmonic", "harmonic mean", -1.0)
ALL = [*OBJECTIVE_TABLE.values(), HARMONIC]
RATES, WEIGHTS = np.array([1.0, 4.0, 0.0, 2.0]), np.array([3.0, 1.0, 0.0, 4.0])


def test_the_values_are_the_closed_forms():
    expected = [2 ** (3 / 4), 15, 3, 1 / (1 / 3 + 1 / 4 + 1 / 8)]
    assert [one.value(RATES, WEIGHTS) for one in ALL] == pytest.approx(expected)
    assert [one.value(RATES, np.ones(4)) == 0 for one in ALL] == [one.needs_every_ue for one in ALL]


@pytest.mark.parametrize("objective", ALL, ids=lambda one: one.name)
def test_the_slopes_are_the_gradient_and_bound_the_value(objective):
    expected = approx_fprime(RATES, objective.value, 1e-7, WEIGHTS)
    assert objective.slopes(RATES, WEIGHTS) == pytest.approx(expected, abs=1e-6)
    rng = np.random.default_rng(0)
    for here, there in rng.random((50, 2, 4)) * (rng.random((50, 2, 4)) > 0.1):
        assert objective.slopes(here, WEIGHTS, 4) @ there >= objective.value(there, WEIGHTS) - 1e-12
    assert not objective.slopes(RATES, 0 * WEIGHTS).any()


def test_the_engines_maximise_a_new_entry_of_the_table(small, monkeypatch):
    eta, weights = np.arange(small.num_aps) % 2, np.linspace(1, 4, small.num_ues)
    others = [beamform(small, eta, "converged", name, weights).rates for name in OBJECTIVE_TABLE]
    monkeypatch.setitem(OBJECTIVE_TABLE, HARMONIC.name, HARMONIC)
    quick, best = (beamform(small, eta, engine, "harmonic", weights) for engine in ("fp", "converged"))
    assert quick.converged
    assert best.converged
    assert best.value > 1.001 * max(HARMONIC.value(rates, weights) for rates in others)
    assert quick.value == pytest.approx(best.value, rel=0.02)
