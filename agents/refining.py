"""The policy for `CellFreeDTDDRefine-v0`: a first try in one pass, and then turns of a few APs from a good try.

Each AP of each of the best tries has a mode in which it turns for certain. Others may join it, by a logit for
each pair.
"""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from ..envs.refine import AP_COLUMNS, BEST, PROGRESS_ENTRIES, TRIED_ETA, UE_COLUMNS
from .distribution import Directions
from .frontier import FEATURES, PROMISE, Frontier, read_frontier
from .graph import GraphNetwork
from .informed import InformedNetwork, PhaseLayer, Reading, read_informed
from .layers import Array, Linear, library, relu

_SURE = 12.0
_PAIR_WIDTH = 8
_TURN_WIDTH = 32


class RefiningNetwork(GraphNetwork):
    """`first` is a one-pass policy. It is not trained here, and the rest builds on what it makes of the nodes."""

    def __init__(self, width: int = 48, layers: int = 2, gates: int = 4) -> None:
        super().__init__(width, layers, gates)
        self.first = InformedNetwork().requires_grad_(False)
        known = self.first.logit.in_features + PROGRESS_ENTRIES
        self.embed_ap = Linear(known + 2 * (AP_COLUMNS + FEATURES + 1), width)
        self.embed_ue = Linear(known + UE_COLUMNS, width)
        self.phase_layers = nn.ModuleList(PhaseLayer(width, gates) for _ in range(layers))
        self.embed_turn = Linear(FEATURES + 1, _TURN_WIDTH)
        self.ap_to_turn = Linear(width, 2 * _TURN_WIDTH)
        self.mix_turn = Linear(_TURN_WIDTH, _TURN_WIDTH)
        self.pairs = Linear(_TURN_WIDTH, 2 * _PAIR_WIDTH)
        self.logit, self.shortcut = Linear(_TURN_WIDTH, 2), Linear(FEATURES, 2)
        for parameter in (self.logit.weight, self.logit.bias, self.shortcut.weight):
            nn.init.zeros_(parameter)
        # At first the estimates alone choose the AP, and it turns alone.
        self.shortcut.weight.data[0, PROMISE] = 1.0
        self.shortcut.bias.data[:] = torch.tensor([0.0, -4.0])

    def part_for(self, agent_network: nn.Module) -> nn.Module:
        """The part that takes an agent's weights when training starts from it."""
        return self if isinstance(agent_network, RefiningNetwork) else self.first

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        reading = read_informed(observation)
        aps, ues, first_logits = self.first.node_states(reading)
        frontier = read_frontier(np.asarray(observation["tried"]), np.asarray(observation["tried_gain"]))
        xp = library(aps)
        leaning = xp.asarray(first_logits).swapaxes(1, 2) / 4
        aps = self._read_best(observation, reading, aps, ues, leaning, xp.asarray(frontier.features[:, 0]))
        leads, joins = self._turns(frontier, aps, leaning)
        bases = torch.as_tensor(frontier.bases)[:, :, None]
        logits = _without_repeats(bases, joins, torch.as_tensor(observation["tried"])[..., TRIED_ETA])
        logits = torch.where(bases == 0, first_logits[:, None], logits)
        return Directions(
            logits.flatten(1, 2), (leads - 2 * _SURE * torch.as_tensor(frontier.closed)).flatten(1)
        )

    def _read_best(
        self,
        observation: Mapping[str, Array],
        reading: Reading,
        aps: Array,
        ues: Array,
        leaning: Array,
        turns: Array,
    ) -> Array:
        """(batch, L, width): the APs' states in view of the best solution, and of the `turns` from it."""
        xp, progress = library(aps), observation["progress"][:, None]
        found = xp.concatenate([observation["ap_found"], turns, leaning], 2)
        best = found[..., BEST, None]
        at_ues = [ues, observation["ue_found"], progress + 0 * ues[..., :1]]
        aps = self.embed_ap(xp.concatenate([aps, found, found * best, progress + 0 * best], 2))
        ues = self.embed_ue(xp.concatenate(at_ues, 2))
        for layer, phase_layer in zip(self.layers, self.phase_layers, strict=True):
            aps, ues = layer(*phase_layer(aps, ues, reading.beams, reading.correlation), reading.links)
        return aps

    def _turns(self, frontier: Frontier, aps: Array, leaning: Array) -> tuple[Tensor, Tensor]:
        """(batch, bases, L) the logits of leading a turn, and (batch, bases, L, L) those of joining each leader."""
        xp = library(aps)
        features = xp.asarray(frontier.features)
        bases = xp.asarray(frontier.bases)[..., None]
        states = self.ap_to_turn(aps)[:, None]
        turns = self.embed_turn(xp.concatenate([features, leaning[:, None] * bases], 3))
        turns = relu(turns + states[..., :_TURN_WIDTH] + states[..., _TURN_WIDTH:] * bases * bases[:, :1])
        turns = turns + relu(self.mix_turn(turns))
        leads, joins = torch.as_tensor(self.logit(turns) + self.shortcut(features)).unbind(3)
        asks, offers = torch.as_tensor(self.pairs(turns)).chunk(2, 3)
        return leads, joins[:, :, None] + asks @ offers.mT / _PAIR_WIDTH


def _without_repeats(bases: Tensor, joins: Tensor, tried: Tensor) -> Tensor:
    """(batch, bases, L, L) log odds of uplink. A leader turns alone if its likeliest company was tried."""
    count = joins.shape[3]
    leader = torch.eye(count, dtype=torch.bool)
    likeliest = torch.where(leader | (joins > 0), -bases, bases)
    repeats = (likeliest @ tried.mT[:, None] == count).any(3, keepdim=True)
    return -bases * torch.where(leader, _SURE, torch.where(repeats, -joins.abs(), joins))
