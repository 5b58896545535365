"""The PPO learner for each kind of run, and its state as plain tensors."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import nn

from ..agents.agent import POLICIES, Agent, load_agent
from ..agents.files import Tensors
from ..agents.mlp import MlpActor, standard_inputs
from ..agents.refining import RefiningNetwork
from ..envs.sb3 import PrefetchingVecEnv
from ..envs.vector import Prefetched
from ..tasks.curriculum import Curriculum
from .collector import Collector
from .environments import Environments
from .group_ppo import GroupedPPO
from .settings import Settings


def architecture(settings: Settings, envs: Environments) -> dict[str, Any]:
    if settings.policy == "mlp":
        space: Any = envs.first.observation_space
        ues, aps = space["ue_ap"].shape
        inputs = {name: int(np.prod(entry.shape)) for name, entry in space.items()}
        sizes = {"num_aps": aps, "num_ues": ues}
        return sizes if inputs == standard_inputs(aps, ues) else {**sizes, "inputs": inputs}
    return dict(settings.chosen_policy.architecture)


def make_learner(settings: Settings, envs: Environments, steps_done: int) -> PPO:
    """A resumed run draws other networks than it began with, since its seed counts the steps done."""
    rng = np.random.default_rng([settings.seed, steps_done])
    seed = int(rng.integers(2**31))
    torch.manual_seed(seed)
    if settings.policy == "mlp":
        copies = PrefetchingVecEnv([lambda: Prefetched(envs.make(envs.source))] * 8, envs.threads)
        return PPO(
            "MultiInputPolicy", copies, settings.learning_rate or 3e-4, n_steps=256, seed=seed, device="cpu"
        )
    kind, policy, taught = (
        envs.kind,
        settings.chosen_policy,
        min(settings.imitation_steps or 0, settings.timesteps),
    )
    peak = settings.learning_rate or kind.learning_rate
    peak_of_ppo = peak * kind.rate_after_imitation if taught else peak
    collector: Collector = kind.load("collector")(rng=rng, envs=envs, **policy.collecting)
    if settings.sites and settings.init:
        collector.first_network = load_agent(settings.init).network

    def learning_rate(remaining: float) -> float:
        """Each stage warms up, and then falls to its end."""
        done = (1 - remaining) * settings.timesteps
        if done < taught:
            return peak * max(min(Collector.warmed_up(done), 1 - done / taught), 0.01)
        done -= taught
        left = remaining * settings.timesteps / max(settings.timesteps - taught, 1)
        return peak_of_ppo * max(min(collector.warmed_up(done), left), 0.01)

    first, last = kind.entropy_range
    usual = min(first, 0.03) if settings.init else first, last  # trained weights need less exploring
    return GroupedPPO(
        collector,
        (envs.source.entropy_range if isinstance(envs.source, Curriculum) else None) or usual,
        taught,
        n_epochs=2,
        learning_rate=learning_rate,
        seed=seed,
        policy_kwargs={"network": POLICIES[policy.network], "architecture": policy.architecture},
    )


def actor(learner: PPO, settings: Settings, envs: Environments) -> nn.Module:
    """The network that decides. It shares its weights with the learner."""
    if settings.policy != "mlp":
        return learner.policy.get_submodule("network")
    network = MlpActor(**architecture(settings, envs))
    network.hidden = learner.policy.mlp_extractor.policy_net
    network.add_module("logit", learner.policy.action_net)
    return network


def start_from(network: nn.Module, agent: Agent) -> None:
    """Take an agent's weights. The network may have more, which keep their first values."""
    if isinstance(network, RefiningNetwork):
        network = network.part_for(agent.network)
    own, given = network.state_dict(), agent.network.state_dict()
    if any(name not in own or own[name].shape != tensor.shape for name, tensor in given.items()):
        raise ValueError(
            f"the weights of `init=...` do not fit: that agent has the policy {agent.card['policy']}, for "
            f"{agent.kind.name}. Choose the same with `policy=...` and `env=...`"
        )
    network.load_state_dict(given, strict=False)


def learner_state(learner: BaseAlgorithm) -> Tensors:
    tensors = {f"policy/{name}": tensor.clone() for name, tensor in learner.policy.state_dict().items()}
    for index, moments in learner.policy.optimizer.state_dict()["state"].items():
        tensors |= {f"{index}/{name}": tensor for name, tensor in moments.items()}
    return tensors


def restore_learner(learner: PPO, tensors: Tensors) -> None:
    parts: dict[str, Tensors] = {}
    for key, tensor in tensors.items():
        part, _, name = key.partition("/")
        parts.setdefault(part, {})[name] = tensor
    learner.policy.load_state_dict(weights := parts.pop("policy"))
    # The optimiser numbers the parameters, of which an earlier release's policy had fewer.
    places = [place for place, (name, _) in enumerate(learner.policy.named_parameters()) if name in weights]
    state = {places[int(index)]: moments for index, moments in parts.items()}
    learner.policy.optimizer.load_state_dict({**learner.policy.optimizer.state_dict(), "state": state})
