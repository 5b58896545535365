"""What an agent sees of a network."""

import math

import numpy as np
from gymnasium import spaces

from ..network import Channels
from ..network.arrays import Reals

Observation = dict[str, np.ndarray]

DB_PER_UNIT = 50.0
LOWEST, HIGHEST = -2.0, 3.0  # -100 dB, which also stands for no path, and +150 dB
_MOST_ANTENNA_BITS = 12
_LARGEST_AMPLITUDE = 10 ** (HIGHEST * DB_PER_UNIT / 20)


def observation_space(shape: tuple[int, ...], complex_channels: bool = False) -> spaces.Dict:
    """The space of `observe`, for networks whose `h_ue_ap` has this shape."""
    ues, aps, m, n = shape
    entries: dict[str, spaces.Space] = {
        "ue_ap": spaces.Box(LOWEST, HIGHEST, (ues, aps)),
        "ap_ap": spaces.Box(LOWEST, HIGHEST, (aps, aps)),
        "ue_ue": spaces.Box(LOWEST, HIGHEST, (ues, ues)),
        "uplink": spaces.Box(0.0, 1.0, (ues,)),
        "antennas": spaces.Box(0.0, _MOST_ANTENNA_BITS, (2,)),
    }
    if complex_channels:
        for name, axes in (("h_ue_ap", shape), ("h_ap_ap", (aps, aps, m, m)), ("h_ue_ue", (ues, ues, n, n))):
            entries[name] = spaces.Box(-_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE, (*axes, 2))
    return spaces.Dict(entries)


def _scaled_snr(gain: Reals, snr_per_gain: float | Reals) -> np.ndarray:
    levels = (gain * snr_per_gain).astype(np.float32)
    np.maximum(levels, 1e-30, out=levels)
    np.log(levels, out=levels)
    levels *= 10 / math.log(10) / DB_PER_UNIT
    return np.minimum(np.maximum(levels, LOWEST, out=levels), HIGHEST, out=levels)


def observe(channels: Channels, complex_channels: bool = False) -> Observation:
    """Each link's SNR per antenna pair at its sender's full power, in units of 50 dB, and the directions.

    `antennas` is (log2 M, log2 N). The complex channels are amplitudes over the noise at the same powers,
    with the real and imaginary parts on the last axis.
    """
    m, n = channels.ap_antennas, channels.ue_antennas
    from_ap, from_ue = channels.ap_power_w / channels.noise_w, channels.ue_power_w / channels.noise_w
    serving = np.where(channels.uplink, from_ue, from_ap)[:, None]
    observation = {
        "antennas": np.array([math.log2(m), math.log2(n)], np.float32),
        "ap_ap": _scaled_snr(channels.gain_ap_ap, from_ap / (m * m)),
        "ue_ap": _scaled_snr(channels.gain_ue_ap, serving / (m * n)),
        "ue_ue": _scaled_snr(channels.gain_ue_ue, from_ue / (n * n)),
        "uplink": channels.uplink.astype(np.float32),
    }
    if complex_channels:
        for name, snr in (("h_ue_ap", serving[..., None, None]), ("h_ap_ap", from_ap), ("h_ue_ue", from_ue)):
            parts = (getattr(channels, name) * np.sqrt(snr))[..., None].view(np.float64)
            observation[name] = np.clip(parts, -_LARGEST_AMPLITUDE, _LARGEST_AMPLITUDE).astype(np.float32)
    return observation
