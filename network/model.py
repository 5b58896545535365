"""A channel model: a propagation law, which gives mean gains, and the fading that makes channels of them."""

import itertools
from typing import NamedTuple

import numpy as np

from ..support.arrays import Complexes, Reals
from .correlation import bessel_terms
from .draws import Draws
from .fading import link_channels, split_paths
from .geometry import LinkSet
from .links import Fading, Links, Statistics, link_matrix, split_links
from .propagation import LIGHT_SPEED, MeanLinks, Propagation


class ChannelModel(NamedTuple):
    law: Propagation
    carrier_ghz: float
    fading: Fading
    ap_antennas: int
    ue_antennas: int
    ap_isolation_db: float = 0.0

    def _links(self, draws: Draws) -> LinkSet:
        luck = draws.shadowing, draws.sight, draws.rician
        return LinkSet(draws.ap_positions, draws.ue_positions, *luck, self.fading.periods, self.carrier_ghz)

    def mean_links(self, draws: Draws) -> MeanLinks:
        means = self.law.mean_links(self._links(draws), self.ap_isolation_db)
        if draws.blocked.size:
            means.amplitudes[draws.blocked] = 0
        return means

    def mean_gains(self, draws: Draws) -> Links[Reals]:
        """The mean |h|² of a pair of antennas in the draws of one network, as (K, L), (L, L) and (K, K) matrices."""
        (amplitudes,) = self.mean_links(draws).amplitudes
        ue_ap, ap_ap, ue_ue = split_links(np.square(amplitudes, out=amplitudes), draws.link_counts)
        aps, ues = len(draws.ap_positions[0]), len(draws.ue_positions[0])
        serving = ue_ap.reshape(ues, aps).copy()  # a view would keep all links' gains alive
        return Links(serving, link_matrix(ap_ap, "ap_ap", aps, aps), link_matrix(ue_ue, "ue_ue", ues, ues))

    def realise(
        self, draws: Draws, between_aps: bool = True, offsets_hz: Reals | None = None
    ) -> tuple[Links[Complexes], Reals, list[Statistics]]:
        """Each network's channels, √g and statistics. Without `between_aps`, the AP-AP channels are left empty.

        `offsets_hz` has each network's distance from the carrier, which turns the phases of its direct paths.
        """
        amplitudes, shares = self.mean_links(draws)
        if shares is None:
            paths = amplitudes, np.empty((len(amplitudes), 0), np.complex64)
        else:
            wavelength_m = LIGHT_SPEED / (self.carrier_ghz * 1e9)
            squared_m2 = self._links(draws).squared_m2(np.float64)
            if offsets_hz is not None:  # a shorter wave has the phase of a longer path
                squared_m2 *= (1 + offsets_hz[:, None] / (self.carrier_ghz * 1e9)) ** 2
            paths = split_paths(amplitudes, shares, squared_m2, wavelength_m)
        spread_deg, spacing, _, transposed = self.fading
        channels = link_channels(
            (draws.ap_positions, draws.ue_positions, draws.fading),
            *paths,
            bessel_terms(self.ap_antennas, spread_deg, spacing),
            bessel_terms(self.ue_antennas, spread_deg, spacing),
            (*self.fading.periods, spacing, transposed),
            between_aps,
        )
        counts = draws.link_counts
        of_shares = itertools.repeat(None) if shares is None else map(Links, *split_links(shares, counts))
        statistics = map(
            Statistics,
            map(Links, *split_links(amplitudes, counts)),
            of_shares,
            itertools.repeat(self.fading),
            draws.ap_positions,
            draws.ue_positions,
        )
        return Links(*channels), amplitudes, list(statistics)
