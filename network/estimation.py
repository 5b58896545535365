"""MMSE channel estimates from pilots, with pilot reuse."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.checks import check_integer, check_power
from ..support.fields import given, setting
from .channels import Channels, check_channels
from .correlation import local_scattering
from .fading import white_noise
from .geometry import shortest
from .links import Links, Statistics, link_matrix
from .plausibility import PILOT_POWER_W, check_pilots
from .wideband import AnyChannels, Wideband


@dataclass(frozen=True)
class Pilots:
    """The pilots from which channels are estimated: `length` orthogonal sequences of that many symbols.

    A UE takes one sequence for each antenna, so `length // N` UEs are orthogonal, and UE k shares its sequences
    with UE k + `length // N`. AP-to-AP and UE-to-UE links are sounded without reuse. See docs/impairments.md for
    the model.
    """

    length: int = setting(16, "The pilots' length in symbols")
    power_w: float = setting(PILOT_POWER_W, "The pilots' power in watts")
    coherence_length: int | None = setting(
        None,
        "Symbols in a coherence block, of which the pilots take theirs; by default they cost no time",
        added=True,
    )

    def __post_init__(self) -> None:
        vars(self)["length"] = check_integer("the pilot length", self.length, 1, 10**9)
        vars(self)["power_w"] = check_power("the pilot power", self.power_w)
        if self.coherence_length is not None:
            vars(self)["coherence_length"] = check_integer(
                "coherence_length", self.coherence_length, self.length + 1
            )

    def estimate(self, channels: AnyChannels, rng: np.random.Generator) -> AnyChannels:
        """Send the pilots through a network, and make MMSE estimates of its channels.

        The prior is the scenario's mean gain and correlation. A link from a file or from `replace` has none, so its
        own gain, without correlation, stands in.

        Args:
            channels: The true network. Each sub-band has its own pilots.
            rng: The generator that draws the noise on the pilots.

        Returns:
            The network as its controller sees it: the estimates, with their error variances.
        """
        if isinstance(channels, Wideband):
            return Wideband([self._estimate_band(band, rng) for band in channels.bands])
        return self._estimate_band(check_channels(channels), rng)

    def _estimate_band(self, channels: Channels, rng: np.random.Generator) -> Channels:
        orthogonal = self.length // channels.ue_antennas
        if not orthogonal:
            raise ValueError(
                f"the pilot length {self.length} is below the {channels.ue_antennas} antennas of a UE"
            )
        check_pilots(self.power_w, channels.ue_power_w)
        noise = channels.noise_w / (self.length * self.power_w)
        periods = (orthogonal, channels.num_aps, channels.num_ues)
        entries: dict[str, Any] = vars(channels) | {"statistics": None}
        for link, period in zip(Links._fields, periods, strict=True):
            covariance = _covariance(channels, link)
            entries[f"h_{link}"], error = _mmse(entries[f"h_{link}"], covariance, period, noise, rng)
            earlier = getattr(channels, f"error_{link}")
            entries[f"error_{link}"] = error if earlier is None else earlier + error
        if self.coherence_length is not None:
            entries["data_share"] = channels.data_share * (1 - self.length / self.coherence_length)
        return Channels.checked(entries)


def make_pilots(
    length: int | None, power_w: float | None, coherence_length: int | None = None
) -> Pilots | None:
    """Pilots from options that are all None for perfect CSI."""
    changes = given(length=length, power_w=power_w, coherence_length=coherence_length)
    return Pilots(**changes) if changes else None


def pilot_keywords(pilots: Pilots | None) -> dict[str, Any]:
    """The environments' keywords that give these pilots."""
    if pilots is None:
        return {}
    return {
        "pilot_length": pilots.length,
        "pilot_power_w": pilots.power_w,
        "coherence_length": pilots.coherence_length,
    }


def _mmse(
    channel: Complexes, covariance: np.ndarray, period: int, noise: float, rng: np.random.Generator
) -> tuple[Complexes, Reals]:
    """Estimates of (first, second, rows, columns) links, and the mean error variance of each link's entries.

    Links whose first index is `period` apart share their pilots.
    """
    senders, receivers, size = len(channel), channel.shape[1], covariance.shape[-1]
    period = min(period, senders)
    links = channel.reshape(senders, receivers, size, 1)
    heard = math.sqrt(noise / 2) * white_noise(rng, (period, receivers, size, 1))
    total = np.zeros((period, receivers, size, size), covariance.dtype)
    for first in range(0, senders, period):
        count = min(period, senders - first)
        heard[:count] += links[first : first + count]
        total[:count] += covariance[first : first + count]
    pilot = np.arange(senders) % period
    # The error's covariance is C (C + D)⁻¹ D, where D is that of the noise and the other senders.
    disturbance = total[pilot] - covariance + noise * np.eye(size)
    total += noise * np.eye(size)
    if size == 1:
        estimates = covariance * (heard / total)[pilot]
        error = covariance / total[pilot] * disturbance
    else:
        estimates = covariance @ np.linalg.solve(total, heard)[pilot]
        error = covariance @ np.linalg.solve(total[pilot], disturbance)
    return estimates.reshape(channel.shape), np.maximum(np.einsum("...ii", error).real / size, 0)


def _covariance(channels: Channels, link: str) -> np.ndarray:
    """The covariance of each flattened matrix of one link type."""
    first, second, rows, columns = getattr(channels, f"h_{link}").shape
    known, size = channels.statistics, rows * columns

    def from_own_gains() -> Reals:
        return getattr(channels, f"gain_{link}")[..., None, None] * np.eye(size) / size

    if known is None or np.isnan(amplitudes := getattr(known.amplitudes, link)).all():
        return from_own_gains()
    prior: np.ndarray = link_matrix(amplitudes, link, first, second)[..., None, None] ** 2
    if size > 1:
        prior = prior * _correlation(known, link, rows, columns)
    return np.where(np.isnan(prior), from_own_gains(), prior) if np.isnan(amplitudes).any() else prior


def _correlation(known: Statistics, link: str, rows: int, columns: int) -> Complexes:
    aps, ues = known.ap_positions, known.ue_positions
    senders, receivers = {
        "ue_ap": (ues[:, None], aps),
        "ap_ap": (aps, aps[:, None]),
        "ue_ue": (ues, ues[:, None]),
    }[link]
    x, y, z = np.moveaxis(senders - receivers, -1, 0).copy()
    (spread_deg, spacing, _, transposed), periods = known.fading, known.fading.periods
    if any(periods):
        x, y = shortest(x, periods[0]), shortest(y, periods[1])
    angles, size = np.arctan2(y, x), rows * columns
    at_rows = local_scattering(angles, rows, spread_deg, spacing)
    at_columns = local_scattering(angles + math.pi, columns, spread_deg, spacing)
    both = np.einsum("...ac,...bd->...abcd", at_rows, at_columns if transposed else at_columns.conj())
    scattered = both.reshape(*angles.shape, size, size)
    if known.direct_shares is None:
        return scattered
    # A direct path of unknown phase adds its plane wave's outer product, and no mean.
    steps = 2 * math.pi * spacing * y / np.maximum(np.sqrt(x**2 + y**2 + z**2), 1e-9)
    wave = np.exp(1j * steps[..., None] * np.subtract.outer(np.arange(rows), np.arange(columns)).ravel())
    shares = link_matrix(getattr(known.direct_shares, link), link, *angles.shape)[..., None, None]
    return (1 - shares) * scattered + shares * wave[..., None] * wave[..., None, :].conj()
