"""Keeping a benchmark's meaning when an earlier release began it."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..support.storage import PathLike, as_json
from .contenders import Contender, shipped_agents, weights_digest
from .contest import CALLS
from .store import ANOTHER_FOLDER, MEANING, read_rows, stored_settings

_SEVERAL_STARTS = "converged_has_several_starts"
_SINGLE_START = (
    "An earlier release began this run, so converged stands here for converged-v0, which makes one start. Where "
    "interference dominates that is several percent lower, and a new run gives the corrected numbers."
)
_REFERENCES = {
    "tdd-best": "Conventional TDD: the method tdd-best, which has the best shares of the time.",
    "tdd": (
        "An earlier release began this run, so conventional TDD is here the method tdd, which splits the time by "
        "the numbers of UEs. A new run has tdd-best, which can be much better."
    ),
}
_FAULTY_SOLVER = (
    "The rows of {} come from a faulty solver of an earlier release. Their own beams are too low, by up to a "
    "quarter on small networks, and a new run gives the corrected numbers."
)
_CORRECTED_SOLVER = 3  # the least `MEANING` of a run that has it


def reference_of(settings: dict[str, Any] | None) -> str:
    """The method that is conventional TDD in a run on single networks. None stands for a new run."""
    return "tdd-best" if settings is None else settings.get("reference", "tdd")


def reference_remark(reference: str) -> str:
    return _REFERENCES[reference]


def solver_remarks(settings: dict[str, Any]) -> list[str]:
    faulty = [label for label, details in settings["method_details"].items() if _is_compiled(details)]
    is_corrected = settings.get(MEANING, 1) >= _CORRECTED_SOLVER
    return [_FAULTY_SOLVER.format(", ".join(faulty))] if faulty and not is_corrected else []


def _is_compiled(details: object) -> bool:
    """Whether these are the details of one of the paper's methods on the compiled solver."""
    return isinstance(details, dict) and details.get("solver") == "compiled"


@dataclass
class Begun:
    """Turns what a caller names into what the folder's run has used so far."""

    settings: dict[str, Any] | None  # None for a new run
    marks: dict[str, Any] = field(default_factory=dict)  # for the run's settings
    remarks: dict[str, None] = field(default_factory=dict)  # for the opening of its report

    @staticmethod
    def in_folder(folder: PathLike | None, overwrite: bool) -> "Begun":
        return Begun(stored_settings(folder) if folder and not overwrite else None)

    def engine(self, engine: Any) -> Any:
        if not (isinstance(engine, str) and engine == "converged"):
            return engine
        if self.settings is None or self.settings.get(_SEVERAL_STARTS):
            self.marks[_SEVERAL_STARTS] = True
            return engine
        self.remarks[_SINGLE_START] = None
        return "converged-v0"

    def reference(self) -> str:
        if (reference := reference_of(self.settings)) != "tdd":
            self.marks["reference"] = reference
        return reference

    def details(self, folder: Any, contender: Contender, now: Any, cases: int) -> Any:
        """One of the paper's methods may have been tuned again since. Its rows then stay, if they are complete."""
        label, settings = contender.label, self.settings or {}
        then = settings.get("method_details", {}).get(label)
        is_known = CALLS in settings or not contender.is_labelled
        if not (then and is_known and contender.target in PAPER_OBJECTIVES) or then == as_json(now):
            return now
        if sum(row["method"] == label for row in read_rows(folder)) < cases:
            raise ValueError(
                f"{folder} was begun with other settings of {label}, so new rows would not compare with its own: "
                f"{ANOTHER_FOLDER}"
            )
        self.remarks[f"The rows of {label} have the tuned settings of an earlier release."] = None
        return then

    def contender(self, named: Contender) -> Contender:
        """A shipped agent's name may now stand for a newer one."""
        if named.function:
            return named
        if named.target in PAPER_OBJECTIVES and named.options.get("solver", "compiled") == "compiled":
            self.marks[MEANING] = _CORRECTED_SOLVER
        named = replace(named, options={name: self.engine(value) for name, value in named.options.items()})
        digest = (self.settings or {}).get("method_details", {}).get(named.label)
        if named.kind != "agent" or digest == named.fingerprint:
            return named
        for name in shipped_agents():
            if name.startswith(f"{named.target}-v") and weights_digest(name) == digest:
                self.remarks[f"In this run, {named.label} is the agent {name}."] = None
                return replace(named, target=name, fingerprint=digest)
        return named
