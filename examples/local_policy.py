"""Train one policy that all APs share, each on its own links alone, and score it on the task `paper`.

It needs the extra `multi-agent`, and takes about two minutes.
"""

import argparse

import numpy as np
import torch
from gymnasium import spaces
from torch import nn

from cellfree_gym.envs.multi_agent import parallel_env
from cellfree_gym.eval.networks import Networks
from cellfree_gym.eval.one_step import run_benchmark
from cellfree_gym.eval.report import write_report
from cellfree_gym.network import Channels, split_seeds
from cellfree_gym.support.console import spell_out_missing_characters

NETWORKS, GROUP = 8, 8  # in an update, and actions for each network


class LocalPolicy(nn.Module):
    """An AP's log odds of uplink. It scores each direction from its UEs, whose order does not matter."""

    def __init__(self, space: spaces.Dict) -> None:
        super().__init__()
        self.sizes = {name: spaces.flatdim(part) for name, part in space.items()}
        self.each_ue = nn.Sequential(nn.Linear(3, 16), nn.Tanh(), nn.Linear(16, 8))
        self.whole = nn.Sequential(nn.Linear(19, 32), nn.Tanh(), nn.Linear(32, 1))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        seen = dict(zip(self.sizes, observations.split(list(self.sizes.values()), -1), strict=True))
        snrs, uplink = 5 * seen["ue_ap"], seen["uplink"]  # in units of 10 dB
        ues = self.each_ue(torch.stack([snrs - 1, snrs - snrs.amax(-1, keepdim=True), 2 * uplink - 1], -1))
        weights = snrs.softmax(-1)
        by_direction = [((weights * way)[..., None] * ues).sum(-2) for way in (uplink, 1 - uplink)]
        heard = [(snrs - 30 * (1 - way)).logsumexp(-1) for way in (uplink, 1 - uplink)]
        contrast = (heard[0] - heard[1]).clip(-5, 5)
        others = torch.stack([contrast, 4 * uplink.mean(-1) - 2, (5 * seen["ap_ap"]).logsumexp(-1) - 4], -1)
        return contrast + 4 * self.whole(torch.cat([*by_direction, others], -1))[..., 0]


def train(updates: int) -> LocalPolicy:
    """REINFORCE on the team's reward. Its baseline is the mean over several actions on the same network."""
    env = parallel_env(task="paper")
    policy = LocalPolicy(env.local_space)
    seeds = iter(split_seeds("train", updates * NETWORKS))
    optimizer = torch.optim.Adam(policy.parameters(), 0.01)
    decay = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)
    for _ in range(updates):
        optimizer.zero_grad()
        for _ in range(NETWORKS):
            observations, _ = env.reset(seed=(seed := next(seeds)))
            directions = torch.distributions.Bernoulli(logits=policy(stacked(observations)))
            etas, rewards = directions.sample((GROUP,)), []
            for eta in etas.tolist():
                if not env.agents:
                    env.reset(seed=seed)
                rewards.append(env.step(dict(zip(env.agents, eta, strict=True)))[1]["ap_0"])
            advantages = torch.tensor((rewards - np.mean(rewards)) / (np.std(rewards) + 0.01))
            gain = (advantages * directions.log_prob(etas).sum(1)).mean()
            (-gain - 0.03 * directions.entropy().sum()).backward()
        optimizer.step()
        decay.step()
    return policy


def stacked(observations: dict[str, np.ndarray]) -> torch.Tensor:
    return torch.from_numpy(np.stack(list(observations.values())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=600)
    parser.add_argument("--networks", type=int, default=100, help="test networks")
    flags = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    policy, env = train(flags.updates), parallel_env(task="paper")

    def local(channels: Channels) -> np.ndarray:
        return (policy(stacked(env.reset(options={"channels": channels})[0])) > 0).numpy()

    methods = {"local": local, "strongest": "strongest", "share": "share", "agent": "one-step-v1"}
    folder = run_benchmark(methods, Networks(flags.networks, task="paper"), workers=1)
    spell_out_missing_characters()
    print(write_report(folder))


if __name__ == "__main__":
    main()
