"""What an agent sees of a network."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from ..network import Channels, Network
from ..network.batch import make_batch
from ..network.flat import NetworkBatch, unbatch
from ..network.links import LINK_KEYS, Links, split_links
from ..support.arrays import Complexes, Ints, Reals
from ..support.compiled import brief_kernel, kernel
from .snr_units import DB_PER_UNIT, HIGHEST, LOWEST, UNITS_PER_NEPER, level

Observation = dict[str, np.ndarray]
Observations = dict[str, np.ndarray]  # with a first axis for the networks

_MOST_ANTENNA_BITS = 12
_LARGEST_AMPLITUDE = 10 ** (HIGHEST * DB_PER_UNIT / 20)


def link_spaces(
    shape: tuple[int, ...], complex_channels: bool = False, bands: int = 1
) -> dict[str, spaces.Space]:
    """Those of `observe_links`, for networks of this (K, L, M, N) and so many sub-bands."""
    (ues, aps, m, n), first = shape, (bands,) * (bands > 1)
    entries: dict[str, spaces.Space] = {
        "ue_ap": spaces.Box(LOWEST, HIGHEST, (ues, aps)),
        "ap_ap": spaces.Box(LOWEST, HIGHEST, (aps, aps)),
        "ue_ue": spaces.Box(LOWEST, HIGHEST, (ues, ues)),
        "uplink": spaces.Box(0.0, 1.0, (ues,)),
        "antennas": spaces.Box(0.0, _MOST_ANTENNA_BITS, (2,)),
    }
    if complex_channels:
        for name, axes in (("h_ue_ap", shape), ("h_ap_ap", (aps, aps, m, m)), ("h_ue_ue", (ues, ues, n, n))):
            entries[name] = spaces.Box(-_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE, (*first, *axes, 2))
    return entries


@kernel
def _fill_snrs(channel: Complexes, snr_per_gain: Reals, out: np.ndarray) -> None:
    """Each link's SNR per antenna pair, kept finite and positive in single precision. Each row has its own factor."""
    first, second, rows, columns = channel.shape
    entries, pairs = channel.reshape(first, second * rows * columns), rows * columns
    for i in range(first):
        factor, row = snr_per_gain[i] / pairs, out[i * second : (i + 1) * second]
        if pairs == 1:  # apart, so that it vectorises
            for j in range(second):
                row[j] = _shown(factor * (entries[i, j].real ** 2 + entries[i, j].imag ** 2))
        else:
            for j in range(second):
                gain = 0.0
                for entry in entries[i, j * pairs : (j + 1) * pairs]:
                    gain += entry.real**2 + entry.imag**2
                row[j] = _shown(factor * gain)


@kernel
def _shown(snr: float) -> float:
    return min(max(snr, 1e-30), 1e30)


@kernel
def _link_snrs(arrays: tuple[Any, ...], which: Ints) -> np.ndarray:
    """(networks, links): the UE-AP, AP-AP and UE-UE matrices of some of a `NetworkBatch`, one after the other."""
    networks = NetworkBatch(*arrays)
    ues, aps = networks.h_ue_ap.shape[1:3]
    snrs = np.empty((len(which), ues * aps + aps * aps + ues * ues), np.float32)
    serving = np.empty(ues)
    for i in range(len(which)):
        network = unbatch(networks, which[i])
        from_ap = network.ap_power_w / network.noise_w
        from_ue = network.ue_power_w / network.noise_w
        for ue in range(ues):
            serving[ue] = from_ue if network.uplink[ue] else from_ap
        _fill_snrs(network.h_ue_ap, serving, snrs[i])
        _fill_snrs(network.h_ap_ap, np.full(aps, from_ap), snrs[i, ues * aps :])
        _fill_snrs(network.h_ue_ue, np.full(ues, from_ue), snrs[i, ues * aps + aps * aps :])
    return snrs


@brief_kernel
def _scale_and_clip(nepers: np.ndarray) -> None:
    for index in range(len(nepers)):
        nepers[index] = min(max(nepers[index] * UNITS_PER_NEPER, np.float32(LOWEST)), np.float32(HIGHEST))


def observe_links(networks: Sequence[Channels], complex_channels: bool = False) -> Observations:
    """For networks of one `kind`: each link's SNR per antenna pair at its sender's full power, and the directions.

    SNRs are in units of 50 dB, and `antennas` is (log2 M, log2 N). The complex channels are amplitudes over the
    noise at the same powers, with the real and imaginary parts on the last axis.
    """
    (ues, aps, m, n), (arrays, places) = networks[0].h_ue_ap.shape, make_batch(networks)
    levels = _link_snrs(arrays, places)
    _scale_and_clip(np.log(levels, out=levels).reshape(-1))  # NumPy's logarithm is the faster one
    ue_ap, ap_ap, ue_ue = split_links(levels, Links(ues * aps, aps * aps, ues * ues))
    observations = {
        "antennas": np.array([[math.log2(m), math.log2(n)]] * len(networks), np.float32),
        "ap_ap": ap_ap.reshape(-1, aps, aps),
        "ue_ap": ue_ap.reshape(-1, ues, aps),
        "ue_ue": ue_ue.reshape(-1, ues, ues),
        "uplink": NetworkBatch(*arrays).uplink[places].astype(np.float32),
    }
    return (
        observations | stacked([_amplitudes(one) for one in networks]) if complex_channels else observations
    )


def stacked(observations: Sequence[Observation]) -> Observations:
    return {name: np.array([one[name] for one in observations]) for name in observations[0]}


def unstacked(observations: Observations) -> list[Observation]:
    """Their arrays are views."""
    return [dict(zip(observations, row, strict=True)) for row in zip(*observations.values(), strict=True)]


def over_bands(observations: Observations) -> Observation:
    """One observation from those of a network's sub-bands: their means, and the complex channels of each."""
    found = dict(observations)
    for name, values in observations.items():
        if name.removeprefix("noise_") in Links._fields:  # the mean of the powers, and not of their dB
            found[name] = level(np.mean(10 ** (values * DB_PER_UNIT / 10) * (values > LOWEST), axis=0))
        elif name not in LINK_KEYS or len(values) == 1:
            found[name] = values.mean(axis=0, dtype=np.float64).astype(np.float32)
    return found


def copy_observation(observation: Observation) -> Observation:
    return {name: array.copy() for name, array in observation.items()}


def snr_per_gain(network: Network) -> dict[str, Reals | float]:
    """For each kind of link, its senders' full power over the noise, in a shape that fits its matrix of gains."""
    from_ap, from_ue = network.ap_power_w / network.noise_w, network.ue_power_w / network.noise_w
    return {"ue_ap": np.where(network.uplink[:, None], from_ue, from_ap), "ap_ap": from_ap, "ue_ue": from_ue}


def _amplitudes(channels: Channels) -> Observation:
    found = {}
    for link, snr in snr_per_gain(channels).items():
        parts = (getattr(channels, f"h_{link}") * np.sqrt(snr)[..., None, None])[..., None].view(np.float64)
        found[f"h_{link}"] = np.clip(parts, -_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE).astype(np.float32)
    return found
