"""PPO in TorchRL, on the Dict observation. It was run with torchrl 0.15.0, which the project does not install."""

import torch
from tensordict.nn import TensorDictModule
from torch import nn
from torch.distributions import Bernoulli, Independent
from torchrl.collectors import Collector
from torchrl.envs import ExplorationType, GymEnv, set_exploration_type
from torchrl.modules import ProbabilisticActor, ValueOperator
from torchrl.objectives import ClipPPOLoss
from torchrl.objectives.value import GAE

from cellfree_gym.network import split_seeds


def make_env() -> GymEnv:
    return GymEnv("cellfree_gym.envs:CellFreeDTDD-v1", num_aps=9, num_ues=4, area_side=200.0)


class EachAp(nn.Sequential):
    """One number for each AP, from its best SNR in each direction."""

    def forward(self, ue_ap: torch.Tensor, uplink: torch.Tensor) -> torch.Tensor:
        best = [(5 * ue_ap - 20 * other[..., None]).amax(-2) for other in (uplink, 1 - uplink)]
        return super().forward(torch.stack(best, -1) - 2)[..., 0]


class Value(EachAp):
    def forward(self, ue_ap: torch.Tensor, uplink: torch.Tensor) -> torch.Tensor:
        return super().forward(ue_ap, uplink).sum(-1, keepdim=True)


class Directions(Independent):
    def __init__(self, logits: torch.Tensor) -> None:
        super().__init__(Bernoulli(logits=logits), 1)


torch.manual_seed(0)
keys, env, test_env = ["ue_ap", "uplink"], make_env(), make_env()
env.set_seed(0)
logits = TensorDictModule(EachAp(nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 1)), keys, ["logits"])
actor = ProbabilisticActor(logits, ["logits"], distribution_class=Directions, return_log_prob=True)
critic = ValueOperator(Value(nn.Linear(2, 32), nn.Tanh(), nn.Linear(32, 1)), keys)
advantage = GAE(gamma=0.99, lmbda=0.95, value_network=critic)
loss = ClipPPOLoss(actor, critic)
optimizer = torch.optim.Adam(loss.parameters(), 3e-3)


@torch.no_grad()
def test_reward() -> float:
    rewards = []
    for seed in split_seeds("test", 50):
        with set_exploration_type(ExplorationType.MODE):
            rewards.append(test_env.step(actor(test_env.reset(seed=seed)))["next", "reward"].item())
    return sum(rewards) / len(rewards)


before = test_reward()
for rollout in Collector(
    env, actor, frames_per_batch=512, total_frames=8192, auto_register_policy_transforms=False
):
    with torch.no_grad():
        advantage(rollout)
    for _ in range(4):
        for minibatch in rollout[torch.randperm(512)].split(64):
            terms = loss(minibatch)
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            optimizer.step()
            optimizer.zero_grad()
print(f"mean reward on test networks: {before:.2f} before, and {test_reward():.2f} bit/s/Hz after")
