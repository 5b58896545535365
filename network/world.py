"""What happens whatever the APs do: UEs move, channels fade and files arrive."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from .arrays import Complexes, Reals
from .estimation import Pilots
from .fading import white_noise
from .links import Links, split_links
from .scenario import Scenario
from .seeds import PILOT_STREAM, TRAFFIC_STREAM, make_rng
from .traffic import Traffic

_LIGHT_SPEED = 299_792_458.0
_MOST_FILES_PER_SLOT = 1000


def _drift(values: np.ndarray, correlation: float, innovation: np.ndarray) -> np.ndarray:
    """One step of a stationary first-order autoregression."""
    return correlation * values + math.sqrt(1 - correlation**2) * innovation


class World:
    """One episode's channels and arrivals, slot by slot. The first network is `scenario.sample(seed)`.

    `arrivals` (K, 2) counts the files of the slot that has just ended, and `arrival_times` gives their
    times in slots, queue by queue. APs stand still, so their links to each other do not change.
    """

    def __init__(self, scenario: Scenario, traffic: Traffic, pilots: Pilots | None, seed: int) -> None:
        self.scenario, self.traffic, self.pilots, self.slot = scenario, traffic, pilots, 0
        network_rng = make_rng(seed)
        self._layout, self._fading = scenario.draw_layout(network_rng), scenario.draw_fading(network_rng)
        self._rng, self._pilot_rng = make_rng(seed, TRAFFIC_STREAM), make_rng(seed, PILOT_STREAM)
        step_m = traffic.speed_mps * traffic.slot_s
        heading = self._rng.uniform(0, 2 * math.pi, scenario.num_ues)
        self._steps = step_m * np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=1)
        self._first_positions = self._layout.ue_positions
        # Clarke's correlation for the fading, and Gudmundson's for the shadowing.
        self.fading_correlation = float(special.j0(2 * math.pi * step_m * traffic.carrier_hz / _LIGHT_SPEED))
        self.shadowing_correlation = math.exp(-step_m / traffic.shadowing_distance_m)
        files = 0 if traffic.full_buffer else traffic.load * self.files_per_rate
        if files > _MOST_FILES_PER_SLOT:
            raise ValueError(f"{files:,.0f} files would arrive for each UE in each slot: raise file_bits")
        self._mean_arrivals = np.tile(
            [files * (1 - traffic.uplink_share), files * traffic.uplink_share], (scenario.num_ues, 1)
        )
        self._publish()

    @property
    def files_per_rate(self) -> float:
        """The files that 1 bit/s/Hz carries in a slot."""
        return self.scenario.bandwidth_hz * self.traffic.slot_s / self.traffic.file_bits

    def advance(self) -> None:
        self.slot += 1
        if self.traffic.speed_mps > 0:
            # Both ends of a UE-UE link move, which squares its correlation.
            rho, (serving, between_aps, between_ues) = self.fading_correlation, self._fading
            self._fading = Links(self._fade(serving, rho), between_aps, self._fade(between_ues, rho**2))
            if self.traffic.moving:
                self._layout = replace(
                    self._layout, ue_positions=self._positions(), shadowing_db=self._shadowing()
                )
        self._publish()

    def _fade(self, fading: Complexes, correlation: float) -> Complexes:
        return _drift(fading, correlation, white_noise(self._rng, fading.shape))

    def _positions(self) -> Reals:
        """Straight lines that reflect at the area's edges."""
        side = self.scenario.area_side
        positions = side - np.abs((self._first_positions + self.slot * self._steps) % (2 * side) - side)
        positions.flags.writeable = False
        return positions

    def _shadowing(self) -> Reals:
        shadowing = self._layout.shadowing_db.copy()
        links, rho = split_links(shadowing, self.scenario.link_counts), self.shadowing_correlation
        for values, correlation in ((links.ue_ap, rho), (links.ue_ue, rho**2)):
            innovation = self.scenario.shadowing_std_db * self._rng.standard_normal(len(values))
            values[:] = _drift(values, max(correlation, 1e-300), innovation)  # a blocked link stays at -inf
        return shadowing

    def _publish(self) -> None:
        self.channels = self.known_channels = self.scenario.channels(self._layout, self._fading)
        if self.pilots is not None:
            self.known_channels = self.pilots.estimate(self.channels, self._pilot_rng)
        self.arrivals = self._rng.poisson(self._mean_arrivals)
        self.arrival_times = self.slot - self._rng.random(self.arrivals.sum())
