"""What each receiver hears under given beams, and the MMSE combiners."""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Complexes, Reals
from ...support.compiled import kernel
from .linalg import abs2, adjoint_product, columns, paste, product, rescale, scaled, wiener
from .problem import Iterate, Problem


class Reception(NamedTuple):
    beams: Iterate
    ap_gains: Complexes  # (sending antennas, K): the gain from the APs to each UE's combiner output
    amplitudes: Complexes  # (K, K): [receiver, stream]
    noise: Reals  # (K,) ‖v‖²
    interference: Reals  # (K,) noise included
    sinr: Reals  # (K,)
    rates: Reals  # (K,) nats


@kernel
def through_ue_beams(channels: Complexes, ue_beams: Complexes) -> Complexes:
    """(AP antennas, UEs): each UE's channel matrix times its beam."""
    ues, antennas, n = channels.shape
    effective = np.zeros((antennas, ues), np.complex128)
    for k in range(ues):
        for c in range(n):
            beam = ue_beams[k, c]
            for antenna in range(antennas):
                effective[antenna, k] += channels[k, antenna, c] * beam
    return effective


@kernel
def arrivals_at_aps(problem: Problem, precoder: Complexes, ue_precoder: Complexes) -> Complexes:
    """(receiving antennas, K): every stream's channel in (11), the uplink ones first."""
    up_count = len(ue_precoder)
    arrivals = np.empty((len(problem.ap_cross), len(problem.ues)), np.complex128)
    paste(arrivals, 0, 0, through_ue_beams(problem.uplink, ue_precoder))
    paste(arrivals, 0, up_count, product(problem.ap_cross, precoder))
    return arrivals


@kernel
def arrivals_at_ue(problem: Problem, precoder: Complexes, ue_precoder: Complexes, ue: int) -> Complexes:
    """(N, K): every stream's channel in (12) at one downlink UE, with its own swapped to the front."""
    down_count, n = precoder.shape[1], ue_precoder.shape[1]
    arrivals = np.zeros((n, len(problem.ues)), np.complex128)
    paste(arrivals, 0, 0, adjoint_product(problem.downlink[ue], precoder))
    for r in range(n):
        arrivals[r, 0], arrivals[r, ue] = arrivals[r, ue], arrivals[r, 0]
        for sender in range(len(ue_precoder)):
            for c in range(n):
                arrivals[r, down_count + sender] += (
                    problem.ue_cross[ue, sender, r, c] * ue_precoder[sender, c]
                )
    return arrivals


@kernel
def ue_gains(problem: Problem, beams: Iterate, ue: int) -> Complexes:
    """(N, K): the gain from one uplink UE's antennas to each UE's combiner output."""
    down_count, n = beams.ue_combiner.shape
    gains = np.zeros((n, len(problem.ues)), np.complex128)
    paste(gains, 0, down_count, adjoint_product(problem.uplink[ue], beams.combiner))
    for k in range(down_count):
        for r in range(n):
            for c in range(n):
                gains[c, k] += problem.ue_cross[k, ue, r, c].conjugate() * beams.ue_combiner[k, r]
    return gains


@kernel
def _receive(problem: Problem, beams: Iterate, uplink_arrivals: Complexes, cross_scale: float) -> Reception:
    (down_count, n), count = beams.ue_combiner.shape, len(problem.ues)
    ap_gains = np.empty((len(beams.precoder), count), np.complex128)
    leakage = adjoint_product(problem.ap_cross, beams.combiner)
    if cross_scale != 1:
        rescale(leakage, cross_scale)
    paste(ap_gains, 0, 0, through_ue_beams(problem.downlink, beams.ue_combiner))
    paste(ap_gains, 0, down_count, leakage)
    amplitudes = np.zeros((count, count), np.complex128)
    paste(amplitudes, 0, 0, adjoint_product(ap_gains, beams.precoder))
    paste(amplitudes, down_count, down_count, adjoint_product(beams.combiner, uplink_arrivals))
    noise, interference, sinr, rates = np.zeros(count), np.empty(count), np.empty(count), np.empty(count)
    for r in range(n):
        for k in range(down_count):
            noise[k] += abs2(beams.ue_combiner[k, r])
            for c in range(n):
                for sender in range(count - down_count):
                    arrival = problem.ue_cross[k, sender, r, c] * beams.ue_precoder[sender, c]
                    amplitudes[k, down_count + sender] += beams.ue_combiner[k, r].conjugate() * arrival
    for k in range(count - down_count):
        energy = 0.0
        for antenna in range(len(beams.combiner)):
            energy += abs2(beams.combiner[antenna, k])
        noise[down_count + k] = energy
    for k in range(count):
        unwanted = noise[k]
        for stream in range(count):
            unwanted += abs2(amplitudes[k, stream]) if stream != k else 0.0
        # A beam that has been switched off has a zero filter, and then hears nothing at all.
        interference[k] = max(unwanted, 1e-280)
        sinr[k] = abs2(amplitudes[k, k]) / interference[k]
        rates[k] = math.log1p(sinr[k])
    return Reception(beams, ap_gains, amplitudes, noise, interference, sinr, rates)


@kernel
def receive(problem: Problem, beams: Iterate) -> Reception:
    """The reception with the given combiners."""
    return _receive(problem, beams, through_ue_beams(problem.uplink, beams.ue_precoder), 1.0)


@kernel
def receive_mmse(problem: Problem, precoder: Complexes, ue_precoder: Complexes, ceiling: float) -> Reception:
    """The reception with MMSE combiners.

    A finite `ceiling` gives that of a softened network, whose AP-to-AP channel is scaled down until the
    typical downlink stream arrives at that multiple of the noise.
    """
    down_count, (up_count, n) = precoder.shape[1], ue_precoder.shape
    arrivals = arrivals_at_aps(problem, precoder, ue_precoder)
    cross_scale = _soften(arrivals, up_count, ceiling) if ceiling < math.inf and down_count else 1.0
    combiner = wiener(arrivals, up_count)[1]
    ue_combiner = np.ones((down_count, n), np.complex128)
    if n > 1:
        for k in range(down_count):
            own = wiener(arrivals_at_ue(problem, precoder, ue_precoder, k), 1)[1]
            for r in range(n):
                ue_combiner[k, r] = own[r, 0]
    beams = Iterate(precoder, combiner, ue_precoder, ue_combiner)
    return _receive(problem, beams, columns(arrivals, 0, up_count), cross_scale)


@kernel
def _soften(arrivals: Complexes, first: int, ceiling: float) -> float:
    """Scale the columns from `first` on so that their typical energy is at most `ceiling`."""
    antennas, count = arrivals.shape
    log_energy = 0.0
    for stream in range(first, count):
        energy = 0.0
        for antenna in range(antennas):
            energy += abs2(arrivals[antenna, np.uintp(stream)])
        log_energy += math.log1p(energy) / (count - first)
    scale = math.sqrt(ceiling / max(math.expm1(log_energy), ceiling))
    for antenna in range(antennas):
        for stream in range(first, count):
            arrivals[antenna, np.uintp(stream)] = scaled(arrivals[antenna, np.uintp(stream)], scale)
    return scale
