"""Disjoint ranges of network seeds for training, validation and testing."""

import numpy as np

from .checks import check_choice, check_integer

SPLITS = ("train", "validation", "test")
SPLIT_SIZE = 10**12
# The purposes of `make_rng`.
PILOT_DRAWS, METHOD_DRAWS, TRAFFIC_DRAWS, MIXTURE_DRAWS, CURRICULUM_DRAWS, BAND_DRAWS = range(1, 7)


def split_seeds(split: str, count: int, first: int = 0) -> range:
    """The seeds of some networks of one split. No seed belongs to two splits.

    Args:
        split: "train", "validation" or "test".
        count: The number of networks.
        first: The number of the first of them within the split, counted from 0.

    Returns:
        Their seeds, for `Scenario.sample` or an environment's `reset`.
    """
    start = SPLITS.index(check_choice("split", split, SPLITS)) * SPLIT_SIZE
    if check_integer("first", first) + check_integer("count", count) > SPLIT_SIZE:
        raise ValueError(f"a split has only {SPLIT_SIZE:,} seeds")
    return range(start + first, start + first + count)


def split_of(seed: int) -> str:
    """The split that a seed belongs to. Seeds beyond the test range count as training seeds."""
    index = seed // SPLIT_SIZE
    return SPLITS[index] if index < len(SPLITS) else "train"


def draw_training_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(SPLIT_SIZE))


def seed_sequence(seed: int | None, purpose: int = 0) -> np.random.SeedSequence:
    return np.random.SeedSequence(None if seed is None else check_integer("seed", seed), spawn_key=(purpose,))


def make_rng(seed: int | None, purpose: int = 0) -> np.random.Generator:
    """The generator of one seed. Each `purpose` has its own, independent of the one that draws the network."""
    return np.random.Generator(np.random.SFC64(seed_sequence(seed, purpose)))  # NumPy's fastest
