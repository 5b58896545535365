"""Local beams from mean gains. Start reading at `formulas.py`."""

from .engine import LOCAL_BEAMS, LocalBeams, LocalSlot, Plan, check_objective

__all__ = ["LOCAL_BEAMS", "LocalBeams", "LocalSlot", "Plan", "check_objective"]
