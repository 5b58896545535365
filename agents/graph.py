"""A permutation-equivariant network over APs and UEs. No weight depends on L or K.

Layers act on nodes only. Links enter as the weights of sums, in the form that the physics has: each layer
lets every node gate its links, and then tells it the gated power that it receives and its share of what
its neighbours receive. So a layer can weigh a tentative η, and the next can revise it.
"""

import math

import torch
from torch import Tensor, nn

from ..envs.observation import DB_PER_UNIT, LOWEST
from ..envs.slots import AP_FEATURES, UE_FEATURES
from ..network.links import Links
from .directions import Directions

_NEPERS_PER_UNIT = DB_PER_UNIT * math.log(10) / 10
# Powers add in a combiner and amplitudes in a precoder; the flatter exponent counts usable links.
_EXPONENTS = (1.0, 0.5, 0.25)
_FLOOR = 1e-12
# Each mode's first logits for an AP that is now (downlink, uplink): towards downlink, towards uplink, free.
_MODE_LEANINGS = ((0.0, -1.5), (1.5, 0.0), (-3.0, 3.0))
_SURE = 8.0  # the largest learned logit, beyond which an AP would stop exploring


def _powers(levels: Tensor) -> Tensor:
    """(batch, exponents, receivers, senders): the links' SNRs to each exponent, and 0 without a path."""
    exponents = levels.new_tensor(_EXPONENTS)[:, None, None] * _NEPERS_PER_UNIT
    return torch.exp(levels[:, None] * exponents).mul_((levels > LOWEST).float()[:, None])


def _merge(heads: Tensor) -> Tensor:
    """(batch, exponents, nodes, gates) to (batch, nodes, exponents · gates)."""
    return heads.transpose(1, 2).flatten(2)


class _Gates(nn.Module):
    """(batch, exponents, nodes, gates) factors in (0, 1) on each node's links."""

    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.linear = nn.Linear(width, len(_EXPONENTS) * gates)

    def forward(self, nodes: Tensor) -> Tensor:
        return torch.sigmoid(3 * self.linear(nodes)).unflatten(2, (len(_EXPONENTS), -1)).transpose(1, 2)


class _Update(nn.Module):
    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.inner = nn.Linear(width + 2 * len(_EXPONENTS) * gates, 2 * width)
        self.outer, self.norm = nn.Linear(2 * width, width), nn.LayerNorm(width)

    def forward(self, nodes: Tensor, context: Tensor, served: Tensor, disturbed: Tensor) -> Tensor:
        inputs = torch.cat([nodes + context, served, disturbed], 2)
        return self.norm(nodes + self.outer(torch.relu(self.inner(inputs))))


class _Layer(nn.Module):
    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.ap_gates, self.ue_gates = _Gates(width, gates), _Gates(width, gates)
        self.update_ap, self.update_ue = _Update(width, gates), _Update(width, gates)
        self.context = nn.Linear(2 * width, 2 * width)

    def forward(self, aps: Tensor, ues: Tensor, links: Links[Tensor]) -> tuple[Tensor, Tensor]:
        to_aps, to_ues = self.context(torch.cat([aps.mean(1), ues.mean(1)], 1))[:, None].chunk(2, 2)
        ap_gates = self.ap_gates(aps).contiguous()
        served = links.ue_ap @ ap_gates + 1e-6
        ues = self.update_ue(
            ues, to_ues, _level(served, 0, 0.3), _level(links.ue_ue @ self.ue_gates(ues), 0.1, 0.3)
        )
        shares = links.ue_ap.transpose(2, 3) @ (self.ue_gates(ues) / served)
        aps = self.update_ap(aps, to_aps, _level(shares, 1e-3, 0.5), _level(links.ap_ap @ ap_gates, 0.1, 0.3))
        return aps, ues


def _level(power: Tensor, floor: float, scale: float) -> Tensor:
    return _merge(torch.log(power + floor)) * scale


class _ModeChoice(nn.Module):
    """The modes' logits, from means over the UEs and APs.

    Untrained, it leans towards the direction with the longer queues and the one that most APs have.
    """

    def __init__(self) -> None:
        super().__init__()
        self.hidden = nn.Linear(UE_FEATURES + AP_FEATURES + 3, 64)
        self.output = nn.Linear(64, len(_MODE_LEANINGS))
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        ues, aps = observation["ue_state"].mean(1), observation["ap_state"].mean(1)
        busy = (observation["ue_state"][..., :2] > 0).float().mean(1)
        lean = 3 * (ues[:, 1:2] - ues[:, :1]) + 2 * (aps[:, 1:2] - aps[:, :1])
        hidden = torch.tanh(self.hidden(torch.cat([3 * (torch.cat([ues, busy, aps], 1) - 0.6), lean], 1)))
        return 0.5 * self.output(hidden) + torch.cat([-2 * lean, 2 * lean, torch.full_like(lean, -2)], 1)


class GraphNetwork(nn.Module):
    """Observations to each AP's logit of being uplink.

    With `traffic` it also reads `ue_state` and `ap_state`, and first picks one of three modes for the whole
    network. Independent APs would never happen to turn together, which under heavy load is what pays.
    """

    def __init__(self, width: int = 48, layers: int = 4, gates: int = 8, traffic: bool = False) -> None:
        super().__init__()
        self.traffic, shared, modes = traffic, 5, len(_MODE_LEANINGS) if traffic else 1
        self.embed_ue = nn.Linear(2 + shared + traffic * UE_FEATURES, width)
        self.embed_ap = nn.Linear(4 * len(_EXPONENTS) + shared + traffic * AP_FEATURES, width)
        self.layers = nn.ModuleList(_Layer(width, gates) for _ in range(layers))
        self.logit = nn.Linear(width, modes)
        self.shortcut = nn.Linear(self.embed_ap.in_features, modes, bias=False)
        for parameter in (self.logit.weight, self.logit.bias, self.shortcut.weight):
            nn.init.zeros_(parameter)
        if traffic:
            self.mode = _ModeChoice()
            self.shortcut.weight.data[:, -AP_FEATURES:-1] = torch.tensor(_MODE_LEANINGS)

    def forward(self, observation: dict[str, Tensor]) -> Directions:
        links = Links(*(_powers(observation[name]) for name in Links._fields))
        ue_ap = links.ue_ap
        uplink, antennas = observation["uplink"], observation["antennas"]
        batch, num_ues, num_aps = observation["ue_ap"].shape
        active = (ue_ap[:, 0].sum(2) > 0).float()
        directions = torch.stack([uplink * active, (1 - uplink) * active], 2)
        # Ratios only, so that a larger network at the same density looks the same.
        counts = directions.sum(1)
        load = torch.log((counts + 0.5) / num_aps) + 2
        shared = torch.cat([antennas / 2, load, (counts[:, :1] - counts[:, 1:]) / num_ues], 1)[:, None]
        shares = (ue_ap / (ue_ap.sum(3, keepdim=True) + _FLOOR)).transpose(2, 3) @ directions[:, None]
        heard = ue_ap.transpose(2, 3) @ directions[:, None]
        rules = torch.cat([(torch.log(shares + 1e-4) + 3) / 2, torch.log(heard + 1e-4) / 5], 3)
        ap_inputs = [_merge(rules), shared.expand(batch, num_aps, -1)]
        ue_inputs = [directions, shared.expand(batch, num_ues, -1)]
        if self.traffic:
            ue_inputs.append(observation["ue_state"])
            ap_inputs.append(observation["ap_state"])
        ap_input = torch.cat(ap_inputs, 2)
        aps, ues = self.embed_ap(ap_input), self.embed_ue(torch.cat(ue_inputs, 2))
        for layer in self.layers:
            aps, ues = layer(aps, ues, links)
        logits = (self.logit(aps) + self.shortcut(ap_input)).transpose(1, 2)
        if not self.traffic:
            return Directions(logits)
        logits, now = _SURE * torch.tanh(logits / _SURE), observation["ap_state"] > 0
        to_downlink, to_uplink = -_turning(-logits[:, 0], now[..., 1]), _turning(logits[:, 1], now[..., 0])
        return Directions(torch.stack([to_downlink, to_uplink, logits[:, 2]], 1), self.mode(observation))


def _turning(logits: Tensor, opposite: Tensor) -> Tensor:
    """Log odds of taking a mode's direction. Fewer than half of the APs may stay behind, and only once.

    Left free, every mode learns to put off the silence, and they all come to mean the same.
    """
    may_stay = opposite & (opposite.float().mean(1, keepdim=True) > 0.5)
    logits = logits + torch.relu(1 - logits.median(1, keepdim=True).values)
    return logits.masked_fill(~may_stay, 2 * _SURE)
