"""How experience is gathered in any kind of environment: a group of actions in each state, or a teacher's lesson."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
import torch
from stable_baselines3.common.type_aliases import DictRolloutBufferSamples
from torch import Tensor, nn

from ..agents.distribution import Directions
from ..envs.observation import Observation, stacked
from ..support.arrays import Reals
from ..tasks.curriculum import Curriculum
from .environments import Environments, Opened
from .imitation import CostLessons, Lessons

_WARM_UP_STEPS = 3000
_REHEARSAL_WEIGHT = 10.0  # of its loss, beside PPO's


@torch.no_grad()
def consult(network: nn.Module, observations: Sequence[Observation]) -> tuple[dict[str, Tensor], Directions]:
    """The observations as one batch, and the policy's distributions for them."""
    batch = {name: torch.from_numpy(array) for name, array in stacked(observations).items()}
    return batch, network(batch)


def _advantages(returns: Reals) -> Tensor:
    """Each group counts about the same, except those whose actions hardly differ."""
    centred = returns - returns.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return torch.from_numpy(centred / (spread + np.median(spread) + 1e-9)).float().flatten()


@dataclass(kw_only=True)
class Collector(ABC):
    """A subclass says which states the policy meets, what an action earns there, and what its teacher knows."""

    rng: np.random.Generator
    envs: Environments
    network: nn.Module = field(init=False)  # the policy's, which the learner makes
    first_network: nn.Module | None = None  # that of the agent from which the training began
    minibatches: int = 4
    networks: int = 16  # in a minibatch
    group: int = 8
    steps: int = field(default=0, init=False)  # the rewards and the teacher's evaluations so far

    def modules(self) -> dict[str, nn.Module]:
        """What the collector itself learns, for checkpoints."""
        return {}

    @staticmethod
    def warmed_up(steps: float) -> float:
        """The share of the learning rate that is safe after this many steps of a stage."""
        return 0.1 + steps / _WARM_UP_STEPS

    @abstractmethod
    def states(self, for_teacher: bool) -> Iterable[list[Opened]]:
        """Those of the next update, in batches of one size of network."""

    @abstractmethod
    def returns(self, states: list[Opened], etas: np.ndarray, directions: Directions) -> Reals:
        """(states, group): the worth of the `etas` (states, group, L), which were drawn from the `directions`."""

    @abstractmethod
    def teach(self, states: list[Opened], batch: dict[str, Tensor], directions: Directions) -> Lessons:
        """`batch` has the states' observations, and `directions` is what the policy makes of them."""

    def demonstrate(self) -> list[Lessons]:
        return [
            self.teach(states, *consult(self.network, [one.observation for one in states]))
            for states in self.states(for_teacher=True)
        ]

    def rehearse(self) -> list[Lessons]:
        """The first agent's own choices on the networks that it knew, so that new ones do not drive them out.

        They need no engine, so they cost a small part of what further rewards on those networks would.
        """
        source, lessons = self.envs.source, list[Lessons]()
        if self.first_network is None or not isinstance(source, Curriculum) or source.rehearsed is None:
            return lessons
        for _ in range(source.rehearsals):
            for states in self.envs.open_for_training(self.rng, self.networks, source.rehearsed):
                batch, directions = consult(self.first_network, [one.observation for one in states])
                chances = directions.chosen_logits().sigmoid()
                lessons.append(CostLessons(batch, chances, torch.full_like(chances, _REHEARSAL_WEIGHT)))
        return lessons

    def collect(self) -> tuple[list[DictRolloutBufferSamples], float]:
        """PPO's minibatches, which may differ in L and K, and their mean return."""
        minibatches, means = [], []
        for states in self.states(for_teacher=False):
            batch, directions = consult(self.network, [one.observation for one in states])
            actions = directions.sample(self.group)
            log_probs = directions.log_prob(actions)
            returns = self.returns(states, actions.numpy().astype(np.int8), directions)
            self.steps += returns.size
            for first in range(0, len(states), self.networks):
                part = slice(first, first + self.networks)
                advantages = _advantages(returns[part])
                minibatches.append(
                    DictRolloutBufferSamples(
                        observations={name: tensor[part] for name, tensor in batch.items()},
                        actions=actions[part].flatten(0, 1),
                        old_log_prob=log_probs[part].flatten(),
                        advantages=advantages,
                        old_values=torch.zeros_like(advantages),
                        returns=torch.zeros_like(advantages),
                    )
                )
                means.append(returns[part].mean())
        return minibatches, float(np.mean(means))
