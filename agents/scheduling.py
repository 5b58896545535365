"""The agent that chooses η slot after slot, from the queues."""

from ..envs.observation import Observation
from ..envs.queue_features import AP_FEATURES, UE_FEATURES
from ..network import Quota
from ..network.quota import round_within
from ..support.arrays import Ints, Reals
from .agent import Agent


class SchedulingAgent(Agent):
    def _shapes(self, batch: Observation) -> dict[str, tuple[int, ...] | None]:
        _, ues, aps = batch["ue_ap"].shape
        return {"ue_state": (ues, UE_FEATURES), "ap_state": (aps, AP_FEATURES)}

    @staticmethod
    def decide(ranked: Reals, observation: Observation, quota: Quota) -> Ints:
        """No direction needs an AP, unless the quota says so."""
        return round_within(ranked[0], *quota.bounds_for(ranked.shape[1], False, False))
