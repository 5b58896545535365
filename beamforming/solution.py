"""What engines and allocators return."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Beams, Channels, jain_index, rates
from ..support.arrays import Bools, Ints, Reals
from ..support.storage import PathLike
from .objectives import OBJECTIVE_TABLE, check_weights, objective_value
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
    """The relaxed iterates of one of the paper's algorithms, from its start on.

    Attributes:
        eta: (iterations + 1, L) the relaxed η of each iterate, whose entries need not be 0 or 1.
        rates: (iterations + 1, K) the UEs' rates at each iterate, in bit/s/Hz. They are not achievable rates.
    """

    eta: Reals
    rates: Reals


class RateSummaries:
    """Of the `rates` of the `counted` UEs, for `Solution` and `Plan`."""

    rates: Reals
    counted: Bools

    @property
    def geomean(self) -> float:
        """The unweighted geometric mean of the counted UEs' rates, in bit/s/Hz."""
        return objective_value(self.rates[self.counted], "geomean")

    @property
    def sum_rate(self) -> float:
        """The unweighted sum of the counted UEs' rates, in bit/s/Hz."""
        return objective_value(self.rates[self.counted], "sumrate")

    @property
    def min_rate(self) -> float:
        """The least of the counted UEs' rates, in bit/s/Hz."""
        return objective_value(self.rates[self.counted], "maxmin")

    @property
    def jain(self) -> float:
        """Jain's fairness index of the counted UEs' rates, which is 1 if they are all equal."""
        return jain_index(self.rates[self.counted])


@dataclass(frozen=True, eq=False)
class Solution(Beams, RateSummaries):
    """A binary η, feasible beams, and the rates that exactly these achieve.

    See docs/engines.md for what each engine reports in `iterations`, `converged` and `duality_gap`.

    Attributes:
        eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
        rates: (K,) the UEs' rates in bit/s/Hz.
        counted: (K,) true for the UEs in the objective: those that are reachable and have a positive weight.
        objective: The one of `OBJECTIVES` that was maximised.
        value: The objective at `rates`, with the weights, in bit/s/Hz.
        engine: The name of the engine that made the beams, or of a method that makes its own.
        iterations: The iterations that the solver took.
        converged: Whether every inner problem was solved to its tolerance. For the engine "converged", it is whether
            the ascent met its tolerance.
        duality_gap: The largest duality gap among the inner problems of fractional programming (FP), relative to
            their value. It is None if the solver reports none.
        message: Why `converged` is false.
        trace: The iterates of one of the paper's algorithms, or None.
        uplink_time_share: For conventional TDD, the uplink's fraction of the time. All APs then serve each direction
            in turn, so `eta` does not apply. It is None for dynamic TDD.
        data_share: The fraction of the time that the pilots leave for data. The rates include it.
    """

    eta: Ints
    rates: Reals
    counted: Bools
    objective: str
    value: float
    engine: str
    iterations: int
    converged: bool
    duality_gap: float | None = None
    message: str = ""
    trace: Trace | None = None
    uplink_time_share: float | None = None
    data_share: float = 1.0

    def on(self, channels: Channels, weights: ArrayLike | None = None) -> "Solution":
        """These beams on other channels, such as the true ones after a design on estimates.

        Args:
            channels: A network with the same numbers of APs, UEs and antennas.
            weights: (K,) the UEs' weights in the objective, by default all 1. A solution does not remember those
                that it was made with.

        Returns:
            A copy with the rates and the value that the beams achieve there.
        """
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
        """This η with zero beams, zero rates and no UE counted, which is what breaking the quota earns."""
        arrays = ("w_ap", "v_ap", "w_ue", "v_ue", "rates", "counted")
        zeros: dict[str, Any] = {name: np.zeros_like(getattr(self, name)) for name in arrays}
        return replace(self, **zeros, value=0.0, converged=True, message="")

    def save(self, path: PathLike) -> None:
        """Write a solution file. See docs/files.md for its keys.

        Args:
            path: The file, whose name ends in .npz or .mat.
        """
        entries = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "trace"}
        if self.trace is not None:
            entries |= {"trace_eta": self.trace.eta, "trace_rates": self.trace.rates}
        write_fields(entries, path)

    @staticmethod
    def load(path: PathLike) -> "Solution":
        """Read a solution file.

        Args:
            path: A .npz or .mat file, as `save` writes it.
        """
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
    value = OBJECTIVE_TABLE[objective].value(achieved, weights)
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
