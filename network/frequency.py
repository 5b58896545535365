"""How a scenario's channels vary over the band. docs/subbands.md has the model."""

import functools
import math

import numpy as np

from ..support.arrays import Reals
from .draws import Draws
from .fading import white_noise
from .model import ChannelModel

_JITTER = 1e-10  # close sub-bands make the correlation singular to working precision


def band_offsets(subbands: int, bandwidth_hz: float) -> Reals:
    """The centres of equal parts of the band, in Hz from the carrier."""
    return ((np.arange(subbands) + 0.5) / subbands - 0.5) * bandwidth_hz


@functools.lru_cache(maxsize=8)
def _correlation_root(subbands: int, bandwidth_hz: float, spread_ns: float) -> np.ndarray:
    """Of an exponential delay profile."""
    offsets_hz = band_offsets(subbands, bandwidth_hz)
    correlation = 1 / (1 + 2j * math.pi * np.subtract.outer(offsets_hz, offsets_hz) * spread_ns * 1e-9)
    return np.linalg.cholesky(correlation + _JITTER * np.eye(subbands))


def band_draws(
    draws: Draws,
    model: ChannelModel,
    subbands: int,
    bandwidth_hz: float,
    spread_ns: float | None,
    rng: np.random.Generator,
) -> Draws:
    """From one network's draws, a row for each sub-band. They differ only in the fading."""
    shares, counts = model.mean_links(draws).direct_shares, draws.link_counts
    m, n = model.ap_antennas, model.ue_antennas
    has_sight = np.zeros(sum(counts), bool) if shares is None else shares[0] > 0
    has_sight = has_sight.repeat(np.repeat([m * n, m * m, n * n], counts))
    fading = np.vstack([draws.fading, white_noise(rng, (subbands - 1, len(has_sight)))])
    spreads_ns = model.law.delay_spreads_ns if spread_ns is None else (spread_ns, spread_ns)
    for entries, spread in zip((has_sight, ~has_sight), spreads_ns, strict=True):
        fading[:, entries] = _correlation_root(subbands, bandwidth_hz, spread) @ fading[:, entries]
    return Draws._make([*(array.repeat(subbands, axis=0) for array in draws[:-1]), fading])
