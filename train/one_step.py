"""Experience on a one-step environment."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..agents.policy import GraphPolicy
from ..envs.link_features import PHASE_KEYS
from ..network import Mixture, Quota
from ..network.quota import round_within
from ..support.seeds import draw_training_seed
from ..tasks.curriculum import Curriculum
from .environments import Opened
from .group_ppo import Collector, Groups, sample_groups, stack_observations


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
    blind_share: float = (
        0.12  # of the curriculum's lessons hide the phases, so that the agent also serves -v0
    )

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        rollout = [self._play(policy, same) for _ in range(self.minibatches) for same in self._open_by_size()]
        return rollout, self.minibatches * self.networks * self.group

    def _open_by_size(self) -> Iterator[list[Opened]]:
        seeds, source = [draw_training_seed(self.rng) for _ in range(self.networks)], self.envs.source
        if source is None:
            yield self.envs.open(seeds)
            return
        if isinstance(source, Curriculum):
            lesson, changes = source.draw_lesson(self.rng)
            opened = self.envs.open(seeds, [lesson.sample(seed) for seed in seeds], **changes)
            yield _without_phases(opened) if self.rng.random() < self.blind_share else opened
            return
        if isinstance(source, Mixture):  # one size for the whole minibatch, so that it stacks
            scenario = source.draw_scenario(self.rng)
            networks = [source.variation(scenario, seed).sample(seed) for seed in seeds]
        else:
            networks = [source.sample(seed) for seed in seeds]
        by_size = defaultdict(list)
        for index, channels in enumerate(networks):
            by_size[channels.h_ue_ap.shape].append(index)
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
