from dataclasses import replace

import numpy as np
import pytest

from cellfree_gym.agents import Agent, load_agent
from cellfree_gym.envs import CellFreeDTDDEnvV1
from cellfree_gym.network import Scenario
from cellfree_gym.train import run
from cellfree_gym.train.assessment import NetworkAssessment, RefineAssessment
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.flip_teacher import teach_flips
from cellfree_gym.train.learners import make_learner
from cellfree_gym.train.settings import Settings

SMALL = ("--num-aps", 6, "--num-ues", 3, "--area-side", 150, "--threads", 1)


@pytest.fixture(autouse=True)
def brief_assessments(monkeypatch):
    monkeypatch.setattr(run, "_CURVE_POINTS", 1)
    monkeypatch.setattr(RefineAssessment, "validation_networks", 2)
    monkeypatch.setattr(RefineAssessment, "test_networks", 4)


@pytest.mark.slow
def test_refine_trains_in_two_stages_and_keeps_its_first_try(cli):
    status, printed = cli("train", "--env", "refine", "--timesteps", 1000, "--env-option", "tries=4", *SMALL)
    assert status == 0
    assert "After imitation and before PPO" in printed
    agent, channels = load_agent("runs/ppo"), Scenario(num_aps=20, num_ues=7).sample(0)
    assert agent.card["after_imitation"]["agent"]["mean"] > 0
    assert agent.card["settings"]["imitation_steps"] == 666
    np.testing.assert_array_equal(agent.allocate(channels, evaluations=1), load_agent().allocate(channels))
    assert agent.network.logit.weight.any()
    assert cli("train", "--resume", "--timesteps", 1500, "--threads", 1)[0] == 0
    assert load_agent("runs/ppo").card["settings"]["imitation_steps"] == 666


@pytest.mark.slow
def test_imitation_makes_lookaheads_choice_likelier():
    settings = Settings(
        env="traffic-v1", scenario={"num_aps": 6, "num_ues": 3, "area_side": 150.0}, timesteps=1500
    )
    learner = make_learner(replace(settings, imitation_steps=1400), Environments(settings, threads=1), 0)
    (unseen,) = learner.collector.demonstrate()

    def cross_entropy():
        log_probs = learner.policy.network(unseen.observations).log_prob(unseen.actions)
        return -(unseen.weights * log_probs).sum(1).mean().item()

    before = cross_entropy()
    learner.learn(settings.timesteps)
    assert cross_entropy() < 0.7 * before


def test_only_the_tasks_with_a_teacher_take_imitation_steps(cli):
    for flags in ((), ("--task", "crowded")):
        status, printed = cli("train", "--imitation-steps", 100, *flags)
        assert status == 2
        assert "--imitation-steps" in printed


def test_the_flip_teacher_knows_each_aps_better_direction():
    env = CellFreeDTDDEnvV1(num_aps=7, num_ues=4, area_side=150.0)
    env.reset(seed=0)
    eta = np.arange(7) % 2 == 0
    better, costs, evaluations = teach_flips(env, eta, np.random.default_rng(0))
    changes = np.log([env.step(eta ^ flip)[1] / env.step(eta)[1] for flip in np.eye(7, dtype=bool)])
    np.testing.assert_array_equal(better, eta ^ (changes > 0))
    np.testing.assert_allclose(costs, np.minimum(abs(changes), 1), atol=1e-6)
    assert evaluations == 8


@pytest.mark.slow
def test_its_lessons_teach_an_untrained_policy():
    scenario = {"num_aps": 9, "num_ues": 4, "area_side": 200.0}
    settings = Settings(policy="informed", scenario=scenario, timesteps=4096, imitation_steps=4096)
    envs = Environments(settings, threads=1)
    learner = make_learner(settings, envs, 0)
    agent = Agent(learner.policy.network, load_agent().card)
    assessment = NetworkAssessment(envs)
    learner.learn(settings.timesteps)
    assert assessment.validate(agent) > 0.95 * assessment.rivals["share"]
