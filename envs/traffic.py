"""`CellFreeDTDDTraffic-v1` and `-v0`: choose η slot after slot, for bursty traffic."""

import os
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..network import Quota, Scenario
from ..network.estimation import make_pilots
from ..network.files.scenarios import make_scenario, make_traffic
from ..network.traffic import SlotView, Traffic
from ..network.traffic.world import World
from ..support.checks import check_flag, check_keywords
from ..support.storage import PathLike
from ..tasks import Task
from .base import CellFreeEnv, Reset, Step, task_field
from .slots import SlotResult, SlotState, traffic_space

if TYPE_CHECKING:
    from .viewer import Viewer


class CellFreeDTDDTrafficEnv(CellFreeEnv):
    """`CellFreeDTDDTraffic-v0`. Files arrive in each UE's two queues, and an AP that turns is silent for a while.

    In each slot a UE takes the direction of its oldest file, unless all active APs are in the other one.
    A UE with nothing to send that way is idle, and the others' queue lengths weight the engine's objective.

    Action: MultiBinary(L), with 1 for uplink. Every η is allowed.

    Observation: that of `CellFreeDTDD-v0`, with `uplink` the direction that each UE asks for, and:
    `ue_state` (K, 6), ln(1 + x) of the downlink queue, the uplink queue, the queue asked for, the part of
    it that is older than the other queue, the last slot's service (all in files), and 1 if there is data;
    `ap_state` (L, 3), 1 if downlink, 1 if uplink, and the part of its silence still to come.

    Reward: minus the mean backlog of a UE after the slot, in files, from -2 · buffer_files to 0.
    Episodes are truncated after `episode_slots`.

    `scenario` may be a scenario file, which then also sets the traffic. With `fixed_info`, every `info` has
    the same keys and shapes. The other keywords are the fields of `Traffic` and `Scenario`.
    """

    version = 0
    scenario = task_field("source")

    def __init__(
        self,
        *,
        scenario: Scenario | PathLike | None = None,
        traffic: Traffic | PathLike | None = None,
        engine: str = "fp",
        objective: str = "geomean",
        complex_channels: bool = False,
        pilot_length: int | None = None,
        pilot_power_w: float | None = None,
        render_mode: str | None = None,
        fixed_info: bool = False,
        coherence_length: int | None = None,
        **options: Any,
    ) -> None:
        check_keywords(options, [field.name for field in (*fields(Traffic), *fields(Scenario))])
        changes = {field.name: options.pop(field.name) for field in fields(Traffic) if field.name in options}
        traffic_file = scenario if isinstance(scenario, str | os.PathLike) else None
        self.traffic = make_traffic(traffic or traffic_file, changes).for_version(self.version)
        made = make_scenario(scenario, options)
        pilots = make_pilots(pilot_length, pilot_power_w, coherence_length)
        # Every η is allowed, since all APs in one direction are conventional TDD.
        super().__init__(
            Task(made, pilots, objective, quota=Quota(0, 0), engine=engine, as_v0=self.version == 0),
            made.num_aps,
            render_mode,
        )
        self.complex_channels = check_flag("complex_channels", complex_channels)
        self.fixed_info = check_flag("fixed_info", fixed_info) or self.version > 0
        self.shape = (made.num_ues, made.num_aps, made.ap_antennas, made.ue_antennas)
        self.observation_space = traffic_space(self.shape, complex_channels, self.version)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Reset:
        """With a seed the first slot's network is `scenario.sample(seed)`. Queues start with one slot's files."""
        world = World(self.scenario, self.traffic, self.task.sound, self._begin(seed, options, ()))
        self.now, self.state = world.advance(), SlotState(world, self.task)
        self.channels = self.now.channels
        self.file_delays: tuple[float, ...] = ()  # in seconds, of the files that the last slot finished
        self.file_uplinks: tuple[bool, ...] = ()  # their directions
        self._result: SlotResult | None = None
        info = self._admit() | (self._service() if self.fixed_info else {})
        self._show_if_human()
        return self.state.observe(self.complex_channels), info

    def _admit(self) -> dict[str, Any]:
        dropped, bits = self.state.admit(self.now), self.traffic.bits_by_direction
        return {
            "arrived_bits": float(self.now.arrivals.sum(axis=0) @ bits),
            "dropped_bits": float(dropped @ bits),
            "drops": int(dropped.sum()),
            "backlog_bits": float(self.state.queues.backlog.sum(axis=0) @ bits),
        }

    def _service(self) -> dict[str, Any]:
        """What the last slot did, which before the first one is nothing."""
        result, delays = self._result, self.file_delays
        sent_bits = float(result.service.sent @ self.traffic.bits_by_direction) if result else 0.0
        return {
            "rates": self.state.last_rates.copy(),
            "feasible": result is None or Quota().allows(result.channels, result.solution.eta),
            "converged": result is None or result.solution.converged,
            "sent_bits": sent_bits,
            "throughput": sent_bits / self.traffic.slot_s,
            "files_finished": len(delays),
            "delay": sum(delays) / max(len(delays), 1),
            **({} if self.fixed_info else {"file_delays": delays}),
            "switches": result.switches if result else 0,
        }

    def step(self, action: np.ndarray) -> Step:
        """docs/traffic.md lists the entries of `info`."""
        eta = self._check_action(action)
        result = self.state.play(eta, self.task)
        self._result, self.channels, self.solution = result, result.channels, result.solution
        self.file_delays = tuple(delay * self.traffic.slot_s for delay in result.service.delays.tolist())
        self.file_uplinks = tuple(result.service.uplink.tolist())
        reward = -self.state.queues.total / self.scenario.num_ues
        self.now = self.now.next()
        info = self._admit() | self._service()
        self._show_if_human()
        truncated = self.now.slot >= self.traffic.episode_slots
        return self.state.observe(self.complex_channels), reward, False, truncated, info

    @property
    def view(self) -> SlotView:
        """The coming slot, for schedulers that work from channels and queues."""
        view = self.state.view
        eta = None if view.eta is None else view.eta.copy()
        return replace(
            view, queues=view.queues.copy(), weights=view.weights.copy(), eta=eta, silence=view.silence.copy()
        )

    def waiting_times(self) -> np.ndarray:
        """How long each unfinished file has waited so far, in seconds."""
        return (self.now.slot - self.state.queues.waiting_since()) * self.traffic.slot_s

    def _draw(self, viewer: "Viewer") -> None:
        backlog = self.state.queues.total / self.scenario.num_ues
        title = f"Slot {self.now.slot}: {backlog:.1f} files waiting per UE"
        viewer.show(
            self.channels, self.solution, title, None if self._result is None else self._result.silent
        )


class CellFreeDTDDTrafficEnvV1(CellFreeDTDDTrafficEnv):
    """`CellFreeDTDDTraffic-v1`: as `CellFreeDTDDTrafficEnv`, with a guard period and UEs that follow η.

    A slot in which any AP turns loses `guard_s` for all, and `switch_slots` is 0 unless it is given. Each UE
    takes the direction with the larger min(queue in files, 1) × (that direction's share of its gain). The
    beams are those of `CellFreeDTDD-v1`.

    The observation's `uplink` is the direction of each UE's longer queue, and it adds that environment's
    `noise_ue_ap`, `noise_ap_ap`, `noise_ue_ue` and `impairments`. Every `info` has the same keys and shapes.
    """

    version = 1
