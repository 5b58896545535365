"""The public graph network, in plain PyTorch and in Stable-Baselines3's own PPO."""

import re
import runpy
import sys
import warnings

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO

from cellfree_gym.agents import GraphActor, GraphActorCriticPolicy, load_agent
from cellfree_gym.envs import ContinuousActions, MultiDiscreteActions
from cellfree_gym.envs.sb3 import CellFreeVecEnv
from cellfree_gym.network import split_seeds

SMALL = {"num_aps": 6, "num_ues": 4, "area_side": 150.0}
TINY = {"width": 8, "layers": 1, "gates": 2}
ONE_STEP, TRAFFIC = "CellFreeDTDD-v1", "CellFreeDTDDTraffic-v1"
every_env = pytest.mark.parametrize(
    "env_id", [ONE_STEP, "CellFreeDTDD-v0", "CellFreeDTDDLocal-v0", TRAFFIC, "CellFreeDTDDTraffic-v0"]
)


def observations(env_id=ONE_STEP, **options):
    envs = gymnasium.make_vec(env_id, 3, threads=1, **SMALL | options)
    envs.reset(seed=0)
    return envs.step(np.array([[1, 0] * (envs.single_action_space.n // 2)] * 3))[0]


def random_actor(env_id=ONE_STEP):
    """A new actor's last layers are zero, which would hide the rest."""
    torch.manual_seed(0)
    actor = GraphActor(8, 2, 2, traffic="Traffic" in env_id)
    for parameter in actor.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    return actor


def tensors(batch, part=slice(None)):
    return {name: torch.as_tensor(array[part]) for name, array in batch.items()}


@pytest.mark.slow
@every_env
def test_a_trace_agrees_with_the_module_on_other_networks_and_sizes(env_id):
    actor = random_actor(env_id)
    with warnings.catch_warnings():
        warnings.simplefilter("error", torch.jit.TracerWarning)
        warnings.filterwarnings("ignore", ".*deprecated")
        traced = torch.jit.trace(actor, (tensors(observations(env_id), slice(2)),))
    other = tensors(observations(env_id, num_aps=10, num_ues=7, area_side=900.0))
    assert traced(other).shape == (3, 10)
    torch.testing.assert_close(traced(other), actor(other))


def renumbered(batch, aps, ues):
    """Only the axes of APs have length 6 and only those of UEs length 4, except in `ue_state`."""
    orders, result = {6: aps, 4: ues}, {}
    for name, array in batch.items():
        for axis in (1,) if name == "ue_state" else range(1, array.ndim):
            array = array.take(orders.get(array.shape[axis], range(array.shape[axis])), axis)
        result[name] = array
    return result


@every_env
def test_renumbering_the_nodes_renumbers_their_states(env_id):
    actor, batch = random_actor(env_id), observations(env_id, pilot_length=2)
    aps, ues = [4, 2, 0, 5, 1, 3], [2, 3, 1, 0]
    before, after = actor.node_states(batch), actor.node_states(renumbered(batch, aps, ues))
    assert before.logits.std(1).min() > 0.01
    expected = (before.aps[:, aps], before.ues[:, ues], before.logits[:, aps], before.pooled())
    torch.testing.assert_close((*after, after.pooled()), expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("convert", [np.asarray, torch.as_tensor, lambda array: array.astype(np.float64)])
def test_gradients_reach_every_weight(convert):
    actor, batch = random_actor(), observations("CellFreeDTDDRadio-v0", pilot_length=2, radio="nr")
    actor({name: convert(array) for name, array in batch.items()}).square().sum().backward()
    assert [name for name, weight in actor.named_parameters() if not weight.grad.abs().sum() > 0] == []


@pytest.mark.parametrize("name", ["ue_ap", "ue_state", "ap_state"])
def test_gradients_reach_the_observation(name):
    batch = observations(TRAFFIC)
    batch[name] = torch.tensor(batch[name], requires_grad=True)
    random_actor(TRAFFIC)(batch).sum().backward()
    assert batch[name].grad.abs().sum() > 0


def test_one_actor_takes_any_size_and_any_leading_axes():
    actor, batch = random_actor(), observations(num_aps=10, num_ues=7)
    assert actor(observations()).shape == (3, 6)
    logits = actor(batch)
    assert logits.shape == (3, 10)
    torch.testing.assert_close(actor({name: array[1] for name, array in batch.items()}), logits[1])
    twice = {name: np.stack([array, array[::-1]]) for name, array in batch.items()}
    torch.testing.assert_close(actor(twice), torch.stack([logits, logits.flip(0)]))


def test_it_takes_the_one_pass_agents_weights():
    agent, actor, batch = load_agent(), GraphActor(48, 4, 8), observations()
    actor.network.load_state_dict(agent.network.state_dict())
    np.testing.assert_allclose(actor(batch).detach(), agent.logits(batch), atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize(
    ("traffic", "observe", "message"),
    [
        (False, lambda: observations("CellFreeDTDDRefine-v0"), "cannot read the tries"),
        (False, lambda: observations(TRAFFIC), r"traffic=True"),
        (True, observations, "needs the queues"),
        (False, lambda: np.zeros((3, 80)), "FlattenObservation"),
        (False, lambda: (observations(), {}), "pass only the observation"),
        (False, lambda: observations() | {"uplink": np.zeros((3, 5))}, "uplink must have shape"),
        (False, lambda: observations() | {"uplink": np.zeros(4)}, "uplink must begin with"),
    ],
)
def test_another_observation_is_refused(traffic, observe, message):
    with pytest.raises(ValueError, match=message):
        GraphActor(**TINY, traffic=traffic)(observe())


def test_a_rescaled_observation_is_warned_of():
    with pytest.warns(UserWarning, match="rescaled"):
        GraphActor(**TINY)({name: array / 2 for name, array in observations().items()})


def small_ppo(env, **policy_options):
    options = {"n_steps": 4, "batch_size": 4, "n_epochs": 1, "learning_rate": 0.01, "seed": 0}
    return PPO(GraphActorCriticPolicy, env, policy_kwargs=TINY | policy_options, device="cpu", **options)


@pytest.mark.parametrize(
    ("env_id", "wrapper", "shared"),
    [
        (ONE_STEP, gymnasium.Wrapper, True),
        (ONE_STEP, MultiDiscreteActions, False),
        ("CellFreeDTDDLocal-v0", gymnasium.Wrapper, True),
        (TRAFFIC, MultiDiscreteActions, True),
    ],
)
def test_stock_ppo_learns_predicts_saves_and_loads(env_id, wrapper, shared, tmp_path):
    env, batch = wrapper(gymnasium.make(env_id, **SMALL)), observations(env_id)
    model = small_ppo(env, share_features_extractor=shared).learn(8)
    logits = model.policy.actor(batch)
    assert logits.abs().min() > 0
    assert model.predict(env.reset(seed=0)[0])[0] in env.action_space
    model.save(tmp_path / "model")
    model.policy.save(tmp_path / "policy")
    loaded = PPO.load(tmp_path / "model", env, device="cpu")
    for twin in (loaded.policy, GraphActorCriticPolicy.load(tmp_path / "policy", "cpu")):
        torch.testing.assert_close(twin.actor(batch), logits)
        np.testing.assert_array_equal(twin.predict(batch, deterministic=True)[0], logits > 0)
    assert not torch.equal(loaded.learn(4).policy.actor(batch), logits)


def test_stock_a2c_takes_the_policy():
    model = A2C(
        GraphActorCriticPolicy, gymnasium.make(ONE_STEP, **SMALL), policy_kwargs=dict(TINY), device="cpu"
    )
    assert model.learn(5).policy.actor(observations()).abs().min() > 0


@pytest.mark.parametrize(
    ("env_id", "wrapper", "options", "message"),
    [
        (ONE_STEP, ContinuousActions, {}, "needs the environment's MultiBinary actions"),
        (ONE_STEP, gymnasium.wrappers.FlattenObservation, {}, "FlattenObservation"),
        ("CellFreeDTDDRefine-v0", gymnasium.Wrapper, {}, "cannot read the tries"),
        (ONE_STEP, gymnasium.Wrapper, {"net_arch": [64]}, "has no net_arch"),
        (ONE_STEP, gymnasium.Wrapper, {"width": 0}, "width must be"),
    ],
)
def test_the_policy_refuses_at_once(env_id, wrapper, options, message):
    with pytest.raises(ValueError, match=message):
        small_ppo(wrapper(gymnasium.make(env_id, **SMALL)), **options)


def rewards_on_validation_networks(choose, **options):
    envs = gymnasium.make_vec(ONE_STEP, 64, threads=1, **options)
    return envs.step(choose(envs.reset(seed=list(split_seeds("validation", 64)))[0]))[1]


def coin_tosses(batch):
    return np.random.default_rng(0).integers(2, size=batch["ap_ap"].shape[:2])


def test_stock_ppo_improves_the_policy_and_the_critic():
    options = {"num_aps": 12, "num_ues": 4, "area_side": 300.0}
    envs = CellFreeVecEnv(64, ONE_STEP, threads=1, **options)
    model = PPO(
        GraphActorCriticPolicy, envs, 0.02, n_steps=2, n_epochs=2, policy_kwargs=TINY, seed=0, device="cpu"
    ).learn(1536)
    learned = rewards_on_validation_networks(
        lambda batch: model.predict(batch, deterministic=True)[0], **options
    )
    assert learned.mean() > 1.15 * rewards_on_validation_networks(coin_tosses, **options).mean()
    buffer = model.rollout_buffer
    assert buffer.values.mean() == pytest.approx(buffer.returns.mean(), rel=0.15)


def run_example(command, root, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(str(root / f"examples/{sys.argv[0]}.py"), run_name="__main__")
    return capsys.readouterr().out


@pytest.mark.parametrize("command", ["graph_pytorch --updates 2", "graph_sb3 --timesteps 256"])
def test_the_examples_report_beside_the_baselines(command, root, monkeypatch, capsys):
    printed = run_example(f"{command} --networks 2", root, monkeypatch, capsys)
    policy, share, tdd, difference = (float(number) for number in re.findall(r"-?\d+\.\d+", printed)[:4])
    assert "conventional TDD" in printed
    assert min(share, tdd) > 0
    assert difference == pytest.approx(policy - share, abs=0.002)
