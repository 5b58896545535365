"""The actor of stock Stable-Baselines3 PPO, which is the control for the graph network."""

from collections.abc import Mapping

import torch
from torch import nn

from .distribution import Directions
from .layers import Array, as_tensor


def standard_inputs(num_aps: int, num_ues: int) -> dict[str, int]:
    """The size of each entry of the plain one-step observation."""
    return {
        "antennas": 2,
        "ap_ap": num_aps**2,
        "ue_ap": num_ues * num_aps,
        "ue_ue": num_ues**2,
        "uplink": num_ues,
    }


class MlpActor(nn.Module):
    """What `MultiInputPolicy` computes by default. Its weights fit one L and K only."""

    def __init__(self, num_aps: int, num_ues: int, inputs: dict[str, int] | None = None) -> None:
        super().__init__()
        self.shape = (num_ues, num_aps)
        self.inputs = inputs or standard_inputs(num_aps, num_ues)
        self.hidden = nn.Sequential(
            nn.Linear(sum(self.inputs.values()), 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh()
        )
        self.logit = nn.Linear(64, num_aps)

    def forward(self, observation: Mapping[str, Array]) -> Directions:
        shape = tuple(observation["ue_ap"].shape[1:])
        if shape != self.shape:
            raise ValueError(f"this MLP agent fits only (K, L) = {self.shape}, and the network has {shape}")
        if missing := [name for name in self.inputs if name not in observation]:
            raise ValueError(
                f"this MLP agent was trained with {', '.join(missing)}, which the observation lacks"
            )
        inputs = torch.cat([as_tensor(observation[name]).flatten(1) for name in self.inputs], 1)
        return Directions(self.logit(self.hidden(inputs))[:, None])
