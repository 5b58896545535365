"""`CellFreeDTDDTraffic-v1`: choose η slot after slot, for bursty traffic."""

import os
from dataclasses import fields, replace
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from ..network import Quota, Scenario
from ..network.channels import check_channels
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.limits import check_size
from ..network.traffic import DOWNLINK, UPLINK, SlotView, Traffic
from ..network.traffic.queues import Queues, Service
from ..network.traffic.view import along
from ..network.traffic.world import Moment, World, refuse_subbands
from ..support.arrays import Bools, Ints, Reals
from ..support.checks import check_flag, check_keywords
from ..support.fields import Default, given
from ..support.storage import PathLike
from ..tasks import Instance, Task
from ..tasks.keywords import as_task, make_task
from .base import CellFreeEnv, Reset, Step, task_field
from .link_features import noise, noise_spaces
from .observation import link_spaces, observe_links, unstacked
from .queue_features import ap_state, critic_features, state_spaces, ue_state

_NO_SERVICE = Service(np.zeros(2), np.zeros(0), np.zeros(0, bool))


def refuse_unused(traffic: Traffic, keywords: dict[str, Any]) -> None:
    """Files bring their own directions, and a full buffer has no files."""
    unused = {"load": Traffic.load, "uplink_share": Traffic.uplink_share}
    advice = "with `full_buffer=True`, where `uplink_fraction=...` gives the directions"
    if not traffic.full_buffer:
        unused = {"uplink_fraction": Scenario.uplink_fraction}
        advice = "without `full_buffer=True`; `uplink_share=...` is the uplink's share of the load"
    for name, default in unused.items():
        if keywords.get(name, default) != default:
            raise ValueError(f"`{name}=...` changes nothing {advice}")


class CellFreeDTDDTrafficEnvV1(CellFreeEnv):
    """`CellFreeDTDDTraffic-v1`. Files arrive in each UE's two queues, and η is chosen anew in every slot.

    A slot in which any AP turns loses `guard_s` for all. Each UE takes the direction with the larger min(queue in
    files, 1) × (that direction's part of its gain). A UE with nothing to send that way is idle, and the others'
    queue lengths weight the engine's objective.

    Action: MultiBinary(L), with 1 for uplink. Every η is allowed.

    Observation: the SNRs, the noise and `impairments` of `CellFreeDTDD-v1`, and `uplink` (K,), the direction of
    each UE's longer queue. `ue_state` (K, 6) describes the queues, and `ap_state` (L, 3) the APs' last directions.
    See docs/traffic.md for their columns.

    Reward: minus the mean backlog of a UE after the slot, in files, from -2 · `buffer_files` to 0. Episodes are
    truncated after `episode_slots`.

    Args:
        scenario: A `Scenario`, or a scenario file, which then also sets the traffic. By default it is the task's.
        traffic: A `Traffic`, or a scenario file that sets one.
        engine: The one of `ENGINES` that makes the beams. If it is not given, it is the task's.
        objective: The one of `OBJECTIVES` that the beams maximise. If it is not given, it is the task's.
        complex_channels: Whether the observation also has the channels' real and imaginary parts.
        pilot_length: The pilots' length in symbols. Without pilots, from here or the task, the channels are known
            exactly.
        pilot_power_w: The pilots' power in watts.
        render_mode: None, "rgb_array" or "human".
        fixed_info: It asks `CellFreeDTDDTraffic-v0` for the same keys and shapes in every `info`, which
            `CellFreeDTDDTraffic-v1` always gives.
        coherence_length: The symbols in a coherence block, of which the pilots take theirs. Without it they cost no
            time.
        task: A `Task` or a name from `TASKS`, whose source is a `Scenario`.
        **options: Fields of `Traffic` and of `Scenario`, such as `load=7.0` or `num_aps=16`.

    Attributes:
        scenario: The `Scenario` of its networks.
        traffic: The `Traffic`, with this environment's defaults for what was not set. A new one holds from the next
            reset.
        file_delays: The delay of each file that the last slot finished, in seconds.
        file_uplinks: For each of those files, whether it was sent in uplink.
    """

    scenario = task_field("source")
    _ues_follow = True  # each UE takes the direction that η serves better, and not the one that it asks for
    _feature_spaces = staticmethod(noise_spaces)
    _features = staticmethod(noise)

    def __init__(
        self,
        *,
        scenario: Scenario | PathLike | None = None,
        traffic: Traffic | PathLike | None = None,
        engine: str = Default("fp"),
        objective: str = Default("geomean"),
        complex_channels: bool = False,
        pilot_length: int | None = None,
        pilot_power_w: float | None = None,
        render_mode: str | None = None,
        fixed_info: bool = False,
        coherence_length: int | None = None,
        task: Task | str | None = None,
        **options: Any,
    ) -> None:
        check_keywords(options, [field.name for field in (*fields(Traffic), *fields(Scenario))])
        changes = {field.name: options.pop(field.name) for field in fields(Traffic) if field.name in options}
        traffic_file = scenario if isinstance(scenario, str | os.PathLike) else None
        self.traffic = self.complete(make_traffic(traffic or traffic_file, changes))
        refuse_unused(self.traffic, options | changes)
        task = self._checked(as_task(task))
        made = make_scenario(task.source if scenario is None else scenario, options)
        refuse_subbands(made)
        self.traffic = self.traffic.at_carrier(made.carrier_hz)
        ues, aps, m, n = shape = made.num_ues, made.num_aps, made.ap_antennas, made.ue_antennas
        check_size(aps, ues, m, n)
        pilots = given(
            pilot_length=pilot_length, pilot_power_w=pilot_power_w, coherence_length=coherence_length
        )
        task = make_task(task, source=made, **given(engine=engine, objective=objective), **pilots)
        super().__init__(self._adapt(task), shape, render_mode)
        self.complex_channels = check_flag("complex_channels", complex_channels)
        self.fixed_info = check_flag("fixed_info", fixed_info)
        self.observation_space = spaces.Dict(
            link_spaces(shape, complex_channels) | self._feature_spaces(ues, aps) | state_spaces(ues, aps)
        )

    @staticmethod
    def complete(traffic: Traffic) -> Traffic:
        """Internal: with this environment's defaults for what is not set."""
        return traffic.with_guard_period()

    def _adapt(self, task: Task) -> Task:
        if task.weights is not None or task.quota not in (Quota(), Quota(0, 0)):
            raise ValueError(
                "under traffic the queues are the weights and every η is allowed: a task sets neither"
            )
        return replace(task, quota=Quota(0, 0))  # all APs in one direction are conventional TDD

    @property
    def spec(self) -> EnvSpec | None:
        """Internal: Gymnasium's record of how it was made."""
        return vars(self).get("spec")

    @spec.setter
    def spec(self, value: EnvSpec | None) -> None:
        if value is not None and isinstance(value.kwargs.get("traffic"), Traffic):
            # In the spec's JSON, a default that is still open would pass for a chosen value.
            value = replace(value, kwargs=value.kwargs | {"traffic": self.traffic})
        vars(self)["spec"] = value

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        """Begin an episode. The queues start with one slot's files.

        Args:
            seed: With it, the first slot's network is `scenario.sample(seed)`. Without it, a new training seed is
                drawn.
            options: It takes none.

        Returns:
            The observation and `info`.
        """
        world = World(self.scenario, self.traffic, self.task.estimate, self._begin(seed, options, ()))
        now, ues, aps = world.advance(), self.scenario.num_ues, self.scenario.num_aps
        self.channels, self._queues = now.channels, Queues(ues, self.traffic.buffer_files)
        self._quick_engine = self.task.for_search().beamformer.name
        observation, info = self._begin_slot(now, None, np.zeros(aps, np.int64), np.zeros(ues))
        return observation, info | self._report(_NO_SERVICE, 0)

    def step(self, action: np.ndarray) -> Step:
        """Serve the queues for one slot.

        Args:
            action: (L,) η, with 1 for an uplink AP and 0 for a downlink AP.

        Returns:
            The observation, the reward, `terminated`, which is always false, `truncated` and `info`. See
            docs/traffic.md for the entries of `info`.
        """
        eta, view, instance = self._check_action(action), self._view, self._instance
        plan = view.plan(eta)
        if (plan.uplink != instance.channels.uplink).any():
            instance = instance.with_directions(plan.uplink)
        solution = replace(self.task, weights=plan.weights).score(instance, eta, plan.silence > 0).solution
        self.channels, self.solution = instance.channels, solution
        offered = view.offered(plan, solution.rates)
        service = self._queues.serve(plan.uplink, offered, view.slot, plan.time_share)
        if view.traffic.full_buffer:
            service = service._replace(sent=offered @ (view.queues > 0))
        reward = -self._queues.total / self.scenario.num_ues
        observation, info = self._begin_slot(self._now.next(), eta, np.maximum(plan.silence - 1, 0), offered)
        truncated = self._now.slot >= self.traffic.episode_slots
        return observation, reward, False, truncated, info | self._report(service, plan.switches)

    def _begin_slot(self, now: Moment, last_eta: Bools | None, silence: Ints, last_offered: Reals) -> Reset:
        """Take in the slot's arrivals. Returns its observation, and the entries of `info` on them."""
        dropped, traffic = self._queues.admit(now.arrivals, now.arrival_times), now.world.traffic
        backlog, bits = self._queues.backlog, traffic.bits_by_direction
        info = {
            "arrived_bits": float(now.arrivals.sum(axis=0) @ bits),
            "dropped_bits": float(dropped @ bits),
            "drops": int(dropped.sum()),
            "backlog_bits": float(backlog.sum(axis=0) @ bits),
        }
        if traffic.full_buffer:
            uplink, older = now.channels.uplink, np.ones(len(backlog))
            backlog = np.stack([~uplink, uplink], axis=1).astype(float)
        else:
            uplink, older = self._asked(backlog)
        self._now, self._instance = now, Instance(now.channels, now.known_channels).with_directions(uplink)
        self._view = view = SlotView(
            channels=check_channels(self._instance.known),
            queues=backlog,
            weights=along(backlog, uplink),
            eta=last_eta,
            silence=silence,
            switch_slots=traffic.switch_slots,
            slot=now.slot,
            engine=self._quick_engine,
            objective=self.task.objective,
            traffic=traffic,
            files_per_rate=now.world.files_per_rate,
            ues_follow=self._ues_follow,
        )
        known = [view.channels]
        (links,) = unstacked(observe_links(known, self.complex_channels) | self._features(known))
        return {"ap_state": ap_state(view), **links, "ue_state": ue_state(view, older, last_offered)}, info

    def _asked(self, backlog: Reals) -> tuple[Bools, Reals]:
        """The direction of each UE's longer queue, and the part of that queue which is older than the other."""
        oldest, older = self._queues.oldest_first()
        longer = backlog[:, UPLINK] > backlog[:, DOWNLINK]
        return longer, older * (longer == oldest)

    def _report(self, service: Service, switches: int) -> dict[str, Any]:
        """The entries of `info` on the last slot, which before the first one did nothing."""
        self.file_delays = delays = tuple(delay * self.traffic.slot_s for delay in service.delays.tolist())
        self.file_uplinks = tuple(service.uplink.tolist())
        self._show_if_human()
        sent_bits = float(service.sent @ self.traffic.bits_by_direction)
        feasible = self.solution is not None and Quota().allows(self.channels, self.solution.eta)
        return self._result_info(feasible) | {
            "sent_bits": sent_bits,
            "throughput": sent_bits / self.traffic.slot_s,
            "files_finished": len(delays),
            "delay": sum(delays) / max(len(delays), 1),
            "switches": switches,
        }

    @property
    def view(self) -> SlotView:
        """The coming slot, for schedulers that work from channels and queues."""
        view = self._view  # copies of the environment share it, so its arrays must not change
        eta = None if view.eta is None else view.eta.copy()
        return replace(
            view, queues=view.queues.copy(), weights=view.weights.copy(), eta=eta, silence=view.silence.copy()
        )

    def waiting_times(self) -> np.ndarray:
        """How long each unfinished file has waited so far, in seconds, with one entry for each file."""
        return (self._now.slot - self._queues.waiting_since()) * self.traffic.slot_s

    def state_features(self) -> np.ndarray:
        """Internal: (K, features) for a critic. The first two columns are the queues in units of 4 files."""
        return critic_features(self._view, self._now.channels, self._queues)

    def shared_parts(self) -> list[Any]:
        """Internal: what a copy of the environment need not copy."""
        return [*super().shared_parts(), self.traffic, *map(vars(self).get, ("_view", "_instance"))]

    def save_picture(self, path: PathLike, title: str = "The last slot of an episode") -> None:
        """Draw the last slot as a map, with each AP's direction and each UE's rate.

        Args:
            path: The picture's file, such as "map.png".
            title: The text above the map.
        """
        super().save_picture(path, title)

    def _title(self) -> str:
        return f"Slot {self._now.slot}: {self._queues.total / self.scenario.num_ues:.1f} files waiting per UE"
