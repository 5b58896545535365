"""The agent that tries several η on a network, each in view of what the engine made of those before."""

from dataclasses import replace

import numpy as np
import torch

from ..envs.observation import Observation
from ..envs.refine import MOST_TRIES, TRIED_ETA, TRIES, found_shapes
from ..network import Channels, Quota
from ..network.files.sources import SingleNetwork
from ..support.arrays import Ints, Reals
from ..support.checks import check_integer
from ..tasks import Task
from .distribution import Directions
from .one_pass import OnePassAgent


class RefiningAgent(OnePassAgent):
    def _shapes(self, batch: Observation) -> dict[str, tuple[int, ...] | None]:
        tries = batch["tried_gain"].shape[-1] if "tried_gain" in batch else TRIES
        _, ues, aps = batch["ue_ap"].shape
        return {**super()._shapes(batch), **found_shapes(ues, aps, tries)}

    def _modes(self, directions: Directions, noise: torch.Tensor | float) -> torch.Tensor:
        return directions.ranked_logits(noise)

    @staticmethod
    def decide(ranked: Reals, observation: Observation, quota: Quota) -> Ints:
        """The first mode that leads to a new η. The policy knows its tries, but not what the quota makes of one."""
        tried = observation["tried"][..., TRIED_ETA]
        for mode in range(len(ranked)):
            eta = OnePassAgent.decide(ranked[mode:], observation, quota)
            if not np.all(tried == 2 * eta - 1, axis=1).any():
                return eta
        return OnePassAgent.decide(ranked, observation, quota)

    def _allocate(self, channels: Channels, task: Task, evaluations: int | None, seed: int) -> Ints:
        tries = check_integer("evaluations", evaluations or TRIES, 1, MOST_TRIES)
        env = self.kind.env(task=replace(task, source=SingleNetwork(channels), pilots=None), tries=tries)
        observation, _ = env.reset(seed=0)
        for _ in range(tries):
            observation = env.step(self.predict(observation, deterministic=True, **vars(task.quota))[0])[0]
        return env.outcome.eta
