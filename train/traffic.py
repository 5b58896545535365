"""Experience on the traffic task.

An action shows its worth only over the next slots, amid the noise of arrivals and fading. So each state
branches into a group of copies of the environment that share those random events and differ in their first action. Each
follows the policy for one more slot, and a critic prices where it ends.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor, nn

from ..agents.distribution import Directions
from ..baselines.lookahead import Lookahead
from ..baselines.schedulers import make_scheduler
from ..envs.core import branch, core_of
from ..envs.traffic import CellFreeDTDDTrafficEnvV1
from ..network import Traffic
from ..support.arrays import Bools, Reals
from ..support.seeds import draw_training_seed
from .collector import Collector, consult
from .critic import DISCOUNT, Critic
from .environments import Opened
from .imitation import Lessons, make_lessons

_LOAD_RANGE = (0.3, 1.1)  # of the traffic's own
_SHARE_RANGE = (0.15, 0.85)  # a third of the episodes draw the uplink's share
_CRITIC_STEPS = 40_000  # for which the policy waits for its critic
_TEACHER_TEMPERATURE = 0.1  # of the spread in its candidates' costs
_FOLLOWED_AT_ONCE = 24


@dataclass
class TrafficCollector(Collector):
    episodes: int = 24
    networks: int = 12
    group: int = 6
    critic: Critic = field(default_factory=Critic)
    _running: list[tuple[Opened, int]] = field(default_factory=list, init=False)  # each with its slots left

    def modules(self) -> dict[str, nn.Module]:
        return {"critic": self.critic}

    @staticmethod
    def warmed_up(steps: float) -> float:
        return (steps / _CRITIC_STEPS) ** 2

    def _vary(self, traffic: Traffic) -> Traffic:
        share = self.rng.uniform(*_SHARE_RANGE) if self.rng.random() < 1 / 3 else traffic.uplink_share
        return replace(traffic, load=traffic.load * self.rng.uniform(*_LOAD_RANGE), uplink_share=share)

    def _start(self) -> tuple[Opened, int]:
        env = branch(self.envs.first)
        core: CellFreeDTDDTrafficEnvV1 = core_of(env)
        core.traffic = traffic = self._vary(core.traffic)
        seed = draw_training_seed(self.rng)
        # Random lengths keep the episodes out of step, and bring new networks sooner.
        return Opened(env, env.reset(seed=seed)[0], seed), int(self.rng.integers(traffic.episode_slots))

    def states(self, for_teacher: bool) -> list[list[Opened]]:
        going = [(episode, left) for episode, left in self._running if left >= 0]
        going += [self._start() for _ in range(self.episodes - len(going))]
        slots = 1 if for_teacher else 2  # that a lesson or a rollout plays
        self._running = [(episode, left - slots) for episode, left in going]
        return [[episode for episode, _ in going]]

    def teach(self, states: list[Opened], batch: dict[str, Tensor], directions: Directions) -> Lessons:
        """`lookahead` judges its candidates. Half of the episodes follow it, and the others the policy."""

        def judge(episode: Opened, own: Bools, index: int) -> tuple[np.ndarray, Reals]:
            view, teacher = episode.core.view, make_scheduler("lookahead", episode.core.traffic)
            assert isinstance(teacher, Lookahead)
            costs = teacher.costs(view, etas := teacher.candidates(view))
            episode.step(own if index % 2 else etas[costs.argmin()])
            return etas, softmax(-costs / (_TEACHER_TEMPERATURE * np.ptp(costs) + 1e-9))

        taught = self.envs.each(judge, states, directions.chosen_logits().numpy() > 0, range(len(states)))
        self.steps += sum(len(etas) + 1 for etas, _ in taught)
        return make_lessons(batch, taught)

    def returns(self, states: list[Opened], etas: np.ndarray, directions: Directions) -> Reals:
        futures = [[replace(one, env=branch(one.env)) for _ in range(self.group)] for one in states]
        first, between = self._play(states, futures, etas)
        second, after = self._play(states, futures, self._follow(futures).reshape(etas.shape))
        self.steps += second.size
        self.critic.fit(
            between.flatten(0, 1), torch.from_numpy(second).float().flatten(), after.flatten(0, 1)
        )
        for episode, (future, *_) in zip(states, futures, strict=True):
            episode.env, episode.observation = future.env, future.observation
        with torch.no_grad():
            return -(first + DISCOUNT * (second + DISCOUNT * self.critic(after).numpy()))

    def _follow(self, futures: list[list[Opened]]) -> Bools:
        """The likeliest action in each future, so that later slots add no noise of their own."""
        seen = [one.observation for group in futures for one in group]
        batches = (
            seen[first : first + _FOLLOWED_AT_ONCE] for first in range(0, len(seen), _FOLLOWED_AT_ONCE)
        )
        return torch.cat([consult(self.network, batch)[1].chosen_logits() for batch in batches]).numpy() > 0

    def _play(
        self, states: list[Opened], futures: list[list[Opened]], etas: np.ndarray
    ) -> tuple[Reals, Tensor]:
        """One slot in every future. Returns minus the environment's rewards, and the critic's features after it."""

        def advance(_: Opened, group: list[Opened], actions: np.ndarray) -> list[float]:
            return [-one.step(eta)[0] for one, eta in zip(group, actions, strict=True)]

        costs = self.envs.each(
            advance, states, futures, etas
        )  # a state's futures share a world, and so a thread
        features = [[one.core.state_features() for one in group] for group in futures]
        return np.array(costs), torch.from_numpy(np.array(features))
