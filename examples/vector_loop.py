"""Drive the vector environment from a hand-written loop: REINFORCE on one weight."""

import gymnasium
import numpy as np

envs = gymnasium.make_vec("cellfree_gym.envs:CellFreeDTDD-v1", num_envs=32)
rng = np.random.default_rng(0)
observation, _ = envs.reset(seed=0)
weight = 0.0

for step in range(40):
    # How much better each AP hears its best uplink UE than its best downlink UE.
    uplink = observation["uplink"][..., None] == 1
    snr = observation["ue_ap"]
    lead = np.where(uplink, snr, -2).max(axis=1) - np.where(uplink, -2, snr).max(axis=1)
    chance = 1 / (1 + np.exp(-weight * lead))
    eta = rng.random(chance.shape) < chance
    observation, rewards, _, _, _ = envs.step(eta)  # the next networks come with the same step
    weight += 2 * np.mean((rewards - rewards.mean()) * ((eta - chance) * lead).sum(axis=1))
    if step % 13 == 0:
        print(f"step {step}: mean reward {rewards.mean():.2f} bit/s/Hz, weight {weight:.1f}")
envs.close()
