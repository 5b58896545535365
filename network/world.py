"""What happens whatever the APs do: UEs move, channels fade and files arrive."""

import math

import numpy as np
from scipy import special

from .arrays import Complexes, Reals
from .channels import Channels
from .compiled import brief_kernel
from .estimation import Pilots
from .links import split_links
from .scenario import Layout, Scenario
from .seeds import PILOT_STREAM, TRAFFIC_STREAM, make_rng
from .traffic import Traffic

_LIGHT_SPEED = 299_792_458.0
_MOST_FILES_PER_SLOT = 1000


@brief_kernel
def _drift(values: Reals, correlation: float, spread: float, normals: Reals) -> None:
    """One step, in place, of a stationary first-order autoregression."""
    renewal = math.sqrt(1 - correlation**2) * spread
    for index in range(len(values)):
        values[index] = correlation * values[index] + renewal * normals[index]


@brief_kernel
def _reflected(first: Reals, steps: Reals, slot: int, side: float) -> Reals:
    """Positions on straight lines that reflect at the area's edges."""
    positions = first.copy()
    for ue in range(len(first)):
        for axis in range(2):
            positions[ue, axis] = side - abs((first[ue, axis] + slot * steps[ue, axis]) % (2 * side) - side)
    return positions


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
            serving, _, between_ues = (part.reshape(-1).view(np.float64) for part in self._fading)
            self._renew(serving, between_ues, self.fading_correlation, 1.0)
            if self.traffic.moving:
                layout, spread = self._layout, self.scenario.shadowing_std_db
                serving, _, between_ues = split_links(layout.shadowing_db, self.scenario.link_counts)
                # A positive correlation keeps a blocked link at -inf.
                self._renew(serving, between_ues, max(self.shadowing_correlation, 1e-100), spread)
                positions = _reflected(self._first_positions, self._steps, self.slot, self.scenario.area_side)
                positions.setflags(write=False)
                self._layout = Layout(layout.ap_positions, positions, layout.uplink, layout.shadowing_db)
        self._publish(self.channels.h_ap_ap)

    def _renew(self, serving: Reals, between_ues: Reals, correlation: float, spread: float) -> None:
        normals = self._rng.standard_normal(len(serving) + len(between_ues))
        _drift(serving, correlation, spread, normals)
        _drift(between_ues, correlation**2, spread, normals[len(serving) :])  # both ends move

    def _publish(self, h_ap_ap: Complexes | None = None) -> None:
        self.channels: Channels = self.scenario.channels(self._layout, self._fading, h_ap_ap)
        self.known_channels = self.channels
        if self.pilots is not None:
            self.known_channels = self.pilots.estimate(self.channels, self._pilot_rng)
        self.arrivals = self._rng.poisson(self._mean_arrivals)
        self.arrival_times = self.slot - self._rng.random(self.arrivals.sum())
