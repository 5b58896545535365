"""A network as the engines see it: only the active antennas and UEs, with noise and powers scaled to 1.

UEs are renumbered, the downlink ones first. A combiner's output is vᴴy, so each `gain` column g below
delivers the amplitude gᴴw.
"""

import math
from typing import NamedTuple

import numpy as np

from ...network.flat import FlatNetwork
from ...support.arrays import Bools, Complexes, Ints, Reals
from ...support.compiled import kernel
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


class Iterate(NamedTuple):
    """Beams in the units of a `Problem`."""

    precoder: Complexes  # (sending antennas, K_dl)
    combiner: Complexes  # (receiving antennas, K_ul)
    ue_precoder: Complexes  # (K_ul, N)
    ue_combiner: Complexes  # (K_dl, N)


@kernel
def _indices(mask: Bools) -> Ints:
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
    ues, (m, n) = _indices(candidates), h_ue_ap.shape[2:]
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
def reduce_network(network: FlatNetwork, sends: Bools, receives: Bools, weights: Reals) -> Problem:
    """The problem of the UEs that have a weight and a path to an AP of their direction."""
    h_ue_ap, h_ap_ap, h_ue_ue, uplink = network.h_ue_ap, network.h_ap_ap, network.h_ue_ue, network.uplink
    m, n = h_ue_ap.shape[2:]
    ap_power_w, ue_power_w = network.ap_power_w, network.ue_power_w
    ap_amplitude, ue_amplitude = (
        math.sqrt(ap_power_w / network.noise_w),
        math.sqrt(ue_power_w / network.noise_w),
    )
    sending, receiving = _indices(sends), _indices(receives)
    wants_down, wants_up = np.empty(len(uplink), np.bool_), np.empty(len(uplink), np.bool_)
    for ue in range(len(uplink)):
        wants_down[ue], wants_up[ue] = weights[ue] > 0 and not uplink[ue], weights[ue] > 0 and uplink[ue]
    down_ues, down = _serving(h_ue_ap, wants_down, sending, ap_amplitude, network.transposed)
    up_ues, up = _serving(h_ue_ap, wants_up, receiving, ue_amplitude, False)
    ap_cross = np.empty((len(receiving) * m, len(sending) * m), np.complex128)
    for r in range(m):
        for c in range(m):
            for i in range(len(receiving)):
                for j in range(len(sending)):
                    path = h_ap_ap[np.uintp(receiving[i]), np.uintp(sending[j]), r, c]
                    ap_cross[np.uintp(i * m + r), np.uintp(j * m + c)] = scaled(path, ap_amplitude)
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
    return Problem(
        down, up, ap_cross, ue_cross, kept_weights, m, ues, sending, receiving, ap_power_w, ue_power_w
    )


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
