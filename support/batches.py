"""Arrays of several networks as one, so that one compiled call serves them all."""

from collections.abc import Sequence

import numpy as np


def stack(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Along a new first axis, and read-only, so that numba sees one type. A single array is not copied."""
    stacked = arrays[0][None] if len(arrays) == 1 else np.array(arrays)
    stacked.flags.writeable = False
    return stacked
