"""PPO whose advantage is measured against other actions on the same network.

Rewards differ far more between networks than between good actions, so each network gets a group of
actions, and their mean is the baseline. The update is Stable-Baselines3's own.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import DictRolloutBufferSamples, Schedule
from torch import Tensor, nn

from .collector import Collector
from .imitation import Imitation, Lessons


class GroupPolicy(BasePolicy):
    """One of our networks, without a critic: every value is 0.

    A critic would have to predict a network's reward to a small part of its spread. The mean over several
    actions on the same network does that exactly.
    """

    def __init__(
        self,
        observation_space: spaces.Space,
        action_space: spaces.Space,
        lr_schedule: Schedule,
        network: type[nn.Module],
        architecture: dict[str, Any],
        use_sde: bool = False,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network = network(**architecture)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=(0.9, 0.99), fused=True)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        directions = self.network(observation)
        return (directions.chosen_logits() > 0).float() if deterministic else directions.sample(1)[:, 0]

    def evaluate_actions(self, observation: dict[str, Tensor], actions: Tensor) -> tuple[Tensor, ...]:
        """Values, log probabilities and entropies. Consecutive actions may share one observation."""
        directions = self.network(observation)
        log_probs = directions.log_prob(actions.unflatten(0, (len(directions.logits), -1)))
        return torch.zeros(len(actions), 1), log_probs.flatten(), directions.entropy()


class GroupBuffer:
    """The part of a rollout buffer that `PPO.train` uses."""

    def __init__(self, *_: Any, **__: Any) -> None:
        self.minibatches: list[DictRolloutBufferSamples] = []
        self.values = self.returns = np.zeros(1)

    def get(self, batch_size: int | None = None) -> Iterator[DictRolloutBufferSamples]:
        return (self.minibatches[index] for index in torch.randperm(len(self.minibatches)))


class GroupedPPO(PPO):
    """The experience comes from `collector`, which steps its environments.

    The entropy bonus moves from the first of `entropy_range` to the second over the run. Without it the
    policy is all but deterministic within seconds, and stops learning. The first `imitation_steps` go to the
    collector's teacher instead.
    """

    def __init__(
        self, collector: Collector, entropy_range: tuple[float, float], imitation_steps: int, **options: Any
    ) -> None:
        buffer: Any = GroupBuffer
        policy: Any = GroupPolicy
        super().__init__(
            policy, collector.envs.first, rollout_buffer_class=buffer, vf_coef=0.0, device="cpu", **options
        )
        self.collector, self.entropy_range = collector, entropy_range
        self.imitation_steps, self._imitation, self._rehearsal = imitation_steps, Imitation(), Imitation()
        self._lessons: list[Lessons] = []
        collector.network = self.policy.get_submodule("network")
        for name, module in collector.modules().items():
            self.policy.add_module(name, module)

    def collect_rollouts(
        self, env: Any, callback: BaseCallback, rollout_buffer: Any, n_rollout_steps: int
    ) -> bool:
        callback.on_rollout_start()
        first, last = self.entropy_range
        self.ent_coef = last + (first - last) * self._current_progress_remaining
        self._lessons, self.collector.steps = [], self.num_timesteps
        if self.num_timesteps < self.imitation_steps:
            self._lessons = self.collector.demonstrate()
        else:
            rollout_buffer.minibatches, mean_return = self.collector.collect()
            self.logger.record("rollout/mean_return", mean_return)
        self.num_timesteps = self.collector.steps
        carry_on = callback.on_step()
        callback.on_rollout_end()
        return carry_on

    def train(self) -> None:
        if self._lessons:
            self._update_learning_rate(self.policy.optimizer)
            loss = self._imitation.learn(self.collector.network, self.policy.optimizer, self._lessons)
            self.logger.record("train/imitation_loss", loss)
        else:
            super().train()
        if rehearsals := self.collector.rehearse():
            loss = self._rehearsal.learn(self.collector.network, self.policy.optimizer, rehearsals)
            self.logger.record("train/rehearsal_loss", loss)
