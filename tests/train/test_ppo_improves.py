"""PPO alone, without a teacher, raises the true return of the traffic and the refining policy on unseen episodes."""

import numpy as np
import pytest

from cellfree_gym.agents import Agent, load_agent
from cellfree_gym.envs.episodes import play_episode
from cellfree_gym.network import split_seeds
from cellfree_gym.support.comparison import paired_difference
from cellfree_gym.train import traffic
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.learners import make_learner, start_from
from cellfree_gym.train.settings import Settings


def prepared(**fields):
    settings = Settings(imitation_steps=0, **fields)
    envs = Environments(settings, threads=1)
    learner = make_learner(settings, envs, 0)
    return learner, Agent(learner.policy.network, {"task": settings.env}), envs.make()


@pytest.mark.slow
def test_the_traffic_policy_shortens_the_queues(monkeypatch):
    monkeypatch.setattr(traffic, "_CRITIC_STEPS", 1)
    learner, agent, env = prepared(
        env="traffic-v1",
        scenario={"num_aps": 4, "num_ues": 3, "area_side": 150.0},
        traffic={"uplink_share": 0.05, "episode_slots": 15},
        timesteps=2000,
        learning_rate=0.01,
    )
    agent.network.logit.bias.data[:] = (
        1  # it begins by listening, while nearly all the data is for the downlink
    )

    def returns():
        return [play_episode(env, seed, agent.policy).mean_reward for seed in split_seeds("test", 10)]

    before = returns()
    learner.learn(2000)
    assert paired_difference(returns(), before).low > 0


@pytest.mark.slow
def test_the_refining_policy_learns_which_flips_pay():
    """It begins with a poor first try, and without its usual trust in the estimates."""
    learner, agent, env = prepared(
        env="refine",
        scenario={"num_aps": 9, "num_ues": 4, "area_side": 200.0},
        env_options={"tries": 3},
        timesteps=1500,
        learning_rate=0.01,
    )
    start_from(agent.network, load_agent())
    agent.network.first.logit.weight.data *= -1
    agent.network.shortcut.weight.data[:] = 0

    def returns():
        found = []
        for seed in split_seeds("test", 30):
            observation, _ = env.reset(seed=seed)
            for _ in range(3):
                observation, *_, info = env.step(agent.policy(observation))
            found.append(info["best_value"])
        return np.array(found)

    before = returns()
    learner.learn(1500)
    assert paired_difference(returns(), before).low > 0
