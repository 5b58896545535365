"""Each kernel against its readable form, and the plain engine against the general one."""

import numpy as np
import numpy_flips
import numpy_mmse_features
import pytest

from cellfree_gym.beamforming import OBJECTIVES, beamform, slot_solvers
from cellfree_gym.beamforming.flips import flip_gains, flip_table
from cellfree_gym.beamforming.mmse_features import mmse_features
from cellfree_gym.network import Pilots, Scenario
from cellfree_gym.tasks import Task

pytestmark = pytest.mark.filterwarnings("ignore:no path to any AP")

ETA, WEIGHTS = np.arange(10) % 2, [1, 2, 0, 0.5, 1, 3]
CASES = {
    "plain": ({}, None),
    "arrays at the APs": ({"ap_antennas": 3}, None),
    "arrays at both ends": ({"ap_antennas": 2, "ue_antennas": 2}, None),
    "only uplink": ({"uplink_fraction": 1.0}, None),
    "only downlink": ({"uplink_fraction": 0.0}, None),
    "blocked": ({"blockage_probability": 0.4}, None),
    "fronthaul": ({"fronthaul_bits": 5}, None),
    "power control": ({"ue_power_control": True}, None),
    "estimates": ({}, Pilots(4, 0.1)),
}


@pytest.fixture(params=CASES.values(), ids=CASES)
def networks(request):
    fields, pilots = request.param
    task = Task(Scenario(num_aps=10, num_ues=6, area_side=200.0, **fields), pilots)
    return [instance.known for instance in task.draw_batch(range(3))]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_flip_estimates_match_turning_each_ap_in_numpy(networks, objective):
    channels = networks[0]
    solution = beamform(channels, ETA, objective=objective, weights=WEIGHTS)
    expected = [numpy_flips.flip_gains(channels, solution, WEIGHTS, softened) for softened in (True, False)]
    assert np.abs(expected).max() > 0.01
    found = flip_table(channels, solution, WEIGHTS, (True, False))
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    np.testing.assert_array_equal(flip_gains(channels, solution, WEIGHTS, softened=False), found[1])


def check_mmse_features(networks):
    expected = zip(*map(numpy_mmse_features.mmse_features, networks), strict=True)
    for found, wanted in zip(mmse_features(networks), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-7)


def test_the_mmse_features_match_numpy(networks):
    check_mmse_features(networks[::-1])


def test_the_mmse_features_match_numpy_at_extreme_snrs_and_without_a_path(city):
    check_mmse_features([city])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_plain_engine_is_chosen_only_where_it_gives_the_general_ones_digits(
    networks, objective, monkeypatch
):
    chosen = beamform(networks[0], ETA, objective=objective, weights=WEIGHTS)
    monkeypatch.setattr(slot_solvers, "solve_plain_batch", slot_solvers.solve_batch)
    general = beamform(networks[0], ETA, objective=objective, weights=WEIGHTS)
    np.testing.assert_array_equal(chosen.w_ap, general.w_ap)
    np.testing.assert_array_equal(chosen.rates, general.rates)
