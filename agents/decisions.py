"""From a policy's logits to an η that meets (16f) and (16g)."""

import numpy as np

from ..network import Network
from ..network.quota import round_within
from ..support.arrays import Bools, Ints, Reals


def decide(logits: Reals, paths: Bools, uplink: Bools, bounds: tuple[int, int]) -> Ints:
    """The likeliest η within the bounds. `paths` (K, L) marks the links that exist.

    A UE without a path to an AP of its direction makes the geometric mean 0. So the least decided AP that
    can reach such a UE flips, if that leaves fewer of them.
    """
    eta = round_within(logits, *bounds)
    if paths.all():
        return eta

    def stranded(directions: Ints) -> Bools:
        return (paths.sum(axis=1) > 0) & ((paths & (directions == uplink[:, None])).sum(axis=1) == 0)

    for ap in np.argsort(np.abs(logits)):
        before = stranded(eta)
        if not before.any():
            break
        trial = eta ^ (np.arange(len(eta)) == ap)
        if stranded(trial).sum() < before.sum() and bounds[0] <= trial.sum() <= bounds[1]:
            eta = trial
    return eta


def distinct_draws(
    logits: Reals, channels: Network, bounds: tuple[int, int], count: int, rng: np.random.Generator
) -> list[Ints]:
    """The likeliest η and further draws. Each repeat warms the policy, so that a sure one still explores."""
    found: dict[bytes, Ints] = {}
    paths, noise, temperature = channels.gain_ue_ap > 0, np.zeros(len(logits)), 1.0
    for _ in range(20 * count):
        eta = decide(logits + temperature * noise, paths, channels.uplink, bounds)
        temperature *= 1.05 if eta.tobytes() in found and temperature < 50 else 1
        found[eta.tobytes()], noise = eta, rng.logistic(size=len(logits))
        if len(found) == count:
            break
    return list(found.values())
