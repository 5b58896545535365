"""Where APs and UEs stand, in metres, in the square [0, area_side]², and the links between them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Reals
from ..support.compiled import kernel
from .links import count_links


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


class LinkSet(NamedTuple):
    """What a propagation law sees. Values for links have the shape (networks, links), in the order of `Links`."""

    ap_positions: Reals  # (networks, L, 3) metres
    ue_positions: Reals  # (networks, K, 3) metres
    shadowing: Reals  # standard normal; in traffic it drifts as a UE moves

    @property
    def between_aps(self) -> slice:
        """The AP-AP links. Those from UEs to APs come before them, and those between UEs after."""
        counts = count_links(len(self.ap_positions[0]), len(self.ue_positions[0]))
        return slice(counts.ue_ap, counts.ue_ap + counts.ap_ap)

    @property
    def distance_m(self) -> np.ndarray:
        """In space, and at least 1 m."""
        return np.sqrt(self.squared_m2())

    def squared_m2(self) -> np.ndarray:
        return _squares(self.ap_positions, self.ue_positions, self.shadowing.shape[1])


@kernel
def _squares(aps: Reals, ues: Reals, links: int) -> np.ndarray:
    squared_m2 = np.empty((len(aps), links), np.float32)
    for i in range(len(aps)):
        first = _fill_squares(ues[i], aps[i], False, squared_m2[i])
        last = first + _fill_squares(aps[i], aps[i], True, squared_m2[i, first:])
        _fill_squares(ues[i], ues[i], True, squared_m2[i, last:])
    return squared_m2


@kernel
def _fill_squares(near: Reals, far: Reals, mutual: bool, out: np.ndarray) -> int:
    link, far_x, far_y, far_z = 0, far[:, 0].copy(), far[:, 1].copy(), far[:, 2].copy()
    for i in range(len(near)):
        row = out[link : link + (i if mutual else len(far))]
        for j in range(len(row)):
            squared = (near[i, 0] - far_x[j]) ** 2 + (near[i, 1] - far_y[j]) ** 2
            row[j] = max(squared + (near[i, 2] - far_z[j]) ** 2, 1.0)
        link += len(row)
    return link
