"""Where APs and UEs stand, in metres, in the square [0, area_side]²."""

import functools
import math

import numpy as np

from ..support.arrays import Reals


@functools.lru_cache(maxsize=256)
def grid_positions(count: int, area_side: float, height: float) -> Reals:
    """(count, 3) cell centres of a grid. If count is no square, the rows differ by at most one cell."""
    rows = np.array_split(np.arange(count), round(math.sqrt(count)))
    positions = np.full((count, 3), height)
    for index, row in enumerate(rows):
        positions[row, 0] = (np.arange(len(row)) + 0.5) * area_side / len(row)
        positions[row, 1] = (index + 0.5) * area_side / len(rows)
    positions.flags.writeable = False
    return positions
