"""The PPO learner for each kind of run, and its state as plain tensors."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from torch import nn

from ..agents.files import Tensors
from ..agents.mlp import MlpActor
from ..envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from ..envs.sb3 import CellFreeVecEnv
from .grouped import GroupedPPO
from .one_step import OneStepCollector
from .settings import Settings
from .traffic import TrafficCollector

_WARM_UP_STEPS = {"one-step": 3000, "traffic": 40_000}  # the traffic policy waits for its critic


def architecture(settings: Settings) -> dict[str, int]:
    if settings.policy == "mlp":
        channels = settings.source().sample(0)
        return {"num_aps": channels.num_aps, "num_ues": channels.num_ues}
    if settings.env == "traffic":
        return {"width": 32, "layers": 2, "gates": 4, "traffic": True}
    return {"width": 48, "layers": 4, "gates": 8}


def make_learner(settings: Settings, steps_done: int, threads: int | None) -> PPO:
    """A resumed run draws other networks than it began with, since its seed counts the steps done."""
    rng = np.random.default_rng([settings.seed, steps_done])
    seed, engine = int(rng.integers(2**31)), {"engine": settings.engine, "objective": settings.objective}
    options: dict[str, Any] = {**settings.scenario, **settings.traffic, **engine}
    torch.manual_seed(seed)
    if settings.policy == "mlp":
        envs = CellFreeVecEnv(8, threads=threads, source=settings.source(), **options)
        rate = settings.learning_rate or 3e-4
        return PPO("MultiInputPolicy", envs, rate, n_steps=256, seed=seed, device="cpu")
    collecting: dict[str, Any] = {"rng": rng, "threads": threads, **engine}
    peak = settings.learning_rate or (1e-3 if settings.env == "traffic" else 2e-3)

    def learning_rate(remaining: float) -> float:
        warmed = (1 - remaining) * settings.timesteps / _WARM_UP_STEPS[settings.env]
        warmed = warmed**2 if settings.env == "traffic" else 0.1 + warmed
        return peak * max(min(warmed, remaining), 0.01)

    common: dict[str, Any] = {
        "learning_rate": learning_rate,
        "seed": seed,
        "policy_kwargs": architecture(settings),
    }
    if settings.env == "traffic":
        env = CellFreeDTDDTrafficEnv(**options)
        collector = TrafficCollector(env.scenario, env.traffic, **collecting)
        return GroupedPPO(env, collector, (0.01, 0.002), n_epochs=2, **common)
    one_step = OneStepCollector(settings.source(), **collecting)
    # The spaces are never used to shape the policy, so a tiny network's will do.
    return GroupedPPO(CellFreeDTDDEnv(num_aps=2, num_ues=2), one_step, (0.08, 0.02), n_epochs=2, **common)


def actor(learner: PPO, settings: Settings) -> nn.Module:
    """The network that decides. It shares its weights with the learner."""
    if settings.policy == "graph":
        return learner.policy.get_submodule("network")
    network = MlpActor(**architecture(settings))
    network.hidden = learner.policy.mlp_extractor.policy_net
    network.add_module("logit", learner.policy.action_net)
    return network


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
