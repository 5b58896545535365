"""The graph network with all that `CellFreeDTDDRadio-v0` shows: the noise, the phases, the objective and the radio.

What an observation lacks is taken as ideal, or as what the gains alone let one expect. The additions
start at zero, so training can go on from a plain graph network's weights.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from ..envs.radio import RADIO_ENTRIES
from ..envs.snr_units import LOWEST
from ..network.links import Links
from .distribution import Directions
from .graph import NEPERS_PER_UNIT, GraphNetwork, read_gains
from .layers import Array, Linear, library, relu, sigmoid, through, zero_linear

_SHARED, _AT_APS, _AT_UES = 5, 6, 4


class PhaseLayer(nn.Module):
    """Tells each UE how much of its beam the gated APs keep, each AP how much of that it carries, and each UE
    of those whose channels are like its own."""

    def __init__(self, width: int, gates: int) -> None:
        super().__init__()
        self.ap_gates, self.ue_gates = Linear(width, gates), Linear(width, gates)
        self.to_ues = zero_linear(gates + width, width)
        self.to_aps = zero_linear(gates, width)

    def forward(self, aps: Array, ues: Array, beams: Array, correlation: Array) -> tuple[Array, Array]:
        xp, kept = library(aps), through(beams, sigmoid(3 * self.ap_gates(aps))) + 1e-3
        ues = ues + self.to_ues(xp.concatenate([xp.log(kept) / 2 + 0.5, correlation @ ues], 2))
        carried = through(beams.swapaxes(1, 2), sigmoid(3 * self.ue_gates(ues)) / kept)
        return aps + self.to_aps(xp.log(carried + 1e-3) / 2 + 1), ues


def _lifted(ue_ap: Array) -> tuple[Array, Array]:
    """Each weak UE's links raised until its best is at 0 dB, and by how much.

    Down there a rate is proportional to the SNR, so the best η does not depend on how weak the UE is.
    """
    lift = relu(-library(ue_ap).amax(ue_ap, 2))[..., None]
    return ue_ap + lift * (ue_ap > LOWEST), lift


def _phases(observation: Mapping[str, Array], gains: Array) -> tuple[Array, Array, Array]:
    """The beams' shares, the correlations, and what each UE's beam loses against its gain."""
    xp, totals = library(gains), gains.sum(2)[..., None]
    if "beam_share" in observation:
        loss = observation["beam_snr"][..., None] - xp.log(totals + 1) / NEPERS_PER_UNIT
        return observation["beam_share"], observation["correlation"], 3 * loss.clip(-1, 0.3)
    shares = gains / (totals + 1e-12)
    return shares, (shares @ shares.swapaxes(1, 2)) * (observation["ue_ue"] > LOWEST), 0 * totals


def noise_levels(observation: Mapping[str, Array], directions: Array) -> tuple[Array, Array]:
    """What all senders together would add: at each AP from the APs and from the UEs, and at each UE."""
    xp = library(directions)
    if "noise_ue_ap" not in observation:
        return 0 * observation["ap_ap"][..., :1] * directions[:, :1], 0 * directions[..., :1]
    serving, between = (xp.exp(observation[f"noise_{name}"] * NEPERS_PER_UNIT) for name in ("ue_ap", "ap_ap"))
    at_aps = xp.concatenate([between.sum(2)[..., None], serving.swapaxes(1, 2) @ directions[..., :1]], 2)
    return xp.log1p(at_aps) / 4, xp.log1p(serving.sum(2)[..., None]) / 4


def _shared(observation: Mapping[str, Array]) -> Array:
    """(batch, 1, features), all 0 for a `-v0` observation."""
    xp, zero = library(observation["uplink"]), 0 * observation["uplink"][:, :1]
    impairments = observation.get("impairments")
    objective = observation.get("objective")
    parts = [zero] * 2 if impairments is None else [relu(1 + impairments[:, :1]), impairments[:, 1:2]]
    parts += [zero] * 2 if objective is None else [objective[:, 1:]]
    return xp.concatenate([*parts, zero + float("beam_share" in observation)], 1)[:, None]


def _radio(observation: Mapping[str, Array]) -> Array:
    """(batch, 1, features), all 0 for an ideal radio on one band."""
    xp, zero = library(observation["uplink"]), 0 * observation["uplink"][:, :1]
    if not observation.keys() >= RADIO_ENTRIES.keys():
        return xp.concatenate([zero] * sum(RADIO_ENTRIES.values()), 1)[:, None]
    radio = observation["radio"]
    parts = [(8 * radio[:, :1]).clip(0, 3), radio[:, 1:].clip(0, 2), observation["subbands"].clip(0, 2)]
    return xp.concatenate(parts, 1)[:, None]  # clipped to about the range that training shows


class Reading(NamedTuple):
    """An observation as the layers take it."""

    links: Links[Array]
    beams: Array  # (batch, K, L)
    correlation: Array  # (batch, K, K)
    ap_input: Array
    ue_input: Array
    more_ap: Array
    more_ue: Array
    shared: Array
    radio: Array


def read_informed(observation: Mapping[str, Array]) -> Reading:
    ue_ap, lift = _lifted(observation["ue_ap"])
    links, ap_input, ue_input = read_gains({**observation, "ue_ap": ue_ap})
    xp, directions, gains = library(ue_ap), ue_input[..., :2], links.ue_ap[:, 0]
    beams, correlation, loss = _phases(observation, gains)
    ap_noise, ue_noise = noise_levels(observation, directions)
    totals = gains.sum(2)[..., None]
    # How much of a relative change in a UE's SNR reaches the logarithm of its rate: 1 if it is weak.
    snr = totals * xp.exp(-lift * NEPERS_PER_UNIT) + 1e-4
    elasticity = snr / (1 + snr) / xp.log1p(snr)
    needs = [(one * elasticity).swapaxes(1, 2) @ directions for one in (gains / (totals + 1e-12), beams)]
    more_ap = xp.concatenate([ap_noise, *(xp.log(need + 1e-4) / 2 + 2 for need in needs)], 2)
    more_ue = xp.concatenate([ue_noise, loss, 2 * elasticity, xp.tanh(4 * lift)], 2)
    return Reading(
        links,
        beams,
        correlation,
        ap_input,
        ue_input,
        more_ap,
        more_ue,
        _shared(observation),
        _radio(observation),
    )


class InformedNetwork(GraphNetwork):
    def __init__(self, width: int = 48, layers: int = 4, gates: int = 8) -> None:
        super().__init__(width, layers, gates)
        self.more_ap = zero_linear(_AT_APS, width)
        self.more_ue = zero_linear(_AT_UES, width)
        self.more_shared = nn.ModuleList(zero_linear(_SHARED, width) for _ in range(layers))
        self.phase_layers = nn.ModuleList(PhaseLayer(width, gates) for _ in range(layers))
        self.more_shortcut = zero_linear(_AT_APS, 1)
        with torch.random.fork_rng([]):  # so that a seed still gives the runs that it gave without this layer
            self.more_radio = zero_linear(sum(RADIO_ENTRIES.values()), width)

    def _load_from_state_dict(self, state_dict: dict[str, Any], prefix: str, *arguments: Any) -> None:
        """Weights that were stored without the radio's layer ignore the radio."""
        if (like := state_dict.get(f"{prefix}more_ap.weight")) is not None:
            zeros = like.new_zeros(len(like), self.more_radio.in_features)
            state_dict.setdefault(f"{prefix}more_radio.weight", zeros)
        super()._load_from_state_dict(state_dict, prefix, *arguments)

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        return Directions(self.node_states(read_informed(observation))[2])

    def node_states(self, reading: Reading) -> tuple[Array, Array, Tensor]:
        """The APs' and the UEs' last states, and the logits."""
        radio = self.more_radio(reading.radio)
        aps = self.embed_ap(reading.ap_input) + self.more_ap(reading.more_ap) + radio
        ues = self.embed_ue(reading.ue_input) + self.more_ue(reading.more_ue) + radio
        for layer, phase_layer, more in zip(self.layers, self.phase_layers, self.more_shared, strict=True):
            aps, ues = phase_layer(aps + more(reading.shared), ues, reading.beams, reading.correlation)
            aps, ues = layer(aps, ues, reading.links)
        return aps, ues, self.decide(aps, reading.ap_input, self.more_shortcut(reading.more_ap))
