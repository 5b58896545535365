"""Train the graph network on the task `busy` in a plain PyTorch loop, and compare it with the rule `share`.

The algorithm is REINFORCE. An action's baseline is the mean reward of several actions on the same network.
"""

import argparse

import gymnasium
import numpy as np
import torch

from cellfree_gym.agents import GraphActor
from cellfree_gym.baselines import allocate
from cellfree_gym.network import split_seeds
from cellfree_gym.support.comparison import paired_difference

ENV_ID = "cellfree_gym.envs:CellFreeDTDD-Busy-v1"
NETWORKS, GROUP = 8, 8  # in an update, and actions for each network


def train(updates: int, seed: int) -> GraphActor:
    torch.manual_seed(seed)
    actor = GraphActor()
    optimizer = torch.optim.Adam(actor.parameters(), 3e-3)
    decay = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, updates)
    envs = gymnasium.make_vec(ENV_ID, NETWORKS * GROUP, threads=1)
    # Environments with the same seed go on showing the same training networks.
    seeds = split_seeds("train", NETWORKS, first=seed * NETWORKS)
    observations, _ = envs.reset(seed=np.repeat(seeds, GROUP).tolist())
    for _ in range(updates):
        logits = actor({name: array[::GROUP] for name, array in observations.items()})
        directions = torch.distributions.Bernoulli(logits=logits.repeat_interleave(GROUP, 0))
        etas = directions.sample()
        observations, rewards, _, _, _ = envs.step(etas.numpy())  # the next networks come with the same step
        groups = torch.from_numpy(rewards).reshape(NETWORKS, GROUP)
        advantages = (groups - groups.mean(1, keepdim=True)) / (groups.std(1, keepdim=True) + 1e-3)
        gain = advantages.flatten() * directions.log_prob(etas).sum(1) + 0.01 * directions.entropy().sum(1)
        optimizer.zero_grad()
        (-gain.mean()).backward()
        optimizer.step()
        decay.step()
    return actor


def compare(actor: GraphActor, networks: int) -> None:
    env, rewards = gymnasium.make(ENV_ID), []
    for seed in split_seeds("test", networks):
        observation, _ = env.reset(seed=seed)
        channels = env.unwrapped.channels
        baselines = [allocate(channels, name, task="busy").value for name in ("share", "tdd-best")]
        rewards.append([env.step((actor(observation) > 0).numpy())[1], *baselines])
    policy, share, tdd = np.transpose(rewards)
    print(f"policy {policy.mean():.3f}, share {share.mean():.3f}, conventional TDD {tdd.mean():.3f} bit/s/Hz")
    print(f"policy minus share, with its 95% interval: {paired_difference(policy, share):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=250, help=f"each takes {NETWORKS * GROUP} rewards")
    parser.add_argument("--networks", type=int, default=100, help="test networks")
    parser.add_argument("--seed", type=int, default=0, help="of the training")
    flags = parser.parse_args()
    torch.set_num_threads(1)
    compare(train(flags.updates, flags.seed), flags.networks)
