"""Beams for a fixed η: the reward engines, and local beams from mean gains."""

from .engines import ENGINES, UnreachableUEWarning, beamform, beamform_batch
from .frame import Frame, Trace
from .local import LocalBeams, LocalSlot, Plan
from .objectives import OBJECTIVES, objective_value
from .slot import CentralSlot, Slot
from .solution import Solution

__all__ = [
    "ENGINES",
    "OBJECTIVES",
    "CentralSlot",
    "Frame",
    "LocalBeams",
    "LocalSlot",
    "Plan",
    "Slot",
    "Solution",
    "Trace",
    "UnreachableUEWarning",
    "beamform",
    "beamform_batch",
    "objective_value",
]
