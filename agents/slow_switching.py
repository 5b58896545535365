"""The traffic policy's modes: the whole network flips towards downlink, or towards uplink, or is free.

Independent APs would never happen to flip together, which under heavy load is what pays.
"""

import torch
from torch import Tensor, nn

from .distribution import Directions

MODES = 3
_LATE_SHARE = 1 / 3
_SURE = 8.0  # the largest learned logit, beyond which an AP would stop exploring


class ModeChoice(nn.Module):
    """The modes' logits: towards the direction with the longer queues, with hysteresis, or free.

    It learns the hysteresis and the free mode's logit from means that are alike for both directions. Given
    the choice, a discounted return would teach it to put off the slower direction.
    """

    def __init__(self) -> None:
        super().__init__()
        self.hidden, self.output = nn.Linear(4, 32), nn.Linear(32, 2)
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    def forward(self, logits: Tensor, ue_state: Tensor, ap_state: Tensor) -> Directions:
        """`logits` (batch, modes, L) come from the graph network."""
        ues, aps = ue_state.mean(1), ap_state.mean(1)
        busy = (ue_state[..., :2] > 0).float().mean((1, 2))
        held = aps[:, 1] - aps[:, 0]
        summary = torch.stack([ues[:, :2].mean(1), ues[:, 5], busy, held.abs()], 1)
        hysteresis, free = self.output(torch.tanh(self.hidden(3 * (summary - 0.6)))).unbind(1)
        lean = 6 * (ues[:, 1] - ues[:, 0]) + (3 + torch.tanh(hysteresis)) * held
        logits, now = _SURE * torch.tanh(logits / _SURE), ap_state > 0
        by_mode = [-_flipping(-logits[:, 0], now[..., 1]), _flipping(logits[:, 1], now[..., 0]), logits[:, 2]]
        return Directions(torch.stack(by_mode, 1), torch.stack([-lean, lean, free - 2], 1))


def _flipping(logits: Tensor, opposite: Tensor) -> Tensor:
    """Log odds of taking a mode's direction. The APs with the lowest logits stay behind, once.

    They serve while the others are silent. Left free, every mode learns to put off the silence altogether.
    """
    may_stay = opposite & (opposite.float().mean(1, keepdim=True) > 0.5)
    logits = logits - logits.quantile(_LATE_SHARE, dim=1, keepdim=True)
    return logits.masked_fill(~may_stay, 2 * _SURE)
