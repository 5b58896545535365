"""A slot: a share of the time in which each AP keeps one direction. It is what an engine solves."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..network import Beams, Channels, Network, Wideband, rates
from ..network.channels import check_channels
from ..network.rates import sent_powers
from ..network.streams import first_of_streams
from ..support.arrays import Bools, Ints, Reals
from ..support.checks import check_binary
from .objectives import counted_weights

BREAKDOWN = "the solver broke down numerically, so nothing is sent"
_ROUNDING = 1 + 1e-9


class Report(NamedTuple):
    """How a solver fared: the fields of `Frame` with these names."""

    iterations: int
    converged: bool
    duality_gap: float | None = None
    message: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Slot:
    """A part of a `Frame` in which each AP keeps one direction. It is a `CentralSlot` or a `LocalSlot`.

    Attributes:
        share: Its fraction of the time and frequency.
        band: Its sub-band, counted from 0.
        eta: (L,) 1 for an AP that receives and 0 for one that sends.
        silent: (L,) true for the APs that do neither.
        idle: (K,) true for the UEs that it leaves out.
        rates: (K,) in bit/s/Hz while it lasts, and 0 for a UE that it does not serve.
        data_share: The fraction of its time that the pilots leave for data. The rates include it.
        engine: The name of the engine that solved it, or of a method that makes its own beams.
        report: That solver's `iterations`, `converged`, `duality_gap` and `message`.
    """

    # The names of a subclass's arrays that belong to each direction. Their first axis is that of the UEs.
    uplink_arrays: ClassVar[tuple[str, ...]] = ()
    downlink_arrays: ClassVar[tuple[str, ...]] = ()

    share: float = 1.0
    band: int = 0
    eta: Ints
    silent: Bools
    idle: Bools
    rates: Reals
    data_share: float = 1.0
    engine: str
    report: Report

    @property
    def sends(self) -> Bools:
        """(L,) true for the APs that send."""
        return (self.eta == 0) & ~self.silent

    @property
    def receives(self) -> Bools:
        """(L,) true for the APs that receive."""
        return (self.eta == 1) & ~self.silent

    @property
    def is_dynamic(self) -> bool:
        """Whether some APs send while others receive."""
        return bool(self.sends.any() and self.receives.any())

    def serves(self, network: Network) -> Bools:
        """(K,) true for the UEs that are not idle, and have an AP of their direction.

        Args:
            network: The network, which says which UEs send.
        """
        return ~self.idle & np.where(network.uplink, self.receives.any(), self.sends.any())

    def rates_on(self, network: Network) -> Reals:
        """Internal: what its beams or powers achieve on a network, while it lasts."""
        raise NotImplementedError

    def violations(self, network: Network) -> list[str]:
        """Internal: how its beams or powers break η or a limit."""
        raise NotImplementedError

    @classmethod
    def beam_arrays(cls) -> tuple[str, ...]:
        """Internal: the names of the arrays that the engine chose."""
        return *cls.uplink_arrays, *cls.downlink_arrays

    @classmethod
    def from_flat(cls, flat: Mapping[str, Any]) -> tuple[Self, ...]:
        """Internal: the slots behind the fields of a `Solution` or a `Plan`."""
        report = Report(flat["iterations"], flat["converged"], flat.get("duality_gap"), flat["message"])
        entries: dict[str, Any] = {
            "silent": np.zeros(len(flat["eta"]), bool),
            "idle": np.logical_not(flat["counted"]),
        }
        entries |= {one.name: flat[one.name] for one in fields(cls) if flat.get(one.name) is not None}
        entries |= {"eta": np.asarray(flat["eta"]), "report": report}
        whole = cls(**entries)
        if (share := flat.get("uplink_time_share")) is None:
            return (whole,)
        return whole._direction(True, share), whole._direction(False, 1 - share)

    def _direction(self, uplink: bool, share: float) -> Self:
        own, other = self.uplink_arrays, self.downlink_arrays
        own, other = (own, other) if uplink else (other, own)
        ues = np.any(
            [np.reshape(getattr(self, name), (len(self.idle), -1)).any(axis=1) for name in own], axis=0
        )
        rates = self.rates * ues / (share or 1)
        return replace(
            self, share=share, eta=np.full_like(self.eta, uplink), rates=rates, **zeros(self, other)
        )


def zeros(holder: object, names: Iterable[str]) -> dict[str, Any]:
    """Arrays of zeros in place of the holder's arrays of these names."""
    return {name: np.zeros_like(getattr(holder, name)) for name in names}


@dataclass(frozen=True, eq=False)
class CentralSlot(Slot, Beams):
    """A `Slot` with central beams, which are the four arrays of `Beams`."""

    uplink_arrays = ("v_ap", "w_ue")
    downlink_arrays = ("w_ap", "v_ue")

    def rates_on(self, network: Network) -> Reals:
        """Internal: see `Slot`."""
        return rates(check_channels(network), self)

    def violations(self, network: Network) -> list[str]:
        """Internal: of the constraints of (16) and (26). Those of (16f) and (16g) are `Quota`'s matter."""
        channels, uplink = check_channels(network), network.uplink
        ap_powers_w, ue_powers_w = sent_powers(channels, self)
        broken: dict[str, Any] = {
            "an AP exceeds its power": ap_powers_w > channels.ap_power_w * _ROUNDING,
            "a UE exceeds its power": ue_powers_w > channels.ue_power_w * _ROUNDING,
            "an uplink AP sends": self.w_ap[:, self.receives],
            "a downlink AP receives": self.v_ap[:, self.sends],
            "a silent AP has a beam": [self.w_ap[:, self.silent], self.v_ap[:, self.silent]],
            "a UE has a beam of the other direction": self.w_ap[uplink].any() or self.w_ue[~uplink].any(),
        }
        return [problem for problem, found in broken.items() if np.any(found)]


class Assignment(NamedTuple):
    """Who takes part in a slot. It is a checked request to an engine."""

    channels: Channels
    eta: Bools  # (L,)
    silent: Bools  # (L,)
    sends: Bools  # (L,)
    receives: Bools  # (L,)
    weights: Reals  # (K,) 0 for a UE that is idle or has no path


def assign(
    channels: Channels, eta: ArrayLike, weights: ArrayLike | None, silent: ArrayLike | None
) -> Assignment:
    aps = check_directions(check_channels(channels), eta, silent)
    return Assignment(channels, *aps, counted_weights(weights, channels))


def assign_bands(
    wide: Wideband, eta: ArrayLike, weights: Reals, silent: ArrayLike | None
) -> list[Assignment]:
    aps = check_directions(wide, eta, silent)
    return [Assignment(band, *aps, weights * band.reachable) for band in wide.bands]


def check_directions(
    network: Network, eta: ArrayLike, silent: ArrayLike | None
) -> tuple[Bools, Bools, Bools, Bools]:
    """η, and the APs that are silent, that send and that receive."""
    directions = check_binary("eta", eta, network.num_aps)
    if silent is None:
        return directions, np.zeros(len(directions), bool), ~directions, directions
    quiet = check_binary("silent", silent, network.num_aps)
    return directions, quiet, ~directions & ~quiet, directions & ~quiet


def central_slot(
    assigned: Assignment, beams: Beams, engine: str, report: Report, achieved: Reals | None = None
) -> CentralSlot:
    """The slot with these beams, and the rates recomputed from them, unless a kernel has `achieved` that."""
    if achieved is None:
        achieved = rates(assigned.channels, beams)
    if not math.isfinite(achieved.dot(achieved)):
        beams = Beams(**zeros(beams, CentralSlot.beam_arrays()))
        achieved, report = np.zeros_like(achieved), Report(report.iterations, False, None, BREAKDOWN)
    if (streams := assigned.channels.streams) > 1 and beams.w_ue.ndim == 2:
        beams = Beams(*(first_of_streams(beam, streams) for beam in vars(beams).values()))
    return CentralSlot(
        beams.w_ap,
        beams.v_ap,
        beams.w_ue,
        beams.v_ue,
        eta=assigned.eta.astype(np.int64),
        silent=assigned.silent,
        idle=assigned.weights == 0,
        rates=achieved,
        data_share=assigned.channels.data_share,
        engine=engine,
        report=report,
    )
