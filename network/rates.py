"""SINRs and rates, from the signal models (11)-(13). Every reported rate comes from here."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Complexes, Reals
from .batch import flatten
from .channels import Channels
from .coercion import unmasked
from .signals import fill_sinrs


@dataclass(frozen=True, eq=False)
class Beams:
    """Precoders in √W, and combiners that are applied as vᴴy."""

    w_ap: Complexes  # (K, L, M), zero for uplink UEs; the signal, without quantisation noise
    v_ap: Complexes  # (K, L, M), zero for downlink UEs
    w_ue: Complexes  # (K, N), zero for downlink UEs
    v_ue: Complexes  # (K, N), zero for uplink UEs


def _beam(name: str, beam: Complexes, shape: tuple[int, ...]) -> Complexes:
    array = np.ascontiguousarray(unmasked(name, beam), np.complex128)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} on this network, got {array.shape}")
    return array


def sinrs(channels: Channels, beams: Beams) -> Reals:
    """(K,) linear SINRs. A UE whose combiner is zero has SINR 0.

    On estimates their errors count as noise, so these are the SINRs that the beams promise.
    """
    ues, aps, m, n = channels.h_ue_ap.shape
    found = np.zeros(ues)
    fill_sinrs(
        flatten(channels),
        _beam("w_ap", beams.w_ap, (ues, aps, m)),
        _beam("v_ap", beams.v_ap, (ues, aps, m)),
        _beam("w_ue", beams.w_ue, (ues, n)),
        _beam("v_ue", beams.v_ue, (ues, n)),
        found,
    )
    return found


def rates_of(sinr: Reals, data_share: float | Reals) -> Reals:
    return np.log1p(sinr) / math.log(2) * data_share


def rates(
    channels: Channels, beams: Beams, uplink_time_share: float | None = None, data_share: float | None = None
) -> Reals:
    """(K,) rates in bit/s/Hz. With a time share the directions take turns, as in conventional TDD.

    The share of the time that carries data is the smaller of the channels' and a solution's, unless given.
    """
    if data_share is None:
        data_share = min(channels.data_share, getattr(beams, "data_share", 1.0))
    if uplink_time_share is None:
        return rates_of(sinrs(channels, beams), data_share)
    uplink = rates(channels, Beams(0 * beams.w_ap, beams.v_ap, beams.w_ue, beams.v_ue), None, data_share)
    downlink = rates(channels, Beams(beams.w_ap, beams.v_ap, 0 * beams.w_ue, beams.v_ue), None, data_share)
    return uplink_time_share * uplink + (1 - uplink_time_share) * downlink


def jain_index(ue_rates: ArrayLike) -> float:
    """Jain's fairness index (56), from 1/K to 1. Rates that are all zero are equal, so it is 1."""
    values = np.asarray(unmasked("ue_rates", ue_rates), np.float64)
    if not values.any():
        return 1.0
    values = values / values.max()
    return float(values.sum() ** 2 / (len(values) * (values**2).sum()))
