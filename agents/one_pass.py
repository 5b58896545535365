"""The agent that chooses η for a network in one pass of its policy."""

import torch

from ..baselines.search import merit
from ..beamforming.objectives import check_weights
from ..envs.observation import Observation
from ..envs.radio import radio_features
from ..envs.snr_units import LOWEST
from ..network import Channels, Network, Quota, Wideband
from ..support.arrays import Ints, Reals
from ..support.seeds import METHOD_DRAWS, make_rng
from ..tasks import Task
from .agent import Agent
from .batches import Shapes
from .decisions import decide, distinct_draws

_CERTAIN = 1e3  # a logit that no sample overturns


def _directions_in_use(observation: Observation) -> tuple[Ints, Ints]:
    """Whether uplink, and whether downlink, has a UE with a path: for one observation, or for each of a batch."""
    reachable, uplink = (observation["ue_ap"] > LOWEST).any(axis=-1), observation["uplink"] > 0.5
    return (reachable & uplink).any(axis=-1).astype(int), (reachable & ~uplink).any(axis=-1).astype(int)


def sure_logits(observation: Observation) -> Reals:
    """What is added to every AP's logit: a direction without UEs needs no APs."""
    has_uplink, has_downlink = _directions_in_use(observation)
    return _CERTAIN * (has_uplink - has_downlink)


class OnePassAgent(Agent):
    def _shapes(self, batch: Observation) -> Shapes:
        return {"ue_state": None}  # it would ignore the queues

    def _ranked_logits(self, batch: Observation, draw_mode: bool) -> Reals:
        return super()._ranked_logits(batch, draw_mode) + sure_logits(batch)[:, None, None]

    @staticmethod
    def decide(ranked: Reals, observation: Observation, quota: Quota) -> Ints:
        bounds = quota.bounds_for(ranked.shape[1], *map(bool, _directions_in_use(observation)))
        return decide(ranked[0], observation["ue_ap"] > LOWEST, observation["uplink"] > 0.5, bounds)

    def _allocate(self, channels: Network, task: Task, evaluations: int | None, seed: int) -> Ints:
        reads_complex = "h_ue_ap" in getattr(self.network, "inputs", ())
        observation = self.kind.env.observe([channels], task, reads_complex)[0]
        if isinstance(channels, Channels | Wideband):
            observation = radio_features(channels) | observation
        logits = self.logits(observation)[0]
        bounds = task.quota.bounds(channels)
        if evaluations in (None, 1):
            return decide(logits, channels.gain_ue_ap > 0, channels.uplink, bounds)
        etas = distinct_draws(logits, channels, bounds, evaluations, make_rng(seed, METHOD_DRAWS))
        solutions = task.design_batch([channels] * len(etas), etas, torch.get_num_threads())
        weights = check_weights(task.weights, channels.num_ues) * channels.reachable
        return max(solutions, key=lambda solution: merit(solution, weights)).eta
