"""The part of a traffic episode that actions change: the queues, and the APs' directions and silences."""

import copy
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..beamforming import Solution, beamform
from ..network import Channels
from ..network.arrays import Bools, Reals
from ..network.queues import Queues
from ..network.traffic import SlotView
from ..network.world import World
from .observation import Observation, observation_space, observe

UE_FEATURES, AP_FEATURES = 6, 3
_LARGEST_FEATURE = 12.0


class SlotResult(NamedTuple):
    channels: Channels  # the true ones, with the directions that the UEs took
    solution: Solution
    silent: Bools  # (L,)
    switches: int
    sent: float  # files
    delays: Reals  # slots, of each file that was finished


def traffic_space(shape: tuple[int, ...], complex_channels: bool) -> spaces.Dict:
    entries = dict(observation_space(shape, complex_channels).spaces)
    entries["ue_state"] = spaces.Box(0.0, _LARGEST_FEATURE, (shape[0], UE_FEATURES))
    entries["ap_state"] = spaces.Box(0.0, 1.0, (shape[1], AP_FEATURES))
    return spaces.Dict(entries)


class SlotState:
    """Several states can follow one `World`, which lets a trainer compare actions under equal luck."""

    def __init__(self, world: World) -> None:
        self.queues = Queues(world.scenario.num_ues, world.traffic.buffer_files)
        self.eta: Bools | None = None
        self.silence = np.zeros(world.scenario.num_aps, np.int64)
        self.last_rates = np.zeros(world.scenario.num_ues)

    def copy(self) -> "SlotState":
        twin = copy.copy(self)
        twin.queues = self.queues.copy()
        return twin

    def admit(self, world: World) -> int:
        """Take in the world's latest arrivals. Returns the files dropped."""
        return self.queues.admit(world.arrivals, world.arrival_times)

    def _demand(self, world: World) -> tuple[Reals, Bools, Reals]:
        """The backlog, the direction that each UE asks for, and how much it has before it would turn."""
        if world.traffic.full_buffer:
            uplink = world.channels.uplink
            return np.stack([~uplink, uplink], axis=1).astype(float), uplink, np.ones(len(uplink))
        return self.queues.backlog, *self.queues.oldest_first()

    def view(self, world: World) -> SlotView:
        backlog, uplink, _ = self._demand(world)
        channels, switch_slots = world.known_channels.with_directions(uplink), world.traffic.switch_slots
        return SlotView(
            channels, backlog, _along(backlog, uplink), self.eta, self.silence, switch_slots, world.slot
        )

    def observe(self, world: World, complex_channels: bool = False) -> Observation:
        backlog, uplink, run = self._demand(world)
        observation = observe(world.known_channels.with_directions(uplink), complex_channels)
        ue_state = np.empty((len(run), UE_FEATURES), np.float32)
        ue_state[:, :2], ue_state[:, 2], ue_state[:, 3] = backlog, _along(backlog, uplink), run
        ue_state[:, 4], ue_state[:, 5] = self.last_rates * world.files_per_rate, run > 0
        ap_state = np.zeros((len(self.silence), AP_FEATURES), np.float32)
        if self.eta is not None:
            ap_state[:, 0], ap_state[:, 1] = ~self.eta, self.eta
            ap_state[:, 2] = self.silence / max(world.traffic.switch_slots, 1)
        return {
            "ap_state": ap_state,
            **observation,
            "ue_state": np.minimum(np.log1p(ue_state), _LARGEST_FEATURE),
        }

    def play(self, world: World, eta: Bools, engine: str, objective: str) -> SlotResult:
        """Serve the queues for the world's current slot."""
        switched = np.zeros_like(eta) if self.eta is None else eta != self.eta
        silence = np.where(switched, world.traffic.switch_slots, self.silence)
        silent = silence > 0
        backlog, uplink, _ = self._demand(world)
        active = eta[~silent]
        if (active.all() or not active.any()) and len(active) and not world.traffic.full_buffer:
            uplink = np.full(len(uplink), active[0])  # only one direction is open, so every UE takes it
        weights = _along(backlog, uplink)
        channels = world.known_channels.with_directions(uplink)
        solution = beamform(channels, eta, engine, objective, weights, silent=silent)
        if world.pilots is not None:
            channels = world.channels.with_directions(uplink)
            solution = solution.on(channels, weights)
        offered = solution.rates * world.files_per_rate
        sent, delays = self.queues.serve(uplink, offered, world.slot)
        self.eta, self.silence, self.last_rates = eta, np.maximum(silence - 1, 0), solution.rates
        sent = float(offered.sum()) if world.traffic.full_buffer else sent
        return SlotResult(channels, solution, silent, int(np.count_nonzero(switched)), sent, delays)


def _along(backlog: Reals, uplink: Bools) -> Reals:
    return np.where(uplink, backlog[:, 1], backlog[:, 0])
