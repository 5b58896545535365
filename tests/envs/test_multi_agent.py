import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import flatten, unflatten
from pettingzoo.test import parallel_api_test, parallel_seed_test

from cellfree_gym.envs.multi_agent import parallel_env
from cellfree_gym.network import Scenario

SMALL = {"num_aps": 6, "num_ues": 4, "area_side": 150.0}
ETA = [1, 0, 1, 0, 0, 1]
ACTIONS = {f"ap_{ap}": direction for ap, direction in enumerate(ETA)}
KINDS = [
    SMALL,
    {**SMALL, "observe": "global"},
    {"task": "arrays"},
    {"task": "traffic", "episode_slots": 8, **SMALL},
    {"env_id": "CellFreeDTDDTraffic-v0", "episode_slots": 8, "complex_channels": True, **SMALL},
]


@pytest.mark.filterwarnings("ignore:reset ignores the options")
@pytest.mark.parametrize("options", KINDS)
def test_it_passes_pettingzoos_own_tests(options):
    parallel_api_test(env := parallel_env(**options), num_cycles=20)
    parallel_seed_test(lambda: parallel_env(**options), num_cycles=20)
    observations, _ = env.reset(seed=0)
    assert all(seen in env.observation_space(agent) for agent, seen in observations.items())
    assert env.state() in env.state_space


@pytest.mark.parametrize(
    ("task", "env_id"), [(None, "CellFreeDTDD-v1"), ("traffic", "CellFreeDTDDTraffic-v1")]
)
def test_the_team_earns_the_central_reward(task, env_id):
    team, central = parallel_env(task=task, **SMALL), gymnasium.make(env_id, **SMALL)
    team.reset(seed=3), central.reset(seed=3)
    seen, rewards, terminated, _, _ = team.step(ACTIONS)
    observation, reward, ended, _, _ = central.step(ETA)
    assert rewards == dict.fromkeys(ACTIONS, reward)
    assert terminated["ap_2"] == ended == (team.agents == [])
    np.testing.assert_array_equal(team.state(), flatten(central.observation_space, observation))
    own = unflatten(team.local_space, seen["ap_2"])
    np.testing.assert_array_equal(own["ue_ap"], observation["ue_ap"][:, 2])
    if task:
        np.testing.assert_array_equal(own["queues"], observation["ue_state"][:, :2])
        assert own["ap_state"].tolist() == [0, 1, 0]


def test_an_ap_sees_nothing_of_other_links():
    env, (first, second) = parallel_env(**SMALL), Scenario(**SMALL, fronthaul_bits=6).sample_batch([0, 1])
    h_ue_ap, h_ap_ap = second.h_ue_ap.copy(), second.h_ap_ap.copy()
    h_ue_ap[:, 2], h_ap_ap[2], h_ap_ap[:, 2] = first.h_ue_ap[:, 2], first.h_ap_ap[2], first.h_ap_ap[:, 2]
    other = first.replace(h_ue_ap=h_ue_ap, h_ap_ap=h_ap_ap, h_ue_ue=second.h_ue_ue)
    before, after = (env.reset(options={"channels": channels})[0] for channels in (first, other))
    assert [agent for agent in before if np.array_equal(before[agent], after[agent])] == ["ap_2"]


@pytest.mark.parametrize(
    ("actions", "cause"),
    [({"ap_0": 1}, "ap_1"), (ACTIONS | {"ap_9": 0}, "ap_9"), (ACTIONS | {"ap_0": 2}, "η"), (ETA, "actions")],
)
def test_bad_actions_are_named(actions, cause):
    env = parallel_env(**SMALL)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(ACTIONS)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        env.step(actions)


@pytest.mark.parametrize("task", ["crowded", "traffic"])
def test_a_resets_info_never_hides_a_steps(task):
    env = parallel_env(task=task)
    env.reset(seed=0)
    stepped = env.step({agent: number % 2 for number, agent in enumerate(env.agents)})[4]["ap_0"]
    assert (stepped | env.reset()[1]["ap_0"])["rates"].any()  # as SuperSuit joins them
