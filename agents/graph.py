"""A permutation-equivariant network over APs and UEs. No weight depends on L or K.

Layers act on nodes only. Links enter as the weights of sums, in the form that the physics has: each layer
lets every node gate its links, and then tells it the gated power that it receives and its share of what
its neighbours receive. So a layer can weigh a tentative η, and the next can revise it.
"""

import math
from collections.abc import Mapping

import torch
from torch import nn

from ..envs.queue_features import AP_FEATURES, UE_FEATURES
from ..envs.snr_units import DB_PER_UNIT, LOWEST
from ..network.links import Links
from .distribution import Directions
from .layers import Array, LayerNorm, Linear, as_tensor, library, mean, relu, sigmoid, through
from .slow_switching import MODES, ModeChoice

NEPERS_PER_UNIT = DB_PER_UNIT * math.log(10) / 10
# Each link enters as its SNR to the powers 1, 1/2 and 1/4. Powers add in a combiner and amplitudes in a
# precoder, and the flattest one counts usable links.
_EXPONENTS = 3
_SHARED_FEATURES = 5


def link_powers(levels: Array) -> Array:
    """(batch, exponents, receivers, senders), and 0 where there is no path."""
    xp = library(levels)
    root = xp.exp(levels * (NEPERS_PER_UNIT / 4)) * (levels > LOWEST)
    amplitude = root * root
    return xp.stack([amplitude * amplitude, amplitude, root], 1)


def _merge(heads: Array) -> Array:
    """(batch, exponents, nodes, gates) to (batch, nodes, exponents · gates)."""
    return heads.swapaxes(1, 2).reshape(heads.shape[0], heads.shape[2], -1)


def _level(power: Array, floor: float, scale: float) -> Array:
    return _merge(library(power).log(power + floor)) * scale


class _Gates(nn.Module):
    """(batch, exponents, nodes, gates) factors in (0, 1) on each node's links."""

    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.linear = Linear(width, _EXPONENTS * gates)

    def forward(self, nodes: Array) -> Array:
        return sigmoid(3 * self.linear(nodes)).reshape(*nodes.shape[:2], _EXPONENTS, -1).swapaxes(1, 2)


class _Update(nn.Module):
    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.inner = Linear(width + 2 * _EXPONENTS * gates, 2 * width)
        self.outer, self.norm = Linear(2 * width, width), LayerNorm(width)

    def forward(self, nodes: Array, context: Array, served: Array, disturbed: Array) -> Array:
        inputs = library(nodes).concatenate([nodes + context, served, disturbed], 2)
        return self.norm(nodes + self.outer(relu(self.inner(inputs))))


class _Layer(nn.Module):
    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.ap_gates, self.ue_gates = _Gates(width, gates), _Gates(width, gates)
        self.update_ap, self.update_ue = _Update(width, gates), _Update(width, gates)
        self.context = Linear(2 * width, 2 * width)

    def forward(self, aps: Array, ues: Array, links: Links[Array]) -> tuple[Array, Array]:
        width, context = aps.shape[2], self.context(library(aps).concatenate([mean(aps, 1), mean(ues, 1)], 2))
        ap_gates = self.ap_gates(aps)
        served = through(links.ue_ap, ap_gates) + 1e-6
        from_ues = links.ue_ue @ self.ue_gates(ues)
        ues = self.update_ue(ues, context[..., width:], _level(served, 0, 0.3), _level(from_ues, 0.1, 0.3))
        shares = through(links.ue_ap.swapaxes(2, 3), self.ue_gates(ues) / served)
        from_aps = through(links.ap_ap, ap_gates)
        aps = self.update_ap(aps, context[..., :width], _level(shares, 1e-3, 0.5), _level(from_aps, 0.1, 0.3))
        return aps, ues


def _inputs(observation: Mapping[str, Array], ue_ap: Array) -> tuple[list[Array], list[Array]]:
    """The APs' features, which are what the rules see, and the UEs', which are their directions."""
    xp, uplink, (batch, _, num_ues, num_aps) = library(ue_ap), observation["uplink"], ue_ap.shape
    totals = ue_ap.sum(axis=3, keepdims=True)
    directions = xp.stack([uplink, 1 - uplink], 2) * (totals[:, 0] > 0)
    # Ratios only, so that a larger network at the same density looks the same.
    counts = directions.sum(1)
    load = xp.log((counts + 0.5) / num_aps) + 2
    balance = (counts[:, :1] - counts[:, 1:]) / num_ues
    shared = xp.concatenate([observation["antennas"] / 2, load, balance], 1)[:, None]
    shares, heard = (
        links.swapaxes(2, 3) @ directions[:, None] for links in (ue_ap / (totals + 1e-12), ue_ap)
    )
    rules = _merge(xp.concatenate([(xp.log(shares + 1e-4) + 3) / 2, xp.log(heard + 1e-4) / 5], 3))
    at_aps, at_ues = (
        xp.broadcast_to(shared, (batch, nodes, _SHARED_FEATURES)) for nodes in (num_aps, num_ues)
    )
    return [rules, at_aps], [directions, at_ues]


def read_gains(observation: Mapping[str, Array], traffic: bool = False) -> tuple[Links[Array], Array, Array]:
    """The links' powers, the APs' features and the UEs'. With `traffic` those include their states."""
    links = Links(*(link_powers(observation[name]) for name in Links._fields))
    xp, (ap_inputs, ue_inputs) = library(links.ue_ap), _inputs(observation, links.ue_ap)
    if traffic:
        ap_inputs.append(observation["ap_state"])
        ue_inputs.append(observation["ue_state"])
    return links, xp.concatenate(ap_inputs, 2), xp.concatenate(ue_inputs, 2)


class GraphNetwork(nn.Module):
    """A batch of observations to the distribution of η. With `traffic` it also reads their states."""

    def __init__(self, width: int = 48, layers: int = 4, gates: int = 8, traffic: bool = False) -> None:
        super().__init__()
        self.traffic, modes = traffic, MODES if traffic else 1
        self.embed_ue = Linear(2 + _SHARED_FEATURES + traffic * UE_FEATURES, width)
        self.embed_ap = Linear(4 * _EXPONENTS + _SHARED_FEATURES + traffic * AP_FEATURES, width)
        self.layers = nn.ModuleList(_Layer(width, gates) for _ in range(layers))
        self.logit = Linear(width, modes)
        self.shortcut = Linear(self.embed_ap.in_features, modes, bias=False)
        for parameter in (self.logit.weight, self.logit.bias, self.shortcut.weight):
            nn.init.zeros_(parameter)
        if traffic:
            self.mode = ModeChoice()
            # At first the APs with the largest share of a direction's gain leave it last, and free APs stay.
            self.shortcut.weight.data[0, 0], self.shortcut.weight.data[1, 1] = 2.0, -2.0
            self.shortcut.weight.data[2, -AP_FEATURES:-1] = torch.tensor([-3.0, 3.0])

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        links, ap_input, ue_input = read_gains(observation, self.traffic)
        aps, ues = self.embed_ap(ap_input), self.embed_ue(ue_input)
        for layer in self.layers:
            aps, ues = layer(aps, ues, links)
        logits = self.decide(aps, ap_input)
        if not self.traffic:
            return Directions(logits)
        return self.mode(logits, as_tensor(observation["ue_state"]), as_tensor(observation["ap_state"]))

    def decide(self, aps: Array, ap_input: Array, offset: Array = 0) -> torch.Tensor:
        return as_tensor(self.logit(aps) + self.shortcut(ap_input) + offset).transpose(1, 2)
