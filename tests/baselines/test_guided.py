import numpy as np
import pytest
from scipy.stats import spearmanr

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform, beamform_batch
from cellfree_gym.beamforming.engines import counting_evaluations
from cellfree_gym.beamforming.flips import flip_gains
from cellfree_gym.network import Scenario

SIZES = {"num_aps": 24, "num_ues": 6, "area_side": 300.0}


@pytest.mark.parametrize(
    ("fields", "objective", "least"),
    [
        ({}, "geomean", 0.8),
        ({}, "sumrate", 0.8),
        ({}, "maxmin", 0.55),
        ({"ap_antennas": 2, "ue_antennas": 2}, "geomean", 0.8),
        ({"fronthaul_bits": 6, "ue_power_control": True}, "geomean", 0.8),
    ],
)
def test_the_estimates_rank_flips_as_trying_each_does(fields, objective, least):
    correlations = []
    for channels in Scenario(**SIZES, **fields).sample_batch(range(4)):
        solution = allocate(channels, objective=objective)
        tried = beamform_batch(
            [channels] * 24, solution.eta ^ np.eye(24, dtype=int), objective=objective, threads=1
        )
        correlations.append(spearmanr(flip_gains(channels, solution).total, [one.value for one in tried])[0])
    assert np.mean(correlations) > least


def test_without_cross_links_the_uplink_estimate_is_exact():
    channels = Scenario(**SIZES, ap_antennas=2, uplink_fraction=1).sample(0)
    solution = beamform(channels, np.arange(24) % 2)
    tried = [beamform(channels, eta).value for eta in solution.eta ^ np.eye(24, dtype=int)]
    np.testing.assert_allclose(
        flip_gains(channels, solution).total, np.log(tried) - np.log(solution.value), atol=1e-6
    )


def test_guided_keeps_its_budget_and_beats_search_at_it():
    values = []
    for channels in Scenario(num_aps=32, num_ues=24).sample_batch(range(6)):
        with counting_evaluations() as tried:
            found = allocate(channels, "guided", budget=16)
        assert len(tried) == 16
        assert allocate(channels, "guided", budget=1, start=found.eta).value == found.value
        values.append([allocate(channels).value, allocate(channels, "search", budget=16).value, found.value])
    assert (np.diff(np.mean(values, axis=0)) > 0).all()


def test_guided_gives_a_stranded_ue_an_ap_and_ends_when_nothing_is_left(isolated):
    channels = isolated([[1, 1, 0], [0, 0.1, 1]], [1, 0])
    assert allocate(channels, "guided", budget=2, start=[0, 0, 1]).value > 0
    assert allocate(channels, "guided", budget=99).value == allocate(channels, "exhaustive").value
