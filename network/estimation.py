"""MMSE channel estimates from pilots, with pilot reuse."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.checks import check_integer, check_power
from .channels import Channels, checked_channels
from .correlation import local_scattering
from .fading import white_noise
from .links import mutual_matrix


@dataclass(frozen=True)
class Pilots:
    """`length` orthogonal sequences of that many symbols, each sent at `power_w`.

    A UE takes one sequence for each antenna, so `length // N` UEs are orthogonal, and UE k shares its
    sequences with UE k + `length // N`. AP-to-AP and UE-to-UE links are sounded without reuse.
    """

    length: int = 16
    power_w: float = 0.1

    def __post_init__(self) -> None:
        vars(self)["length"] = check_integer("the pilot length", self.length, 1, 10**9)
        vars(self)["power_w"] = check_power("the pilot power", self.power_w)

    def estimate(self, channels: Channels, rng: np.random.Generator) -> Channels:
        """The network as its controller sees it.

        The prior is the scenario's mean gain and correlation. A network from a file has none, so each
        link's own gain, without correlation, stands in; with single antennas that flatters the estimates.
        """
        orthogonal = self.length // channels.ue_antennas
        if not orthogonal:
            raise ValueError(
                f"the pilot length {self.length} is below the {channels.ue_antennas} antennas of a UE"
            )
        noise = channels.noise_w / (self.length * self.power_w)
        serving, between_aps, between_ues = _covariances(channels)
        estimates = {
            "h_ue_ap": _mmse(channels.h_ue_ap, serving, orthogonal, noise, rng),
            "h_ap_ap": _mmse(channels.h_ap_ap, between_aps, channels.num_aps, noise, rng),
            "h_ue_ue": _mmse(channels.h_ue_ue, between_ues, channels.num_ues, noise, rng),
        }
        return checked_channels(channels.arrays() | estimates)


def make_pilots(length: int | None, power_w: float | None) -> Pilots | None:
    """Pilots from two options that are both None for perfect CSI."""
    if length is None and power_w is None:
        return None
    return Pilots(Pilots.length if length is None else length, Pilots.power_w if power_w is None else power_w)


def _mmse(
    channel: Complexes, covariance: np.ndarray, period: int, noise: float, rng: np.random.Generator
) -> Complexes:
    """Estimates of (senders, receivers, rows, columns) links, where senders `period` apart share pilots."""
    senders, receivers, size = len(channel), channel.shape[1], covariance.shape[-1]
    period = min(period, senders)
    links = channel.reshape(senders, receivers, size, 1)
    heard = math.sqrt(noise / 2) * white_noise(rng, (period, receivers, size, 1))
    total = np.zeros((period, receivers, size, size), covariance.dtype) + noise * np.eye(size)
    for first in range(0, senders, period):
        count = min(period, senders - first)
        heard[:count] += links[first : first + count]
        total[:count] += covariance[first : first + count]
    pilot = np.arange(senders) % period
    if size == 1:
        return (covariance * (heard / total)[pilot]).reshape(channel.shape)
    return (covariance @ np.linalg.solve(total, heard)[pilot]).reshape(channel.shape)


def _covariances(channels: Channels) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The covariance of each link's flattened matrix, for the three link types."""
    ues, aps, m, n = channels.h_ue_ap.shape
    known, ap_at, ue_at = channels.statistics, channels.ap_positions, channels.ue_positions
    if known is None or ap_at is None or ue_at is None:
        return (
            channels.gain_ue_ap[..., None, None] * np.eye(m * n) / (m * n),
            channels.gain_ap_ap[..., None, None] * np.eye(m * m) / (m * m),
            channels.gain_ue_ue[..., None, None] * np.eye(n * n) / (n * n),
        )

    def kronecker(amplitudes: Reals, towards_sender: Reals, rows: int, columns: int) -> np.ndarray:
        gains = (amplitudes**2)[..., None, None]
        if rows * columns == 1:
            return gains
        angles = np.arctan2(towards_sender[..., 1], towards_sender[..., 0])
        at_rows = local_scattering(angles, rows, known.angular_spread_deg, known.antenna_spacing)
        at_columns = local_scattering(
            angles + math.pi, columns, known.angular_spread_deg, known.antenna_spacing
        )
        both = np.einsum("...ac,...bd->...abcd", at_rows, at_columns.conj())
        return gains * both.reshape(*angles.shape, rows * columns, rows * columns)

    return (
        kronecker(known.amplitudes.ue_ap.reshape(ues, aps), ue_at[:, None] - ap_at, m, n),
        kronecker(mutual_matrix(known.amplitudes.ap_ap, aps), ap_at - ap_at[:, None], m, m),
        kronecker(mutual_matrix(known.amplitudes.ue_ue, ues), ue_at - ue_at[:, None], n, n),
    )
