"""The stage before PPO: making a teacher's actions likelier, from a store of its recent lessons."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits

from ..agents.distribution import Directions
from ..support.arrays import Reals

_STORED_ENTRIES = 10**8  # 400 MB


@dataclass
class Lessons:
    """One minibatch: observations of one size, each with some actions and how much the teacher likes them."""

    observations: dict[str, Tensor]  # (states, ...)
    actions: Tensor  # (states, actions, L)
    weights: Tensor  # (states, actions)
    uses = 5  # updates for each new minibatch

    @property
    def entries(self) -> int:
        return sum(tensor.numel() for tensor in (*self.observations.values(), self.actions))

    def loss(self, directions: Directions) -> Tensor:
        return -(self.weights * directions.log_prob(self.actions)).sum(1).mean()


class CostLessons(Lessons):
    """`actions` (states, L) are each AP's better direction, and `weights` (states, L) what the other costs."""

    uses = 2

    def loss(self, directions: Directions) -> Tensor:
        return binary_cross_entropy_with_logits(directions.chosen_logits(), self.actions, self.weights)


def make_lessons(observations: dict[str, Tensor], taught: Sequence[tuple[np.ndarray, Reals]]) -> Lessons:
    """From each state's actions and their weights. A state with fewer actions is padded with weightless ones."""
    most = max(len(weights) for _, weights in taught)
    actions = np.array([np.pad(etas, ((0, most - len(etas)), (0, 0))) for etas, _ in taught], np.float32)
    weights = np.array([np.pad(weights, (0, most - len(weights))) for _, weights in taught], np.float32)
    return Lessons(observations, torch.from_numpy(actions), torch.from_numpy(weights))


class Imitation:
    """The teacher costs far more than an update, so each lesson is used several times."""

    def __init__(self) -> None:
        self._store: deque[Lessons] = deque()
        self._entries = 0

    def learn(self, network: nn.Module, optimizer: torch.optim.Optimizer, new: list[Lessons]) -> float:
        """Returns the mean cross-entropy of the updates."""
        self._store += new
        self._entries += sum(lessons.entries for lessons in new)
        while self._entries > _STORED_ENTRIES and len(self._store) > 1:
            self._entries -= self._store.popleft().entries
        losses = []
        for index in torch.randint(len(self._store), (new[0].uses * len(new),)).tolist():
            loss = self._store[index].loss(network(self._store[index].observations))
            optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimizer.step()
            losses.append(loss.item())
        return float(np.mean(losses))
