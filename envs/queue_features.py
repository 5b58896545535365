"""The part of a traffic episode that actions change: the queues, and the APs' directions and silences."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..beamforming import Frame
from ..network import Network
from ..network.channels import check_channels
from ..network.traffic import DOWNLINK, UPLINK, SlotView
from ..network.traffic.queues import Queues, Service
from ..network.traffic.view import along
from ..network.traffic.world import Moment, World
from ..support.arrays import Bools, Ints, Reals
from ..tasks import Instance, Task
from .link_features import noise, noise_spaces
from .observation import Observation, Observations, link_spaces, observe_links, unstacked

UE_FEATURES, AP_FEATURES, CRITIC_FEATURES = 6, 3, 12
_LARGEST_FEATURE = 12.0


class SlotResult(NamedTuple):
    channels: Network  # the true ones, with the directions that the UEs took
    solution: Frame
    silent: Bools  # (L,)
    switches: int
    service: Service


class SlotState:
    """`view` is that of the slot which `admit` has begun. Its arrays are shared, so they must not change."""

    view: SlotView
    ues_follow = True  # each UE takes the direction that η serves better, and not the one that it asks for
    feature_spaces = staticmethod(noise_spaces)

    @classmethod
    def space(cls, shape: tuple[int, ...], complex_channels: bool) -> spaces.Dict:
        """That of `observe`, for networks of this (K, L, M, N)."""
        entries = link_spaces(shape, complex_channels) | cls.feature_spaces(*shape[:2])
        entries["ue_state"] = spaces.Box(0.0, _LARGEST_FEATURE, (shape[0], UE_FEATURES))
        entries["ap_state"] = spaces.Box(0.0, 1.0, (shape[1], AP_FEATURES))
        return spaces.Dict(entries)

    def __init__(self, world: World, task: Task) -> None:
        self.queues = Queues(world.scenario.num_ues, world.traffic.buffer_files)
        self.eta: Bools | None = None
        self.silence = np.zeros(world.scenario.num_aps, np.int64)
        self.last_rates, self._last_service = np.zeros((2, world.scenario.num_ues))
        self._task = task
        self._quick_engine = task.for_search().beamformer.name

    def __deepcopy__(self, _memo: object) -> "SlotState":
        twin = copy.copy(self)  # only the queues change in place
        twin.queues = self.queues.copy()
        return twin

    def admit(self, now: Moment) -> Ints:
        """Begin a slot by taking in its arrivals. Returns the files dropped in each direction."""
        dropped = self.queues.admit(now.arrivals, now.arrival_times)
        traffic, task = now.world.traffic, self._task
        if traffic.full_buffer:
            uplink = now.channels.uplink
            backlog = np.stack([~uplink, uplink], axis=1).astype(float)
            self._run = np.ones(len(uplink))
        else:
            backlog = self.queues.backlog
            uplink, self._run = self._asked(backlog)
        self._instance = Instance(now.channels, now.known_channels).with_directions(uplink)
        self.view = SlotView(
            channels=check_channels(self._instance.known),
            queues=backlog,
            weights=along(backlog, uplink),
            eta=self.eta,
            silence=self.silence,
            switch_slots=traffic.switch_slots,
            slot=now.slot,
            engine=self._quick_engine,
            objective=task.objective,
            traffic=traffic,
            files_per_rate=now.world.files_per_rate,
            ues_follow=self.ues_follow,
        )
        return dropped

    def _asked(self, backlog: Reals) -> tuple[Bools, Reals]:
        """The direction of each UE's longer queue, and the part of that queue which is older than the other."""
        oldest, run = self.queues.oldest_first()
        longer = backlog[:, UPLINK] > backlog[:, DOWNLINK]
        return longer, run * (longer == oldest)

    def _features(self) -> Observations:
        return noise([self.view.channels])

    def observe(self, complex_channels: bool = False) -> Observation:
        view = self.view
        (observation,) = unstacked(observe_links([view.channels], complex_channels) | self._features())
        ue_state = np.empty((len(view.weights), UE_FEATURES), np.float32)
        ue_state[:, :2], ue_state[:, 2], ue_state[:, 3] = view.queues, view.weights, self._run
        ue_state[:, 4], ue_state[:, 5] = self._last_service, view.weights > 0
        ap_state = np.zeros((len(self.silence), AP_FEATURES), np.float32)
        if self.eta is not None:
            ap_state[:, 0], ap_state[:, 1] = ~self.eta, self.eta
            ap_state[:, 2] = self.silence / max(view.switch_slots, 1)
        return {
            "ap_state": ap_state,
            **observation,
            "ue_state": np.minimum(np.log1p(ue_state), _LARGEST_FEATURE),
        }

    def play(self, eta: Bools, task: Task) -> SlotResult:
        """Serve the queues for one slot."""
        view, plan, instance = self.view, self.view.plan(eta), self._instance
        if (plan.uplink != instance.channels.uplink).any():
            instance = instance.with_directions(plan.uplink)
        silent = plan.silence > 0
        solution = replace(task, weights=plan.weights).score(instance, eta, silent).solution
        offered = view.offered(plan, solution.rates)
        service = self.queues.serve(plan.uplink, offered, view.slot, plan.time_share)
        if view.traffic.full_buffer:
            service = service._replace(sent=offered @ (view.queues > 0))
        self.eta, self.silence, self._task = eta, np.maximum(plan.silence - 1, 0), task
        self.last_rates, self._last_service = solution.rates, offered
        return SlotResult(instance.channels, solution, silent, plan.switches, service)

    def critic_features(self, now: Moment) -> np.ndarray:
        """(K, features): a UE's queues, link quality and share of uplink APs, and the load."""
        world, channels = now.world, now.channels
        backlog, gains = self.queues.backlog, channels.gain_ue_ap
        total = gains.sum(axis=1) + 1e-30
        eta = np.full(gains.shape[1], 0.5) if self.eta is None else self.eta
        features = np.empty((len(backlog), CRITIC_FEATURES), np.float32)
        features[:, 0:2] = backlog / 4
        features[:, 2:4] = np.log1p(backlog)
        features[:, 4:6] = np.minimum(backlog, 1)
        features[:, 6] = np.clip(np.log10(total * channels.ue_power_w / channels.noise_w) - 3, -4, 4)
        features[:, 7], features[:, 8] = 2 * (gains @ eta) / total - 1, 2 * eta.mean() - 1
        features[:, 9] = self.silence.mean()
        features[:, 10] = self.queues.oldest_first()[0]
        features[:, 11] = 10 * world.traffic.load * world.files_per_rate.mean() - 4
        return features
