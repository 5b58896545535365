"""Local beams from mean gains. Start reading at `formulas.py`."""

from .planning import LOCAL_BEAMS, LocalBeams, Plan, check_objective

__all__ = ["LOCAL_BEAMS", "LocalBeams", "Plan", "check_objective"]
