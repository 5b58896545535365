"""The teacher of a one-pass policy: what flipping each AP alone would do to the policy's own η.

PPO learns only from the flips that it happens to sample, so it never corrects an AP of which it is wrongly sure.
"""

import numpy as np

from ..beamforming.flips import flip_gains
from ..envs.one_step import CellFreeDTDDEnvV1
from ..network import Channels, Wideband
from ..support.arrays import Bools, Reals

_MEASURED_FLIPS = 7  # those with the best estimates
_FLIPS_WITHOUT_ESTIMATES = 32  # at random, and the others teach nothing
_TRUST = 0.5  # estimated losses are about twice the measured ones
_LEAST_LOSS, _LARGEST_CHANGE = 0.001, 1.0  # in the logarithm of the reward


def teach_flips(core: CellFreeDTDDEnvV1, eta: Bools, rng: np.random.Generator) -> tuple[Bools, Reals, int]:
    """(L,) each AP's better direction while the others keep theirs, what the worse one costs, and the evaluations."""
    known, task = core.instance.known, core.task
    if not isinstance(known, Channels | Wideband):
        measured, gains = rng.permutation(len(eta))[:_FLIPS_WITHOUT_ESTIMATES], np.zeros(len(eta))
    else:
        estimates = flip_gains(known, task.design(known, eta), task.weights).total
        measured = np.argsort(-estimates)[:_MEASURED_FLIPS]
        gains = -np.clip(-_TRUST * estimates, _LEAST_LOSS, _LARGEST_CHANGE)
    etas = [eta, *(eta ^ (np.arange(len(eta)) == ap) for ap in measured)]
    rewards = np.array(core.promised_rewards(etas))
    if rewards.min() < 0:
        raise ValueError("this teacher needs rewards that are not negative: leave out `imitation_steps=...`")
    logs = np.log(rewards + 1e-9)
    gains[measured] = np.clip(logs[1:] - logs[0], -_LARGEST_CHANGE, _LARGEST_CHANGE)
    return eta ^ (gains > 0), np.abs(gains), len(etas)
