"""All that is random in a scenario's networks, drawn for many seeds in one compiled call."""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Complexes, Reals
from ..support.compiled import kernel
from ..support.streams import fill_normals, integer_up_to, open_stream, uniform


class Draws(NamedTuple):
    """The first axis is that of the networks. Links are in the order of `Links`."""

    ap_positions: Reals  # (networks, L, 3) metres
    ue_positions: Reals  # (networks, K, 3) metres
    uplink: Bools  # (networks, K)
    shadowing_db: Reals  # (networks, links), -inf where a link is blocked
    fading: Complexes  # (networks, antenna pairs of all links), white, of mean power 2


@kernel
def fill_draws(
    arrays: tuple[Any, ...],
    pools: np.ndarray,
    scatter_aps: bool,
    area_side: float,
    uplink_ues: int,
    shadowing_std_db: float,
    blockage_probability: float,
) -> None:
    """Fill the `arrays` of `Draws`, which have the heights and a grid's APs. Each row of `pools` is a seed."""
    draws = Draws(*arrays)
    for i in range(len(pools)):
        stream, uplink, shadowing_db = open_stream(pools[i]), draws.uplink[i], draws.shadowing_db[i]
        if scatter_aps:
            _scatter(stream, draws.ap_positions[i], area_side)
        _scatter(stream, draws.ue_positions[i], area_side)
        for ue in range(len(uplink)):
            uplink[ue] = ue < uplink_ues
        for ue in range(len(uplink) - 1, 0, -1):
            other = integer_up_to(stream, ue)
            uplink[ue], uplink[other] = uplink[other], uplink[ue]
        fill_normals(stream, shadowing_db)
        for link in range(len(shadowing_db)):
            shadowing_db[link] *= shadowing_std_db
        for link in range(len(shadowing_db) if blockage_probability else 0):
            if uniform(stream) < blockage_probability:
                shadowing_db[link] = -np.inf
        fill_normals(stream, draws.fading[i].view(np.float64))


@kernel
def _scatter(stream: np.ndarray, positions: Reals, area_side: float) -> None:
    for node in range(len(positions)):
        for axis in range(2):
            positions[node, axis] = area_side * uniform(stream)
