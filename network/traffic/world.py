"""What happens whatever the APs do: UEs move, channels fade and files arrive."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...support.arrays import Complexes, Ints, Reals
from ...support.compiled import brief_kernel
from ...support.seeds import PILOT_STREAM, TRAFFIC_STREAM, make_rng
from ..channels import Channels
from ..links import split_links
from ..scenario import Scenario
from .settings import Traffic

Sound = Callable[[Channels, np.random.Generator], tuple[Channels, Channels]]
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


@dataclass(eq=False)
class Moment:
    """One slot of a `World`.

    Copies of an environment share their moments. So they meet the same luck, and it is drawn only once.
    """

    world: "World"
    slot: int
    channels: Channels
    known_channels: Channels
    arrivals: Ints  # (K, 2) the files of the slot that has just ended
    arrival_times: Reals  # in slots, queue by queue
    _next: "Moment | None" = None

    def next(self) -> "Moment":
        if self._next is None:  # then this is the world's latest
            self._next = self.world.advance()
        return self._next

    def __deepcopy__(self, _memo: object) -> "Moment":
        return self


class World:
    """One episode's channels and arrivals, slot by slot. The first network is `scenario.sample(seed)`.

    `sound` gives what is known of a network, with a generator for the pilots' noise. APs stand still, so
    their links to each other do not change.
    """

    def __init__(self, scenario: Scenario, traffic: Traffic, sound: Sound, seed: int) -> None:
        self.scenario, self.traffic, self._sound, self._slot = scenario, traffic, sound, -1
        self._h_ap_ap: Complexes | None = None
        self._draws = scenario.draw([seed])
        self._rng = make_rng(seed, TRAFFIC_STREAM)
        self._pilot_rng = make_rng(seed, PILOT_STREAM)
        step_m = traffic.speed_mps * traffic.slot_s
        heading = self._rng.uniform(0, 2 * math.pi, scenario.num_ues)
        self._steps = step_m * np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=1)
        self._first_positions = self._draws.ue_positions[0]
        # Clarke's correlation for the fading, and Gudmundson's for the shadowing.
        self.fading_correlation = float(special.j0(2 * math.pi * step_m * traffic.carrier_hz / _LIGHT_SPEED))
        self.shadowing_correlation = math.exp(-step_m / traffic.shadowing_distance_m)
        # (2,): the files that 1 bit/s/Hz carries in a slot, in each direction.
        self.files_per_rate = scenario.bandwidth_hz * traffic.slot_s / np.array(traffic.bits_by_direction)
        files = traffic.load * self.files_per_rate * [1 - traffic.uplink_share, traffic.uplink_share]
        files *= not traffic.full_buffer
        if files.sum() > _MOST_FILES_PER_SLOT:
            raise ValueError(
                f"{files.sum():,.0f} files would arrive for each UE in each slot: raise file_bits"
            )
        self._mean_arrivals = np.tile(files, (scenario.num_ues, 1))

    def advance(self) -> Moment:
        """The first slot, and then each further one."""
        self._slot += 1
        if self._slot and self.traffic.speed_mps > 0:
            serving, _, between_ues = split_links(self._draws.fading[0], self.scenario.fading_counts)
            self._renew(serving.view(np.float64), between_ues.view(np.float64), self.fading_correlation, 1.0)
            if self.traffic.moving:
                serving, _, between_ues = split_links(self._draws.shadowing_db[0], self.scenario.link_counts)
                # A positive correlation keeps a blocked link at -inf.
                correlation = max(self.shadowing_correlation, 1e-100)
                self._renew(serving, between_ues, correlation, self.scenario.shadowing_std_db)
                positions = _reflected(
                    self._first_positions, self._steps, self._slot, self.scenario.area_side
                )
                self._draws = self._draws._replace(ue_positions=positions[None])
        channels = self.scenario.channels(self._draws, self._h_ap_ap)[0]
        self._h_ap_ap, arrivals = channels.h_ap_ap, self._rng.poisson(self._mean_arrivals)
        times = self._slot - self._rng.random(arrivals.sum())
        return Moment(self, self._slot, channels, self._sound(channels, self._pilot_rng)[1], arrivals, times)

    def _renew(self, serving: Reals, between_ues: Reals, correlation: float, spread: float) -> None:
        normals = self._rng.standard_normal(len(serving) + len(between_ues))
        _drift(serving, correlation, spread, normals)
        _drift(between_ues, correlation**2, spread, normals[len(serving) :])  # both ends move
