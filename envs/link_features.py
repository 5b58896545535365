"""What an observation shows beside the SNRs: the noise, the phases and the objective."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from ..beamforming.mmse_features import mmse_features
from ..network import Channels
from .observation import Observations, snr_per_gain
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
    (ues, aps, m, n), kappa = first.shape, first.quantisation
    shown = [[level(kappa) if kappa else LOWEST, first.ue_power_control, one.data_share] for one in networks]
    found = {"impairments": np.array(shown, np.float32)}
    for link, shape in (("ue_ap", (ues, aps)), ("ap_ap", (aps, aps)), ("ue_ue", (ues, ues))):
        found[f"noise_{link}"] = np.full((len(networks), *shape), LOWEST, np.float32)
    if kappa or first.has_errors:
        # The links between APs are quantised at both ends.
        quantised = {"ue_ap": kappa / (m * n), "ap_ap": 2 * kappa / (m * m), "ue_ue": 0.0}
        for row, channels in enumerate(networks):
            for link, snr in snr_per_gain(channels).items():
                error = getattr(channels, f"error_{link}")
                gain = 0.0 if error is None else error
                if quantised[link]:
                    gain = quantised[link] * getattr(channels, f"gain_{link}") + gain
                found[f"noise_{link}"][row] = level(gain * snr)
    return found
