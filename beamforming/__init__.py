"""Beams for a fixed η: the reward engines, and local beams from mean gains."""

from .engines import ENGINES, UnreachableUEWarning, beamform, beamform_batch
from .local import LocalBeams, Plan
from .objectives import OBJECTIVES, objective_value
from .solution import Solution, Trace

__all__ = [
    "ENGINES",
    "OBJECTIVES",
    "LocalBeams",
    "Plan",
    "Solution",
    "Trace",
    "UnreachableUEWarning",
    "beamform",
    "beamform_batch",
    "objective_value",
]
