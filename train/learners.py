"""The PPO learner for each kind of run, and its state as plain tensors."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import nn

from ..agents.agent import POLICIES, Agent
from ..agents.files import Tensors
from ..agents.mlp import MlpActor, standard_inputs
from ..envs.sb3 import PrefetchingVecEnv
from ..envs.vector import Prefetched
from .environments import Environments
from .grouped import GroupedPPO
from .one_step import OneStepCollector
from .settings import Settings
from .traffic import TrafficCollector

_WARM_UP_STEPS = {"one-step": 3000, "traffic": 40_000}  # the traffic policy waits for its critic


def architecture(settings: Settings, envs: Environments) -> dict[str, Any]:
    if settings.policy == "mlp":
        space: Any = envs.first.observation_space
        ues, aps = space["ue_ap"].shape
        inputs = {name: int(np.prod(entry.shape)) for name, entry in space.items()}
        return {
            "num_aps": aps,
            "num_ues": ues,
            **({} if inputs == standard_inputs(aps, ues) else {"inputs": inputs}),
        }
    if settings.env == "traffic":
        return {"width": 32, "layers": 2, "gates": 4, "traffic": True}
    return {"width": 48, "layers": 4, "gates": 8}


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
    peak = settings.learning_rate or (1e-3 if settings.env == "traffic" else 2e-3)

    def learning_rate(remaining: float) -> float:
        warmed = (1 - remaining) * settings.timesteps / _WARM_UP_STEPS[settings.env]
        warmed = warmed**2 if settings.env == "traffic" else 0.1 + warmed
        return peak * max(min(warmed, remaining), 0.01)

    common: dict[str, Any] = {
        "learning_rate": learning_rate,
        "seed": seed,
        "policy_kwargs": {"kind": POLICIES[settings.policy], **architecture(settings, envs)},
    }
    if settings.env == "traffic":
        return GroupedPPO(TrafficCollector(rng=rng, envs=envs), (0.01, 0.002), n_epochs=2, **common)
    return GroupedPPO(
        OneStepCollector(rng=rng, envs=envs), (0.03 if settings.init else 0.08, 0.02), n_epochs=2, **common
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
    own, given = network.state_dict(), agent.network.state_dict()
    if any(name not in own or own[name].shape != tensor.shape for name, tensor in given.items()):
        raise ValueError(
            f"`init=...` names a {agent.card['policy']} agent for {agent.task}, whose weights do not fit"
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
    learner.policy.load_state_dict(parts.pop("policy"))
    state = {int(index): moments for index, moments in parts.items()}
    learner.policy.optimizer.load_state_dict({**learner.policy.optimizer.state_dict(), "state": state})
