from dataclasses import replace

import numpy as np
import pytest

from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import OBJECTIVES, beamform, beamform_batch, multi_start
from cellfree_gym.beamforming.validity import violations
from cellfree_gym.eval.performance.quality import best_of_random_starts
from cellfree_gym.network import Pilots, Scenario, split_seeds
from cellfree_gym.tasks import Task, named_task

DENSE = Scenario(num_aps=16, num_ues=14, area_side=60)
TINY = Scenario(num_aps=6, num_ues=5, area_side=40)


def with_share(scenario, seed):
    channels = scenario.sample(seed)
    return channels, allocate(channels, "share").eta


def test_converged_leaves_the_poor_optimum_of_its_first_start():
    channels, eta = with_share(DENSE, 12)
    assert beamform(channels, eta, "converged-v0").value == pytest.approx(1.30, abs=0.01)
    assert beamform(channels, eta, "fp").value == pytest.approx(1.46, abs=0.01)
    solution = beamform(channels, eta, "converged")
    assert solution.value > 0.99 * best_of_random_starts(channels, eta, "geomean", 12)
    assert solution.value > 1.47
    assert solution.converged


@pytest.mark.slow
@pytest.mark.parametrize("power_control", [False, True])
def test_converged_keeps_up_with_independent_random_starts(power_control):
    scenario, shares = replace(DENSE, num_aps=9, num_ues=8, area_side=45, ue_power_control=power_control), []
    for seed in range(6):
        channels, eta = with_share(scenario, seed)
        values = [beamform(channels, eta, engine).value for engine in ("converged-v0", "converged")]
        shares.append(np.array(values) / best_of_random_starts(channels, eta, "geomean", seed))
    single, several = np.transpose(shares)
    assert single.min() < 0.97  # or these networks would prove nothing
    assert several.mean() > 0.99
    assert several.min() > 0.95


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("fields", "pilots"),
    [
        ({}, None),
        ({"num_ues": 1}, None),
        ({"ue_antennas": 2}, None),
        ({"fronthaul_bits": 3}, None),
        ({"fronthaul_bits": 6, "ue_power_control": True}, Pilots(3, 1e-3)),
    ],
)
@pytest.mark.parametrize("iterations", [None, 1])
def test_converged_is_never_below_fp_or_its_first_start(fields, pilots, objective, iterations):
    for seed in range(2):
        known, rng = Task(replace(TINY, **fields), pilots).draw(seed)[1], np.random.default_rng(seed)
        weights = rng.permutation([0.0, 0.5, 1.0, 2.0, 3.0])[: known.num_ues] if seed else None
        silent = np.arange(6) == 0 if seed else None
        fp, single, several = (
            beamform(known, np.arange(6) % 2, engine, objective, weights, silent=silent, iterations=count)
            for engine, count in (("fp", None), ("converged-v0", iterations), ("converged", iterations))
        )
        assert several.value >= fp.value
        assert several.value >= single.value
        assert violations(known, several) == []


def test_extra_starts_give_the_same_digits_in_any_batch():
    networks, etas = zip(*(with_share(TINY, seed) for seed in range(6)), strict=True)
    alone = [beamform(*pair, "converged").rates for pair in zip(networks, etas, strict=True)]
    for threads in (1, 3):
        together = beamform_batch(networks[::-1], etas[::-1], "converged", threads=threads)
        np.testing.assert_array_equal([solution.rates for solution in together[::-1]], alone)


def test_table_1_needs_no_extra_start(monkeypatch):
    monkeypatch.delattr(multi_start.Climber, "_extra_starts")
    for seed in range(4):
        channels, eta = with_share(Scenario(), seed)
        assert beamform(channels, eta, "converged").value == beamform(channels, eta, "converged-v0").value


@pytest.mark.parametrize("iterations", [5, 300])
def test_iterations_limits_the_climbs_and_the_result_says_so(iterations):
    channels, eta = with_share(DENSE, 12)
    solution = beamform(channels, eta, "converged", iterations=iterations)
    assert solution.iterations == iterations
    assert not solution.converged
    assert solution.message == f"the objective was still rising after {iterations} steps"
    assert solution.value < beamform(channels, eta, "converged").value


@pytest.mark.parametrize("index", [12, 25])
def test_starts_that_agree_on_a_poor_optimum_do_not_end_the_search(index):
    office = named_task("office").source
    tight = replace(office, num_aps=12, num_ues=10, fronthaul_bits=None, ue_power_control=False)
    channels = tight.sample(seed := split_seeds("validation", 1, index)[0])
    eta = allocate(channels, "share").eta
    assert beamform(channels, eta, "converged").value > 0.95 * best_of_random_starts(
        channels, eta, "geomean", seed
    )
