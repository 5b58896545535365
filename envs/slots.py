"""The part of a traffic episode that actions change: the queues, and the APs' directions and silences."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..beamforming import Solution
from ..network import Channels
from ..network.traffic import SlotView
from ..network.traffic.queues import Queues
from ..network.traffic.world import Moment, World
from ..support.arrays import Bools, Reals
from ..tasks import Instance, Task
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


class _Demand(NamedTuple):
    instance: Instance  # with the direction that each UE asks for
    backlog: Reals  # (K, 2)
    weights: Reals  # (K,) the queue asked for
    run: Reals  # (K,) the part of it that is older than the other queue


def traffic_space(shape: tuple[int, ...], complex_channels: bool) -> spaces.Dict:
    entries = dict(observation_space(shape, complex_channels).spaces)
    entries["ue_state"] = spaces.Box(0.0, _LARGEST_FEATURE, (shape[0], UE_FEATURES))
    entries["ap_state"] = spaces.Box(0.0, 1.0, (shape[1], AP_FEATURES))
    return spaces.Dict(entries)


class SlotState:
    _demand: _Demand

    def __init__(self, world: World) -> None:
        self.queues = Queues(world.scenario.num_ues, world.traffic.buffer_files)
        self.eta: Bools | None = None
        self.silence = np.zeros(world.scenario.num_aps, np.int64)
        self.last_rates = np.zeros(world.scenario.num_ues)

    def __deepcopy__(self, _memo: object) -> "SlotState":
        twin = copy.copy(self)  # only the queues change in place
        twin.queues = self.queues.copy()
        return twin

    def admit(self, now: Moment) -> int:
        """Begin a slot by taking in its arrivals. Returns the files dropped."""
        dropped = self.queues.admit(now.arrivals, now.arrival_times)
        if now.world.traffic.full_buffer:
            uplink = now.channels.uplink
            backlog, run = np.stack([~uplink, uplink], axis=1).astype(float), np.ones(len(uplink))
        else:
            backlog, (uplink, run) = self.queues.backlog, self.queues.oldest_first()
        instance = Instance(now.channels, now.known_channels).with_directions(uplink)
        self._demand = _Demand(instance, backlog, _along(backlog, uplink), run)
        return dropped

    def view(self, now: Moment, engine: str) -> SlotView:
        instance, backlog, weights, _ = self._demand
        eta = None if self.eta is None else self.eta.copy()
        switch_slots = now.world.traffic.switch_slots
        return SlotView(
            instance.known,
            backlog.copy(),
            weights.copy(),
            eta,
            self.silence.copy(),
            switch_slots,
            now.slot,
            engine,
        )

    def observe(self, now: Moment, complex_channels: bool = False) -> Observation:
        instance, backlog, weights, run = self._demand
        observation = observe(instance.known, complex_channels)
        ue_state = np.empty((len(run), UE_FEATURES), np.float32)
        ue_state[:, :2], ue_state[:, 2], ue_state[:, 3] = backlog, weights, run
        ue_state[:, 4], ue_state[:, 5] = self.last_rates * now.world.files_per_rate, run > 0
        ap_state = np.zeros((len(self.silence), AP_FEATURES), np.float32)
        if self.eta is not None:
            ap_state[:, 0], ap_state[:, 1] = ~self.eta, self.eta
            ap_state[:, 2] = self.silence / max(now.world.traffic.switch_slots, 1)
        return {
            "ap_state": ap_state,
            **observation,
            "ue_state": np.minimum(np.log1p(ue_state), _LARGEST_FEATURE),
        }

    def play(self, now: Moment, eta: Bools, task: Task) -> SlotResult:
        """Serve the queues for one slot."""
        switched = np.zeros_like(eta) if self.eta is None else eta != self.eta
        silence = np.where(switched, now.world.traffic.switch_slots, self.silence)
        silent = silence > 0
        instance, backlog, weights, _ = self._demand
        open_directions = set(eta[~silent].tolist())
        if len(open_directions) == 1 and not now.world.traffic.full_buffer:  # then every UE takes that one
            instance = instance.with_directions(np.full(len(weights), open_directions.pop()))
            weights = _along(backlog, instance.channels.uplink)
        solution = replace(task, weights=weights).score(instance, eta, silent).solution
        offered = solution.rates * now.world.files_per_rate
        sent, delays = self.queues.serve(instance.channels.uplink, offered, now.slot)
        self.eta, self.silence, self.last_rates = eta, np.maximum(silence - 1, 0), solution.rates
        sent = float(offered.sum()) if now.world.traffic.full_buffer else sent
        return SlotResult(instance.channels, solution, silent, int(np.count_nonzero(switched)), sent, delays)


def _along(backlog: Reals, uplink: Bools) -> Reals:
    return np.where(uplink, backlog[:, 1], backlog[:, 0])
