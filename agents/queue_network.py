"""The policy for `CellFreeDTDDTraffic-v1`: the graph network, which also reads both queues of each UE.

It proposes a few η, and scores each. All of that is learned: no proposal has a meaning when training begins.
With a single one, a state between two good η would get a blend of them, which under heavy load is worse than both.
"""

from collections.abc import Mapping

from torch import nn

from ..envs.queue_features import AP_FEATURES, UE_FEATURES
from .distribution import Directions
from .graph import GraphNetwork, read_gains
from .informed import noise_levels
from .layers import Array, Linear, as_tensor, library, mean, relu, zero_linear

_DEMANDS = 8
_AT_APS, _AT_UES = AP_FEATURES + 3 * _DEMANDS + 2, UE_FEATURES + 2 * _DEMANDS + 2


def _demands(ue_state: Array) -> Array:
    """(batch, K, 8): each queue up to one file, its logarithm, and both again where the other queue is empty."""
    xp, logs = library(ue_state), ue_state[..., :2]
    both = xp.concatenate([xp.expm1(logs).clip(max=1), logs], 2)
    return xp.concatenate([both, both * (both[..., [1, 0, 3, 2]] == 0)], 2)


class QueuedNetwork(GraphNetwork):
    def __init__(self, width: int = 32, layers: int = 2, gates: int = 4, proposals: int = 8) -> None:
        super().__init__(width, layers, gates)
        self.more_ap, self.more_ue = Linear(_AT_APS, width), Linear(_AT_UES, width)
        self.logit, self.shortcut = Linear(width, proposals), Linear(_AT_APS, proposals)
        self.each_ue = Linear(width + _AT_UES, 2 * width)
        self.whole = Linear(3 * width, 2 * width)
        self.scores = zero_linear(2 * width, proposals)
        nn.init.normal_(self.logit.bias, std=2.0)  # so that the proposals begin apart

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        links, ap_input, ue_input = read_gains(observation)
        xp = library(ap_input)
        gains = links.ue_ap[:, 0]
        demands = _demands(observation["ue_state"])
        totals, overall = gains.sum(2)[..., None], 4 * mean(demands, 1) - 1
        needs = xp.log((gains / (totals + 1e-12)).swapaxes(1, 2) @ demands + 1e-3) / 2 + 1.5
        contrasts = needs - needs[..., [1, 0, 3, 2, 5, 4, 7, 6]]
        ap_noise, ue_noise = noise_levels(observation, ue_input[..., :2])
        at_aps = [observation["ap_state"], needs, contrasts, overall + 0 * needs, ap_noise]
        strength = xp.log1p(totals) / 3 - 3
        at_ues = [observation["ue_state"], demands, overall + 0 * demands, strength, ue_noise]
        more_ap, more_ue = xp.concatenate(at_aps, 2), xp.concatenate(at_ues, 2)
        aps = self.embed_ap(ap_input) + self.more_ap(more_ap)
        ues = self.embed_ue(ue_input) + self.more_ue(more_ue)
        for layer in self.layers:
            aps, ues = layer(aps, ues, links)
        of_ues = 4 * mean(relu(self.each_ue(xp.concatenate([ues, more_ue], 2))), 1)
        scores = self.scores(relu(self.whole(xp.concatenate([of_ues, mean(aps, 1)], 2))))
        return Directions(2 * self.decide(aps, more_ap), as_tensor(scores[:, 0]))
