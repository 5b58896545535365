"""A network as the engines see it: only the active antennas and UEs, with noise and powers scaled to 1.

UEs are renumbered, the downlink ones first. A combiner's output is vᴴy, so each `gain` column g below
delivers the amplitude gᴴw.
"""

import math
from typing import NamedTuple

import numpy as np

from ...network.flat import FlatNetwork
from ...support.arrays import Bools, Complexes, Ints, Reals
from ...support.compiled import GENERAL, kernel
from .linalg import abs2, scaled

# Below -200 dB a UE is treated as having no path: squares of its quantities would underflow.
_LEAST_SNR = 1e-20


class Problem(NamedTuple):
    downlink: Complexes  # (K_dl, sending antennas, N)
    uplink: Complexes  # (K_ul, receiving antennas, N)
    ap_cross: Complexes  # (receiving antennas, sending antennas)
    ue_cross: Complexes  # (K_dl, K_ul, N, N)
    weights: Reals  # (K_dl + K_ul,)
    ap_antennas: int
    ues: Ints  # the network's numbers of these UEs and APs
    sending: Ints
    receiving: Ints
    ap_power_w: float  # what a power of 1 stands for
    ue_power_w: float
    # (receivers, senders): the noise that a sending antenna's power adds at a receiving one; empty if none does.
    # The APs' antennas come first on both axes, and then the downlink UEs' or the uplink UEs'.
    noise_gains: Reals
    ue_side: bool  # whether the uplink UEs' precoders are variables
    max_rate: float  # as in `FlatNetwork`. `radio.py` has all that follows from these three.
    gap: float
    streams: int


class Iterate(NamedTuple):
    """Beams in the units of a `Problem`."""

    precoder: Complexes  # (sending antennas, K_dl)
    combiner: Complexes  # (receiving antennas, K_ul)
    ue_precoder: Complexes  # (K_ul, N)
    ue_combiner: Complexes  # (K_dl, N)


@kernel
def indices(mask: Bools) -> Ints:
    found, count = np.empty(len(mask), np.int64), 0
    for index in range(len(mask)):
        if mask[index]:
            found[count] = index
            count += 1
    return found[:count]


@kernel
def _serving(
    h_ue_ap: Complexes, candidates: Bools, aps: Ints, amplitude: float, conjugate: bool
) -> tuple[Ints, Complexes]:
    """The candidate UEs that have a path to these APs, and their scaled channels."""
    ues, (m, n) = indices(candidates), h_ue_ap.shape[2:]
    channels, count = np.empty((len(ues), len(aps) * m, n), np.complex128), 0
    for ue in ues:
        snr = 0.0
        for r in range(m):
            for c in range(n):
                for place in range(len(aps)):
                    path = scaled(h_ue_ap[ue, aps[place], r, c], amplitude)
                    channels[count, place * m + r, c] = path.conjugate() if conjugate else path
                    snr += abs2(path)
        if snr > _LEAST_SNR:
            ues[count] = ue
            count += 1
    return ues[:count], channels[:count]


@kernel
def reduce_network(
    network: FlatNetwork, sends: Bools, receives: Bools, weights: Reals, as_paper: bool
) -> Problem:
    """The problem of the UEs that have a weight and a path to an AP of their direction.

    `as_paper` leaves out what the paper's problem lacks, and keeps only the true limit of an AP's signal.
    """
    h_ue_ap, h_ap_ap, h_ue_ue, uplink = network.h_ue_ap, network.h_ap_ap, network.h_ue_ue, network.uplink
    m, n = h_ue_ap.shape[2:]
    ap_power_w, ue_power_w = network.ap_power_w / (1 + network.quantisation), network.ue_power_w
    # A receiving AP's fronthaul raises its thermal noise, which is the unit of what it hears.
    at_aps = 1.0 if as_paper else 1 / math.sqrt(1 + network.quantisation)
    ap_amplitude = math.sqrt(ap_power_w / network.noise_w)
    ue_amplitude = math.sqrt(ue_power_w / network.noise_w)
    sending, receiving = indices(sends), indices(receives)
    wants_down = np.empty(len(uplink), np.bool_)
    wants_up = np.empty(len(uplink), np.bool_)
    for ue in range(len(uplink)):
        wants_down[ue], wants_up[ue] = weights[ue] > 0 and not uplink[ue], weights[ue] > 0 and uplink[ue]
    down_ues, down = _serving(h_ue_ap, wants_down, sending, ap_amplitude, network.transposed)
    up_ues, up = _serving(h_ue_ap, wants_up, receiving, ue_amplitude * at_aps, False)
    ap_cross = np.empty((len(receiving) * m, len(sending) * m), np.complex128)
    for r in range(m):
        for c in range(m):
            for i in range(len(receiving)):
                for j in range(len(sending)):
                    path = h_ap_ap[np.uintp(receiving[i]), np.uintp(sending[j]), r, c]
                    ap_cross[np.uintp(i * m + r), np.uintp(j * m + c)] = scaled(path, ap_amplitude * at_aps)
    ue_cross = np.empty((len(down_ues), len(up_ues), n, n), np.complex128)
    for r in range(n):
        for c in range(n):
            for i in range(len(down_ues)):
                for j in range(len(up_ues)):
                    ue_cross[i, j, r, c] = scaled(h_ue_ue[down_ues[i], up_ues[j], r, c], ue_amplitude)
    ues = np.empty(len(down_ues) + len(up_ues), np.int64)
    kept_weights = np.empty(len(ues))
    for k in range(len(ues)):
        ues[k] = down_ues[k] if k < len(down_ues) else up_ues[k - len(down_ues)]
        kept_weights[k] = weights[ues[k]]
    is_noisy = not as_paper and (network.quantisation > 0 or network.error_ue_ap.size > 0)
    receivers = len(receiving) * m + len(down) * n
    senders = len(sending) * m + len(up) * n
    noise_gains = np.zeros((receivers, senders) if is_noisy else (0, 0))
    ue_side = n > 1 or (network.ue_power_control and not as_paper)
    problem = Problem(
        down,
        up,
        ap_cross,
        ue_cross,
        kept_weights,
        m,
        ues,
        sending,
        receiving,
        ap_power_w,
        ue_power_w,
        noise_gains,
        ue_side,
        math.inf if as_paper else network.max_rate,
        1.0 if as_paper else network.gap,
        network.siblings,
    )
    if GENERAL and is_noisy:
        _add_quantisation(problem, network.quantisation)
        if network.error_ue_ap.size:
            _add_errors(problem, network)
    return problem


@kernel
def _add_quantisation(problem: Problem, kappa: float) -> None:
    """Radiated noise is taken as independent between receivers, and received powers as adding up."""
    (receivers, senders), n, gains = problem.ap_cross.shape, problem.uplink.shape[2], problem.noise_gains
    for receiver in range(receivers):
        for sender in range(senders):  # once radiated and quantised again, and once as a received signal
            gains[receiver, sender] = kappa * (2 + kappa) * abs2(problem.ap_cross[receiver, sender])
    for c in range(n):
        for k in range(len(problem.uplink)):
            for receiver in range(receivers):
                gains[receiver, senders + k * n + c] = kappa * abs2(problem.uplink[k, receiver, c])
        for k in range(len(problem.downlink)):
            for sender in range(senders):
                gains[receivers + k * n + c, sender] = kappa * abs2(problem.downlink[k, sender, c])


@kernel
def _add_errors(problem: Problem, network: FlatNetwork) -> None:
    """An error passes on all that a sender radiates. A receiving fronthaul scales it like the thermal noise."""
    receivers, senders = problem.ap_cross.shape
    down_count, _, n = problem.downlink.shape
    m = problem.ap_antennas
    from_ap = network.ap_power_w / network.noise_w
    from_ue = network.ue_power_w / network.noise_w
    gains, ues, sending = problem.noise_gains, problem.ues, problem.sending
    for receiver in range(len(gains)):
        if receiver < receivers:
            ap = problem.receiving[receiver // m]
            of_aps, of_ues = network.error_ap_ap[ap, ::1], network.error_ue_ap[:, ap]
        else:
            ue = ues[(receiver - receivers) // n]
            of_aps, of_ues = network.error_ue_ap[ue, ::1], network.error_ue_ue[ue, ::1]
        for c in range(m):
            for place in range(len(sending)):
                gains[receiver, place * m + c] += from_ap * of_aps[sending[place]]
        for c in range(n):
            for k in range(len(ues) - down_count):
                gains[receiver, senders + k * n + c] += from_ue * of_ues[ues[down_count + k]]


@kernel
def expand_beams(
    problem: Problem, beams: Iterate, w_ap: Complexes, v_ap: Complexes, w_ue: Complexes, v_ue: Complexes
) -> None:
    """Write the fields of `Beams`, which hold zeros: precoders in √W, and combiners of unit norm."""
    down_count, _, n = problem.downlink.shape
    for k in range(down_count):
        _spread(beams.precoder[:, k], problem.sending, math.sqrt(problem.ap_power_w), w_ap[problem.ues[k]])
        factor = _inverse_norm(beams.ue_combiner[k])
        for antenna in range(n):
            v_ue[problem.ues[k], antenna] = scaled(beams.ue_combiner[k, antenna], factor)
    for k in range(len(problem.uplink)):
        ue, combiner = problem.ues[down_count + k], beams.combiner[:, k]
        _spread(combiner, problem.receiving, _inverse_norm(combiner), v_ap[ue])
        for antenna in range(n):
            w_ue[ue, antenna] = scaled(beams.ue_precoder[k, antenna], math.sqrt(problem.ue_power_w))


@kernel
def gather_beams(
    problem: Problem, w_ap: Complexes, v_ap: Complexes, w_ue: Complexes, v_ue: Complexes
) -> Iterate:
    """The way back from `expand_beams`."""
    downlink, uplink = problem.ues[: len(problem.downlink)], problem.ues[len(problem.downlink) :]
    ue_precoder = np.empty((len(uplink), w_ue.shape[1]), np.complex128)
    ue_combiner = np.empty((len(downlink), w_ue.shape[1]), np.complex128)
    for antenna in range(w_ue.shape[1]):
        for k in range(len(uplink)):
            ue_precoder[k, antenna] = scaled(w_ue[uplink[k], antenna], 1 / math.sqrt(problem.ue_power_w))
        for k in range(len(downlink)):
            ue_combiner[k, antenna] = v_ue[downlink[k], antenna]
    precoder = _gather(w_ap, downlink, problem.sending, 1 / math.sqrt(problem.ap_power_w))
    return Iterate(precoder, _gather(v_ap, uplink, problem.receiving, 1.0), ue_precoder, ue_combiner)


@kernel
def _gather(beams: Complexes, ues: Ints, aps: Ints, factor: float) -> Complexes:
    m = beams.shape[2]
    out = np.empty((len(aps) * m, len(ues)), np.complex128)
    for k in range(len(ues)):
        for antenna in range(m):
            for place in range(len(aps)):
                out[place * m + antenna, k] = scaled(beams[ues[k], aps[place], antenna], factor)
    return out


@kernel
def _spread(beam: Complexes, aps: Ints, factor: float, out: Complexes) -> None:
    m = out.shape[1]
    for antenna in range(m):
        for place in range(len(aps)):
            out[aps[place], antenna] = scaled(beam[place * m + antenna], factor)


@kernel
def _inverse_norm(beam: Complexes) -> float:
    energy = 0.0
    for entry in beam:
        energy += abs2(entry)
    return 1 / math.sqrt(energy) if energy > 1e-280 else 0.0
