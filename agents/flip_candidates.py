"""The η that a refining agent may try next: one flip away from one of its best tries.

Flipping from the best alone ends at the first local optimum. Each try brings its own estimates, so the
second best and the others lead on from there.
"""

from typing import NamedTuple

import numpy as np

from ..envs.refine import ESTIMATES, GAIN_UNIT, TRIED_ETA
from ..support.arrays import Bools, Ints

BASES = 8  # the best tries, from which APs are flipped
FEATURES = 24
PROMISE = 0  # the feature that alone would give a best-first search
_NEARNESS = 0.35  # a try's weight falls by this with each AP that differs
_LARGEST_GAIN = 0.25 / GAIN_UNIT  # beyond it, estimates no longer add up


class Candidates(NamedTuple):
    """Its second axis is that of the bases, the best first. Directions are ±1, and 0 in a row not yet used."""

    bases: np.ndarray  # (batch, bases, L)
    features: np.ndarray  # (batch, bases, L, FEATURES), of flipping that AP from that base
    closed: Bools  # (batch, bases, L): the flip was tried, or there is no such base yet


def _weighted_mean(values: np.ndarray, weights: np.ndarray, axis: int) -> np.ndarray:
    return (values * weights).sum(axis) / (weights.sum(axis) + 1e-20)


def _median(values: np.ndarray) -> np.ndarray:
    """Along the last axis, which it keeps. NumPy's own takes ten times as long to start."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2, None] + ordered[..., count // 2, None]) / 2


def rank_tries(tried: np.ndarray, tried_gain: np.ndarray) -> Ints:
    """(batch, tries made): the rows of `tried`, the best first. An episode with fewer ends in unused rows."""
    used = tried[:, :, 0, TRIED_ETA] != 0
    count = max(int(used.sum(axis=1).max()), 1)
    return np.argsort(np.where(used, -tried_gain, np.inf), axis=1, kind="stable")[:, :count]


def read_candidates(tried: np.ndarray, tried_gain: np.ndarray) -> Candidates:
    """From a batch of the observation's entries of these names."""
    rows, order = np.arange(len(tried))[:, None], rank_tries(tried, tried_gain)
    tried, values = tried[rows, order], np.sinh(tried_gain[rows, order])
    etas, estimates = tried[..., TRIED_ETA], tried[..., ESTIMATES]
    used = etas[:, :, 0] != 0
    gains = np.sinh(estimates[..., :2]).sum(axis=3).clip(-_LARGEST_GAIN, _LARGEST_GAIN)
    values, best = values.clip(min=-2 * _LARGEST_GAIN), np.s_[:, :BASES]
    bases, base_values, base_gains = etas[best], values[best][..., None], gains[best]

    # The axes from here on are batch, base, try and AP.
    differs = (bases[:, :, None] * etas[:, None] < 0).astype(np.float32)
    apart = differs.sum(axis=3, keepdims=True)
    distances = np.where(used[:, None, :, None], apart + 1 - 2 * differs, np.float32(50))
    nearness = _NEARNESS**distances * (apart > 0)
    to_base = (differs * gains[:, None]).sum(axis=3, keepdims=True)
    foretold = values[:, None, :, None] + to_base + gains[:, None] * (1 - 2 * differs)

    # What became of the tries that flipped this AP, from this base and from any base in the same direction.
    measured = (values[:, None] - base_values)[..., None] / apart.clip(min=1)
    surprise = measured - (differs * base_gains[:, :, None]).sum(axis=3, keepdims=True) / apart.clip(min=1)
    evidence = differs / apart.clip(min=1) ** 2
    alike = (bases[:, :, None] * bases[:, None] > 0) * 0.7 ** apart[:, :, :BASES]
    own_evidence = evidence.sum(axis=2)
    shared_evidence = alike * own_evidence[:, None]
    own_measured, own_surprise = (_weighted_mean(one, evidence, 2) for one in (measured, surprise))

    promise = base_values + base_gains
    scale = _median(np.abs(gains[:, :1])) + 0.05
    in_percent = [
        promise / scale,
        promise,
        base_values,
        base_values / scale,
        base_gains.max(axis=2, keepdims=True),
        _weighted_mean(foretold, nearness, 2),
        _weighted_mean(values[:, None, :, None], nearness, 2),
        own_measured,
        own_surprise,
        _weighted_mean(own_measured[:, None], shared_evidence, 2),
        _weighted_mean(own_surprise[:, None], shared_evidence, 2),
    ]
    plain = [
        *np.moveaxis(estimates[best], 3, 0),
        np.log(nearness.sum(axis=2) + 0.01) / 2 + 1,
        np.sqrt(own_evidence),
        np.sqrt(shared_evidence.sum(axis=2)),
        bases,
        bases * bases[:, :1],
        np.log1p(apart[:, :, 0]),
        np.tanh(bases * (bases - bases[:, :1]).sum(axis=2, keepdims=True) / 4),
        np.log(scale) / 2,
        (apart[:, :, 0] == 0).astype(np.float32),
    ]
    features = np.empty((*bases.shape, FEATURES), np.float32)
    for place, feature in enumerate([*map(np.arcsinh, in_percent), *plain]):
        features[..., place] = feature
    return Candidates(bases, features, (distances == 0).any(axis=2) | (bases == 0))
