import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from cellfree_gym.agents import Agent, load_agent
from cellfree_gym.agents.agent import SHIPPED, SHIPPED_NAMES
from cellfree_gym.agents.distribution import Directions
from cellfree_gym.agents.graph import GraphNetwork
from cellfree_gym.baselines import allocate
from cellfree_gym.baselines.schedulers import make_scheduler
from cellfree_gym.beamforming import beamform
from cellfree_gym.beamforming.engines import counting_evaluations
from cellfree_gym.envs import CellFreeDTDDTrafficEnv, CellFreeDTDDTrafficEnvV1, observe
from cellfree_gym.envs.episodes import play_episode
from cellfree_gym.network import Quota, Scenario, split_seeds
from cellfree_gym.support.comparison import paired_difference
from cellfree_gym.tasks import named_task


@pytest.fixture(scope="module")
def agent():
    return load_agent()


@pytest.mark.parametrize(
    "fields", [{}, {"num_aps": 23, "num_ues": 7, "ap_antennas": 2, "blockage_probability": 0.3}]
)
def test_permuting_the_network_permutes_the_decision(agent, fields):
    channels, rng = Scenario(**fields).sample(0), np.random.default_rng(0)
    aps, ues = rng.permutation(channels.num_aps), rng.permutation(channels.num_ues)
    shuffled = channels.replace(
        h_ue_ap=channels.h_ue_ap[ues][:, aps],
        h_ap_ap=channels.h_ap_ap[aps][:, aps],
        h_ue_ue=channels.h_ue_ue[ues][:, ues],
        uplink=channels.uplink[ues],
    )
    assert agent.allocate(shuffled).tolist() == agent.allocate(channels)[aps].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED_NAMES)
def test_numpy_and_torch_give_the_same_logits(name):
    agent = load_agent(name)
    env = agent.kind.env(num_aps=16, num_ues=6, blockage_probability=0.2, pilot_length=3)
    env.reset(seed=0)
    seen = [env.step(np.arange(16) % period == 0)[0] for period in (2, 3)][-1]
    by_numpy, by_torch = (
        agent.network({key: wrap(array[None]) for key, array in seen.items()})
        for wrap in (np.array, torch.tensor)
    )
    torch.testing.assert_close(by_numpy.logits, by_torch.logits, atol=2e-3, rtol=1e-3)
    torch.testing.assert_close(by_numpy.mode_logits, by_torch.mode_logits, atol=2e-3, rtol=1e-3)


def test_a_ue_with_one_path_is_not_left_out(agent, isolated):
    channels = isolated([[9, 9, 9, 0], [0, 0, 0, 9], [0, 0.1, 0, 0]], [0, 1, 1])
    assert beamform(channels, Agent(GraphNetwork(), agent.card).allocate(channels)).value > 0


def test_the_decision_uses_both_cross_links(agent):
    channels = Scenario().sample(0)
    for name in ("h_ap_ap", "h_ue_ue"):
        assert (
            agent.allocate(channels.replace(**{name: 100 * getattr(channels, name)}))
            != agent.allocate(channels)
        ).any()


@pytest.mark.slow
def test_the_shipped_agent_beats_both_rules(agent):
    networks = [Scenario().sample(seed) for seed in split_seeds("test", 60)]
    values = [beamform(channels, agent.allocate(channels)).value for channels in networks]
    for rule in ("share", "strongest"):
        assert paired_difference(values, [allocate(channels, rule).value for channels in networks]).low > 0
    sampled = [beamform(channels, agent.allocate(channels, 16)).value for channels in networks[:10]]
    assert (np.array(sampled) >= values[:10]).all()
    assert sum(sampled) > sum(values[:10])


@pytest.mark.parametrize("samples", [1, 8])
@pytest.mark.parametrize(
    "fields", [{"num_aps": 2}, {"uplink_fraction": 0}, {"uplink_fraction": 1}, {"num_ues": 1}]
)
def test_decisions_meet_the_quota(agent, fields, samples):
    channels = Scenario(**{"num_aps": 9, "num_ues": 4, **fields}).sample(0)
    untrained = Agent(GraphNetwork(), agent.card)
    for one in (agent, untrained):
        assert Quota().allows(channels, one.allocate(channels, samples))
        assert Quota().allows(channels, one.predict(observe(channels))[0])
        assert (
            one.allocate(channels, samples, min_uplink_aps=channels.num_aps - 1, min_downlink_aps=1).sum()
            == channels.num_aps - 1
        )


def test_predict_takes_one_observation_or_a_batch(agent, small):
    seen = observe(small, version=1)
    actions, _ = agent.predict(
        {name: np.stack([array] * 2) for name, array in seen.items()}, deterministic=True
    )
    assert (
        actions.tolist()
        == [agent.predict(seen, deterministic=True)[0].tolist()] * 2
        == [agent.allocate(small).tolist()] * 2
    )
    with pytest.raises(ValueError, match="for the traffic task"):
        load_agent("traffic").predict(seen)


def test_the_traffic_agent_beats_the_per_slot_rule():
    env, agent, rule = CellFreeDTDDTrafficEnv(), load_agent("traffic"), make_scheduler("hysteresis")
    seed = split_seeds("test", 1)[0]
    learned = play_episode(env, seed, lambda seen: agent.predict(seen, deterministic=True)[0])
    assert learned.mean_delay_s < 0.9 * play_episode(env, seed, lambda _: rule(env.view)).mean_delay_s


@pytest.mark.parametrize(("load", "rival"), [(4.0, "tdd"), (10.0, "rule")])
def test_one_traffic_agent_serves_light_and_heavy_load(load, rival):
    env, seed = CellFreeDTDDTrafficEnvV1(load=load, episode_slots=100), split_seeds("test", 1)[0]
    scheduler = make_scheduler(rival, env.traffic)
    learned = play_episode(env, seed, load_agent("traffic-v1").policy)
    assert learned.mean_delay_s < 0.9 * play_episode(env, seed, lambda _: scheduler(env.view)).mean_delay_s


def test_the_refining_agent_gains_on_its_first_try_within_its_evaluations():
    refine, one_pass, gains = load_agent("refine"), load_agent("one-step-v1"), []
    for seed in split_seeds("test", 5):
        channels = named_task("crowded").draw(seed).known
        with counting_evaluations() as evaluated:
            eta = refine.allocate(channels, evaluations=8)
        assert 4 < len(evaluated) <= 8
        gains.append(beamform(channels, eta).value / beamform(channels, one_pass.allocate(channels)).value)
    assert min(gains) >= 1
    assert np.mean(gains) > 1.01
    assert refine.allocate(channels, evaluations=3, min_uplink_aps=28).sum() >= 28
    with pytest.raises(ValueError, match="load_agent\\('one-step'\\)"):
        refine.predict(observe(channels))


def test_sampled_directions_have_their_stated_probabilities():
    torch.manual_seed(0)
    directions = Directions(2 * torch.randn(1, 3, 2), torch.randn(1, 3))
    actions, counts = directions.sample(40_000)[0].unique(dim=0, return_counts=True)
    np.testing.assert_allclose(counts / 40_000, directions.log_prob(actions[None])[0].exp(), atol=0.01)


@pytest.mark.parametrize("task", SHIPPED_NAMES)
def test_shipped_agents_are_small_and_have_a_card(task, tmp_path):
    agent = load_agent(task)
    assert sum(path.stat().st_size for path in (SHIPPED / task).iterdir()) < 2_000_000
    assert agent.card["command"].startswith("python train/ppo.py")
    assert {"seed", "steps", "scores"} <= agent.card.keys()
    agent.save(tmp_path)
    for path in (tmp_path, *tmp_path.iterdir()):
        assert load_agent(path).network.logit.weight.equal(agent.network.logit.weight)


def test_an_agent_of_format_1_still_decides_the_same():
    folder = Path(__file__).parents[1] / "data" / "format1" / "agent"
    seen = {name: array[None] for name, array in observe(Scenario(num_aps=4, num_ues=2).sample(0)).items()}
    agent = load_agent(folder)
    np.testing.assert_allclose(agent.logits(seen)[0], agent.card["expected_logits"], atol=1e-3)


def edit_card(folder, **changes):
    (folder / "agent.json").write_text(json.dumps(json.loads((folder / "agent.json").read_text()) | changes))


def weights_of(folder):
    return next(folder.glob("*.safetensors"))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda folder: weights_of(folder).write_bytes(weights_of(folder).read_bytes()[:-9]), "checksum"),
        (lambda folder: weights_of(folder).unlink(), "missing"),
        (lambda folder: (folder / "agent.json").write_text("{"), "not JSON"),
        (lambda folder: (folder / "agent.json").write_text("[]"), "not the card"),
        (lambda folder: (folder / "agent.json").unlink(), "no cellfree-gym agent"),
        (lambda folder: edit_card(folder, format_version=2), "upgrade"),
        (lambda folder: edit_card(folder, architecture={"width": 10**6}), "does not describe"),
        (
            lambda folder: edit_card(folder, files={"weights": {"name": "../x", "sha256": ""}}),
            "names no file",
        ),
    ],
)
def test_a_damaged_agent_gets_a_clear_error(tmp_path, damage, cause):
    damage(folder := shutil.copytree(SHIPPED / "one-step", tmp_path / "agent"))
    with pytest.raises(ValueError, match=cause):
        load_agent(folder)


def test_a_pickle_is_refused(tmp_path):
    (tmp_path / "model.pt").write_bytes(pickle.dumps({"weights": 1}))
    with pytest.raises(ValueError, match="never loaded"):
        load_agent(tmp_path / "model.pt")


@pytest.mark.parametrize("version", [0, 1])
def test_the_agent_does_not_give_up_on_a_very_weak_ue(agent, version):
    scenario, shares = Scenario(num_aps=36, num_ues=6, area_side=200, blockage_probability=0.7), []
    for channels in scenario.sample_batch(range(40)):
        weak = channels.replace(
            h_ue_ap=channels.h_ue_ap * np.array([1e-5, 1, 1, 1, 1, 1])[:, None, None, None]
        )
        shares.append(
            beamform(weak, agent.policy(observe(weak, version=version))).value / allocate(weak).value
        )
    assert min(shares) > 0.9
    assert np.mean(shares) > 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["crowded", "overloaded", "arrays", "fairness"])
def test_the_agent_beats_share_and_its_starting_point_on_harder_tasks(agent, name):
    task, first, values = named_task(name), load_agent("one-step-v0"), []
    for instance in task.draw_batch(split_seeds("validation", 48)):
        etas = [
            allocate(instance.known).eta,
            *(one.allocate(instance.known, objective=task.objective) for one in (first, agent)),
        ]
        values.append([task.score(instance, eta).solution.value for eta in etas])
    assert np.argmax(np.mean(values, axis=0)) == 2
