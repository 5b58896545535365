"""All that is random in a scenario's networks, drawn for many seeds in one compiled call."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Bools, Complexes, Reals
from ..support.compiled import brief_kernel, kernel
from ..support.jit.random_numbers import fill_normals, integer_up_to, seeded_state, uniform
from .links import Links, count_links, split_links


class Draws(NamedTuple):
    """The first axis is that of the networks. Links are in the order of `Links`."""

    ap_positions: Reals  # (networks, L, 3) metres
    ue_positions: Reals  # (networks, K, 3) metres
    uplink: Bools  # (networks, K)
    shadowing: Reals  # (networks, links), standard normal
    # (networks, links) too, or (networks, 0) where the scenario has no use for them.
    blocked: Bools
    sight: Reals  # uniform
    rician: Reals  # standard normal
    fading: Complexes  # (networks, antenna pairs of all links), white, of mean power 2

    @property
    def link_counts(self) -> Links[int]:
        return count_links(self.ap_positions.shape[1], self.ue_positions.shape[1])


@kernel
def fill_draws(
    arrays: tuple[Any, ...],
    pools: np.ndarray,
    scatter_aps: bool,
    sides: tuple[float, float],
    uplink_ues: int,
    blockage_probability: float,
) -> None:
    """Fill the `arrays` of `Draws`, which have the heights and a grid's APs. Each row of `pools` is a seed."""
    draws = Draws(*arrays)
    for i in range(len(pools)):
        state, uplink, blocked = seeded_state(pools[i]), draws.uplink[i], draws.blocked[i]
        if scatter_aps:
            _scatter(state, draws.ap_positions[i], sides)
        _scatter(state, draws.ue_positions[i], sides)
        for ue in range(len(uplink)):
            uplink[ue] = ue < uplink_ues
        for ue in range(len(uplink) - 1, 0, -1):
            other = integer_up_to(state, ue)
            uplink[ue], uplink[other] = uplink[other], uplink[ue]
        fill_normals(state, draws.shadowing[i])
        for link in range(len(blocked)):
            blocked[link] = uniform(state) < blockage_probability
        _fill_uniform(state, draws.sight[i])
        fill_normals(state, draws.rician[i])
        # Last, so that the mean gains are the same whether or not it is drawn.
        fill_normals(state, draws.fading[i].view(np.float64))


@kernel
def _scatter(state: np.ndarray, positions: Reals, sides: tuple[float, float]) -> None:
    for node in range(len(positions)):
        for axis in range(2):
            positions[node, axis] = sides[axis] * uniform(state)


@kernel
def _fill_uniform(state: np.ndarray, out: Reals) -> None:
    for index in range(len(out)):
        out[index] = uniform(state)


def move(draws: Draws, ue_positions: Reals, correlation: float, rng: np.random.Generator) -> Draws:
    """One network's UEs in new places, where their shadowing and line of sight have this correlation with the old."""
    counts = draws.link_counts
    drift(draws.shadowing[0], counts, correlation, rng)
    if draws.sight.size:
        serving, _, between_ues = split_links(draws.sight[0], counts)
        # A uniform value stays with a probability that is the correlation.
        for values, staying in ((serving, correlation), (between_ues, correlation**2)):
            renewed = rng.random(len(values)) >= staying
            values[renewed] = rng.random(np.count_nonzero(renewed))
        drift(draws.rician[0], counts, correlation, rng)
    return draws._replace(ue_positions=ue_positions[None])


def drift(values: np.ndarray, counts: Links[int], correlation: float, rng: np.random.Generator) -> None:
    """One step, in place, of a stationary first-order autoregression of the links that end at a UE."""
    serving, _, between_ues = (part.view(np.float64) for part in split_links(values, counts))
    normals = rng.standard_normal(len(serving) + len(between_ues))
    _drift(serving, correlation, normals)
    _drift(between_ues, correlation**2, normals[len(serving) :])  # both ends move


@brief_kernel
def _drift(values: Reals, correlation: float, normals: Reals) -> None:
    renewal = math.sqrt(1 - correlation**2)
    for index in range(len(values)):
        values[index] = correlation * values[index] + renewal * normals[index]
