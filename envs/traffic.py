"""`CellFreeDTDDTraffic-v0`: choose η slot after slot, for bursty traffic."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ..network import Quota, Scenario
from ..network.checks import check_choice
from ..network.traffic import SlotView, Traffic
from ..network.world import World
from .base import CellFreeEnv, make_scenario
from .observation import Observation
from .slots import SlotResult, SlotState, traffic_space

if TYPE_CHECKING:
    from .viewer import Viewer


class CellFreeDTDDTrafficEnv(CellFreeEnv):
    """Files arrive in each UE's two queues, and an AP that changes direction is silent for a while.

    In each slot a UE takes the direction of its oldest file, unless all active APs are in the other one.
    A UE with nothing to send that way is idle, and the others' queue lengths weight the engine's objective.

    Action: MultiBinary(L), with 1 for uplink. Every η is allowed.

    Observation: that of `CellFreeDTDD-v0`, with `uplink` the direction that each UE asks for, and:
    `ue_state` (K, 6), ln(1 + x) of the downlink queue, the uplink queue, the queue asked for, the part of
    it that is older than the other queue, the last slot's service (all in files), and 1 if there is data;
    `ap_state` (L, 3), 1 if downlink, 1 if uplink, and the part of its silence still to come.

    Reward: minus the mean backlog of a UE after the slot, in files, from -2 · buffer_files to 0.
    Episodes are truncated after `episode_slots`. The other keywords are the fields of `Traffic` and `Scenario`.
    """

    def __init__(
        self,
        *,
        scenario: Scenario | None = None,
        traffic: Traffic | None = None,
        engine: str = "fp",
        objective: str = "geomean",
        complex_channels: bool = False,
        pilot_length: int | None = None,
        pilot_power_w: float | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        for name in options:
            check_choice("option", name, [field.name for field in (*fields(Traffic), *fields(Scenario))])
        changes = {field.name: options.pop(field.name) for field in fields(Traffic) if field.name in options}
        self.traffic = Traffic(**{**(vars(traffic) if traffic else {}), **changes})
        self.scenario = made = make_scenario(scenario, options)
        super().__init__(made.num_aps, engine, objective, pilot_length, pilot_power_w, render_mode)
        self.complex_channels = complex_channels
        shape = (made.num_ues, made.num_aps, made.ap_antennas, made.ue_antennas)
        self.observation_space = traffic_space(shape, complex_channels)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """With a seed the first slot's network is `scenario.sample(seed)`. Queues start with one slot's files."""
        self.world = World(self.scenario, self.traffic, self.pilots, self._begin(seed, options, ()))
        self.state, self.channels = SlotState(self.world), self.world.channels
        self._result: SlotResult | None = None
        info = self._admit()
        self._show_if_human()
        return self.state.observe(self.world, self.complex_channels), info

    def _admit(self) -> dict[str, Any]:
        dropped, bits = self.state.admit(self.world), self.traffic.file_bits
        return {
            "arrived_bits": len(self.world.arrival_times) * bits,
            "dropped_bits": dropped * bits,
            "drops": dropped,
            "backlog_bits": self.state.queues.total * bits,
        }

    def step(self, action: np.ndarray) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """docs/traffic.md lists the entries of `info`."""
        result = self.state.play(self.world, self._check_action(action), self.engine, self.objective)
        self._result, self.channels, self.solution = result, result.channels, result.solution
        reward = -self.state.queues.total / self.scenario.num_ues
        self.world.advance()
        slot_s, sent_bits = self.traffic.slot_s, result.sent * self.traffic.file_bits
        delays = tuple(delay * slot_s for delay in result.delays.tolist())
        info = {
            **self._admit(),
            "rates": result.solution.rates.copy(),
            "feasible": Quota().allows(result.channels, result.solution.eta),
            "converged": result.solution.converged,
            "sent_bits": sent_bits,
            "throughput": sent_bits / slot_s,
            "files_finished": len(result.delays),
            "delay": sum(delays) / max(len(delays), 1),
            "file_delays": delays,
            "switches": result.switches,
        }
        self._show_if_human()
        truncated = self.world.slot >= self.traffic.episode_slots
        return self.state.observe(self.world, self.complex_channels), reward, False, truncated, info

    @property
    def view(self) -> SlotView:
        """The coming slot, for schedulers that work from channels and queues."""
        return self.state.view(self.world)

    def waiting_times(self) -> np.ndarray:
        """How long each unfinished file has waited so far, in seconds."""
        return (self.world.slot - self.state.queues.waiting_since()) * self.traffic.slot_s

    def _draw(self, viewer: "Viewer") -> None:
        backlog = self.state.queues.total / self.scenario.num_ues
        title = f"Slot {self.world.slot}: {backlog:.1f} files waiting per UE"
        viewer.show(
            self.channels, self.solution, title, None if self._result is None else self._result.silent
        )
