"""SINRs and rates, from the signal models (11)-(13). Every reported rate comes from here."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Complexes, Reals
from .channels import Channels
from .compiled import kernel


@dataclass(frozen=True, eq=False)
class Beams:
    """Precoders in √W, and combiners that are applied as vᴴy."""

    w_ap: Complexes  # (K, L, M), zero for uplink UEs
    v_ap: Complexes  # (K, L, M), zero for downlink UEs
    w_ue: Complexes  # (K, N), zero for downlink UEs
    v_ue: Complexes  # (K, N), zero for uplink UEs


@kernel
def _sending_aps(w_ap: Complexes) -> np.ndarray:
    found, count = np.empty(w_ap.shape[1], np.uintp), 0
    for ap in range(w_ap.shape[1]):
        sends = False
        for m in range(w_ap.shape[2]):
            for ue in range(len(w_ap)):
                sends |= w_ap[ue, ap, m] != 0
        found[count] = ap
        count += sends
    return found[:count]


@kernel
def _sinrs(
    h_ue_ap: Complexes,
    h_ap_ap: Complexes,
    h_ue_ue: Complexes,
    uplink: Bools,
    hermitian: bool,
    noise_w: float,
    w_ap: Complexes,
    v_ap: Complexes,
    w_ue: Complexes,
    v_ue: Complexes,
) -> Reals:
    ues, aps, ap_antennas, ue_antennas = h_ue_ap.shape
    sinr, senders = np.zeros(ues), _sending_aps(w_ap)
    for k in range(ues):
        # What UE k's combiner passes on from each sending antenna, and from the noise.
        from_ap = np.zeros((aps, ap_antennas), np.complex128)
        from_ue = np.zeros((ues, ue_antennas), np.complex128)
        unwanted = 0.0
        if uplink[k]:  # (11), (13a)
            for ap in range(aps):
                for m in range(ap_antennas):
                    tap = v_ap[k, ap, m].conjugate()
                    if tap == 0:
                        continue
                    unwanted += noise_w * (tap.real**2 + tap.imag**2)
                    for antenna in range(ap_antennas):
                        for sender in senders:
                            from_ap[sender, antenna] += tap * h_ap_ap[ap, sender, m, antenna]
                    for n in range(ue_antennas):
                        for sender in range(ues):
                            from_ue[sender, n] += tap * h_ue_ap[sender, ap, m, n]
        else:  # (12), (13b)
            for n in range(ue_antennas):
                tap = v_ue[k, n].conjugate()
                unwanted += noise_w * (tap.real**2 + tap.imag**2)
                for m in range(ap_antennas):
                    for ap in senders:
                        path = h_ue_ap[k, ap, m, n]
                        from_ap[ap, m] += tap * (path.conjugate() if hermitian else path)
                for antenna in range(ue_antennas):
                    for sender in range(ues):
                        from_ue[sender, antenna] += tap * h_ue_ue[k, sender, n, antenna]
        wanted = 0.0
        for stream in range(ues):
            amplitude = 0j
            if uplink[stream]:
                for n in range(ue_antennas):
                    amplitude += from_ue[stream, n] * w_ue[stream, n]
            else:
                for m in range(ap_antennas):
                    for ap in senders:
                        amplitude += from_ap[ap, m] * w_ap[stream, ap, m]
            if stream == k:
                wanted = amplitude.real**2 + amplitude.imag**2
            else:
                unwanted += amplitude.real**2 + amplitude.imag**2
        if unwanted != 0:
            sinr[k] = wanted / unwanted  # (14), (15)
    return sinr


def _beam(name: str, beam: Complexes, shape: tuple[int, ...]) -> Complexes:
    array = np.ascontiguousarray(beam, np.complex128)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} on this network, got {array.shape}")
    return array


def sinrs(channels: Channels, beams: Beams) -> Reals:
    """(K,) linear SINRs. A UE whose combiner is zero has SINR 0."""
    ues, aps, m, n = channels.h_ue_ap.shape
    return _sinrs(
        channels.h_ue_ap,
        channels.h_ap_ap,
        channels.h_ue_ue,
        channels.uplink,
        channels.reciprocity == "hermitian",
        channels.noise_w,
        _beam("w_ap", beams.w_ap, (ues, aps, m)),
        _beam("v_ap", beams.v_ap, (ues, aps, m)),
        _beam("w_ue", beams.w_ue, (ues, n)),
        _beam("v_ue", beams.v_ue, (ues, n)),
    )


def rates(channels: Channels, beams: Beams, uplink_time_share: float | None = None) -> Reals:
    """(K,) rates in bit/s/Hz. With a time share the directions take turns, as in conventional TDD."""
    if uplink_time_share is None:
        return np.log1p(sinrs(channels, beams)) / math.log(2)
    uplink = rates(channels, Beams(0 * beams.w_ap, beams.v_ap, beams.w_ue, beams.v_ue))
    downlink = rates(channels, Beams(beams.w_ap, beams.v_ap, 0 * beams.w_ue, beams.v_ue))
    return uplink_time_share * uplink + (1 - uplink_time_share) * downlink


def jain_index(ue_rates: ArrayLike) -> float:
    """Jain's fairness index (56), from 1/K to 1. Rates that are all zero are equal, so it is 1."""
    values = np.asarray(ue_rates, np.float64)
    if not values.any():
        return 1.0
    values = values / values.max()
    return float(values.sum() ** 2 / (len(values) * (values**2).sum()))
