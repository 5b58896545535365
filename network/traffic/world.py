"""What happens whatever the APs do: UEs move, channels fade and files arrive."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...support.arrays import Ints, Reals
from ...support.compiled import brief_kernel
from ...support.seeds import PILOT_DRAWS, TRAFFIC_DRAWS, make_rng
from ..base import Network
from ..channels import Channels
from ..draws import drift, move
from ..plausibility import warn_of
from ..propagation import LIGHT_SPEED
from ..scenario import Scenario
from .settings import Traffic

Estimate = Callable[[Channels, np.random.Generator], tuple[Network, Network]]  # the true and the known
_MOST_FILES_PER_SLOT = 1000


@brief_kernel
def _walked(first: Reals, steps: Reals, slot: int, sides: tuple[float, float], wraps: bool) -> Reals:
    """Positions on straight lines that reflect at the area's edges, or come back in at the opposite one."""
    positions = first.copy()
    for ue in range(len(first)):
        for axis in range(2):
            place, side = first[ue, axis] + slot * steps[ue, axis], sides[axis]
            positions[ue, axis] = place % side if wraps else side - abs(place % (2 * side) - side)
    return positions


@dataclass(eq=False)
class Moment:
    """One slot of a `World`.

    Copies of an environment share their moments. So they meet the same luck, and it is drawn only once.
    """

    world: "World"
    slot: int
    channels: Channels
    known_channels: Network
    arrivals: Ints  # (K, 2) the files of the slot that has just ended
    arrival_times: Reals  # in slots, queue by queue
    _next: "Moment | None" = None

    def next(self) -> "Moment":
        if self._next is None:  # then this is the world's latest
            self._next = self.world.advance()
        return self._next

    def __deepcopy__(self, _memo: object) -> "Moment":
        return self


def refuse_subbands(scenario: Scenario) -> None:
    if scenario.subbands > 1:
        raise ValueError(
            "`subbands=...` does not apply to traffic, whose channels fade over time in one band"
        )


class World:
    """One episode's channels and arrivals, slot by slot. The first network is `scenario.sample(seed)`.

    `estimate` gives what is known of a network, with a generator for the pilots' noise. APs stand still, so
    their links to each other do not change.
    """

    def __init__(self, scenario: Scenario, traffic: Traffic, estimate: Estimate, seed: int) -> None:
        refuse_subbands(scenario)
        if scenario.ue_directions is not None and not traffic.full_buffer:
            warn_of(
                [
                    "the UEs' directions have no effect on traffic without full_buffer, where uplink_share counts"
                ]
            )
        traffic = traffic.at_carrier(scenario.carrier_hz)
        self.scenario, self.traffic, self._estimate, self._slot = scenario, traffic, estimate, -1
        self._draws = scenario.draw([seed])
        self._first = scenario.channels(self._draws)[0]
        self._rng = make_rng(seed, TRAFFIC_DRAWS)
        self._pilot_rng = make_rng(seed, PILOT_DRAWS)
        step_m = traffic.speed_mps * traffic.slot_s
        heading = self._rng.uniform(0, 2 * math.pi, scenario.num_ues)
        self._steps = step_m * np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=1)
        # Clarke's correlation for the fading, and Gudmundson's for the shadowing.
        self.fading_correlation = float(special.j0(2 * math.pi * step_m * traffic.carrier_hz / LIGHT_SPEED))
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
        channels = self._changed() if self._slot and self.traffic.speed_mps > 0 else self._first
        arrivals = self._rng.poisson(self._mean_arrivals)
        times = self._slot - self._rng.random(arrivals.sum())
        _, known = self._estimate(channels, self._pilot_rng)
        return Moment(self, self._slot, channels, known, arrivals, times)

    def _changed(self) -> Channels:
        scenario, first = self.scenario, self._first
        drift(self._draws.fading[0], scenario.fading_counts, self.fading_correlation, self._rng)
        if self.traffic.moving and first.ue_positions is not None:
            width, depth, wraps = scenario.area
            positions = _walked(first.ue_positions, self._steps, self._slot, (width, depth), wraps)
            self._draws = move(self._draws, positions, self.shadowing_correlation, self._rng)
        return scenario.channels(self._draws, first.h_ap_ap)[0]
