"""Experience on the traffic task.

An action shows its worth only over the next slots, amid the noise of arrivals and fading. So each state
branches into a group of futures that share those random events and differ in their first action. Each
follows the policy for one more slot, and a critic prices where it ends.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor, nn

from ..agents.policy import GraphPolicy
from ..envs.slots import SlotState
from ..network import Scenario, Traffic
from ..network.arrays import Reals
from ..network.seeds import draw_training_seed
from ..network.world import World
from .critic import DISCOUNT, Critic, critic_features
from .grouped import Collector, Groups, sample_groups, stack_observations

_LOAD_RANGE = (0.55, 1.05)  # of the traffic's own, at which half of the episodes run
_MINIBATCH = 12


@dataclass
class _Episode:
    world: World
    state: SlotState
    end: int


@dataclass
class TrafficCollector(Collector):
    scenario: Scenario
    traffic: Traffic
    episodes: int = 24
    group: int = 6
    critic: Critic = field(default_factory=Critic)
    _running: list[_Episode] = field(default_factory=list, init=False)

    def modules(self) -> dict[str, nn.Module]:
        return {"critic": self.critic}

    def _start(self) -> _Episode:
        load = self.traffic.load * (1 if self.rng.random() < 0.5 else self.rng.uniform(*_LOAD_RANGE))
        world = World(self.scenario, replace(self.traffic, load=load), None, draw_training_seed(self.rng))
        state = SlotState(world)
        state.admit(world)
        # Random lengths keep the episodes out of step, and bring new networks sooner.
        return _Episode(world, state, int(self.rng.integers(self.traffic.episode_slots)))

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        self._running = [episode for episode in self._running if episode.world.slot <= episode.end]
        self._running += [self._start() for _ in range(self.episodes - len(self._running))]
        worlds = [episode.world for episode in self._running]
        branches = [[episode.state.copy() for _ in range(self.group)] for episode in self._running]
        observations = stack_observations([episode.state.observe(episode.world) for episode in self._running])
        actions, log_probs = sample_groups(policy, observations, self.group)
        first = self._play(worlds, branches, actions.numpy() > 0)
        between = _features(worlds, branches)
        second = self._play(worlds, branches, self._follow(policy, worlds, branches))
        after = _features(worlds, branches)
        self.critic.fit(
            between.flatten(0, 1), torch.from_numpy(second).float().flatten(), after.flatten(0, 1)
        )
        with torch.no_grad():
            returns = -(first + DISCOUNT * (second + DISCOUNT * self.critic(after).numpy()))
        for episode, states in zip(self._running, branches, strict=True):
            episode.state = states[0]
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
    def _follow(
        self, policy: GraphPolicy, worlds: list[World], branches: list[list[SlotState]]
    ) -> np.ndarray:
        """The likeliest action in each branch, so that later slots add no noise of their own."""
        seen = [
            state.observe(world) for world, states in zip(worlds, branches, strict=True) for state in states
        ]
        batches = [stack_observations(seen[start : start + 24]) for start in range(0, len(seen), 24)]
        logits = torch.cat([policy.network(batch).chosen_logits() for batch in batches])
        return logits.numpy().reshape(self.episodes, self.group, -1) > 0

    def _play(self, worlds: list[World], branches: list[list[SlotState]], etas: np.ndarray) -> Reals:
        """One slot in every branch. Returns minus the environment's reward."""

        def advance(index: int) -> list[float]:
            world, backlogs = worlds[index], []
            for state, eta in zip(branches[index], etas[index], strict=True):
                state.play(world, eta, self.engine, self.objective)
                backlogs.append(state.queues.total / self.scenario.num_ues)
            world.advance()
            for state in branches[index]:
                state.admit(world)
            return backlogs

        return np.array(self.for_each(advance, len(worlds)))


def _features(worlds: list[World], branches: list[list[SlotState]]) -> Tensor:
    pairs = zip(worlds, branches, strict=True)
    return torch.from_numpy(
        np.array([[critic_features(world, state) for state in states] for world, states in pairs])
    )
