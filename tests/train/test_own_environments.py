"""Training earns its rewards from the environment, whoever wrote it."""

import shlex
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from cellfree_gym.agents import load_agent
from cellfree_gym.envs import KINDS, CellFreeDTDDEnv, CellFreeDTDDEnvV1, CellFreeDTDDTrafficEnv
from cellfree_gym.network import Scenario
from cellfree_gym.train.assessment import NetworkAssessment
from cellfree_gym.train.run import train
from cellfree_gym.train.settings import Settings

SMALL = {"num_aps": 6, "num_ues": 4, "area_side": 150.0}
FLAGS = ("--num-aps", 6, "--num-ues", 4, "--area-side", 150, "--threads", 1)
# It pays for the opposite of the rule `strongest`, which nothing else would teach.
CONTRARY = """
import gymnasium
from cellfree_gym.envs import CellFreeDTDDEnv

class Contrary(gymnasium.Wrapper):
    def reset(self, **given):
        self.seen, info = self.env.reset(**given)
        self.fresh = True
        return self.seen, info

    def step(self, action):
        assert self.fresh, "a step after the end of an episode"
        self.fresh = False
        seen, _, *rest = self.env.step(action)
        strongest = self.seen["uplink"][self.seen["ue_ap"].argmax(axis=0)]
        return seen, (action != strongest).mean() - 5, *rest

gymnasium.register("Contrary-v0", lambda **options: Contrary(CellFreeDTDDEnv(**options)), kwargs={"num_aps": 7})
"""


@pytest.fixture
def contrary(cli, monkeypatch):
    Path("contrary.py").write_text(CONTRARY)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield "contrary:Contrary-v0"
    sys.modules.pop("contrary", None)
    gymnasium.registry.pop("Contrary-v0", None)


@pytest.mark.slow
def test_a_wrappers_own_reward_is_learned(cli, contrary):
    status, printed = cli("train", "--env-id", contrary, "--timesteps", 4096, *FLAGS[2:])
    card = load_agent("runs/ppo").card
    assert status == 0
    assert "reward on 200 unseen networks" in printed
    assert f"--env-id {contrary}" in card["command"]
    assert card["scores"]["agent"]["mean"] > -4.2
    assert card["scores"]["strongest"]["mean"] < -4.5
    assert cli("train", "--resume", "--timesteps", 4200)[0] == 0
    sys.modules["contrary"].Contrary.step = gymnasium.Wrapper.step
    assert "code of your environment" in cli("train", "--resume", "--timesteps", 9000)[1]


@pytest.mark.slow
def test_every_option_of_the_environment_is_taken(cli):
    Path("mine.py").write_text("def count(channels, solution): return float(solution.eta.sum())")
    options = ("--pilot-length", 2, "--weights", "1,2,0,1", "--min-uplink-aps", 5, "--complex-channels")
    options += ("--reward", "mine:count", "--env-option", "render_mode=rgb_array")
    assert cli("train", "--timesteps", 512, *options, *FLAGS)[0] == 0
    agent = load_agent("runs/ppo")
    assert agent.card["scores"]["agent"]["mean"] == agent.allocate(Scenario(**SMALL).sample(0)).sum() == 5
    assert cli("train", *shlex.split(agent.card["command"])[2:], "--threads", 1)[0] == 0
    assert load_agent("runs/ppo-2").card["settings"] == agent.card["settings"]


@pytest.mark.slow
def test_pilots_reach_the_rewards_and_the_mlp_reads_complex_channels(cli):
    cli("train", "--policy", "mlp", "--timesteps", 1, "--pilot-power-w", 1e-4, "--complex-channels", *FLAGS)
    agent, env = load_agent("runs/ppo"), CellFreeDTDDEnvV1(pilot_power_w=1e-4, complex_channels=True, **SMALL)
    rewards = [env.step(agent.policy(env.reset(seed=2 * 10**12 + index)[0]))[1] for index in range(200)]
    assert agent.card["scores"]["agent"]["mean"] == pytest.approx(np.mean(rewards))
    assert agent.allocate(env.known_channels).tolist() == env.solution.eta.tolist()


@pytest.mark.slow
def test_a_function_can_make_a_wrapped_traffic_environment(tmp_path):
    def make():
        env = CellFreeDTDDTrafficEnv(episode_slots=4, pilot_length=4, **SMALL)
        return gymnasium.wrappers.TransformReward(env, lambda reward: 7.0)

    card = train(Settings(timesteps=300), tmp_path, make_env=make, threads=1, progress=False).card
    assert card["task"] == "traffic"
    assert card["scores"]["agent"]["mean"] == 7


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: gymnasium.make("CartPole-v1"), "Dict observation"),
        (lambda: gymnasium.wrappers.FlattenObservation(CellFreeDTDDEnv(**SMALL)), "Dict observation"),
        (lambda: gymnasium.wrappers.TransformReward(CellFreeDTDDEnv(**SMALL), lambda _: np.nan), "NaN"),
        (lambda: 3, "must return a Gymnasium environment"),
        (CellFreeDTDDEnv(**SMALL), "must be a function"),
    ],
)
def test_an_environment_that_cannot_be_trained_on_says_why(tmp_path, make, cause):
    with pytest.raises(ValueError, match=cause):
        train(Settings(timesteps=1), tmp_path, make_env=make, threads=1, progress=False)


OWN_KIND = """
from dataclasses import replace
from cellfree_gym.envs import ONE_STEP, CellFreeDTDDEnvV1, register_kind

class LateEnv(CellFreeDTDDEnvV1):
    def __init__(self, **options):
        import late_helper
        super().__init__(reward=late_helper.reward, **options)

register_kind(replace(ONE_STEP, name="late", env_id="Late-v0", env=LateEnv))
"""


@pytest.mark.slow
def test_the_commands_know_a_kind_by_its_module_also_in_their_workers(cli, monkeypatch, request):
    Path("own_kind.py").write_text(OWN_KIND)
    Path("late_helper.py").write_text("def reward(channels, solution): return 7.0")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr(NetworkAssessment, "test_networks", 2)
    request.addfinalizer(lambda: (KINDS.pop("late"), gymnasium.registry.pop("Late-v0")))
    assert cli("train", "--env", "own_kind:late", "--timesteps", 1, *FLAGS)[0] == 0
    assert load_agent("runs/ppo").card["scores"]["agent"]["mean"] == 7
    assert gymnasium.make_vec("Late-v0", 1, **SMALL).envs[0].unwrapped.spec.id == "Late-v0"
    flags = ("--methods", "runs/ppo", "--networks", 1, "--workers", 2, *FLAGS[:6])
    status, printed = cli("benchmark", "--env", "own_kind:late", *flags)
    assert status == 0, printed
