"""SINRs and rates, from the signal models (11)-(13). Every reported rate comes from here."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Complexes, Reals
from .base import Network
from .batch import flatten
from .channels import Channels, check_channels
from .coercion import unmasked
from .signals import fill_sinrs
from .streams import stream_network, streams_first


@dataclass(frozen=True, eq=False)
class Beams:
    """The precoders and combiners of one network. A combiner v is applied to a received signal y as vᴴy.

    If the network's `streams` is above 1, each array has a further last axis of that length.

    Attributes:
        w_ap: (K, L, M) each AP's precoder for each UE, in √W and without quantisation noise. It is zero for uplink
            UEs.
        v_ap: (K, L, M) each AP's combiner for each UE. It is zero for downlink UEs.
        w_ue: (K, N) each UE's precoder, in √W. It is zero for downlink UEs.
        v_ue: (K, N) each UE's combiner. It is zero for uplink UEs.
    """

    w_ap: Complexes
    v_ap: Complexes
    w_ue: Complexes
    v_ue: Complexes


Arrays = tuple[Complexes, Complexes, Complexes, Complexes]


def _beam(name: str, beam: Complexes, shape: tuple[int, ...]) -> Complexes:
    array = np.ascontiguousarray(unmasked(name, beam), np.complex128)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} on this network, got {array.shape}")
    return array


def by_stream(channels: Channels, beams: Beams) -> tuple[Channels, Arrays]:
    """As kernels take them: the network in which each of these beams' streams is a UE, and the four arrays."""
    ues, aps, m, n = check_channels(channels).shape
    last = (channels.streams,) if channels.streams > 1 and np.ndim(beams.w_ue) > 2 else ()
    w_ap = _beam("w_ap", beams.w_ap, (ues, aps, m, *last))
    v_ap = _beam("v_ap", beams.v_ap, (ues, aps, m, *last))
    w_ue = _beam("w_ue", beams.w_ue, (ues, n, *last))
    v_ue = _beam("v_ue", beams.v_ue, (ues, n, *last))
    if last:
        w_ap, v_ap, w_ue, v_ue = map(streams_first, (w_ap, v_ap, w_ue, v_ue))
    return stream_network(channels) if last else channels, (w_ap, v_ap, w_ue, v_ue)


def sinrs(channels: Channels, beams: Beams) -> Reals:
    """Each UE's SINR under given beams, as docs/problem.md defines it.

    Args:
        channels: The network. If it holds estimates, their errors count as noise, so the SINRs are those that the
            beams promise.
        beams: The precoders and combiners. A `Solution` will do.

    Returns:
        (K,) linear SINRs, or (K, streams) for beams of several streams. A UE whose combiner is zero has SINR 0.
    """
    network, arrays = by_stream(channels, beams)
    found = np.zeros(network.num_ues)
    fill_sinrs(flatten(network), *arrays, found)
    return found if network is channels else found.reshape(channels.num_ues, -1)


def rates_of(sinr: Reals, network: Network, data_share: float | Reals) -> Reals:
    """Of streams with these SINRs, on the network's radios."""
    if network.rate_gap_db:
        sinr = sinr / 10 ** (network.rate_gap_db / 10)
    found = np.log1p(sinr) / math.log(2)
    return (found if network.max_rate is None else np.minimum(found, network.max_rate)) * data_share


def rates(
    channels: Channels, beams: Beams, uplink_time_share: float | None = None, data_share: float | None = None
) -> Reals:
    """Each UE's rate under given beams: log₂(1 + SINR), times the fraction of the time that carries its data.

    The network's `rate_gap_db` and `max_rate` apply to each stream, and a UE's streams add up.

    Args:
        channels: The network, as in `sinrs`.
        beams: The precoders and combiners. A `Solution` will do.
        uplink_time_share: If it is given, the directions take turns as in conventional TDD, and the uplink has this
            fraction of the time, from 0 to 1.
        data_share: The fraction of the time that the pilots leave. By default it is that of the channels, or that
            of the solution if it is smaller.

    Returns:
        (K,) rates in bit/s/Hz.
    """
    if data_share is None:
        data_share = min(channels.data_share, getattr(beams, "data_share", 1.0))
    if uplink_time_share is None:
        found = rates_of(sinrs(channels, beams), channels, data_share)
        return found if found.ndim == 1 else found.sum(axis=1)
    uplink = rates(channels, Beams(0 * beams.w_ap, beams.v_ap, beams.w_ue, beams.v_ue), None, data_share)
    downlink = rates(channels, Beams(beams.w_ap, beams.v_ap, 0 * beams.w_ue, beams.v_ue), None, data_share)
    return uplink_time_share * uplink + (1 - uplink_time_share) * downlink


def sent_powers(channels: Channels, beams: Beams) -> tuple[Reals, Reals]:
    """(L,) of the APs, with their quantisation noise, and (K,) of the UEs, in watts."""
    of_aps = (np.abs(beams.w_ap) ** 2).sum(axis=(0, *range(2, beams.w_ap.ndim)))
    of_ues = (np.abs(beams.w_ue) ** 2).sum(axis=tuple(range(1, beams.w_ue.ndim)))
    return (1 + channels.quantisation) * of_aps, of_ues


def jain_index(ue_rates: ArrayLike) -> float:
    """Jain's fairness index (Σr)² / (K Σr²), which is the paper's equation (56).

    Args:
        ue_rates: (K,) the rates r, in any unit.

    Returns:
        A number from 1/K, if one UE has everything, to 1, if all rates are equal or all are zero.
    """
    values = np.asarray(unmasked("ue_rates", ue_rates), np.float64)
    if not values.any():
        return 1.0
    values = values / values.max()
    return float(values.sum() ** 2 / (len(values) * (values**2).sum()))
