"""What an observation shows beside the SNRs: the noise, the phases and the objective."""

from collections.abc import Sequence

import numpy as np
from gymnasium import spaces

from ..network import Channels
from ..support.arrays import Complexes
from .snr_units import HIGHEST, LOWEST, level

PHASE_KEYS = ("beam_share", "beam_snr", "correlation")
# Fixed, so that a further objective resizes no observation. It would show as all zeros.
_SHOWN_OBJECTIVES = ("geomean", "sumrate", "maxmin")
_SNR_RANGE = (1e-3, 1e8)  # beyond it an MMSE beam's shape no longer changes, and its inverse loses digits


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


def link_features(networks: Sequence[Channels], objective: str) -> list[dict[str, np.ndarray]]:
    """For networks of one size."""
    phases = _phases(networks)
    goal = np.array([name == objective for name in _SHOWN_OBJECTIVES])
    return [
        noise(channels)
        | {name: arrays[i] for name, arrays in phases.items()}
        | {"objective": goal.astype(np.float32)}
        for i, channels in enumerate(networks)
    ]


def _vectors(channels: Channels) -> Complexes:
    """(K, L · M): each UE's channel along its strongest direction, over the noise at its sender's power."""
    links = channels.h_ue_ap.reshape(channels.num_ues, -1, channels.ue_antennas)
    if channels.ue_antennas > 1:
        links = links @ np.linalg.eigh(links.conj().transpose(0, 2, 1) @ links)[1][..., -1:]
    power_w = np.where(channels.uplink, channels.ue_power_w, channels.ap_power_w)
    return links[..., 0] * np.sqrt(power_w / channels.noise_w)[:, None]


def _phases(networks: Sequence[Channels]) -> dict[str, np.ndarray]:
    """Each direction's MMSE beams if it had all the APs and no cross-links, and the UEs' correlations."""
    vectors = np.array([_vectors(one) for one in networks])
    uplink = np.array([one.uplink for one in networks])
    (count, ues), identity = uplink.shape, np.eye(uplink.shape[1])
    norms = np.linalg.norm(vectors, axis=2, keepdims=True)
    directions = vectors / np.maximum(norms, 1e-150)
    overlaps = directions @ directions.conj().transpose(0, 2, 1)
    amplitudes = np.sqrt(np.clip(norms**2, *_SNR_RANGE))
    same_way = uplink[..., None] == uplink[:, None]
    errors = np.linalg.inv(identity + same_way * overlaps * amplitudes * amplitudes.transpose(0, 2, 1))
    powers = (
        (np.abs(errors @ (directions * amplitudes)) ** 2)
        .reshape(count, ues, networks[0].num_aps, -1)
        .sum(axis=3)
    )
    return {
        "beam_share": (powers / np.maximum(powers.sum(axis=2, keepdims=True), 1e-300)).astype(np.float32),
        "beam_snr": level(1 / np.einsum("bkk->bk", errors).real - 1),
        "correlation": (np.minimum(np.abs(overlaps) ** 2, 1) * (1 - identity)).astype(np.float32),
    }


def noise(channels: Channels) -> dict[str, np.ndarray]:
    """What each link's sender adds at full power, over the thermal noise; and κ, power control and data share."""
    (ues, aps, m, n), kappa = channels.h_ue_ap.shape, channels.quantisation
    shown = [level(kappa) if kappa else LOWEST, channels.ue_power_control, channels.data_share]
    found = {"impairments": np.array(shown, np.float32)}
    ap_w, ue_w = channels.ap_power_w, channels.ue_power_w
    for name, shape, power_w, quantised in (
        ("ue_ap", (ues, aps), np.where(channels.uplink, ue_w, ap_w)[:, None], kappa / (m * n)),
        ("ap_ap", (aps, aps), ap_w, 2 * kappa / (m * m)),  # at both ends
        ("ue_ue", (ues, ues), ue_w, 0.0),
    ):
        gain = getattr(channels, f"error_{name}")
        if quantised:
            gain = quantised * getattr(channels, f"gain_{name}") + (0 if gain is None else gain)
        silent = gain is None
        found[f"noise_{name}"] = (
            np.full(shape, LOWEST, np.float32) if silent else level(gain * (power_w / channels.noise_w))
        )
    return found
