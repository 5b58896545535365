import numpy as np
import pytest
import torch

from cellfree_gym.agents import Agent, load_agent
from cellfree_gym.agents.flip_candidates import BASES, read_candidates
from cellfree_gym.agents.refining import RefiningNetwork
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming.flips import flip_gains
from cellfree_gym.envs import CellFreeDTDDRefineEnv
from cellfree_gym.network import Scenario

SMALL = {"num_aps": 9, "num_ues": 6, "area_side": 200.0}
FLIPS = np.eye(9, dtype=int)


def tries_of(agent, env, seed, **quota):
    observation, _ = env.reset(seed=seed)
    for _ in range(env.tries):
        observation = env.step(agent.predict(observation, deterministic=True, **quota)[0])[0]
        yield observation, env.solution


def test_an_untrained_policy_is_a_best_first_search():
    agent, env = Agent(RefiningNetwork(), load_agent("refine").card), CellFreeDTDDRefineEnv(**SMALL)
    agent.network.first = load_agent().network
    agent.network.pairs.weight.data[:] = agent.network.pairs.bias.data[:] = 0
    solutions = [solution for _, solution in tries_of(agent, env, 0, min_uplink_aps=0, min_downlink_aps=0)]
    for count in range(1, 12):
        ranked = sorted(solutions[:count], key=lambda solution: -solution.value)
        promises = [
            (max(base.value / ranked[0].value - 1, -0.5) + np.clip(gain, -0.25, 0.25), tuple(base.eta ^ flip))
            for base in ranked[:BASES]
            for flip, gain in zip(FLIPS, flip_gains(env.channels, base).total, strict=True)
        ]
        tried = {tuple(solution.eta) for solution in ranked}
        assert tuple(solutions[count].eta) == max(one for one in promises if one[1] not in tried)[1]


@pytest.mark.parametrize("options", [{}, {"min_uplink_aps": 5}, {"uplink_fraction": 1.0}])
def test_allocate_makes_the_tries_of_predict(options, monkeypatch):
    agent, env = load_agent("refine"), CellFreeDTDDRefineEnv(**SMALL, **options)
    expected = [solution.eta for _, solution in tries_of(agent, env, 2, **vars(env.quota))]
    found, step = [], CellFreeDTDDRefineEnv.step
    monkeypatch.setattr(CellFreeDTDDRefineEnv, "step", lambda env, eta: found.append(eta) or step(env, eta))
    agent.allocate(env.channels, task=env.task)
    np.testing.assert_array_equal(found, expected)


def test_the_numpy_and_torch_forms_of_the_policy_agree():
    agent = load_agent("refine")
    observation, _ = list(tries_of(agent, CellFreeDTDDRefineEnv(tries=5, **SMALL), 0))[3]
    arrays = {name: array[None] for name, array in observation.items()}
    with torch.no_grad():
        tensors = agent.network({name: torch.from_numpy(array) for name, array in arrays.items()})
    torch.testing.assert_close(tuple(agent.network(arrays)), tuple(tensors), atol=1e-3, rtol=1e-3)


def test_episodes_of_different_ages_share_a_batch():
    agent = load_agent("refine")
    seen = [observation for observation, _ in tries_of(agent, CellFreeDTDDRefineEnv(**SMALL), 1)]
    seen = [CellFreeDTDDRefineEnv(**SMALL).reset(seed=1)[0], *seen[:-1:3]]
    batch = {name: np.stack([one[name] for one in seen]) for name in seen[0]}
    alone = [agent.predict(one, deterministic=True)[0] for one in seen]
    np.testing.assert_array_equal(agent.predict(batch, deterministic=True)[0], alone)
    assert read_candidates(batch["tried"], batch["tried_gain"]).closed[0].all()


@pytest.mark.parametrize("quota", [{}, {"min_uplink_aps": 5, "min_downlink_aps": 4}])
def test_the_shipped_agent_repeats_no_try_while_there_are_new_ones(quota):
    env = CellFreeDTDDRefineEnv(tries=24, **SMALL, **quota)
    for seed in range(3):
        etas = {tuple(solution.eta) for _, solution in tries_of(load_agent("refine"), env, seed, **quota)}
        assert len(etas) == 24


def test_a_network_with_fewer_eta_than_tries_gets_its_best():
    channels = Scenario(num_aps=3, num_ues=2, area_side=100.0).sample(0)
    np.testing.assert_array_equal(
        load_agent("refine").allocate(channels), allocate(channels, "exhaustive").eta
    )
