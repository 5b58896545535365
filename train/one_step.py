"""Experience on a one-step environment."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import torch

from ..agents.policy import GraphPolicy
from ..envs.batch import in_chunks
from ..envs.link_features import PHASE_KEYS
from ..network import Mixture, Quota
from ..network.quota import round_within
from ..support.seeds import METHOD_DRAWS, draw_training_seed, make_rng
from ..tasks.curriculum import Curriculum
from .environments import Opened
from .group_ppo import Collector, Groups, sample_groups, stack_observations
from .imitation import CostLessons, Lessons
from .turn_teacher import teach_turns

Result = TypeVar("Result")


def _without_phases(opened: list[Opened]) -> list[Opened]:
    return [
        one._replace(
            observation={name: array for name, array in one.observation.items() if name not in PHASE_KEYS}
        )
        for one in opened
    ]


@dataclass
class OneStepCollector(Collector):
    """Gives each network a group of actions, and each action the environment's reward."""

    minibatches: int = 4
    networks: int = 16  # in a minibatch
    group: int = 8

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        count = self.minibatches * self.networks
        if self.envs.source is None:  # all have one size, and one large batch keeps the cores busier
            opened = self.envs.open([draw_training_seed(self.rng) for _ in range(count)])
            return self._play(policy, opened).split(self.networks), count * self.group
        rollout = [self._play(policy, same) for _ in range(self.minibatches) for same in self._open_by_size()]
        return rollout, count * self.group

    def demonstrate(self, policy: GraphPolicy) -> tuple[list[Lessons], int]:
        lessons = [
            self._teach(policy, same) for _ in range(self.minibatches) for same in self._open_by_size()
        ]
        return [one for one, _ in lessons], sum(steps for _, steps in lessons)

    @torch.no_grad()
    def _teach(self, policy: GraphPolicy, opened: list[Opened]) -> tuple[Lessons, int]:
        observations = stack_observations([one.observation for one in opened])
        logits = policy.network(observations).chosen_logits().numpy()
        etas = [
            one.core.task.quota.round(one.core.instance.known, row) == 1
            for one, row in zip(opened, logits, strict=True)
        ]
        taught = self._each(
            opened, lambda one, eta: teach_turns(one.core, eta, make_rng(one.seed, METHOD_DRAWS)), etas
        )
        better, costs, steps = (
            torch.from_numpy(np.array(part, np.float32)) for part in zip(*taught, strict=True)
        )
        return CostLessons(observations, better, costs / (costs.mean() + 1e-12)), int(steps.sum())

    def _each(self, episodes: list[Opened], work: Callable[..., Result], *arguments: Any) -> list[Result]:
        """`work` for each episode and its entry of the `arguments`, on all cores."""

        def run(chunk: range) -> list[Result]:
            return [work(episodes[i], *(argument[i] for argument in arguments)) for i in chunk]

        return in_chunks(run, [one.env for one in episodes], self.envs.threads)

    def _open_by_size(self) -> Iterator[list[Opened]]:
        seeds, source = [draw_training_seed(self.rng) for _ in range(self.networks)], self.envs.source
        if source is None:
            yield self.envs.open(seeds)
            return
        if isinstance(source, Curriculum):
            lesson, changes = source.draw_lesson(self.rng)
            opened = self.envs.open(seeds, [lesson.sample(seed) for seed in seeds], **changes)
            yield _without_phases(opened) if self.rng.random() < source.blind_share else opened
            return
        if isinstance(source, Mixture):  # one size for the whole minibatch, so that it stacks
            scenario = source.draw_scenario(self.rng)
            networks = [source.variation(scenario, seed).sample(seed) for seed in seeds]
        else:
            networks = [source.sample(seed) for seed in seeds]
        by_size = defaultdict(list)
        for index, channels in enumerate(networks):
            by_size[channels.shape].append(index)
        for same in by_size.values():
            yield self.envs.open([seeds[i] for i in same], [networks[i] for i in same])

    def _play(self, policy: GraphPolicy, opened: list[Opened]) -> Groups:
        observations = stack_observations([one.observation for one in opened])
        actions, log_probs = sample_groups(policy, observations, self.group)
        etas, task = actions.numpy().astype(np.int8), self.envs.task
        if task is not None and task.quota != Quota():  # under a tight one every draw would earn 0
            chances = policy.network(observations).chosen_logits().detach().sigmoid().numpy()
            for row, one in enumerate(opened):
                bounds = task.quota.bounds(one.core.instance.known)
                etas[row] = [
                    round_within(eta - 1 + chances[row].clip(0.01, 0.99), *bounds) for eta in etas[row]
                ]
        rewards = self.envs.rewards(opened, etas)
        # Over each group's largest, so that rich and poor networks teach equally.
        scale = np.maximum(np.abs(rewards).max(axis=1, keepdims=True), 1e-300)
        return Groups(observations, actions, log_probs, rewards / scale)
