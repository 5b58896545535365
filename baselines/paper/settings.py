"""The settings of the paper's methods, and their tuned values."""

import functools
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ...beamforming.reference.solvers import usable_solver
from ...beamforming.slot_solvers import PAPER_ITERATIONS
from ...support.checks import check_choice, check_flag, check_integer, check_number
from ...support.fields import setting

SOLVERS = ("compiled", "ecos", "clarabel")
PAPER_OBJECTIVES = {
    "alg1": "geomean",
    "alg1-best": "geomean",
    "alg2": "geomean",
    "sumrate": "sumrate",
    "maxmin": "maxmin",
}


@dataclass(frozen=True)
class PaperSettings:
    objective: str
    ue_side: bool = setting(False, "Algorithm 2: Gaussian first beams, and (36) after each AP side")
    penalty_step: float = setting(0.0, "λ⁺, in the objective's bit/s/Hz; 0 is no penalty")
    threshold: float = setting(0.0, "ρ of (41); 0 is no pre-selection")
    iterations: int = setting(PAPER_ITERATIONS, "FP iterations")
    solver: str = setting("compiled", "Of the inner problems: compiled, or in cvxpy ecos or clarabel")
    final_mmse: bool = setting(False, "After rounding, replace the combiners by the MMSE ones", added=True)
    opposite_only: bool = setting(False, "In (41) k′ runs over the other direction's UEs only", added=True)

    def __post_init__(self) -> None:
        check_number("penalty_step", self.penalty_step, 0)
        check_number("threshold", self.threshold, 0, 1)
        check_integer("iterations", self.iterations, 1, 100_000)
        check_choice("solver", self.solver, SOLVERS)
        for name in ("final_mmse", "opposite_only"):
            check_flag(name, getattr(self, name))


PAPER_OPTIONS = (
    "penalty",
    "preselect",
    *(one.name for one in fields(PaperSettings) if one.name != "objective"),
)


@functools.cache
def tuned_settings() -> dict[str, dict[str, Any]]:
    """The settings of each of the paper's methods, as `cellfree-gym tune` found them."""
    return json.loads((Path(__file__).parents[1] / "tuned.json").read_bytes())["best"]


def paper_settings(method: str, ue_antennas: int = 1, **options: Any) -> PaperSettings:
    """The tuned settings of one of the paper's methods, changed by `allocate`'s options."""
    if method.startswith("alg1") and ue_antennas > 1:
        raise ValueError(f"{method} is for single-antenna UEs, and these have {ue_antennas}: use alg2")
    penalty = check_flag("penalty", options.pop("penalty", True))
    preselect = check_flag("preselect", options.pop("preselect", True))
    ue_side = check_flag("ue_side", options.pop("ue_side", False)) or method == "alg2" or ue_antennas > 1
    variant = method
    for suffix, applies in (
        ("ue", ue_side),
        ("no-init", not preselect),
        ("opposite", options.get("opposite_only")),
    ):
        if applies and f"{variant}-{suffix}" in tuned_settings():
            variant += f"-{suffix}"
    settings = PaperSettings(PAPER_OBJECTIVES[method], ue_side, **{**tuned_settings()[variant], **options})
    if not penalty:
        settings = replace(settings, penalty_step=0.0)
    if not preselect:
        settings = replace(settings, threshold=0.0)
    return replace(settings, solver=usable_solver(settings.solver))
