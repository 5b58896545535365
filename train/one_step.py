"""Experience on a one-step environment."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from ..agents.distribution import Directions
from ..envs.batch import is_plain, step_all
from ..network import Quota
from ..network.quota import round_within
from ..support.arrays import Reals
from ..support.seeds import METHOD_DRAWS, make_rng
from .collector import Collector
from .environments import Opened, check_rewards, once_each
from .flip_teacher import teach_flips
from .imitation import CostLessons, Lessons


class OneStepCollector(Collector):
    """Each state is a new network, and each action gets the environment's reward."""

    def states(self, for_teacher: bool) -> Iterator[list[Opened]]:
        if self.envs.source is None and not for_teacher:  # one large batch keeps the cores busier
            yield from self.envs.open_for_training(self.rng, self.minibatches * self.networks)
        else:
            for _ in range(self.minibatches):
                yield from self.envs.open_for_training(self.rng, self.networks)

    def returns(self, states: list[Opened], etas: np.ndarray, directions: Directions) -> Reals:
        task = self.envs.task
        if task is not None and task.quota != Quota():  # under a tight one every draw would earn 0
            chances = directions.chosen_logits().sigmoid().numpy().clip(0.01, 0.99)
            for one, group, chance in zip(states, etas, chances, strict=True):
                bounds = task.quota.bounds(one.core.instance.known)
                group[:] = [round_within(eta - 1 + chance, *bounds) for eta in group]
        rewards = check_rewards(self.envs.each(_rewards, states, etas))
        # Over each group's largest, so that rich and poor networks teach equally.
        return rewards / np.maximum(np.abs(rewards).max(axis=1, keepdims=True), 1e-300)

    def teach(self, states: list[Opened], batch: dict[str, Tensor], directions: Directions) -> Lessons:
        def at_own_eta(one: Opened, logits: Reals) -> tuple[np.ndarray, Reals, int]:
            eta = one.core.task.quota.round(one.core.instance.known, logits) == 1
            return teach_flips(one.core, eta, make_rng(one.seed, METHOD_DRAWS))

        taught = self.envs.each(at_own_eta, states, directions.chosen_logits().numpy())
        better, costs, steps = (
            torch.from_numpy(np.array(part, np.float32)) for part in zip(*taught, strict=True)
        )
        self.steps += int(steps.sum())
        return CostLessons(batch, better, costs / (costs.mean() + 1e-12))


def _rewards(opened: Opened, etas: np.ndarray) -> list[float]:
    env = opened.env
    if is_plain(env):  # it allows further steps on the same network
        return once_each(etas, lambda new: [step[1] for step in step_all([env] * len(new), new)])
    rewards = []
    for index, eta in enumerate(etas):
        if index:
            env.reset(seed=opened.seed, options=opened.options)
        reward, has_ended = opened.step(eta)
        if not has_ended:
            raise ValueError(
                "the environment is taken for a one-step one, but its episode goes on after a step"
            )
        rewards.append(reward)
    return rewards
