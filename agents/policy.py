"""The graph network as a Stable-Baselines3 policy."""

from typing import Any

import torch
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from .graph import GraphNetwork


class GraphPolicy(BasePolicy):
    """Independent Bernoulli directions for the APs. It has no critic: every value is 0.

    A critic would have to predict a network's reward to a small part of its spread. The mean over several
    actions on the same network does that exactly.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        use_sde: bool = False,
        kind: type[GraphNetwork] = GraphNetwork,
        **architecture: Any,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network = kind(**architecture)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=(0.9, 0.99), fused=True)

    def forward(
        self, observation: dict[str, Tensor], deterministic: bool = False
    ) -> tuple[Tensor, Tensor, Tensor]:
        directions = self.network(observation)
        actions = (directions.chosen_logits() > 0).float()[:, None] if deterministic else directions.sample(1)
        return actions[:, 0], self.predict_values(observation), directions.log_prob(actions)[:, 0]

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)[0]

    def predict_values(self, observation: dict[str, Tensor]) -> Tensor:
        return torch.zeros(len(observation["uplink"]), 1)

    def evaluate_actions(
        self, observation: dict[str, Tensor], actions: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Values, log probabilities and entropies. Consecutive actions may share one observation."""
        directions = self.network(observation)
        log_probs = directions.log_prob(actions.unflatten(0, (len(directions.logits), -1)))
        return torch.zeros(len(actions), 1), log_probs.flatten(), directions.entropy()
