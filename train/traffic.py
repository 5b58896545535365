"""Experience on the traffic task.

An action shows its worth only over the next slots, amid the noise of arrivals and fading. So each state
branches into a group of copies of the environment that share those random events and differ in their first action. Each
follows the policy for one more slot, and a critic prices where it ends.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor, nn

from ..agents.policy import GraphPolicy
from ..baselines.lookahead import Lookahead
from ..baselines.schedulers import make_scheduler
from ..envs.base import Step
from ..envs.batch import in_chunks, step_all
from ..envs.observation import Observation
from ..envs.protocols import WithQueues, branch, core_of
from ..network import Traffic
from ..support.arrays import Reals
from ..support.seeds import draw_training_seed
from .critic import DISCOUNT, Critic
from .group_ppo import Collector, Groups, sample_groups, stack_observations
from .imitation import Lessons, make_lessons

_LOAD_RANGE = (0.3, 1.1)  # of the traffic's own
_SHARE_RANGE = (0.15, 0.85)  # a third of the episodes draw the uplink's share
_CRITIC_STEPS = 40_000  # for which the policy waits for its critic
_TEACHER_TEMPERATURE = 0.1  # of the spread in its candidates' costs
_MINIBATCH = 12


@dataclass
class _Episode:
    env: Any
    observation: Observation
    slots_left: int


@dataclass
class TrafficCollector(Collector):
    episodes: int = 24
    group: int = 6
    critic: Critic = field(default_factory=Critic)
    _running: list[_Episode] = field(default_factory=list, init=False)

    def modules(self) -> dict[str, nn.Module]:
        return {"critic": self.critic}

    @staticmethod
    def warmed_up(steps: float) -> float:
        return (steps / _CRITIC_STEPS) ** 2

    def _vary(self, traffic: Traffic) -> Traffic:
        share = self.rng.uniform(*_SHARE_RANGE) if self.rng.random() < 1 / 3 else traffic.uplink_share
        return replace(traffic, load=traffic.load * self.rng.uniform(*_LOAD_RANGE), uplink_share=share)

    def _start(self) -> _Episode:
        env = branch(self.envs.first)
        core: WithQueues = core_of(env)
        core.traffic = traffic = self._vary(core.traffic)
        observation, _ = env.reset(seed=draw_training_seed(self.rng))
        # Random lengths keep the episodes out of step, and bring new networks sooner.
        return _Episode(env, observation, int(self.rng.integers(traffic.episode_slots)))

    def _renew(self) -> None:
        self._running = [episode for episode in self._running if episode.slots_left >= 0]
        self._running += [self._start() for _ in range(self.episodes - len(self._running))]

    def demonstrate(self, policy: GraphPolicy) -> tuple[list[Lessons], int]:
        """`lookahead` judges its candidates, and the episodes follow it and the policy in turn."""
        self._renew()
        seen = [episode.observation for episode in self._running]
        own = policy.network(observations := stack_observations(seen)).chosen_logits().detach().numpy() > 0

        def teach(index: int) -> tuple[np.ndarray, Reals]:
            episode, core = self._running[index], core_of(self._running[index].env)
            view, teacher = core.view, make_scheduler("lookahead", core.traffic)
            assert isinstance(teacher, Lookahead)
            costs = teacher.costs(view, etas := teacher.candidates(view))
            eta = own[index] if index % 2 else etas[costs.argmin()]
            episode.observation = episode.env.step(eta.astype(np.int8))[0]
            episode.slots_left -= 1
            return etas, softmax(-costs / (_TEACHER_TEMPERATURE * np.ptp(costs) + 1e-9))

        envs = [episode.env for episode in self._running]
        taught = in_chunks(lambda chunk: [teach(index) for index in chunk], envs, self.envs.threads)
        return [make_lessons(observations, taught)], sum(len(etas) + 1 for etas, _ in taught)

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        self._renew()
        branches = [[branch(episode.env) for _ in range(self.group)] for episode in self._running]
        observations = stack_observations([episode.observation for episode in self._running])
        actions, log_probs = sample_groups(policy, observations, self.group)
        first, seen = self._play(branches, actions.numpy() > 0)
        between = _features(branches)
        second, seen = self._play(branches, self._follow(policy, seen))
        after = _features(branches)
        self.critic.fit(
            between.flatten(0, 1), torch.from_numpy(second).float().flatten(), after.flatten(0, 1)
        )
        with torch.no_grad():
            returns = -(first + DISCOUNT * (second + DISCOUNT * self.critic(after).numpy()))
        for index, episode in enumerate(self._running):
            episode.env, episode.observation = branches[index][0], seen[index * self.group]
            episode.slots_left -= 2
        parts = [slice(start, start + _MINIBATCH) for start in range(0, self.episodes, _MINIBATCH)]
        rollout = [
            Groups(
                {name: value[part] for name, value in observations.items()},
                actions[part],
                log_probs[part],
                returns[part],
            )
            for part in parts
        ]
        return rollout, 2 * returns.size

    @torch.no_grad()
    def _follow(self, policy: GraphPolicy, seen: list[Observation]) -> np.ndarray:
        """The likeliest action in each branch, so that later slots add no noise of their own."""
        batches = [stack_observations(seen[start : start + 24]) for start in range(0, len(seen), 24)]
        logits = torch.cat([policy.network(batch).chosen_logits() for batch in batches])
        return logits.numpy().reshape(self.episodes, self.group, -1) > 0

    def _play(self, branches: list[list[Any]], etas: np.ndarray) -> tuple[Reals, list[Observation]]:
        """One slot in every branch. Returns minus the environment's rewards, and the observations."""

        def advance(chunk: range) -> list[Step]:  # an episode's branches share a world, and so a thread
            return [step for i in chunk for step in step_all(branches[i], etas[i].astype(np.int8))]

        steps = in_chunks(advance, [envs[0] for envs in branches], self.envs.threads)
        costs = -np.array([float(step[1]) for step in steps]).reshape(self.episodes, self.group)
        return costs, [step[0] for step in steps]


def _features(branches: list[list[Any]]) -> Tensor:
    return torch.from_numpy(np.array([[core_of(env).state_features() for env in envs] for envs in branches]))
