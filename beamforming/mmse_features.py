"""Each direction's MMSE beams if it had all the APs and no cross-links. Observations show them.

The tests have the same in NumPy.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..network import Channels
from ..network.batch import make_batch
from ..network.flat import NetworkBatch
from ..support.arrays import Bools, Complexes, Ints, Reals
from ..support.compiled import kernel
from .kernels.linalg import abs2, scaled, upper_gram, wiener

SNR_RANGE = (1e-3, 1e8)  # beyond it an MMSE beam's shape no longer changes, and its inverse loses digits


class MmseFeatures(NamedTuple):
    """The first axis is that of the networks."""

    shares: np.ndarray  # (networks, K, L) float32: each AP's part of a UE's beam
    sinr: Reals  # (networks, K)
    correlation: np.ndarray  # (networks, K, K) float32: of two UEs' channels, and 0 on the diagonal


def mmse_features(networks: Sequence[Channels]) -> MmseFeatures:
    """For networks of one `kind`."""
    arrays, places = make_batch(networks)
    batch = NetworkBatch(*arrays)
    ues, aps, m, n = networks[0].shape
    links, uplink, scalars = batch.h_ue_ap.reshape(-1, ues, aps * m, n), batch.uplink, batch.scalars
    if n > 1:  # each UE uses its strongest direction
        links, uplink, scalars, places = (
            links[places],
            uplink[places],
            scalars[places],
            np.arange(len(places)),
        )
        links = links @ np.linalg.eigh(links.conj().swapaxes(2, 3) @ links)[1][..., -1:]
        links.flags.writeable = uplink.flags.writeable = False  # so that numba sees one type
    return MmseFeatures(*_features(links[..., 0], uplink, scalars, places, m))


@kernel
def _features(
    vectors: Complexes, uplink: Bools, scalars: Reals, which: Ints, m: int
) -> tuple[np.ndarray, Reals, np.ndarray]:
    count, (ues, antennas) = len(which), vectors.shape[1:]
    shares = np.empty((count, ues, antennas // m), np.float32)
    sinr = np.empty((count, ues))
    correlation = np.empty((count, ues, ues), np.float32)
    directions, amplitudes = np.empty((antennas, ues), np.complex128), np.empty(ues)
    for i in range(count):
        network = which[i]
        noise_w, ap_power_w, ue_power_w = scalars[network, 0], scalars[network, 1], scalars[network, 2]
        for ue in range(ues):
            gain = 0.0
            for antenna in range(antennas):
                gain += abs2(vectors[network, ue, antenna])
            factor = 1 / math.sqrt(gain) if gain > 0 else 0.0
            for antenna in range(antennas):
                directions[antenna, ue] = scaled(vectors[network, ue, antenna], factor)
            snr = gain * (ue_power_w if uplink[network, ue] else ap_power_w) / noise_w
            amplitudes[ue] = math.sqrt(min(max(snr, SNR_RANGE[0]), SNR_RANGE[1]))
        overlaps = upper_gram(directions)
        for ue in range(ues):
            correlation[i, ue, ue] = 0
            for other in range(ue):
                correlation[i, ue, other] = correlation[i, other, ue] = min(abs2(overlaps[other, ue]), 1.0)
        for sends in range(2):
            _fill_direction(directions, amplitudes, uplink[network], sends == 1, shares[i], sinr[i])
    return shares, sinr, correlation


@kernel
def _fill_direction(
    directions: Complexes, amplitudes: Reals, uplink: Bools, sends: bool, shares: np.ndarray, sinr: Reals
) -> None:
    members, count = np.empty(len(uplink), np.uintp), 0
    for ue in range(len(uplink)):
        if uplink[ue] == sends:
            members[count] = ue
            count += 1
    channels = np.empty((len(directions), count), np.complex128)
    for antenna in range(len(directions)):
        for k in range(count):
            channels[antenna, k] = scaled(directions[antenna, members[k]], amplitudes[members[k]])
    errors, beams = wiener(channels, count)
    powers = np.empty(shares.shape[1])
    m = len(directions) // len(powers)
    for k in range(count):
        total = 0.0
        for ap in range(len(powers)):
            power = 0.0
            for antenna in range(ap * m, (ap + 1) * m):
                power += abs2(beams[np.uintp(antenna), k])
            powers[ap] = power
            total += power
        for ap in range(len(powers)):
            shares[members[k], ap] = powers[ap] * (1 / max(total, 1e-300))
        sinr[members[k]] = 1 / errors[k, k].real - 1
