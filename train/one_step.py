"""Experience on the one-step task."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..agents.policy import GraphPolicy
from ..beamforming import beamform
from ..envs import observe
from ..network import Channels, ChannelSource, Mixture, Quota
from ..network.arrays import Reals
from ..network.seeds import draw_training_seed
from .grouped import Collector, Groups, sample_groups, stack_observations


@dataclass
class OneStepCollector(Collector):
    """Gives each network a group of actions, and each action the reward of `CellFreeDTDD-v0`."""

    source: ChannelSource
    minibatches: int = 4
    networks: int = 16  # in a minibatch
    group: int = 8

    def collect(self, policy: GraphPolicy) -> tuple[list[Groups], int]:
        rollout = [self._play(policy, same) for _ in range(self.minibatches) for same in self._draw_by_size()]
        return rollout, self.minibatches * self.networks * self.group

    def _draw_by_size(self) -> list[list[Channels]]:
        seeds = [draw_training_seed(self.rng) for _ in range(self.networks)]
        sources = [self.source] * self.networks
        if isinstance(self.source, Mixture):  # one size for the whole minibatch, so that it stacks
            scenario = self.source.draw_scenario(self.rng)
            sources = [self.source.variation(scenario, seed) for seed in seeds]
        by_size = defaultdict(list)
        for channels in self.for_each(lambda i: sources[i].sample(seeds[i]), self.networks):
            by_size[channels.num_ues, channels.num_aps].append(channels)
        return list(by_size.values())

    def _play(self, policy: GraphPolicy, networks: list[Channels]) -> Groups:
        observations = stack_observations([observe(channels) for channels in networks])
        actions, log_probs = sample_groups(policy, observations, self.group)
        etas = actions.numpy().astype(bool)
        rewards = self.for_each(lambda i: self._rewards(networks[i], etas[i]), len(networks))
        return Groups(observations, actions, log_probs, np.array(rewards))

    def _rewards(self, channels: Channels, etas: np.ndarray) -> Reals:
        """The group's rewards over their best, so that rich and poor networks teach equally."""
        quota, known = Quota(), {}
        for eta in etas:
            if eta.tobytes() not in known:
                feasible = quota.allows(channels, eta)
                known[eta.tobytes()] = (
                    beamform(channels, eta, self.engine, self.objective).value if feasible else 0.0
                )
        rewards = np.array([known[eta.tobytes()] for eta in etas])
        return rewards / max(rewards.max(), 1e-300)
