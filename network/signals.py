"""The signal models (11)-(13), compiled."""

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.compiled import GENERAL, kernel
from ..support.jit.simd import (
    COMPLEXES,
    add_product,
    add_scaled,
    alternating_sum,
    load,
    store,
    times_j,
    zeros,
)
from .flat import FlatNetwork


@kernel
def _power(amplitude: complex) -> float:
    return amplitude.real**2 + amplitude.imag**2


@kernel
def _dot(left: Complexes, i: int, right: Complexes, j: int) -> complex:
    """Of row i and row j, with no conjugate."""
    real = imaginary = zeros()
    whole = left.shape[1] - left.shape[1] % COMPLEXES
    for first in range(0, whole, COMPLEXES):
        one, other = load(left, i, first), load(right, j, first)
        real, imaginary = add_product(real, one, other), add_product(imaginary, one, times_j(other))
    total = complex(alternating_sum(real), -alternating_sum(imaginary))
    for rest in range(whole, left.shape[1]):
        total += left[i, rest] * right[j, rest]
    return total


@kernel
def _through_ap_combiner(h_ap_ap: Complexes, taps: Complexes, from_ap: Complexes) -> None:
    """(11), (13a): add what a combiner passes on from each AP's antennas. `taps` (1, L · M) are its conjugates."""
    aps, _, m, _ = h_ap_ap.shape
    between_aps = h_ap_ap.reshape(aps, aps * m * m)
    whole = aps - aps % COMPLEXES if m == 1 else 0  # the senders that go in vectors
    for ap in range(aps):
        for r in range(m):
            tap = taps[0, ap * m + r]
            if tap == 0:
                continue
            for sender in range(0, whole, COMPLEXES):
                paths = load(between_aps, ap, sender)
                total = add_scaled(load(from_ap, 0, sender), tap.real, paths)
                store(from_ap, 0, sender, add_scaled(total, tap.imag, times_j(paths)))
            for sender in range(whole, aps):
                for c in range(m):
                    from_ap[0, np.uintp(sender * m + c)] += tap * h_ap_ap[ap, np.uintp(sender), r, c]


@kernel
def _through_ue_combiner(network: FlatNetwork, ue: int, combiner: Complexes, from_ap: Complexes) -> None:
    """(12), (13b): the same for a UE's (N,) combiner."""
    sign = 1.0 if network.transposed else -1.0
    paths = network.h_ue_ap[ue].reshape(from_ap.size, len(combiner))
    for r in range(len(combiner)):
        tap = combiner[r].conjugate()
        for antenna in range(len(paths)):
            from_ap[0, antenna] += tap * complex(paths[antenna, r].real, sign * paths[antenna, r].imag)


@kernel
def _uplink_arrivals(network: FlatNetwork, w_ue: Complexes) -> Complexes:
    """(K, L · M): each uplink stream at the APs' antennas."""
    ues, aps, m, n = network.h_ue_ap.shape
    paths, arrivals = network.h_ue_ap.reshape(ues, aps * m, n), np.zeros((ues, aps * m), np.complex128)
    for ue in range(ues):
        for c in range(n if network.uplink[ue] else 0):
            beam = w_ue[ue, c]
            for antenna in range(aps * m):
                arrivals[ue, antenna] += paths[ue, antenna, c] * beam
    return arrivals


@kernel
def _node_powers(beams: Complexes) -> Reals:
    """(nodes, antennas) of (streams, nodes, antennas) beams."""
    powers = np.zeros(beams.shape[1:])
    for stream in range(len(beams)):
        for antenna in range(beams.shape[2]):
            for node in range(beams.shape[1]):
                powers[node, antenna] += _power(beams[stream, node, antenna])
    return powers


@kernel
def _received_power(
    network: FlatNetwork, w_ap: Complexes, w_ue: Complexes, radiated: Reals, ap: int, r: int
) -> float:
    """At antenna r of an AP: all streams, and the quantisation noise that other APs radiate."""
    (ues, aps, m, n), h_ue_ap, h_ap_ap, total = network.h_ue_ap.shape, network.h_ue_ap, network.h_ap_ap, 0.0
    for stream in range(ues):
        amplitude = 0j
        if network.uplink[stream]:
            for c in range(n):
                amplitude += h_ue_ap[stream, ap, r, c] * w_ue[stream, c]
        else:
            for c in range(m):
                for sender in range(aps):
                    amplitude += h_ap_ap[ap, sender, r, c] * w_ap[stream, sender, c]
        total += _power(amplitude)
    for c in range(m):
        for sender in range(aps):
            total += _power(h_ap_ap[ap, sender, r, c]) * radiated[sender, c]
    return total


@kernel
def _noise_floors(
    network: FlatNetwork, w_ap: Complexes, v_ap: Complexes, w_ue: Complexes
) -> tuple[Reals, Reals, Reals]:
    """The white noise at each AP antenna (L · M,) and each UE (K,), and the noise that each AP antenna radiates.

    An estimate's error adds its variance times the sender's power. A fronthaul adds κ times the power that
    passes through it, on the way to a sending antenna and on the way from a receiving one.
    """
    (ues, aps, m, n), kappa = network.h_ue_ap.shape, network.quantisation
    at_aps, at_ues = np.full((aps, m), network.noise_w), np.full(ues, network.noise_w)
    if not GENERAL or not (kappa or network.error_ue_ap.size):
        return at_aps.reshape(-1), at_ues, np.empty(0)
    radiated, listening = _node_powers(w_ap), _node_powers(v_ap)
    for sender in range(aps):
        power = 0.0
        for c in range(m):
            power += (1 + kappa) * radiated[sender, c]
            radiated[sender, c] *= kappa
        if network.error_ue_ap.size and power:
            _add_errors(at_aps, at_ues, network.error_ap_ap[:, sender], network.error_ue_ap[:, sender], power)
    for sender in range(ues if network.error_ue_ap.size else 0):
        power = 0.0
        for c in range(n):
            power += _power(w_ue[sender, c])
        _add_errors(at_aps, at_ues, network.error_ue_ap[sender], network.error_ue_ue[:, sender], power)
    for ap in range(aps if kappa else 0):
        for r in range(m):
            if listening[ap, r]:
                at_aps[ap, r] += kappa * (
                    at_aps[ap, r] + _received_power(network, w_ap, w_ue, radiated, ap, r)
                )
    return at_aps.reshape(-1), at_ues, radiated.reshape(-1)


@kernel
def _add_errors(at_aps: Reals, at_ues: Reals, to_aps: Reals, to_ues: Reals, power: float) -> None:
    for r in range(at_aps.shape[1]):
        for ap in range(len(at_aps)):
            at_aps[ap, r] += to_aps[ap] * power
    for ue in range(len(at_ues)):
        at_ues[ue] += to_ues[ue] * power


@kernel
def fill_sinrs(
    network: FlatNetwork, w_ap: Complexes, v_ap: Complexes, w_ue: Complexes, v_ue: Complexes, sinr: Reals
) -> None:
    """Write each UE's SINR, (14) and (15), into `sinr`, which holds zeros."""
    (ues, aps, m, n), uplink = network.h_ue_ap.shape, network.uplink
    precoders, combiners = w_ap.reshape(ues, aps * m), v_ap.reshape(ues, aps * m)
    ap_noise, ue_noise, radiated = _noise_floors(network, w_ap, v_ap, w_ue)
    arrivals, taps = _uplink_arrivals(network, w_ue), np.empty((1, aps * m), np.complex128)
    for k in range(ues):
        from_ap = np.zeros((1, aps * m), np.complex128)
        wanted = unwanted = 0.0
        if uplink[k]:
            for antenna in range(aps * m):
                taps[0, antenna] = combiners[k, antenna].conjugate()
                unwanted += ap_noise[antenna] * _power(combiners[k, antenna])
            _through_ap_combiner(network.h_ap_ap, taps, from_ap)
        else:
            _through_ue_combiner(network, k, v_ue[k], from_ap)
            for antenna in range(n):
                unwanted += ue_noise[k] * _power(v_ue[k, antenna])
        for antenna in range(len(radiated)):
            unwanted += radiated[antenna] * _power(from_ap[0, antenna])
        for stream in range(ues):
            if not uplink[stream]:
                amplitude = _dot(from_ap, 0, precoders, stream)
            elif uplink[k]:
                amplitude = _dot(taps, 0, arrivals, stream)
            else:
                amplitude = 0j
                for r in range(n):
                    for c in range(n):
                        amplitude += (
                            v_ue[k, r].conjugate() * network.h_ue_ue[k, stream, r, c] * w_ue[stream, c]
                        )
            if stream == k:
                wanted = _power(amplitude)
            else:
                unwanted += _power(amplitude)
        if unwanted != 0:
            sinr[k] = wanted / unwanted
