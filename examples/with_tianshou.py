"""PPO in Tianshou, on the Dict observation. It was run with tianshou 2.1.0, which the project does not install."""

import gymnasium
import torch
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import ProbabilisticActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from tianshou.trainer import OnPolicyTrainerParams
from torch import nn
from torch.distributions import Bernoulli, Independent

from cellfree_gym.network import split_seeds


def make_env() -> gymnasium.Env:
    return gymnasium.make("cellfree_gym.envs:CellFreeDTDD-v1", num_aps=9, num_ues=4, area_side=200.0)


def best_snrs(observation: Batch) -> torch.Tensor:
    """(batch, L, 2): each AP's best SNR in each direction, in units of 10 dB."""
    snrs = 5 * torch.as_tensor(observation.ue_ap)
    uplink = torch.as_tensor(observation.uplink)[..., None]
    return torch.stack([(snrs - 20 * other).amax(1) for other in (uplink, 1 - uplink)], 2) - 2


class Actor(nn.Sequential):
    def forward(self, observation: Batch, state: None = None, info: None = None) -> tuple[torch.Tensor, None]:
        return super().forward(best_snrs(observation))[..., 0], state


class Critic(nn.Sequential):
    def forward(self, observation: Batch) -> torch.Tensor:
        return super().forward(best_snrs(observation)).sum(1)


torch.manual_seed(0)
envs, test_envs = DummyVectorEnv([make_env] * 8), DummyVectorEnv([make_env])
envs.seed(0)
policy = ProbabilisticActorPolicy(
    actor=Actor(nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 1)),
    dist_fn=lambda logits: Independent(Bernoulli(logits=logits), 1),
    action_space=envs.action_space[0],
    action_scaling=False,
    deterministic_eval=True,
)
critic = Critic(nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 1))
ppo = PPO(policy=policy, critic=critic, optim=AdamOptimizerFactory(lr=3e-3))


def test_reward() -> float:
    collector, returns = Collector(ppo, test_envs), []
    for seed in split_seeds("test", 50):
        returns += list(
            collector.collect(n_episode=1, reset_before_collect=True, gym_reset_kwargs={"seed": seed}).returns
        )
    return sum(returns) / len(returns)


before = test_reward()
ppo.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(ppo, envs, VectorReplayBuffer(512, 8)),
        max_epochs=1,
        epoch_num_steps=8192,
        collection_step_num_env_steps=512,
        update_step_num_repetitions=4,
        show_progress=False,
    )
)
print(f"mean reward on test networks: {before:.2f} before, and {test_reward():.2f} bit/s/Hz after")
