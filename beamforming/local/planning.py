"""`LocalBeams`, and the `Plan` of powers that it makes for an η."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...network.files.arrays import naming_file
from ...network.gains import Gains, check_gains
from ...network.rates import rates_of
from ...support.arrays import Bools, Ints, Reals
from ...support.checks import check_binary, check_choice, check_integer, check_number, check_power
from ...support.fields import setting, stored
from ...support.storage import PathLike
from ..engines import count_evaluations, warn_of_unreachable
from ..objectives import Objective, check_weights, find_objective, objective_value
from ..solution import RateSummaries, Report
from .calls import Optimum, Prepared, optimum, prepare, sinrs_at
from .kernels.clusters import find_clusters
from .kernels.estimates import Estimates
from .plan_files import read_plan, write_plan
from .powers import check_powers

BEAM_NAMES = {"mr": "maximum-ratio", "pzf": "partial zero-forcing"}
LOCAL_BEAMS = tuple(BEAM_NAMES)
"""The names of the kinds of local beam: maximum ratio and partial zero-forcing."""
_MOST_ITERATIONS = 10**7


@dataclass(frozen=True)
class LocalBeams:
    """The engine for local beams: each AP forms its beams from its own estimates.

    The powers follow from the mean gains alone. See docs/local.md for the model.
    """

    beams: str = setting("pzf", "Each AP's beams: mr for maximum ratio, or pzf for partial zero-forcing")
    cluster: int | None = setting(None, "The most APs that serve one UE; by default all of its direction")
    pilot_length: int | None = setting(None, "Pilot symbols; by default one for each UE")
    pilot_power_w: float = setting(0.1, "The pilots' power in watts")
    coherence_length: int = setting(200, "Symbols in a coherence block, of which the pilots take theirs")
    strong_share: float = setting(
        0.9, "pzf nulls the loudest pilots that make up this part of what an AP hears"
    )

    def __post_init__(self) -> None:
        own = vars(self)
        check_choice("beams", self.beams, LOCAL_BEAMS)
        for name in ("cluster", "pilot_length"):
            own[name] = None if own[name] is None else check_integer(name, own[name], 1, 10**9)
        own["pilot_power_w"] = check_power("pilot_power_w", self.pilot_power_w)
        shortest = (self.pilot_length or 1) + 1
        own["coherence_length"] = check_integer("coherence_length", self.coherence_length, shortest, 10**12)
        own["strong_share"] = check_number("strong_share", self.strong_share, 0, 1, positive=True)

    @property
    def name(self) -> str:
        """The engine's name in plans and reports, such as "local-pzf"."""
        return f"local-{self.beams}"

    def describe(self) -> str:
        """The settings in words, for the opening of a report."""
        aps = "all APs" if self.cluster is None else f"the {self.cluster} strongest APs"
        aps = "the strongest AP" if self.cluster == 1 else aps
        symbols = self.pilot_length or "one for each UE"
        return (
            f"Each UE is served by {aps} of its direction, with local {BEAM_NAMES[self.beams]} beams under Rayleigh "
            f"fading; of every {self.coherence_length} symbols, pilots of {self.pilot_power_w:g} W take {symbols}."
        )

    def pilot_symbols(self, num_ues: int) -> int:
        """The pilots' length in symbols.

        Args:
            num_ues: K, the number of UEs of the network.
        """
        if self.pilot_length is None and num_ues >= self.coherence_length:
            raise ValueError(
                f"one pilot for each of {num_ues} UEs leaves none of a block's {self.coherence_length} symbols "
                "for data: reuse pilots with `pilot_length=...`, or raise `coherence_length=...`"
            )
        return self.pilot_length or num_ues

    def data_share(self, num_ues: int) -> float:
        """The fraction of the time that the pilots leave for data.

        Args:
            num_ues: K, the number of UEs of the network.
        """
        return 1 - self.pilot_symbols(num_ues) / self.coherence_length

    def clusters(self, gains: Gains, eta: ArrayLike, *, silent: ArrayLike | None = None) -> Bools:
        """Find the APs that serve each UE.

        Args:
            gains: The network.
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
            silent: (L,) true for the APs that neither send nor receive.

        Returns:
            (K, L) true where an AP serves a UE.
        """
        receives = check_binary("eta", eta, check_gains(gains).num_aps)
        active = True if silent is None else ~check_binary("silent", silent, gains.num_aps)
        return self._clusters(gains, ~receives & active, receives & active)

    def rates(
        self,
        gains: Gains,
        eta: ArrayLike,
        ap_powers_w: ArrayLike,
        ue_powers_w: ArrayLike,
        *,
        silent: ArrayLike | None = None,
    ) -> Reals:
        """The rates at your own powers, which must keep the limits and the clusters.

        Args:
            gains: The network.
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
            ap_powers_w: (K, L) the power that each AP gives each UE, in watts. It must be zero for uplink UEs and
                outside the clusters.
            ue_powers_w: (K,) each UE's power in watts. It must be zero for downlink UEs.
            silent: (L,) true for the APs that neither send nor receive.

        Returns:
            (K,) rates in bit/s/Hz.
        """
        clusters = self.clusters(gains, eta, silent=silent)
        return self._rates(gains, clusters, ap_powers_w, ue_powers_w, None)

    def optimise(
        self,
        gains: Gains,
        eta: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        objective: str = "geomean",
        silent: ArrayLike | None = None,
        iterations: int | None = None,
    ) -> "Plan":
        """Find the powers that maximise an objective, for a fixed η.

        Args:
            gains: The network.
            eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
            weights: (K,) the UEs' weights, by default all 1. They are exponents in the geometric mean, and factors
                in the other objectives. A UE of weight 0 is idle.
            objective: The one of `OBJECTIVES` that the powers maximise.
            silent: (L,) true for the APs that neither send nor receive.
            iterations: Take exactly so many steps from each start. By default the optimiser stops once the powers
                have settled.

        Returns:
            The clusters, the powers and their rates.
        """
        goal = find_objective(objective)
        if iterations is not None:
            iterations = check_integer("iterations", iterations, 1, _MOST_ITERATIONS)
        clusters, ue_weights = self.clusters(gains, eta, silent=silent), _ue_weights(gains, weights, goal)
        count_evaluations([np.asarray(eta, bool)])
        found = optimum(self._prepare(gains), clusters, ue_weights, goal, iterations)
        return self._plan(gains, eta, clusters, ue_weights, goal, found, None)

    def in_turns(
        self, gains: Gains, weights: ArrayLike | None = None, *, objective: str = "geomean"
    ) -> "Plan":
        """Conventional TDD: all APs serve each direction in turn.

        A direction's fraction of the time is its fraction of the UEs that count in the objective.

        Args:
            gains: The network.
            weights: (K,) as in `optimise`.
            objective: The one of `OBJECTIVES` that each direction's powers maximise.
        """
        goal = find_objective(objective)
        everywhere, ue_weights = np.ones(check_gains(gains).num_aps, bool), _ue_weights(gains, weights, goal)
        count_evaluations([everywhere, ~everywhere])
        clusters = self._clusters(gains, everywhere, everywhere)
        up, down = (
            optimum(self._prepare(gains), clusters, ue_weights * ues, goal, None)
            for ues in (gains.uplink, ~gains.uplink)
        )
        message = "; ".join(slot.report.message for slot in (up, down) if slot.report.message)
        report = Report(max(up.report.iterations, down.report.iterations), not message, None, message)
        share = float(gains.uplink[ue_weights > 0].mean()) if ue_weights.any() else 0.0
        both = Optimum(down.ap_powers_w, up.ue_powers_w, up.sinrs + down.sinrs, report)
        return self._plan(gains, everywhere & (share == 1), clusters, ue_weights, goal, both, share)

    def beam_gains(self, gains: Gains) -> tuple[Reals, Ints]:
        """Internal: (K, L) the array gain of each AP's beam times the variance of its estimate, and (K,) each UE's
        pilot.
        """
        found, way = Estimates(*self._prepare(gains).estimates), gains.uplink.astype(int)
        array_gains = np.where(found.nulled[way, found.pilots], found.spare_antennas[way], gains.ap_antennas)
        return array_gains * found.quality[found.pilots] * gains.gain_ue_ap**2, found.pilots

    def _prepare(self, gains: Gains) -> Prepared:
        strong_share = self.strong_share if self.beams == "pzf" else 0.0
        return prepare(gains, self.pilot_symbols(gains.num_ues), self.pilot_power_w, strong_share)

    def _clusters(self, gains: Gains, sends: Bools, receives: Bools) -> Bools:
        size = min(self.cluster or gains.num_aps, gains.num_aps)
        return find_clusters(gains.gain_ue_ap, gains.uplink, sends, receives, size)

    def _rates(
        self,
        gains: Gains,
        clusters: Bools,
        ap_powers_w: ArrayLike,
        ue_powers_w: ArrayLike,
        share: float | None,
    ) -> Reals:
        powers = check_powers(gains, clusters, ap_powers_w, ue_powers_w)
        slots = [np.ones(gains.num_ues, bool)] if share is None else [gains.uplink, ~gains.uplink]
        sinrs = np.sum([sinrs_at(self._prepare(gains), clusters, ues, *powers) for ues in slots], axis=0)
        return self._rates_of(gains, sinrs, share)

    def _rates_of(self, gains: Gains, sinrs: Reals, share: float | None) -> Reals:
        time = 1.0 if share is None else np.where(gains.uplink, share, 1 - share)
        return rates_of(sinrs, time * self.data_share(gains.num_ues))

    def _plan(
        self,
        gains: Gains,
        eta: ArrayLike,
        clusters: Bools,
        weights: Reals,
        objective: Objective,
        found: Optimum,
        share: float | None,
    ) -> "Plan":
        rates = self._rates_of(gains, found.sinrs, share)
        return Plan(
            local=self,
            eta=np.array(eta, np.int64),
            clusters=clusters,
            ap_powers_w=found.ap_powers_w,
            ue_powers_w=found.ue_powers_w,
            rates=rates,
            counted=weights > 0,
            objective=objective.name,
            value=objective.value(rates, weights),
            engine=self.name,
            iterations=found.report.iterations,
            converged=found.report.converged,
            message=found.report.message,
            uplink_time_share=share,
        )


def check_objective(objective: str) -> None:
    """Raise `ValueError` unless local beams can optimise their powers for an objective.

    Args:
        objective: The objective's name. Each of `OBJECTIVES` passes.
    """
    find_objective(objective)


def _ue_weights(gains: Gains, weights: ArrayLike | None, objective: Objective) -> Reals:
    """Exponents get 1 as the largest, so that their sum cannot overflow."""
    warn_of_unreachable(gains)
    if weights is None:
        return gains.reachable.astype(np.float64)
    given = check_weights(weights, gains.num_ues) * gains.reachable
    return given if objective.order else given / (given.max() or 1.0)


@dataclass(frozen=True, eq=False)
class Plan(RateSummaries):
    """A binary η, feasible powers, and the rates that exactly these achieve with local beams.

    It is to `LocalBeams` what a `Solution` is to the other engines.

    Attributes:
        local: The settings of the beams.
        eta: (L,) 1 for an uplink AP and 0 for a downlink AP.
        clusters: (K, L) true where an AP serves a UE.
        ap_powers_w: (K, L) the power that each AP gives each UE, in watts. It is zero for uplink UEs and outside
            the clusters.
        ue_powers_w: (K,) each UE's power in watts. It is zero for downlink UEs.
        rates: (K,) in bit/s/Hz.
        counted: (K,) true for the UEs in the objective: those that are reachable and have a positive weight.
        objective: The one of `OBJECTIVES` that was maximised.
        value: The objective at `rates`, with the weights, in bit/s/Hz.
        engine: The `name` of `local`.
        iterations: The steps that the optimiser took.
        converged: Whether the powers have settled.
        message: Why `converged` is false.
        uplink_time_share: For conventional TDD, the uplink's fraction of the time. It is None for dynamic TDD.
        duality_gap: Always None, so that a plan reads like a `Solution`.
        trace: Always None, for the same reason.
    """

    local: LocalBeams
    eta: Ints
    clusters: Bools
    ap_powers_w: Reals
    ue_powers_w: Reals
    rates: Reals
    counted: Bools
    objective: str
    value: float
    engine: str
    iterations: int
    converged: bool
    message: str = ""
    uplink_time_share: float | None = None
    duality_gap: ClassVar[None] = None
    trace: ClassVar[None] = None

    @property
    def data_share(self) -> float:
        """The fraction of the time that the pilots left. The rates include it."""
        return self.local.data_share(len(self.rates))

    def on(self, gains: Gains, weights: ArrayLike | None = None) -> "Plan":
        """These clusters and powers on other gains. The pilots and the beams follow those gains.

        Args:
            gains: A network with the same numbers of APs and UEs.
            weights: (K,) the UEs' weights in the new `value`, by default equal.
        """
        if check_gains(gains).gain_ue_ap.shape != self.clusters.shape:
            raise ValueError(
                f"the plan is for {len(self.rates)} UEs and {len(self.eta)} APs, and not for {gains!r}"
            )
        if (
            self.uplink_time_share is None
            and (self.clusters & (gains.uplink[:, None] == (self.eta == 0))).any()
        ):
            raise ValueError("an AP serves a UE of the other direction")
        powers = self.ap_powers_w, self.ue_powers_w
        rates = self.local._rates(gains, self.clusters, *powers, self.uplink_time_share)
        ue_weights = check_weights(weights, gains.num_ues) * gains.reachable
        value = objective_value(rates, self.objective, ue_weights)
        return replace(self, rates=rates, counted=ue_weights > 0, value=value)

    def switched_off(self) -> "Plan":
        """Internal: this η with no power and nobody counted, which is what breaking the quota earns."""
        arrays = ("ap_powers_w", "ue_powers_w", "rates", "counted")
        zeros: dict[str, Any] = {name: np.zeros_like(getattr(self, name)) for name in arrays}
        return replace(self, **zeros, value=0.0, converged=True, message="")

    def save(self, path: PathLike) -> None:
        """Write this plan to a file, in the format of docs/local.md.

        Args:
            path: The file's name, which ends in `.npz` or `.mat`.
        """
        write_plan(
            {name: value for name, value in vars(self).items() if name != "local"}, stored(self.local), path
        )

    @staticmethod
    def load(path: PathLike) -> "Plan":
        """Read a plan from a file.

        Args:
            path: A `.npz` or `.mat` file that `save` wrote.
        """
        fields, settings = read_plan(path)
        with naming_file(path):
            return Plan(LocalBeams(**settings), **fields)
