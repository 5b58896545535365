"""Experience on `CellFreeDTDDRefine-v0`.

A try is judged by its own reward, against other tries from the same state. A state comes from an episode that
follows the policy, after a first try that is not learned here.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from torch import Tensor

from ..agents.distribution import Directions
from ..agents.refining_agent import RefiningAgent
from ..envs.core import branch
from ..support.arrays import Reals
from .collector import Collector, consult
from .environments import Opened, check_rewards, once_each
from .imitation import Lessons, make_lessons
from .refine_teacher import teach

_SKIPPED_TRIES = 2  # between two states of an episode, which would otherwise be nearly the same


@dataclass
class RefineCollector(Collector):
    """It keeps a few minibatches of episodes running, each of one size."""

    _running: list[list[Opened]] = field(default_factory=list, init=False)

    def states(self, for_teacher: bool) -> list[list[Opened]]:
        """Move the episodes on, and replace those that end."""
        going = []
        for episodes in self._running:
            for _ in range(_SKIPPED_TRIES):
                episodes = self._try(episodes)
            going += [episodes] if episodes and self.rng.random() > 0.15 else []  # early states matter most
        while len(going) < self.minibatches:
            for opened in self.envs.open_for_training(self.rng, self.networks):
                if not (begun := self._try([replace(one, env=branch(one.env)) for one in opened])):
                    raise ValueError("there is nothing to refine in an episode of one try")
                going.append(begun)
        self._running = going
        return going

    def returns(self, states: list[Opened], etas: np.ndarray, directions: Directions) -> Reals:
        return check_rewards(self.envs.each(_gains, states, etas))

    def teach(self, states: list[Opened], batch: dict[str, Tensor], directions: Directions) -> Lessons:
        assert directions.mode_logits is not None
        leads = directions.mode_logits.numpy()
        taught = self.envs.each(teach, states, leads, self.rng.random(leads.shape))
        self.steps += sum(len(etas) for etas, _ in taught)
        return make_lessons(batch, taught)

    def _try(self, episodes: list[Opened]) -> list[Opened]:
        """The episodes that go on after the policy's likeliest try."""
        if not episodes:
            return []
        _, directions = consult(self.network, [one.observation for one in episodes])
        steps = self.envs.each(_step, episodes, directions.ranked_logits().numpy())
        self.steps += len(steps)
        return [one for one, (_, has_ended) in zip(episodes, steps, strict=True) if not has_ended]


def _step(episode: Opened, ranked: Reals) -> tuple[float, bool]:
    return episode.step(RefiningAgent.decide(ranked, episode.observation, episode.core.task.quota))


def _gains(episode: Opened, etas: np.ndarray) -> list[float]:
    """Each η's reward, relative to the best value so far."""
    rewards = once_each(etas, lambda new: [float(branch(episode.env).step(eta)[1]) for eta in new])
    scale = max(episode.core.outcome.value, *map(abs, rewards), 1e-300)
    return [reward / scale for reward in rewards]
