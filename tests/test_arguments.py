"""Python arguments in the forms that people try: each works, or raises a ValueError that names the cause."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform, beamform_batch
from cellfree_gym.envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv, CellFreeVectorEnv, observe
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import Scoring, run_benchmark
from cellfree_gym.eval.store import read_rows
from cellfree_gym.eval.traffic import Episodes
from cellfree_gym.network import Pilots, Quota, Scenario
from cellfree_gym.train.run import train
from cellfree_gym.train.settings import Settings

SMALL = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}


def test_numbers_from_numpy_and_plain_counts_work(cli):
    networks = Networks(np.int64(3), Scenario(**SMALL), np.linspace(0.25, 0.75, 3))
    folder = run_benchmark("share", networks, scoring=Scoring("fp", pilots=Pilots(np.int64(4))), workers=1)
    assert [row["uplink_fraction"] for row in read_rows(folder)] == [0.25, 0.5, 0.75]
    assert (
        Settings(timesteps=np.int64(5), scenario={"num_aps": np.int32(4)}).command().endswith("--num-aps 4")
    )
    env = CellFreeDTDDEnv(**SMALL)
    np.testing.assert_equal(env.reset(seed=np.int64(3)), env.reset(seed=3))


def test_a_scenario_file_serves_wherever_a_scenario_does(cli):
    Path("s.toml").write_text("num_aps = 5\nload = 3.0")
    traffic = CellFreeDTDDTrafficEnv(scenario="s.toml", num_ues=2)
    assert (traffic.num_aps, traffic.scenario.num_ues, traffic.traffic.load) == (5, 2, 3)
    assert CellFreeDTDDEnv(source="s.toml").num_aps == CellFreeDTDDEnv(scenario=Path("s.toml")).num_aps == 5
    assert Networks(1, "s.toml").load(0).num_aps == 5


def flat_observation():
    return gymnasium.wrappers.FlattenObservation(CellFreeDTDDEnv(**SMALL)).reset()[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: load_agent().predict(flat_observation()), "FlattenObservation"),
        (lambda c: load_agent().predict((observe(c), {})), "only the observation"),
        (
            lambda c: load_agent().predict({**observe(c), "ap_ap": np.zeros(3)}),
            r"ap_ap must have shape \(9, 9\)",
        ),
        (lambda c: load_agent().allocate(observe(c)), "must be Channels"),
        (lambda c: load_agent().allocate(c, samples=10**10), "limit is 100,000"),
        (lambda c: load_agent(3), "a path must be"),
        (lambda c: CellFreeDTDDEnv(reward="sumrate"), "reward must be a function.*objective="),
        (lambda c: CellFreeDTDDEnv(source=3), "a source is"),
        (lambda c: CellFreeDTDDEnv(source=Scenario), "a source is"),
        (lambda c: CellFreeDTDDEnv(noise_w=1e-13), "cannot apply to a scenario"),
        (lambda c: CellFreeDTDDTrafficEnv(scenario=c), "of the class Scenario"),
        (lambda c: CellFreeVectorEnv(10**10), "limit is"),
        (lambda c: CellFreeVectorEnv(2, "Nowhere-v0"), "not registered"),
        (lambda c: allocate(Scenario()), "must be Channels"),
        (lambda c: allocate(c, "search", budget=10**12), "limit is"),
        (lambda c: beamform("net.npz", [0]), "Channels.load"),
        (lambda c: beamform_batch(c, [[0] * 9]), "must be a list"),
        (lambda c: Networks(10**10), "limit is 1,000,000"),
        (lambda c: Networks(1, uplink_fractions="half"), "uplink_fractions must be"),
        (lambda c: Episodes(10**10), "limit is 1,000,000"),
        (lambda c: Scoring(pilots=16), "of the class Pilots"),
        (lambda c: run_benchmark([3], 1), "a method is a name"),
        (lambda c: run_benchmark(["share"], 1, workers=0), "number of workers"),
        (lambda c: train({"timesteps": 5}, "out"), "of the class Settings"),
        (lambda c: Settings(scenario=Scenario()), "of the class dict"),
    ],
)
def test_a_wrong_argument_names_its_cause(cli, small, call, cause):
    with pytest.raises(ValueError, match=cause):
        call(small)


@pytest.mark.parametrize("command", ["benchmark", "generate", "figures", "tune", "speed", "soak"])
def test_counts_have_a_stated_limit(cli, command):
    status, printed = cli(command, "--networks", 10**10)
    assert status == 2
    assert "1000000" in printed


def test_predict_meets_a_quota():
    env, agent = CellFreeDTDDEnv(min_uplink_aps=8, **SMALL), load_agent()
    observation, _ = env.reset(seed=0)
    assert env.step(agent.predict(observation, deterministic=True)[0])[1] == 0
    assert env.step(agent.predict(observation, deterministic=True, min_uplink_aps=8)[0])[1] > 0
    agent.quota = Quota(8)
    assert env.step(agent.predict(observation)[0])[1] > 0
    assert agent.allocate(env.channels).sum() == 8
