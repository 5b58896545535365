"""The traffic task's critic: the discounted backlog still to come, per UE, in files."""

import numpy as np
import torch
from torch import Tensor, nn

from ..envs import CellFreeDTDDTrafficEnv

DISCOUNT = 0.97
_FEATURES = 12
_REPLAY_ROLLOUTS, _UPDATES, _BATCH = 80, 12, 192


def critic_features(env: CellFreeDTDDTrafficEnv) -> np.ndarray:
    """(K, features): a UE's queues, link quality and share of uplink APs, and the load."""
    state, world, channels = env.state, env.now.world, env.now.channels
    backlog, gains = state.queues.backlog, channels.gain_ue_ap
    total = gains.sum(axis=1) + 1e-30
    eta = np.full(gains.shape[1], 0.5) if state.eta is None else state.eta
    features = np.empty((len(backlog), _FEATURES), np.float32)
    features[:, 0:2] = backlog / 4
    features[:, 2:4] = np.log1p(backlog)
    features[:, 4:6] = np.minimum(backlog, 1)
    features[:, 6] = np.clip(np.log10(total * channels.ue_power_w / channels.noise_w) - 3, -4, 4)
    features[:, 7], features[:, 8] = 2 * (gains @ eta) / total - 1, 2 * eta.mean() - 1
    features[:, 9] = state.silence.mean()
    features[:, 10] = state.queues.oldest_first()[0]
    features[:, 11] = 10 * world.traffic.load * world.files_per_rate.mean() - 4
    return features


class Critic(nn.Module):
    """Today's backlog for ever, plus a learned correction. It is used in training only."""

    def __init__(self) -> None:
        super().__init__()
        self.each = nn.Sequential(nn.Linear(_FEATURES, 48), nn.SiLU(), nn.Linear(48, 32), nn.SiLU())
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
