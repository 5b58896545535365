"""The traffic task's critic: the discounted backlog still to come, per UE, in files."""

import torch
from torch import Tensor, nn

from ..envs.queue_features import CRITIC_FEATURES

DISCOUNT = 0.97
_REPLAY_ROLLOUTS, _UPDATES, _BATCH = 80, 12, 192


class Critic(nn.Module):
    """Today's backlog for ever, plus a learned correction. It is used in training only."""

    def __init__(self) -> None:
        super().__init__()
        self.each = nn.Sequential(nn.Linear(CRITIC_FEATURES, 48), nn.SiLU(), nn.Linear(48, 32), nn.SiLU())
        self.whole = nn.Sequential(nn.Linear(32, 64), nn.SiLU(), nn.Linear(64, 1))
        self._optimizer = torch.optim.Adam(self.parameters(), 1e-3, fused=True)
        self._replay: list[tuple[Tensor, Tensor, Tensor]] = []

    def forward(self, features: Tensor) -> Tensor:
        backlog = 4 * features[..., :2].sum(-1).mean(-1)
        return backlog / (1 - DISCOUNT) + 10 * self.whole(self.each(features).mean(-2))[..., 0]

    def fit(self, before: Tensor, backlogs: Tensor, after: Tensor) -> None:
        """Temporal-difference steps on recent slots of the likeliest policy, each from `before` to `after`."""
        self._replay = [*self._replay[1 - _REPLAY_ROLLOUTS :], (before, backlogs, after)]
        before, backlogs, after = (torch.cat(part) for part in zip(*self._replay, strict=True))
        for _ in range(_UPDATES):
            chosen = torch.randint(len(before), (_BATCH,))
            with torch.no_grad():
                targets = backlogs[chosen] + DISCOUNT * self(after[chosen])
            nn.functional.mse_loss(self(before[chosen]), targets).backward()
            self._optimizer.step()
            self._optimizer.zero_grad()
