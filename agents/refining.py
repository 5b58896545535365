"""The policy for `CellFreeDTDDRefine-v0`: a first try in one pass, and then flips of a few APs from a good try.

Each AP of each of the best tries has a mode in which it flips for certain. Others may join it, by a logit for
each pair.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from ..envs.refine import AP_COLUMNS, BEST, PROGRESS_ENTRIES, TRIED_ETA, UE_COLUMNS
from .distribution import Directions
from .flip_candidates import FEATURES, PROMISE, read_candidates
from .graph import GraphNetwork
from .informed import InformedNetwork, PhaseLayer, Reading, read_informed
from .layers import Array, Linear, library, relu

_SURE = 12.0
_PAIR_WIDTH = 8
_FLIP_WIDTH = 32
_ALL = slice(None)


class FirstPass(NamedTuple):
    """What the frozen one-pass policy makes of a network. No try changes it."""

    reading: Reading
    aps: Array  # (batch, L, width)
    ues: Array  # (batch, K, width)
    logits: Array  # (batch, 1, L)


class Flips(NamedTuple):
    """The modes of the next try. Each is one base, and one AP that leads the flip from it."""

    leads: Array  # (batch, bases, L): the modes' logits
    bases: Array  # (batch, bases, L)
    joins: Array  # (batch, bases, L): each AP's logit of joining any leader
    asks: Array  # (batch, bases, L, width), of the leaders
    offers: Array  # (batch, bases, L, width), of those who may join
    tried: Array  # (batch, tries, L)
    first_logits: Array  # (batch, 1, L)

    def logits(self, of_bases: slice = _ALL, leaders: slice = _ALL) -> Array:
        """(batch, bases, leaders, L) log odds of uplink. A leader flips alone if its likeliest company was tried."""
        xp, bases, count = library(self.leads), self.bases[:, of_bases, None], self.bases.shape[2]
        pairs = self.asks[:, of_bases, leaders] @ self.offers[:, of_bases].mT
        joins = self.joins[:, of_bases, None] + pairs / _PAIR_WIDTH
        is_leader = xp.arange(count)[leaders, None] == xp.arange(count)
        likeliest = xp.where(is_leader | (joins > 0), -bases, bases)
        repeats = (likeliest @ self.tried.mT[:, None] == count).any(3)[..., None]
        flipping = xp.where(is_leader, _SURE, xp.where(repeats, -abs(joins), joins))
        return xp.where(bases == 0, self.first_logits[:, None], -bases * flipping)


class RefiningNetwork(GraphNetwork):
    """`first` is a one-pass policy. It is not trained here, and the rest builds on what it makes of the nodes."""

    def __init__(self, width: int = 48, layers: int = 2, gates: int = 4) -> None:
        super().__init__(width, layers, gates)
        self.first = InformedNetwork().requires_grad_(False)
        known = self.first.logit.in_features + PROGRESS_ENTRIES
        self.embed_ap = Linear(known + 2 * (AP_COLUMNS + FEATURES + 1), width)
        self.embed_ue = Linear(known + UE_COLUMNS, width)
        self.phase_layers = nn.ModuleList(PhaseLayer(width, gates) for _ in range(layers))
        # Stored weights call a flip a turn.
        self.embed_turn = Linear(FEATURES + 1, _FLIP_WIDTH)
        self.ap_to_turn = Linear(width, 2 * _FLIP_WIDTH)
        self.mix_turn = Linear(_FLIP_WIDTH, _FLIP_WIDTH)
        self.pairs = Linear(_FLIP_WIDTH, 2 * _PAIR_WIDTH)
        self.logit, self.shortcut = Linear(_FLIP_WIDTH, 2), Linear(FEATURES, 2)
        for parameter in (self.logit.weight, self.logit.bias, self.shortcut.weight):
            nn.init.zeros_(parameter)
        # At first the estimates alone choose the AP, and it flips alone.
        self.shortcut.weight.data[0, PROMISE] = 1.0
        self.shortcut.bias.data[:] = torch.tensor([0.0, -4.0])

    def part_for(self, agent_network: nn.Module) -> nn.Module:
        """The part that takes an agent's weights when training starts from it."""
        return self if isinstance(agent_network, RefiningNetwork) else self.first

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        flips = self.flips(self.first_pass(observation), observation)
        return Directions(
            torch.as_tensor(flips.logits()).flatten(1, 2), torch.as_tensor(flips.leads).flatten(1)
        )

    def first_pass(self, observation: Mapping[str, Array]) -> FirstPass:
        reading = read_informed(observation)
        aps, ues, logits = self.first.node_states(reading)
        return FirstPass(reading, aps, ues, library(aps).asarray(logits))

    def flips(self, first: FirstPass, observation: Mapping[str, Array]) -> Flips:
        candidates = read_candidates(np.asarray(observation["tried"]), np.asarray(observation["tried_gain"]))
        xp, leaning = library(first.aps), first.logits.swapaxes(1, 2) / 4
        features, bases = xp.asarray(candidates.features), xp.asarray(candidates.bases)
        states = self.ap_to_turn(self._read_best(observation, first, leaning, features[:, 0]))[:, None]
        signs = bases[..., None]
        flips = self.embed_turn(xp.concatenate([features, leaning[:, None] * signs], 3))
        flips = relu(flips + states[..., :_FLIP_WIDTH] + states[..., _FLIP_WIDTH:] * (signs * signs[:, :1]))
        flips = flips + relu(self.mix_turn(flips))
        logits, pairs = self.logit(flips) + self.shortcut(features), self.pairs(flips)
        return Flips(
            leads=xp.where(xp.asarray(candidates.closed), logits[..., 0] - 2 * _SURE, logits[..., 0]),
            bases=bases,
            joins=logits[..., 1],
            asks=pairs[..., :_PAIR_WIDTH],
            offers=pairs[..., _PAIR_WIDTH:],
            tried=observation["tried"][..., TRIED_ETA],
            first_logits=first.logits,
        )

    def _read_best(
        self, observation: Mapping[str, Array], first: FirstPass, leaning: Array, flips: Array
    ) -> Array:
        """(batch, L, width): the APs' states in view of the best solution, and of the `flips` from it."""
        reading, aps, ues, _ = first
        xp, progress = library(aps), observation["progress"][:, None]
        found = xp.concatenate([observation["ap_found"], flips, leaning], 2)
        best = found[..., BEST, None]
        at_ues = [ues, observation["ue_found"], progress + 0 * ues[..., :1]]
        aps = self.embed_ap(xp.concatenate([aps, found, found * best, progress + 0 * best], 2))
        ues = self.embed_ue(xp.concatenate(at_ues, 2))
        for layer, phase_layer in zip(self.layers, self.phase_layers, strict=True):
            aps, ues = layer(*phase_layer(aps, ues, reading.beams, reading.correlation), reading.links)
        return aps
