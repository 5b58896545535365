"""Signs that a network's gains are not in the units of `Channels`, which would give wrong rates in silence."""

from typing import Any

import numpy as np

from .links import LINK_KEYS

LARGEST_REAL_NOISE_W = 1e-6  # a larger noise_w means that the gains are meant to be divided by it
_WANTED = "Gains are linear amplitudes, on the scale of noise_w"


class ChannelFileWarning(UserWarning):
    """Channels were taken, from a file or from arrays, but probably do not say what their author meant."""


def _decibels(ratio: float) -> str:
    return f"{10 * np.log10(ratio):+.0f} dB"


def _looks_like_decibels(values: np.ndarray) -> bool:
    """Amplitudes are complex, or at least not negative and large at once."""
    return not values.imag.any() and -400 < values.real.min() < -3 and 10 < np.abs(values.real).max() < 400


def _is_positive(values: np.ndarray) -> bool:
    return not values.imag.any() and values.real.min() >= 0


def doubt_about_units(channels: Any) -> str | None:
    """The likeliest mistake in some `Channels`, with its key. The very weak UEs of ray tracers are none."""
    links = {name: getattr(channels, name) for name in LINK_KEYS}
    peaks = {name: float(np.abs(values).max()) ** 2 for name, values in links.items()}
    normalised = channels.noise_w > LARGEST_REAL_NOISE_W
    if names := [name for name, values in links.items() if _looks_like_decibels(values)]:
        lowest = links[names[0]].real.min()
        return f"{' and '.join(names)}: real values down to {lowest:.0f} look like dB. {_WANTED}: 10^(dB/20)"
    if not normalised and (names := [name for name, peak in peaks.items() if peak > 1]):
        return (
            f"{' and '.join(names)}: a power gain of {peaks[names[0]]:.3g}, which no passive channel has, looks "
            f"already divided by noise. {_WANTED}; `cellfree-gym convert` takes normalised ones"
        )
    if not channels.reachable.any():
        return None
    snr_per_gain = max(channels.ap_power_w, channels.ue_power_w) / channels.noise_w
    typical = float(np.median(channels.gain_ue_ap.max(axis=1)[channels.reachable]))
    found = f"h_ue_ap: a typical UE's best SNR is {_decibels(typical * snr_per_gain)}"
    if _is_positive(channels.h_ue_ap) and not normalised and typical * snr_per_gain < 1:
        return f"{found} and no entry has a phase, which looks like power gains. {_WANTED}: take square roots"
    if typical * snr_per_gain < 1e-4 and peaks["h_ue_ap"] * snr_per_gain < 0.1:
        cause = (
            "plain amplitudes beside a noise_w of normalised ones"
            if normalised
            else "gains or noise_w in other units"
        )
        return f"{found}, which looks like {cause}. {_WANTED}"
    for name in LINK_KEYS[1:]:
        found = f"{name}: its strongest link is far weaker than a typical UE's best"
        if normalised and 0 < peaks[name] < 1e-7 * typical and peaks[name] < 1e-5:
            return f"{found}, which looks like plain amplitudes beside a normalised h_ue_ap. {_WANTED}"
        if 0 < peaks[name] < min(1e-4 * typical, 1 / snr_per_gain) and _is_positive(links[name]):
            return f"{found} and no entry has a phase, which looks like power gains. {_WANTED}"
    return None
