"""The policy for `CellFreeDTDDRefine-v0`: a first try in one pass, and then turns of a few APs from the best η.

Each AP has a mode in which it turns for certain. Others may join it, by a logit for each pair.
"""

from collections.abc import Mapping

import torch
from torch import nn

from ..envs.refine import (
    AP_COLUMNS,
    BEST,
    ESTIMATES,
    PROGRESS_ENTRIES,
    TRIED_ALONE,
    TRIED_TOGETHER,
    UE_COLUMNS,
)
from .directions import Directions
from .graph import GraphNetwork
from .informed import InformedNetwork, PhaseLayer, Reading, read_informed
from .layers import Array, Linear, library

_SURE = 12.0
_PAIR_WIDTH = 8


class RefiningNetwork(GraphNetwork):
    """`first` is a one-pass policy. It is not trained here, and the rest builds on what it makes of the nodes."""

    def __init__(self, width: int = 48, layers: int = 2, gates: int = 4) -> None:
        super().__init__(width, layers, gates)
        self.first = InformedNetwork().requires_grad_(False)
        known = self.first.logit.in_features + PROGRESS_ENTRIES
        self.embed_ap = Linear(known + 2 * AP_COLUMNS + 2, width)
        self.embed_ue = Linear(known + UE_COLUMNS, width)
        self.phase_layers = nn.ModuleList(PhaseLayer(width, gates) for _ in range(layers))
        self.logit, self.shortcut = Linear(width, 2), Linear(AP_COLUMNS, 2)
        self.pairs = Linear(width, 2 * _PAIR_WIDTH)
        for parameter in (self.logit.weight, self.logit.bias, self.shortcut.weight):
            nn.init.zeros_(parameter)
        # At first the estimates alone choose the AP, and it turns alone.
        self.shortcut.weight.data[0, ESTIMATES], self.shortcut.weight.data[1, TRIED_TOGETHER] = 0.25, -2.0
        self.shortcut.bias.data[:] = torch.tensor([0.0, -4.0])

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        reading = read_informed(observation)
        aps, ues, first_logits = self.first.think(reading)
        first_logits, found = first_logits[:, 0], torch.as_tensor(observation["ap_found"])
        best, count = found[..., BEST], found.shape[1]
        leads, joins = self._turns(observation, reading, aps, ues, first_logits)
        turns = torch.where(torch.eye(count, dtype=torch.bool), _SURE, joins)
        logits = torch.where(best[:, None] == 0, first_logits[:, None], -best[:, None] * turns)
        return Directions(logits, leads - _SURE * found[..., TRIED_ALONE].clip(max=1))

    def _turns(
        self,
        observation: Mapping[str, Array],
        reading: Reading,
        aps: Array,
        ues: Array,
        first_logits: torch.Tensor,
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """(batch, L) the logits of leading a turn, and (batch, L, L) those of joining each leader."""
        xp, found = library(aps), observation["ap_found"]
        best, progress = found[..., BEST, None], observation["progress"][:, None]
        leaning = xp.asarray(first_logits)[..., None] / 4
        at_aps = [aps, found, found * best, leaning, leaning * best, progress + 0 * best]
        at_ues = [ues, observation["ue_found"], progress + 0 * ues[..., :1]]
        aps = self.embed_ap(xp.concatenate(at_aps, 2))
        ues = self.embed_ue(xp.concatenate(at_ues, 2))
        for layer, phase_layer in zip(self.layers, self.phase_layers, strict=True):
            aps, ues = layer(*phase_layer(aps, ues, reading.beams, reading.correlation), reading.links)
        leads, joins = torch.as_tensor(self.logit(aps) + self.shortcut(found)).unbind(2)
        asks, offers = torch.as_tensor(self.pairs(aps)).chunk(2, 2)
        return leads, joins[:, None] + asks @ offers.mT / _PAIR_WIDTH
