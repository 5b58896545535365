"""Train Stable-Baselines3's own PPO with the graph network on the task `busy`, and compare it with `share`."""

import argparse

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO

from cellfree_gym.agents import GraphActorCriticPolicy
from cellfree_gym.baselines import allocate
from cellfree_gym.envs.sb3 import CellFreeVecEnv
from cellfree_gym.network import split_seeds
from cellfree_gym.support.comparison import paired_difference

ENV_ID = "cellfree_gym.envs:CellFreeDTDD-Busy-v1"
ENVS = 64
POLICIES = {"graph": GraphActorCriticPolicy, "mlp": "MultiInputPolicy"}


def train(policy: str, timesteps: int, seed: int) -> PPO:
    model = PPO(
        POLICIES[policy],
        CellFreeVecEnv(ENVS, ENV_ID, threads=1),
        learning_rate=lambda remaining: 2e-3 * max(remaining, 0),
        n_steps=4,
        batch_size=32,
        n_epochs=1,
        ent_coef=0.01,
        seed=seed * ENVS,  # environment i gets this seed plus i, so two runs share no networks
        device="cpu",
    )
    return model.learn(timesteps)


def compare(model: PPO, networks: int) -> None:
    env, rewards = gymnasium.make(ENV_ID), []
    for seed in split_seeds("test", networks):
        observation, _ = env.reset(seed=seed)
        channels = env.unwrapped.channels
        baselines = [allocate(channels, name, task="busy").value for name in ("share", "tdd-best")]
        rewards.append([env.step(model.predict(observation, deterministic=True)[0])[1], *baselines])
    policy, share, tdd = np.transpose(rewards)
    print(f"policy {policy.mean():.3f}, share {share.mean():.3f}, conventional TDD {tdd.mean():.3f} bit/s/Hz")
    print(f"policy minus share, with its 95% interval: {paired_difference(policy, share):.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--policy", choices=POLICIES, default="graph", help="mlp is Stable-Baselines3's own")
    parser.add_argument("--timesteps", type=int, default=25_600, help="rewards to train on")
    parser.add_argument("--networks", type=int, default=100, help="test networks")
    parser.add_argument("--seed", type=int, default=0, help="of the training")
    flags = parser.parse_args()
    torch.set_num_threads(1)
    compare(train(flags.policy, flags.timesteps, flags.seed), flags.networks)
