"""Signs that a network's gains are in other units than its class wants, which would give wrong rates in silence."""

from typing import Any

import numpy as np

from .links import GAIN_KEYS, LINK_KEYS

LARGEST_REAL_NOISE_W = 1e-6  # a larger noise_w means that the gains are meant to be divided by it
_WANTED = "Gains are linear amplitudes, on the scale of noise_w"
_WANTED_POWERS = "Gains are linear powers, on the scale of noise_w"
_LARGEST_TYPICAL_GAIN = 3e-5  # about that of 1 m of free space at 4 GHz


class ChannelFileWarning(UserWarning):
    """Channels were taken, from a file or from arrays, but their units or keys look wrong."""


def _decibels(ratio: float) -> str:
    return f"{10 * np.log10(ratio):+.0f} dB"


def _looks_like_decibels(values: np.ndarray) -> bool:
    """Amplitudes are complex, or at least not negative and large at once."""
    return not values.imag.any() and -400 < values.real.min() < -3 and 10 < np.abs(values.real).max() < 400


def _is_positive(values: np.ndarray) -> bool:
    return not values.imag.any() and values.real.min() >= 0


def _typical_entry(values: np.ndarray) -> float:
    """The median of the nodes' largest magnitudes, among the nodes that have a link."""
    best = np.abs(values).max(axis=(1, 2, 3))
    return float(np.median(best[best > 0])) if best.any() else np.inf


def doubt_about_units(network: Any) -> str | None:
    """The likeliest mistake in some `Channels` or `Gains`, with its key. The very weak UEs of ray tracers are none."""
    if doubt := (_about_channels if network.format.links == LINK_KEYS else _about_gains)(network):
        return doubt
    for name, gains in zip(network.format.links[1:], GAIN_KEYS[1:], strict=True):
        paths = getattr(network, gains) > 0
        if np.count_nonzero(paths) > 2 and not (paths & paths.T).any():
            return f"{name}: no link has a way back, which looks like half of a symmetric matrix. Fill in the other"
    return None


def _about_channels(channels: Any) -> str | None:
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
    for name in (name for name, values in links.items() if _is_positive(values)):
        # Magnitudes have no phase either, but a power gain is as small as a magnitude's square.
        if name == "h_ue_ap":
            least = 0 if normalised else _LARGEST_TYPICAL_GAIN
        else:
            least = _typical_entry(channels.h_ue_ap) / 30
        if _typical_entry(links[name]) < least:
            found = f"{name}: the entries are small and have no phase"
            return f"{found}, which looks like power gains. {_WANTED}: take square roots"
    if doubt := _doubt_about_scale(channels, peaks, "amplitudes"):
        return f"{doubt}. {_WANTED}"
    return None


def _about_gains(gains: Any) -> str | None:
    peaks = {name: float(getattr(gains, name).max()) for name in GAIN_KEYS}
    normalised = gains.noise_w > LARGEST_REAL_NOISE_W
    if not normalised and (names := [name for name, peak in peaks.items() if peak >= 1]):
        return (
            f"{' and '.join(names)}: a gain of {_decibels(peaks[names[0]])}, which no passive channel has, looks "
            "already divided by noise (then pass `noise_w=...` on that scale), or like a loss in dB that lacks its "
            "minus sign. In dB, no path is -inf"
        )
    if not gains.reachable.any():
        return None
    if not normalised and (typical := _typical_gain(gains)[0]) > _LARGEST_TYPICAL_GAIN:
        found = f"gain_ue_ap: a typical UE's best gain is {_decibels(typical)}"
        return f"{found}, which looks like amplitudes. {_WANTED_POWERS}: take squares"
    if doubt := _doubt_about_scale(gains, peaks, "gains"):
        return f"{doubt}. {_WANTED_POWERS}"
    return None


def _typical_gain(network: Any) -> tuple[float, float]:
    """The median of the UEs' best gains, and what turns a gain into an SNR."""
    typical = float(np.median(network.gain_ue_ap.max(axis=1)[network.reachable]))
    return typical, max(network.ap_power_w, network.ue_power_w) / network.noise_w


def _doubt_about_scale(network: Any, peaks: dict[str, float], values: str) -> str | None:
    """Whether some links are on another scale than the noise. `peaks` are their largest power gains."""
    (serving, *crossing), (typical, snr_per_gain) = peaks, _typical_gain(network)
    normalised = network.noise_w > LARGEST_REAL_NOISE_W
    if typical * snr_per_gain < 1e-4 and peaks[serving] * snr_per_gain < 0.1:
        plain = f"plain {values} beside a noise_w of normalised ones"
        cause = plain if normalised else "gains or noise_w in other units"
        return f"{serving}: a typical UE's best SNR is {_decibels(typical * snr_per_gain)}, which looks like {cause}"
    for name in crossing:
        if normalised and 0 < peaks[name] < 1e-7 * typical and peaks[name] < 1e-5:
            found = f"{name}: its strongest link is far weaker than a typical UE's best"
            return f"{found}, which looks like plain {values} beside a normalised {serving}"
    return None
