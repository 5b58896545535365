"""What an observation shows beside the SNRs: the noise, the phases and the objective."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from ..beamforming.mmse_features import mmse_features
from ..network import Channels
from .observation import Observations
from .snr_units import HIGHEST, LOWEST, level

PHASE_KEYS = ("beam_share", "beam_snr", "correlation")
# Fixed, so that a further objective resizes no observation. It would show as all zeros.
_SHOWN_OBJECTIVES = ("geomean", "sumrate", "maxmin")


def noise_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
    return {
        "noise_ue_ap": spaces.Box(LOWEST, HIGHEST, (ues, aps)),
        "noise_ap_ap": spaces.Box(LOWEST, HIGHEST, (aps, aps)),
        "noise_ue_ue": spaces.Box(LOWEST, HIGHEST, (ues, ues)),
        "impairments": spaces.Box(
            np.array([LOWEST, 0, 0], np.float32), np.array([HIGHEST, 1, 1], np.float32)
        ),
    }


def beam_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
    return {
        "beam_share": spaces.Box(0.0, 1.0, (ues, aps)),
        "beam_snr": spaces.Box(LOWEST, HIGHEST, (ues,)),
        "correlation": spaces.Box(0.0, 1.0, (ues, ues)),
    }


def feature_spaces(ues: int, aps: int) -> dict[str, spaces.Space]:
    objective = spaces.Box(0.0, 1.0, (len(_SHOWN_OBJECTIVES),))
    return {**noise_spaces(ues, aps), **beam_spaces(ues, aps), "objective": objective}


def link_features(networks: Sequence[Channels], objective: str) -> Observations:
    """For networks of one `kind`."""
    beams = mmse_features(networks)
    goal = [name == objective for name in _SHOWN_OBJECTIVES]
    return noise(networks) | {
        "beam_share": beams.shares,
        "beam_snr": level(beams.sinr),
        "correlation": beams.correlation,
        "objective": np.array([goal] * len(networks), np.float32),
    }


def noise(networks: Sequence[Channels]) -> Observations:
    """What each link's sender adds at full power, over the thermal noise; and κ, power control and data share.

    The networks are of one `kind`.
    """
    first = networks[0]
    (ues, aps, _, _), kappa = first.shape, first.quantisation
    shown = [[level(kappa) if kappa else LOWEST, first.ue_power_control, one.data_share] for one in networks]
    found = {"impairments": np.array(shown, np.float32)}
    for name, shape in (("ue_ap", (ues, aps)), ("ap_ap", (aps, aps)), ("ue_ue", (ues, ues))):
        found[f"noise_{name}"] = levels = np.full((len(networks), *shape), LOWEST, np.float32)
        if kappa or first.has_errors:
            for row, channels in zip(levels, networks, strict=True):
                row[:] = _noise_level(channels, name)
    return found


def _noise_level(channels: Channels, link: str) -> np.ndarray:
    (_, _, m, n), kappa = channels.shape, channels.quantisation
    ap_w, ue_w = channels.ap_power_w, channels.ue_power_w
    senders: dict[str, tuple[np.ndarray | float, float]] = {
        "ue_ap": (np.where(channels.uplink, ue_w, ap_w)[:, None], kappa / (m * n)),
        "ap_ap": (ap_w, 2 * kappa / (m * m)),  # at both ends
        "ue_ue": (ue_w, 0.0),
    }
    power_w, quantised = senders[link]
    error = getattr(channels, f"error_{link}")
    gain = 0.0 if error is None else error
    if quantised:
        gain = quantised * getattr(channels, f"gain_{link}") + gain
    return level(gain * (power_w / channels.noise_w))
