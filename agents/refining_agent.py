"""The agent that tries several η on a network, each in view of what the engine made of those before."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import torch

from ..envs.observation import Observation
from ..envs.refine import MOST_TRIES, TRIED_ETA, TRIES, found_shapes
from ..network import Network, Quota
from ..network.files.sources import SingleNetwork
from ..support.arrays import Ints, Reals
from ..support.checks import check_integer
from ..support.fields import given
from ..tasks import Task
from .batches import Shapes, as_batch, check_finite
from .distribution import Directions
from .one_pass import OnePassAgent, sure_logits
from .refining import Flips, RefiningNetwork


class RefiningAgent(OnePassAgent):
    def _shapes(self, batch: Observation) -> Shapes:
        tries = batch["tried_gain"].shape[-1] if "tried_gain" in batch else TRIES
        _, ues, aps = batch["ue_ap"].shape
        return {**super()._shapes(batch), **found_shapes(ues, aps, tries)}

    def _modes(self, directions: Directions, noise: torch.Tensor | float) -> torch.Tensor:
        return directions.ranked_logits(noise)

    @staticmethod
    def decide(ranked: Iterable[Reals], observation: Observation, quota: Quota) -> Ints:
        """The first mode that leads to a new η. The policy knows its tries, but not what the quota makes of one."""
        tried, repeats = observation["tried"][..., TRIED_ETA], []
        for logits in ranked:
            eta = OnePassAgent.decide(logits[None], observation, quota)
            if not (tried == 2 * eta - 1).all(axis=1).any():
                return eta
            repeats.append(eta)
        return repeats[0]

    def _allocate(self, channels: Network, task: Task, evaluations: int | None, seed: int) -> Ints:
        """The tries of `predict`, with the first pass made once, and only the modes that are needed."""
        assert isinstance(self.network, RefiningNetwork)
        tries = check_integer("evaluations", evaluations or TRIES, 1, MOST_TRIES)
        env = self.kind.env(task=replace(task, source=SingleNetwork(channels), pilots=None), tries=tries)
        observation, _ = env.reset(seed=0)
        first, sure = self.network.first_pass(as_batch(observation)[0]), sure_logits(observation)
        quota = replace(self.quota, **given(**vars(task.quota)))
        for _ in range(tries):
            flips = self.network.flips(first, as_batch(observation)[0])
            observation = env.step(self.decide(_ranked(flips, sure), observation, quota))[0]
        return env.outcome.eta


def _ranked(flips: Flips, sure: Reals) -> Iterator[Reals]:
    """(L,) logits of one network's modes, the likeliest first."""
    for mode in np.argsort(-flips.leads[0], axis=None, kind="stable"):
        base, leader = divmod(mode, flips.leads.shape[2])
        logits = flips.logits(slice(base, base + 1), slice(leader, leader + 1))
        yield check_finite(logits[0, 0, 0].astype(np.float64)) + sure
