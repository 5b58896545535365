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
from ..objectives import OBJECTIVES, check_weights, objective_value
from ..solution import RateSummaries, Report
from .calls import Optimum, Prepared, optimum, prepare, sinrs_at
from .kernels.clusters import find_clusters
from .kernels.estimates import Estimates
from .plan_files import read_plan, write_plan
from .powers import check_powers

BEAM_NAMES = {"mr": "maximum-ratio", "pzf": "partial zero-forcing"}
LOCAL_BEAMS = tuple(BEAM_NAMES)
_MOST_ITERATIONS = 10**7


@dataclass(frozen=True)
class LocalBeams:
    """Each AP forms its beams from its own estimates, and the powers follow from the mean gains alone.

    docs/local.md has the model.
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
        return f"local-{self.beams}"

    def describe(self) -> str:
        aps = "all APs" if self.cluster is None else f"the {self.cluster} strongest APs"
        aps = "the strongest AP" if self.cluster == 1 else aps
        symbols = self.pilot_length or "one for each UE"
        return (
            f"Each UE is served by {aps} of its direction, with local {BEAM_NAMES[self.beams]} beams under Rayleigh "
            f"fading; of every {self.coherence_length} symbols, pilots of {self.pilot_power_w:g} W take {symbols}."
        )

    def pilot_symbols(self, num_ues: int) -> int:
        """The pilots' length on a network with this many UEs."""
        if self.pilot_length is None and num_ues >= self.coherence_length:
            raise ValueError(
                f"one pilot for each of {num_ues} UEs leaves none of a block's {self.coherence_length} symbols "
                "for data: reuse pilots with `pilot_length=...`, or raise `coherence_length=...`"
            )
        return self.pilot_length or num_ues

    def data_share(self, num_ues: int) -> float:
        """The part of the time that the pilots leave."""
        return 1 - self.pilot_symbols(num_ues) / self.coherence_length

    def clusters(self, gains: Gains, eta: ArrayLike, *, silent: ArrayLike | None = None) -> Bools:
        """(K, L): true where an AP serves a UE."""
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
        """(K,) rates in bit/s/Hz at your own powers, which must keep the limits and the clusters."""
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
        """The powers that maximise the geometric mean of the rates, for the APs' directions `eta` (1 is uplink).

        `weights` (K,) are its exponents, and a UE of weight 0 is idle. The APs marked in `silent` (L,) neither
        send nor receive. The optimiser stops once the powers have settled, or takes exactly `iterations` steps.
        """
        check_objective(objective)
        if iterations is not None:
            iterations = check_integer("iterations", iterations, 1, _MOST_ITERATIONS)
        clusters, ue_weights = self.clusters(gains, eta, silent=silent), _ue_weights(gains, weights)
        count_evaluations([np.asarray(eta, bool)])
        found = optimum(self._prepare(gains), clusters, ue_weights, iterations)
        return self._plan(gains, eta, clusters, ue_weights, found, None)

    def in_turns(self, gains: Gains, weights: ArrayLike | None = None) -> "Plan":
        """Conventional TDD: all APs serve each direction in turn, for its share of the counted UEs."""
        everywhere, ue_weights = np.ones(check_gains(gains).num_aps, bool), _ue_weights(gains, weights)
        count_evaluations([everywhere, ~everywhere])
        clusters = self._clusters(gains, everywhere, everywhere)
        up, down = (
            optimum(self._prepare(gains), clusters, ue_weights * ues, None)
            for ues in (gains.uplink, ~gains.uplink)
        )
        message = "; ".join(slot.report.message for slot in (up, down) if slot.report.message)
        report = Report(max(up.report.iterations, down.report.iterations), not message, None, message)
        share = float(gains.uplink[ue_weights > 0].mean()) if ue_weights.any() else 0.0
        both = Optimum(down.ap_powers_w, up.ue_powers_w, up.sinrs + down.sinrs, report)
        return self._plan(gains, everywhere & (share == 1), clusters, ue_weights, both, share)

    def beam_gains(self, gains: Gains) -> tuple[Reals, Ints]:
        """(K, L) the array gain of each AP's beam times the variance of its estimate, and (K,) each UE's pilot."""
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
            objective="geomean",
            value=objective_value(rates, "geomean", weights),
            engine=self.name,
            iterations=found.report.iterations,
            converged=found.report.converged,
            message=found.report.message,
            uplink_time_share=share,
        )


def check_objective(objective: str) -> None:
    if check_choice("objective", objective, OBJECTIVES) != "geomean":
        raise ValueError(
            f"local beams optimise their powers only for the geometric mean, and not for {objective}: "
            "pass `objective=geomean`, or use central beams"
        )


def _ue_weights(gains: Gains, weights: ArrayLike | None) -> Reals:
    """With 1 as the largest, so that their sum cannot overflow."""
    warn_of_unreachable(gains)
    if weights is None:
        return gains.reachable.astype(np.float64)
    given = check_weights(weights, gains.num_ues) * gains.reachable
    return given / (given.max() or 1.0)


@dataclass(frozen=True, eq=False)
class Plan(RateSummaries):
    """A binary η, feasible powers, and the rates that exactly these achieve with local beams."""

    local: LocalBeams
    eta: Ints  # (L,), 1 is uplink
    clusters: Bools  # (K, L), true where an AP serves a UE
    ap_powers_w: Reals  # (K, L), zero for uplink UEs and outside the clusters
    ue_powers_w: Reals  # (K,), zero for downlink UEs
    rates: Reals  # (K,) bit/s/Hz
    counted: Bools  # (K,), the UEs in the objective: reachable, and of positive weight
    objective: str
    value: float  # the objective at `rates`, with the weights
    engine: str
    iterations: int
    converged: bool  # the powers have settled
    message: str = ""  # why `converged` is false
    uplink_time_share: float | None = None  # conventional TDD only: all APs serve each direction in turn
    duality_gap: ClassVar[None] = None
    trace: ClassVar[None] = None

    @property
    def data_share(self) -> float:
        """Of the time, which the pilots left. The rates include it."""
        return self.local.data_share(len(self.rates))

    def on(self, gains: Gains, weights: ArrayLike | None = None) -> "Plan":
        """These clusters and powers on other gains. The pilots and the beams follow those gains."""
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
        """This η with no power and nobody counted: what breaking the quota earns."""
        arrays = ("ap_powers_w", "ue_powers_w", "rates", "counted")
        zeros: dict[str, Any] = {name: np.zeros_like(getattr(self, name)) for name in arrays}
        return replace(self, **zeros, value=0.0, converged=True, message="")

    def save(self, path: PathLike) -> None:
        """Write a plan file, .npz or .mat."""
        write_plan(
            {name: value for name, value in vars(self).items() if name != "local"}, stored(self.local), path
        )

    @staticmethod
    def load(path: PathLike) -> "Plan":
        fields, settings = read_plan(path)
        with naming_file(path):
            return Plan(LocalBeams(**settings), **fields)
