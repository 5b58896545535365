"""A network with fewer APs or links, or as the other kind of beams needs it."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from ...network import Channels, Gains, Network, Wideband
from ...network.fading import white_noise
from ...network.links import GAIN_KEYS, LINK_KEYS
from ...support.arrays import Bools
from ...tasks import Instance

_AP_AXES = {"ue_ap": (1,), "ap_ap": (0, 1), "ap_positions": (0,)}  # by the end of an array's name
_COMMON = ("uplink", "noise_w", "ap_power_w", "ue_power_w", "ap_positions", "ue_positions")
_RATES = ("max_rate", "rate_gap_db")


def _changed(draw: Instance, change: Callable[[str, np.ndarray], np.ndarray]) -> Instance:
    """`change` gets the name and the content of each array, of the true and of the known network."""

    def of_band(band: Network) -> Any:
        entries = {one.name: getattr(band, one.name) for one in fields(band)} | {"statistics": None}
        arrays = {name: change(name, one) for name, one in entries.items() if isinstance(one, np.ndarray)}
        return band.checked(entries | arrays)

    def of_network(network: Network) -> Network:
        return Wideband(map(of_band, network.bands)) if isinstance(network, Wideband) else of_band(network)

    known = of_network(draw.known)
    return Instance(known if draw.known is draw.channels else of_network(draw.channels), known)


def only_aps(draw: Instance, awake: Bools) -> Instance:
    def without_others(name: str, array: np.ndarray) -> np.ndarray:
        for axis in next((axes for end, axes in _AP_AXES.items() if name.endswith(end)), ()):
            array = array.compress(awake, axis)
        return array

    return draw if awake.all() else _changed(draw, without_others)


def without_links(draw: Instance, *links: str) -> Instance:
    """`links` are "ap_ap" or "ue_ue"."""
    return _changed(draw, lambda name, array: np.zeros_like(array) if name.endswith(links) else array)


def mean_gains(channels: Network) -> Gains:
    """Each link's mean over its antennas and sub-bands, which stands in for its mean over the fading."""
    m, n = channels.shape[2:]
    pairs = zip(GAIN_KEYS, (m * n, m * m, n * n), strict=True)
    gains = {key: getattr(channels, key) / count for key, count in pairs}
    common = {name: getattr(channels, name) for name in (*_COMMON, *_RATES)}
    return Gains.checked(gains | common | {"ap_antennas": m})


def with_fading(gains: Network, radios: dict[str, Any], bands: int, rng: np.random.Generator) -> Network:
    """Independent Rayleigh fading for each antenna and sub-band, as the model of local beams has it."""
    m = gains.shape[2]
    common = {name: getattr(gains, name) for name in (*_COMMON, *_RATES)} | radios

    def band() -> Channels:
        links = {}
        for key, name, antennas in zip(LINK_KEYS, GAIN_KEYS, ((m, 1), (m, m), (1, 1)), strict=True):
            amplitudes = np.sqrt(getattr(gains, name) / 2)[..., None, None]
            links[key] = amplitudes * white_noise(rng, (*amplitudes.shape[:2], *antennas))
        return Channels.checked(links | common)

    return band() if bands == 1 else Wideband([band() for _ in range(bands)])
