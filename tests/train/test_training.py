import json
import shlex
from pathlib import Path

import pytest
import torch

from cellfree_gym.agents import load_agent
from cellfree_gym.envs import observe
from cellfree_gym.network import Scenario
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.learners import actor, learner_state, make_learner, restore_learner, start_from
from cellfree_gym.train.one_step import OneStepCollector
from cellfree_gym.train.settings import Settings

SMALL = ("--num-aps", 9, "--num-ues", 4, "--area-side", 200, "--threads", 1)


def card(folder):
    return json.loads(Path(folder, "agent.json").read_text())


@pytest.mark.slow
def test_training_learns_and_writes_its_folder(cli):
    status, printed = cli("train", "--timesteps", 8192, *SMALL)
    assert status == 0
    assert "200 unseen networks" in printed
    assert "| strongest" in printed
    scores = card("runs/ppo")["scores"]
    assert scores["random"]["agent_minus_it"]["low"] > 0
    assert scores["agent"]["mean"] > 0.97 * scores["share"]["mean"]
    for pattern in ("learning_curve.png", "map.png", "results.md", "tensorboard/events.*"):
        assert next(Path("runs/ppo").glob(pattern)).stat().st_size > 100
    assert load_agent("runs/ppo").allocate(Scenario(num_aps=20, num_ues=7).sample(0)).shape == (20,)
    status, printed = cli("train", "--out", "runs/ppo")
    assert status == 2
    assert "already holds a run" in printed
    assert card("runs/ppo")["scores"] == scores


@pytest.mark.slow
def test_the_cards_command_repeats_the_run(cli):
    assert cli("train", "--timesteps", 1024, "--seed", 3, *SMALL)[0] == 0
    assert cli("train", *shlex.split(card("runs/ppo")["command"])[2:], "--threads", 2)[0] == 0
    assert card("runs/ppo")["files"] == card("runs/ppo-2")["files"]


@pytest.mark.slow
def test_ctrl_c_keeps_a_checkpoint_that_resumes(cli, monkeypatch):
    collect, calls = OneStepCollector.collect, []

    def interrupted(*args):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return collect(*args)

    monkeypatch.setattr(OneStepCollector, "collect", interrupted)
    status, printed = cli("train", "--timesteps", 2048, *SMALL)
    assert status == 130
    assert "--resume" in printed
    assert load_agent("runs/ppo").card["steps"] == 1024
    assert "seed was 0" in cli("train", "--resume", "--seed", 9)[1]
    assert cli("train", "--resume", "--threads", 1)[0] == 0
    assert [steps for steps, _ in card("runs/ppo")["curve"]] == [0, 512, 1024, 1536, 2048]
    assert len(calls) == 5


def test_a_checkpoint_restores_the_optimiser():
    settings = Settings(scenario={"num_aps": 4, "num_ues": 2})
    envs = Environments(settings, threads=1)
    first, second = make_learner(settings, envs, 0).learn(1), make_learner(settings, envs, 512)
    restore_learner(second, learner_state(first))
    assert "0/exp_avg" in learner_state(first)
    torch.testing.assert_close(learner_state(second), learner_state(first))


@pytest.mark.slow
def test_the_mlp_agent_is_the_stock_policy(cli, small):
    settings = Settings(policy="mlp", scenario={"num_aps": 9, "num_ues": 4})
    envs = Environments(settings, threads=1)
    learner = make_learner(settings, envs, 0)
    seen = learner.policy.obs_to_tensor(observe(small, version=1))[0]
    torch.testing.assert_close(
        actor(learner, settings, envs)(seen).chosen_logits(),
        learner.policy.get_distribution(seen).distribution.logits,
    )
    assert cli("train", "--policy", "mlp", "--timesteps", 1, *SMALL)[0] == 0
    with pytest.raises(ValueError, match="fits only"):
        load_agent("runs/ppo").allocate(Scenario().sample(0))


@pytest.mark.slow
def test_training_on_traffic(cli):
    status, printed = cli("train", "--env", "traffic", "--timesteps", 500, "--episode-slots", 8, *SMALL)
    assert status == 0
    assert "mean delay" in printed
    assert load_agent("runs/ppo").task == "traffic"


@pytest.mark.slow
def test_training_on_files_of_two_sizes_with_two_seeds(cli):
    for seed, aps in ((0, 4), (6, 6)):
        cli("generate", "--out", "mine", "--networks", 6, "--seed", seed, "--num-aps", aps, "--num-ues", 2)
    status, printed = cli(
        "train", "--channels", "mine", "--timesteps", 512, "--seeds", "0,1", "--workers", 1, "--out", "both"
    )
    assert status == 0
    assert "2 unseen networks" in printed
    assert "standard deviation" in printed
    assert card("both/seed-0")["files"] != card("both/seed-1")["files"]


def test_the_curriculum_starts_from_an_agents_weights(cli, small):
    command = (
        "train",
        "--policy",
        "informed",
        "--curriculum",
        "--learning-rate",
        1e-9,
        "--timesteps",
        1,
        "--threads",
        1,
    )
    settings = Settings(policy="informed", curriculum=True, learning_rate=1e-9)
    envs, old = Environments(settings, threads=1), load_agent("one-step-v0")
    learner = make_learner(settings, envs, 0)
    start_from(network := actor(learner, settings, envs), old)
    seen = {name: array[None] for name, array in observe(small, version=1).items()}
    torch.testing.assert_close(network(seen).logits, old.network(seen).logits, atol=1e-3, rtol=1e-3)
    assert learner.learn(1).num_timesteps == 512
    assert network.more_ap.weight.any()
    assert "do not fit: that agent has the policy graph" in cli(*command, "--init", "traffic")[1]
