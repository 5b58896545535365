"""The actor of stock Stable-Baselines3 PPO, which is the control for the graph network."""

from collections.abc import Mapping

import torch
from torch import nn

from .directions import Directions
from .layers import Array


class MlpActor(nn.Module):
    """What `MultiInputPolicy` computes by default. Its weights fit one L and K only."""

    def __init__(self, num_aps: int, num_ues: int) -> None:
        super().__init__()
        self.shape = (num_ues, num_aps)
        inputs = 2 + num_aps**2 + num_ues * num_aps + num_ues**2 + num_ues
        self.hidden = nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh())
        self.logit = nn.Linear(64, num_aps)

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        shape = tuple(observation["ue_ap"].shape[1:])
        if shape != self.shape:
            raise ValueError(f"this MLP agent fits only (K, L) = {self.shape}, and the network has {shape}")
        names = ("antennas", "ap_ap", "ue_ap", "ue_ue", "uplink")
        inputs = torch.cat([torch.as_tensor(observation[name]).flatten(1) for name in names], 1)
        return Directions(self.logit(self.hidden(inputs))[:, None])
