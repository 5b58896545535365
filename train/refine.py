"""Experience on `CellFreeDTDDRefine-v0`.

A try is judged by its own reward, against other tries from the same state. A state comes from an episode that
follows the policy, after a first try that is not learned here.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from ..agents.policy import GraphPolicy
from ..agents.refining_agent import RefiningAgent
from ..envs.protocols import branch
from ..support.arrays import Reals
from .environments import Opened, check_rewards
from .group_ppo import Groups, sample_groups, stack_observations
from .imitation import Lessons, make_lessons
from .one_step import OneStepCollector
from .refine_teacher import teach

_SKIPPED_TRIES = 2  # between two states of an episode, which would otherwise be nearly the same


@dataclass
class RefineCollector(OneStepCollector):
    """It keeps a few minibatches of episodes running, each of one size."""

    _running: list[list[Opened]] = field(default_factory=list, init=False)

    def demonstrate(self, policy: GraphPolicy) -> tuple[list[Lessons], int]:
        lessons, steps = [], self._advance(policy)
        for episodes in self._running:
            observations = stack_observations([one.observation for one in episodes])
            with torch.no_grad():
                leads = policy.network(observations).mode_logits.numpy()
            noise = self.rng.random(leads.shape)
            taught = self._each(episodes, teach, leads, noise)
            lessons.append(make_lessons(observations, taught))
            steps += sum(len(etas) for etas, _ in taught)
        return lessons, steps

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        rollout, steps = [], self._advance(policy)
        for episodes in self._running:
            observations = stack_observations([one.observation for one in episodes])
            actions, log_probs = sample_groups(policy, observations, self.group)
            gains = check_rewards(self._each(episodes, _gains, actions.numpy().astype(np.int8)))
            rollout.append(Groups(observations, actions, log_probs, gains))
            steps += gains.size
        return rollout, steps

    def _advance(self, policy: GraphPolicy) -> int:
        """Move the episodes on, and replace those that end. Returns the steps that it took."""
        steps, going = 0, []
        for episodes in self._running:
            for _ in range(_SKIPPED_TRIES):
                steps += len(episodes)
                episodes = self._try(policy, episodes)
            going += [episodes] if episodes and self.rng.random() > 0.15 else []  # early states matter most
        while len(going) < self.minibatches:
            for opened in self._open_by_size():
                steps += len(opened)
                if not (begun := self._try(policy, [one._replace(env=branch(one.env)) for one in opened])):
                    raise ValueError("there is nothing to refine in an episode of one try")
                going.append(begun)
        self._running = going
        return steps

    @torch.no_grad()
    def _try(self, policy: GraphPolicy, episodes: list[Opened]) -> list[Opened]:
        """The episodes that go on after the policy's likeliest try."""
        if not episodes:
            return []
        directions = policy.network(stack_observations([one.observation for one in episodes]))
        steps = self._each(episodes, _step, directions.ranked_logits().numpy())
        return [
            one._replace(observation=observation)
            for one, (observation, _, terminated, truncated, _) in zip(episodes, steps, strict=True)
            if not (terminated or truncated)
        ]


def _step(episode: Opened, ranked: Reals) -> Any:
    return episode.env.step(
        RefiningAgent.decide(ranked, episode.observation, episode.core.task.quota).astype(np.int8)
    )


def _gains(episode: Opened, actions: np.ndarray) -> list[float]:
    """Each action's reward, relative to the best value so far."""
    distinct = {action.tobytes(): action for action in actions}
    rewards = {key: float(branch(episode.env).step(action)[1]) for key, action in distinct.items()}
    scale = max(episode.core.outcome.value, *map(abs, rewards.values()), 1e-300)
    return [rewards[action.tobytes()] / scale for action in actions]
