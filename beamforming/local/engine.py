"""`LocalBeams`, and the `Plan` of powers that it makes for an η."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...network import Network
from ...network.files.arrays import naming_file
from ...network.gains import Gains, check_gains
from ...network.rates import rates_of
from ...support.arrays import Bools, Ints, Reals
from ...support.checks import check_choice, check_integer, check_number, check_power
from ...support.fields import setting
from ...support.storage import PathLike
from ..engines import count_evaluation, warn_of_unreachable
from ..frame import Frame
from ..frame_files import read_frame
from ..objectives import counted_weights, find_objective
from ..slot import Slot, check_directions
from ..solution import FlatView
from ..time_division import split_by_ues
from .calls import Prepared, optimum, prepare, sinrs_at
from .kernels.clusters import find_clusters
from .kernels.estimates import Estimates
from .powers import broken_limits, checked_powers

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
        return self._clusters(gains, *check_directions(check_gains(gains), eta, silent)[2:])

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
        powers = checked_powers(gains, ap_powers_w, ue_powers_w)
        for problem in broken_limits(gains, clusters, *powers):
            raise ValueError(problem)
        return self._rates(gains, clusters, *powers)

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
        directions, quiet, sends, receives = check_directions(check_gains(gains), eta, silent)
        clusters, ue_weights = self._clusters(gains, sends, receives), counted_weights(weights, gains)
        if weights is not None and goal.order == 0:  # so that the exponents' sum is finite
            ue_weights /= ue_weights.max() or 1.0
        warn_of_unreachable(gains)
        count_evaluation(directions, ue_weights)
        data_share = self.data_share(gains.num_ues)
        found = optimum(self._prepare(gains), clusters, ue_weights, goal, iterations)
        slot = LocalSlot(
            self,
            clusters,
            found.ap_powers_w,
            found.ue_powers_w,
            eta=directions.astype(np.int64),
            silent=quiet,
            idle=ue_weights == 0,
            rates=rates_of(found.sinrs, gains, data_share),
            data_share=data_share,
            engine=self.name,
            report=found.report,
        )
        return Plan.of_slot(slot, objective, ue_weights)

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
        return split_by_ues(
            check_gains(gains), lambda eta: self.optimise(gains, eta, weights, objective=objective), weights
        )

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

    def _rates(self, gains: Gains, clusters: Bools, ap_powers_w: Reals, ue_powers_w: Reals) -> Reals:
        sinrs = sinrs_at(self._prepare(gains), clusters, ap_powers_w, ue_powers_w)
        return rates_of(sinrs, gains, self.data_share(gains.num_ues))


def check_objective(objective: str) -> None:
    """Raise `ValueError` unless local beams can optimise their powers for an objective.

    Args:
        objective: The objective's name. Each of `OBJECTIVES` passes.
    """
    find_objective(objective)


@dataclass(frozen=True, eq=False)
class LocalSlot(Slot):
    """A `Slot` with local beams, for which the engine chooses powers.

    Attributes:
        local: The settings of the beams.
        clusters: (K, L) true where an AP serves a UE.
        ap_powers_w: (K, L) the power that each AP gives each UE, in watts. It is zero for uplink UEs and outside
            the clusters.
        ue_powers_w: (K,) each UE's power in watts. It is zero for downlink UEs.
    """

    uplink_arrays = ("ue_powers_w",)
    downlink_arrays = ("ap_powers_w",)

    local: LocalBeams
    clusters: Bools
    ap_powers_w: Reals
    ue_powers_w: Reals

    @classmethod
    def beam_arrays(cls) -> tuple[str, ...]:
        """Internal: see `Slot`."""
        return *super().beam_arrays(), "clusters"

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any]) -> tuple[Self, ...]:
        """Internal: see `Slot`. A file gives the settings as a dict."""
        local = LocalBeams(**flat["local"]) if isinstance(flat["local"], dict) else flat["local"]
        return super().from_flat({**flat, "local": local, "data_share": local.data_share(len(flat["rates"]))})

    def _direction(self, uplink: bool, share: float) -> Self:
        slot = super()._direction(uplink, share)
        has_power = (slot.ue_powers_w + slot.ap_powers_w.sum(axis=1)) > 0
        return replace(slot, clusters=slot.clusters & has_power[:, None])

    def rates_on(self, network: Network) -> Reals:
        """Internal: see `Slot`."""
        return self.local._rates(check_gains(network), self.clusters, *self._powers(network))

    def violations(self, network: Network) -> list[str]:
        """Internal: see `Slot`."""
        gains, powers = check_gains(network), self._powers(network)
        other_direction = gains.uplink[:, None] == (self.eta == 0)
        broken = {
            "an AP serves a UE of the other direction": self.clusters & other_direction,
            "a silent AP serves a UE": self.clusters[:, self.silent],
            "a cluster is too large": self.clusters.sum(axis=1) > (self.local.cluster or gains.num_aps),
        }
        problems = [problem for problem, found in broken.items() if found.any()]
        return problems + broken_limits(gains, self.clusters, *powers)

    def _powers(self, network: Network) -> tuple[Reals, Reals]:
        if network.gain_ue_ap.shape != self.clusters.shape:
            raise ValueError(
                f"the plan is for {len(self.rates)} UEs and {len(self.eta)} APs, and not for {network!r}"
            )
        return checked_powers(check_gains(network), self.ap_powers_w, self.ue_powers_w)


@dataclass(frozen=True, eq=False)
class Plan(FlatView):
    """A `Frame` with local beams, whose arrays are those of `LocalSlot`. It has one η, or is conventional TDD.

    Attributes:
        local: The settings of the beams.
        clusters: (K, L) true where an AP serves a UE.
        ap_powers_w: (K, L) the power that each AP gives each UE, in watts.
        ue_powers_w: (K,) each UE's power in watts.
        silent: (L,) true for the APs that neither send nor receive. None means that there are none.
    """

    slot_type = LocalSlot
    duality_gap = trace = None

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
    silent: Bools | None = None

    @property
    def data_share(self) -> float:  # type: ignore[override]
        """The fraction of the time that the pilots left. The rates include it."""
        return self.local.data_share(len(self.rates))

    def on(self, gains: Network, weights: ArrayLike | None = None) -> Self:
        """These clusters and powers on other gains, whose limits they must keep. The pilots and beams follow those.

        Args:
            gains: A network with the same numbers of APs and UEs.
            weights: (K,) the UEs' weights in the new `value`, by default equal.
        """
        for problem in (problem for slot in self.slots for problem in slot.violations(gains)):
            raise ValueError(problem)
        return super().on(gains, weights)

    @staticmethod
    def load(path: PathLike) -> Any:
        """Read a plan from a file. A file of any other frame with local beams gives a `Frame`.

        Args:
            path: A `.npz` or `.mat` file that `save` wrote.
        """
        entries = read_frame(path, "ap_powers_w")
        with naming_file(path):
            entries["local"] = LocalBeams(**entries["local"])
        return Frame.load(path) if "slots" in entries else Plan(**entries)
