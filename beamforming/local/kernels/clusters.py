"""Which APs serve each UE."""

import numpy as np

from ....support.arrays import Bools, Reals
from ....support.compiled import kernel


@kernel
def find_clusters(gains: Reals, uplink: Bools, sends: Bools, receives: Bools, size: int) -> Bools:
    """(K, L): each UE's `size` strongest APs among those of its direction. Of equals, the first is taken."""
    ues, aps = gains.shape
    clusters = np.zeros((ues, aps), np.bool_)
    best_aps = np.zeros(size, np.int64)
    for k in range(ues):
        usable = receives if uplink[k] else sends
        if size == aps:
            for ap in range(aps):
                clusters[k, ap] = gains[k, ap] * usable[ap] > 0
            continue
        best_gains = np.zeros(size)  # in falling order
        for ap in range(aps):
            gain, rank = gains[k, ap] * usable[ap], size - 1
            if gain > best_gains[rank]:
                while rank > 0 and gain > best_gains[rank - 1]:
                    best_gains[rank], best_aps[rank] = best_gains[rank - 1], best_aps[rank - 1]
                    rank -= 1
                best_gains[rank], best_aps[rank] = gain, ap
        for rank in range(size):
            if best_gains[rank] > 0:
                clusters[k, best_aps[rank]] = True
    return clusters
