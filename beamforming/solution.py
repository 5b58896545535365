"""What engines and allocators return."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Beams, Channels, jain_index, rates
from ..support.arrays import Bools, Ints, Reals
from ..support.storage import PathLike
from .kernels.utility import utility
from .objectives import OBJECTIVES, check_weights, objective_value
from .solution_files import read_fields, write_fields

BREAKDOWN = "the solver broke down numerically, so all beams are zero"


class Report(NamedTuple):
    """How a solver fared: the fields of `Solution` with these names."""

    iterations: int
    converged: bool
    duality_gap: float | None = None
    message: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """The relaxed iterates of a paper's algorithm, from its start on. They are not achievable rates."""

    eta: Reals  # (iterations + 1, L)
    rates: Reals  # (iterations + 1, K) bit/s/Hz


class RateSummaries:
    """Of the `rates` of the `counted` UEs, for `Solution` and `Plan`."""

    rates: Reals
    counted: Bools

    @property
    def geomean(self) -> float:
        """The unweighted geometric mean of the counted UEs' rates; likewise the next three."""
        return objective_value(self.rates[self.counted], "geomean")

    @property
    def sum_rate(self) -> float:
        return objective_value(self.rates[self.counted], "sumrate")

    @property
    def min_rate(self) -> float:
        return objective_value(self.rates[self.counted], "maxmin")

    @property
    def jain(self) -> float:
        return jain_index(self.rates[self.counted])


@dataclass(frozen=True, eq=False)
class Solution(Beams, RateSummaries):
    """A binary η, feasible beams, and the rates that exactly these achieve."""

    eta: Ints  # (L,), 1 is uplink
    rates: Reals  # (K,) bit/s/Hz
    counted: Bools  # (K,), the UEs in the objective: reachable, and of positive weight
    objective: str
    value: float  # the objective at `rates`, with the weights
    engine: str  # who made the beams: an engine, or a method that has its own
    iterations: int
    converged: bool  # every inner solve met its tolerance; for the engine `converged`, the ascent did
    duality_gap: float | None = None  # the largest among the inner FP solves, relative to their value
    message: str = ""  # why `converged` is false
    trace: Trace | None = None
    uplink_time_share: float | None = None  # conventional TDD only: all APs serve each direction in turn
    data_share: float = 1.0  # of the time, which the pilots left; the rates include it

    def on(self, channels: Channels, weights: ArrayLike | None = None) -> "Solution":
        """These beams on other channels, such as the true ones after a design on estimates."""
        achieved = rates(channels, self, self.uplink_time_share)
        ue_weights = check_weights(weights, channels.num_ues) * channels.reachable
        value = objective_value(achieved, self.objective, ue_weights)
        return replace(
            self,
            rates=achieved,
            counted=ue_weights > 0,
            value=value,
            data_share=min(self.data_share, channels.data_share),
        )

    def switched_off(self) -> "Solution":
        """This η with no beams and nobody counted: what breaking (16f) or (16g) earns."""
        arrays = ("w_ap", "v_ap", "w_ue", "v_ue", "rates", "counted")
        zeros: dict[str, Any] = {name: np.zeros_like(getattr(self, name)) for name in arrays}
        return replace(self, **zeros, value=0.0, converged=True, message="")

    def save(self, path: PathLike) -> None:
        """Write a solution file, .npz or .mat."""
        entries = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "trace"}
        if self.trace is not None:
            entries |= {"trace_eta": self.trace.eta, "trace_rates": self.trace.rates}
        write_fields(entries, path)

    @staticmethod
    def load(path: PathLike) -> "Solution":
        entries = read_fields(path)
        if "trace_eta" in entries:
            entries["trace"] = Trace(entries.pop("trace_eta"), entries.pop("trace_rates"))
        return Solution(**entries)


def make_solution(
    channels: Channels,
    eta: Bools | Ints,
    beams: Beams,
    objective: str,
    weights: Reals,
    engine: str,
    report: Report,
    achieved: Reals | None = None,
) -> Solution:
    """The solution with these beams, and the rates recomputed from them, unless a kernel has `achieved` that."""
    if achieved is None:
        achieved = rates(channels, beams)
    if not math.isfinite(achieved.dot(achieved)):
        beams = Beams(*(np.zeros_like(beam) for beam in (beams.w_ap, beams.v_ap, beams.w_ue, beams.v_ue)))
        achieved = rates(channels, beams)
        report = Report(report.iterations, False, None, BREAKDOWN)
    value = utility(achieved, weights, OBJECTIVES.index(objective))
    return Solution(
        beams.w_ap,
        beams.v_ap,
        beams.w_ue,
        beams.v_ue,
        eta.astype(np.int64),
        achieved,
        weights > 0,
        objective,
        value,
        engine,
        report.iterations,
        report.converged,
        report.duality_gap,
        report.message,
        data_share=channels.data_share,
    )
