"""Frames of one η, or of one slot for each direction, with their beams as plain arrays."""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from ..network import Beams
from ..support.arrays import Bools, Ints, Reals
from ..support.storage import PathLike
from .frame import Frame, Trace
from .frame_files import read_frame, write_frame
from .objectives import OBJECTIVE_TABLE
from .slot import CentralSlot, Slot


class FlatView(Frame):
    """The base class of `Solution` and `Plan`. They are dataclasses, so that `replace` can change their arrays."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    slot_type: ClassVar[type[Slot]]

    @functools.cached_property
    def slots(self) -> tuple[Slot, ...]:  # type: ignore[override]
        """Its one slot, or for conventional TDD that of the uplink and that of the downlink."""
        return self.slot_type.from_flat(vars(self))

    @classmethod
    def of_slot(cls, slot: Slot, objective: str, weights: Reals) -> Self:
        """Internal: one η for all the time. Every reward comes this way, so it skips the checks of `Frame`."""
        view, report = object.__new__(cls), slot.report
        vars(view).update(
            vars(slot),
            slots=(slot,),
            counted=~slot.idle,
            objective=objective,
            value=OBJECTIVE_TABLE[objective].value(slot.rates, weights),
            iterations=report.iterations,
            converged=report.converged,
            duality_gap=report.duality_gap,
            message=report.message,
        )
        return view

    def save(self, path: PathLike) -> None:
        """Write it to a file. See docs/files.md for the keys.

        Args:
            path: The file, whose name ends in .npz or .mat.
        """
        write_frame(self, path, with_slots=False)


@dataclass(frozen=True, eq=False)
class Solution(Beams, FlatView):
    """A `Frame` with central beams, whose arrays are those of `Beams`. It has one η, or is conventional TDD.

    Attributes:
        silent: (L,) true for the APs that neither send nor receive. None means that there are none.
    """

    slot_type = CentralSlot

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
    silent: Bools | None = None

    @staticmethod
    def load(path: PathLike) -> Any:
        """Read a solution file. A file of any other frame with central beams gives a `Frame`.

        Args:
            path: A .npz or .mat file, as `save` writes it.
        """
        entries = read_frame(path, "w_ap")
        if "trace" in entries:
            entries["trace"] = Trace(*entries["trace"])
        return Frame.load(path) if "slots" in entries else Solution(**entries)
