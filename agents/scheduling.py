"""The agent that chooses η slot after slot, from the queues."""

from ..envs.observation import Observation
from ..network import Quota
from ..network.quota import round_within
from ..support.arrays import Ints, Reals
from .agent import Agent
from .batches import Shapes, queue_shapes


class SchedulingAgent(Agent):
    def _shapes(self, batch: Observation) -> Shapes:
        return queue_shapes(*batch["ue_ap"].shape[1:])

    @staticmethod
    def decide(ranked: Reals, observation: Observation, quota: Quota) -> Ints:
        """No direction needs an AP, unless the quota says so."""
        return round_within(ranked[0], *quota.bounds_for(ranked.shape[1], False, False))
