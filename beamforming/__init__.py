"""Beams for a fixed η: the reward engines."""

from .engines import ENGINES, UnreachableUEWarning, beamform, beamform_batch
from .objectives import OBJECTIVES, objective_value
from .solution import Solution, Trace

__all__ = [
    "ENGINES",
    "OBJECTIVES",
    "Solution",
    "Trace",
    "UnreachableUEWarning",
    "beamform",
    "beamform_batch",
    "objective_value",
]
