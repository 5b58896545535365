"""Training on irregular sites, and what the shipped agents gain from it."""

import numpy as np
import pytest
import torch

from cellfree_gym.agents import GraphActor, load_agent
from cellfree_gym.baselines import allocate
from cellfree_gym.beamforming import beamform
from cellfree_gym.envs import CellFreeDTDDRadioEnv
from cellfree_gym.eval.multi_seed import _first_weights
from cellfree_gym.network import Scenario, split_seeds
from cellfree_gym.support.comparison import paired_difference
from cellfree_gym.tasks import Task
from cellfree_gym.tasks.sites import SITES
from cellfree_gym.train.environments import Environments
from cellfree_gym.train.imitation import Imitation
from cellfree_gym.train.learners import learner_state, make_learner, restore_learner, start_from
from cellfree_gym.train.settings import Settings


def scenarios(curriculum, count):
    rng = np.random.default_rng(0)
    return [curriculum.draw_lesson(rng)[0].scenario for _ in range(count)]


def test_the_sites_cover_the_laws_arrays_and_radios():
    drawn = scenarios(SITES, 400)
    assert {one.propagation for one in drawn} == {"office", "factory", "street", "log-distance"}
    assert {one.ap_antennas for one in drawn} == {1, 2, 4}
    assert {one.subbands for one in drawn} == {1, 2, 4}
    assert {one.streams for one in drawn} == {1, 2}
    assert {one.max_rate is None for one in drawn} == {True, False}


def test_each_unseen_family_is_outside_the_training_sites(root):
    drawn = scenarios(SITES, 400)
    longest = max(one.area.width / one.area.depth for one in drawn)
    most_antennas = max(one.ap_antennas for one in drawn)
    assert all(one.ap_positions is None for one in drawn)
    families = list(map(Scenario.load, (root / "examples/sites/unseen").glob("*.toml")))
    assert len(families) == 4
    for one in families:
        is_narrow = one.area.width / one.area.depth > 2 * longest
        assert is_narrow or one.ap_antennas > most_antennas or one.ap_positions is not None


def test_sites_need_the_informed_policy_and_no_other_networks():
    with pytest.raises(ValueError, match="informed"):
        Settings(sites=True)
    with pytest.raises(ValueError, match="its own networks"):
        Settings(sites=True, policy="informed", mixture=True)
    with pytest.raises(ValueError, match="trains in CellFreeDTDDRadio-v0"):
        Settings(sites=True, policy="informed", env_id="CellFreeDTDD-Busy-v1")


def test_seeds_of_an_earlier_release_get_no_sibling_from_a_newer_agent(tmp_path):
    earlier, unbegun = {"init": "one-step"}, [tmp_path / "seed-1"]
    assert _first_weights("one-step", earlier, []) == _first_weights("one-step-v1", earlier, unbegun) == {}
    assert _first_weights("one-step", None, unbegun) != _first_weights("one-step-v2", None, unbegun)
    with pytest.raises(ValueError, match="names a newer agent"):
        _first_weights("one-step", earlier, unbegun)


def test_the_informed_policy_trains_where_it_sees_a_real_radio():
    for fields in ({"sites": True}, {"scenario": {"radio": "nr"}}):
        assert Settings(policy="informed", **fields).environment_id == "CellFreeDTDDRadio-v0"
    assert Settings(policy="informed").environment_id == "CellFreeDTDD-v1"


@pytest.mark.slow
def test_rehearsal_brings_back_the_first_agents_choices():
    settings = Settings(sites=True, policy="informed", init="one-step-v2")
    collector = make_learner(settings, Environments(settings, threads=1), 0).collector
    collector.networks, network = 2, collector.network
    start_from(network, load_agent("one-step-v2"))
    lessons = collector.rehearse()

    def loss():
        return sum(one.loss(network(one.observations)).item() for one in lessons)

    least = loss()
    network.requires_grad_(False).logit.bias.add_(3).requires_grad_()
    disturbed, optimizer = loss(), torch.optim.SGD([network.logit.bias], 0.5)
    for _ in range(3):
        Imitation().learn(network, optimizer, lessons)
    assert least <= loss() < least + (disturbed - least) / 5


@pytest.mark.slow
def test_a_checkpoint_without_the_radios_layer_gives_each_parameter_its_own_moments():
    settings = Settings(env="refine", scenario={"num_aps": 4, "num_ues": 2})
    learner = make_learner(settings, Environments(settings), 0)
    stored = {name: one for name, one in learner_state(learner).items() if "more_radio" not in name}
    parameters = [one for name, one in learner.policy.named_parameters() if "more_radio" not in name]
    for index, one in enumerate(parameters):
        stored |= {f"{index}/{name}": torch.full_like(one, index) for name in ("exp_avg", "exp_avg_sq")}
        stored[f"{index}/step"] = torch.tensor(1.0)
    restore_learner(learner, stored)
    found = [learner.policy.optimizer.state[one]["exp_avg"].mean().item() for one in parameters]
    assert found == list(range(len(parameters)))


@pytest.mark.parametrize(("name", "reads_radio"), [("one-step", True), ("one-step-v2", False)])
def test_only_the_newest_agent_reads_the_radio(name, reads_radio):
    actor, channels = GraphActor(48, 4, 8), Scenario(9, 4).sample(0)
    actor.network.load_state_dict(load_agent(name).network.state_dict())
    ideal, real = (
        CellFreeDTDDRadioEnv.observe([one], Task())[0] for one in (channels, channels.replace(max_rate=6.0))
    )
    assert (not actor(ideal).equal(actor(real))) == reads_radio


def test_the_agent_sees_the_same_inside_and_outside_an_environment():
    env, agent = CellFreeDTDDRadioEnv(task="hall"), load_agent()
    for seed in range(5):
        seen, _ = env.reset(seed=seed)
        assert agent.policy(seen).tolist() == agent.allocate(env.channels).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("family", ["large-office", "unseen/groups"])
def test_the_agent_beats_the_rule_and_its_start_on_irregular_sites(root, family):
    networks = Scenario.load(root / f"examples/sites/{family}.toml").sample_batch(split_seeds("test", 60))
    newest, start = (
        [beamform(one, agent.allocate(one)).value for one in networks]
        for agent in (load_agent(), load_agent("one-step-v2"))
    )
    assert paired_difference(newest, start).low > 0
    assert paired_difference(newest, [allocate(one, "share").value for one in networks]).low > 0


def test_the_card_says_what_imitation_and_ppo_added():
    card = load_agent().card
    start, imitation, ppo = card["stages"]
    assert (start["stage"], imitation["steps"] + ppo["steps"]) == ("start from one-step-v2", card["steps"])
    assert [start["validation"], ppo["validation"]] == [card["curve"][0][1], card["curve"][-1][1]]
