"""Which conic solver the cvxpy paths use. ECOS has no wheel for some platforms, and Clarabel has."""

import importlib.util
import warnings


class MissingSolverWarning(UserWarning):
    """Clarabel stands in for ECOS."""


def usable_solver(name: str = "ecos") -> str:
    if name != "ecos" or importlib.util.find_spec("ecos") is not None:
        return name
    warnings.warn("ECOS is not installed, so cvxpy uses Clarabel", MissingSolverWarning, stacklevel=2)
    return "clarabel"
