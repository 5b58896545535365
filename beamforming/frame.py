"""A frame of slots: the one outcome of every engine and method, for central and local beams."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from ..network import Network, jain_index
from ..network.files.arrays import naming_file
from ..support.arrays import Bools, Ints, Reals
from ..support.checks import check_kind, check_number
from ..support.storage import PathLike
from .frame_files import read_frame, write_frame
from .objectives import check_weights, counted_weights, objective_value
from .slot import Report, Slot, zeros

WHOLE_TIME = 1 + 1e-9  # which the shares may add up to
_KEPT = "eta", "rates", "counted", "objective", "value", "uplink_time_share"  # as a file has them


@dataclass(frozen=True, eq=False)
class Trace:
    """The relaxed iterates of one of the paper's algorithms, from its start on.

    Attributes:
        eta: (iterations + 1, L) the relaxed η of each iterate, whose entries need not be 0 or 1.
        rates: (iterations + 1, K) the UEs' rates at each iterate, in bit/s/Hz. They are not achievable rates.
    """

    eta: Reals
    rates: Reals


def total_rates(slots: Sequence[Slot]) -> Reals:
    return sum((slot.share * slot.rates for slot in slots[1:]), slots[0].share * slots[0].rates)


Period = tuple[Slot, ...]  # slots that run at once, in different sub-bands


def period_rates(period: Period) -> Reals:
    """(K,) while it lasts."""
    return sum((slot.rates for slot in period[1:]), period[0].rates) / len(period)


def lasting(period: Period, share: float) -> Period:
    """The slots of all sub-bands, for this share of the time."""
    return tuple(replace(slot, share=share / len(period)) for slot in period)


def joined(periods: Iterable[Period]) -> list[Slot]:
    return [slot for period in periods for slot in period]


def band_problem(slots: Sequence[Slot], bands: int) -> str:
    """Why these slots do not fit a network of so many sub-bands, if they do not."""
    shares: dict[bytes, list[float]] = {}
    for slot in slots:
        if slot.band not in range(bands):
            return "a slot has a sub-band that the network lacks"
        if bands > 1:
            shares.setdefault((slot.eta == 1).tobytes(), [0.0] * bands)[slot.band] += slot.share
    if bands * sum(map(max, shares.values())) > WHOLE_TIME:
        return f"it needs more than all the time, as a sub-band is 1/{bands} of the band, and all have one η at once"
    return ""


class Frame:
    """A decision: slots that follow each other, and the rates that exactly their beams or powers achieve.

    Dynamic TDD is one slot, and conventional TDD is two. A wide band has those for each sub-band. See
    docs/frames.md.

    Args:
        slots: The slots, all with central or all with local beams. Their shares add up to at most 1.
        objective: One of `OBJECTIVES`.
        weights: (K,) the UEs' weights in the objective, by default all 1.

    Attributes:
        slots: A tuple of `Slot`.
        rates: (K,) in bit/s/Hz: the sum over the slots of the share times the rate there.
        counted: (K,) true for the UEs in the objective: those that are reachable and have a positive weight.
        objective: The one of `OBJECTIVES` that was maximised.
        value: The objective at `rates`, with the weights, in bit/s/Hz.
        eta: (L,) 1 for an uplink AP and 0 for a downlink AP. Of several slots, it is that of the longest.
        uplink_time_share: For conventional TDD, in which each slot has one direction, the uplink's fraction of the
            time. It is None for dynamic TDD.
        data_share: The fraction of the time that the pilots leave for data. The rates include it.
        engine: The name of the engine that solved the slots, or of a method that makes its own beams.
        iterations: The most iterations that the solver took in a slot.
        converged: Whether the solver met its tolerance in every slot. See docs/engines.md for each engine's.
        duality_gap: The largest duality gap among the inner problems of fractional programming (FP), relative to
            their value. It is None if the solver reports none.
        message: Why `converged` is false.
        trace: The iterates of one of the paper's algorithms, or None.
    """

    slots: tuple[Slot, ...]
    rates: Reals
    counted: Bools
    objective: str
    value: float
    eta: Ints
    uplink_time_share: float | None
    data_share: float
    engine: str
    iterations: int
    converged: bool
    duality_gap: float | None
    message: str
    trace: Trace | None

    def __init__(
        self, slots: Sequence[Slot], objective: str = "geomean", weights: ArrayLike | None = None
    ) -> None:
        _check_slots(slots := tuple(slots))
        reports = [slot.report for slot in slots]
        gaps = [report.duality_gap for report in reports if report.duality_gap is not None]
        uplink_share = float(sum(slot.share for slot in slots if slot.receives.any()))
        vars(self).update(
            _priced(slots, objective, check_weights(weights, len(slots[0].rates))),
            eta=max(slots, key=lambda slot: slot.share).eta,
            uplink_time_share=None if any(slot.is_dynamic for slot in slots) else uplink_share,
            engine="+".join(dict.fromkeys(slot.engine for slot in slots)),
            iterations=max(report.iterations for report in reports),
            converged=all(report.converged for report in reports),
            duality_gap=max(gaps, default=None),
            message="; ".join(dict.fromkeys(report.message for report in reports if report.message)),
            trace=None,
        )

    @staticmethod
    def of_bands(slots: Sequence[Slot], objective: str, weights: Reals) -> "Frame":
        """Internal: one η for all the time, from its slot on each sub-band."""
        placed = [replace(slot, share=1 / len(slots), band=band) for band, slot in enumerate(slots)]
        return Frame(placed, objective, weights)._with({"uplink_time_share": None})

    @property
    def periods(self) -> list[Period]:
        """Its slots, in tuples of those that run at once: neighbours in rising sub-bands, with one share and η."""
        periods = [self.slots[:1]]
        for last, slot in itertools.pairwise(self.slots):
            if slot.band > last.band and _timing(slot) == _timing(last):
                periods[-1] += (slot,)
            else:
                periods.append((slot,))
        return periods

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

    @property
    def has_one_eta(self) -> bool:
        """Whether it is dynamic TDD as the paper has it, with one η for all the time."""
        is_whole = self.slots[0].share == 1 / len(self.slots)
        return self.uplink_time_share is None and is_whole and len(self.periods) == 1

    def on(self, channels: Network, weights: ArrayLike | None = None) -> Self:
        """These slots on another network, such as the true channels after a design on estimates.

        Args:
            channels: A network with the same numbers of APs, UEs, antennas and sub-bands.
            weights: (K,) the UEs' weights in the objective, by default all 1. A frame does not remember those that
                it was made with.

        Returns:
            A copy with the rates and the value that its beams or powers achieve there.
        """
        bands = check_kind("channels", channels, Network).bands
        if problem := band_problem(self.slots, len(bands)):
            raise ValueError(f"the frame does not fit the network's sub-bands: {problem}")
        data_share = getattr(channels, "data_share", 1.0)  # mean gains leave that to the local beams
        slots = tuple(
            replace(slot, rates=slot.rates_on(bands[slot.band]), data_share=min(slot.data_share, data_share))
            for slot in self.slots
        )
        return self._with(_priced(slots, self.objective, counted_weights(weights, channels)))

    def switched_off(self) -> Self:
        """The same directions with nothing sent and no UE counted, which is what breaking the quota earns."""
        first, report = self.slots[0], Report(self.iterations, True)
        arrays = "rates", *first.uplink_arrays, *first.downlink_arrays
        slots = tuple(replace(slot, **zeros(slot, arrays), report=report) for slot in self.slots)
        own = zeros(self, vars(self).keys() & {"counted", *arrays})
        return self._with(own | {"slots": slots, "value": 0.0, "converged": True, "message": ""})

    def _with(self, changes: dict[str, Any]) -> Self:
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), **changes)
        return changed

    def save(self, path: PathLike) -> None:
        """Write it to a file. See docs/files.md for the keys.

        Args:
            path: The file, whose name ends in .npz or .mat.
        """
        write_frame(self, path, with_slots=True)

    @staticmethod
    def load(path: PathLike) -> "Frame":
        """Read the file of any frame, solution or plan.

        Args:
            path: A .npz or .mat file.
        """
        entries = read_frame(path)
        flats = [entries | slot | {"uplink_time_share": None} for slot in entries.get("slots", ())]
        flats = flats or [entries]
        kind = next(kind for kind in Slot.__subclasses__() if kind.beam_arrays()[0] in flats[0])
        with naming_file(path):
            frame = Frame([slot for flat in flats for slot in kind.from_flat(flat)])
        kept = {name: entries.get(name) for name in _KEPT}
        return frame._with(kept | {"trace": Trace(*entries["trace"]) if "trace" in entries else None})

    def __repr__(self) -> str:
        shares = ", ".join(f"{slot.share:.3g}" for slot in self.slots)
        return f"Frame({self.objective}={self.value:.4g}, shares=[{shares}], engine={self.engine!r})"


def _timing(slot: Slot) -> tuple[float, bytes, bytes]:
    return slot.share, slot.eta.tobytes(), slot.silent.tobytes()


def _priced(slots: tuple[Slot, ...], objective: str, weights: Reals) -> dict[str, Any]:
    rates = total_rates(slots)
    return {
        "slots": slots,
        "rates": rates,
        "counted": weights > 0,
        "objective": objective,
        "value": objective_value(rates, objective, weights),
        "data_share": min(slot.data_share for slot in slots),
    }


def _check_slots(slots: tuple[Slot, ...]) -> None:
    if not slots:
        raise ValueError("a frame needs at least one slot")
    for slot in slots:
        check_number("a slot's share", check_kind("a slot", slot, Slot).share, 0, WHOLE_TIME)
    if len({(type(slot), slot.eta.shape, slot.rates.shape) for slot in slots}) > 1:
        raise ValueError("a frame's slots must have one kind of beams, and the same numbers of APs and UEs")
    if (total := sum(slot.share for slot in slots)) > WHOLE_TIME:
        raise ValueError(f"the slots' shares add up to {total:g}, and the limit is 1")
