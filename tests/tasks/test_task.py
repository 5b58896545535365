from dataclasses import replace

import numpy as np
import pytest

from cellfree_gym.beamforming import beamform
from cellfree_gym.envs import CellFreeDTDDEnvV1
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import Scoring, run_benchmark
from cellfree_gym.eval.store import read_rows
from cellfree_gym.network import Pilots, Quota, Scenario, rates
from cellfree_gym.tasks import Task

SCENARIO = Scenario(num_aps=6, num_ues=4, area_side=150.0)


@pytest.mark.parametrize("engine", ["fp", "converged"])
def test_a_score_is_the_true_rate_of_beams_made_on_estimates_alone_or_in_a_batch(engine):
    task = Task(SCENARIO, Pilots(4, 0.01), "sumrate", [1, 2, 3, 4], Quota(2), engine)
    instances, etas = task.draw_batch(range(20)), np.random.default_rng(0).integers(2, size=(20, 6))
    scores = task.score_batch(instances, etas, threads=2)
    assert {score.feasible for score in scores} == {True, False}
    for seed, (eta, score) in enumerate(zip(etas, scores, strict=True)):
        beams = beamform(task.draw(seed).known, eta, engine, "sumrate", [1, 2, 3, 4])
        expected = rates(SCENARIO.sample(seed), beams) * (2 <= eta.sum() < 6)
        np.testing.assert_array_equal(score.solution.rates, expected)
        assert score.solution.value == task.score(instances[seed], eta).solution.value
        assert score.solution.value == pytest.approx(expected @ [1, 2, 3, 4])


def test_the_benchmark_and_the_environment_agree(tmp_path):
    (row,) = read_rows(
        run_benchmark(["share"], Networks(1, SCENARIO), tmp_path, Scoring("fp", pilots=Pilots(4)), 1)
    )
    env = CellFreeDTDDEnvV1(source=SCENARIO, pilot_length=4)
    env.reset(seed=row["seed"])
    assert env.step([int(bit) for bit in row["eta"]])[1] == row["common"]["geomean"]


def test_a_task_as_v0_trusts_its_estimates_and_keeps_that_with_another_engine():
    task = Task(SCENARIO, Pilots(4, 0.01), as_v0=True)
    instance, eta = task.draw(0), np.arange(6) % 2
    assert not instance.known.has_errors
    assert replace(task, as_v0=False).draw(0).known.has_errors
    assert task.score(instance, eta).solution.engine == "fp-v0"
    assert replace(task, engine="converged").score(instance, eta).solution.engine == "converged-v0"
