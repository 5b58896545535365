"""Keeping a benchmark's meaning when an earlier release began it."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..support.storage import PathLike
from .contenders import Contender, shipped_agents, weights_digest
from .store import MEANING, stored_settings

_SEVERAL_STARTS = "converged_has_several_starts"
_SINGLE_START = (
    "An earlier release began this run, so converged stands here for converged-v0, which makes one start. Where "
    "interference dominates that is several percent lower, and a new run gives the corrected numbers."
)
_SPLIT_BY_UES = (
    "An earlier release began this run, so conventional TDD is here the method tdd, which splits the time by the "
    "numbers of UEs. A new run has tdd-best, which can be much better."
)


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
        if self.settings is None or "reference" in self.settings:
            return self.marks.setdefault("reference", "tdd-best")
        self.remarks[_SPLIT_BY_UES] = None
        return "tdd"

    def contender(self, named: Contender) -> Contender:
        """A shipped agent's name may now stand for a newer one."""
        if named.function:
            return named
        if named.target in PAPER_OBJECTIVES and named.options.get("solver", "compiled") == "compiled":
            self.marks[MEANING] = 3  # the compiled solver is centred
        named = replace(named, options={name: self.engine(value) for name, value in named.options.items()})
        digest = (self.settings or {}).get("method_details", {}).get(named.label)
        if named.kind != "agent" or digest == named.fingerprint:
            return named
        for name in shipped_agents():
            if name.startswith(f"{named.target}-v") and weights_digest(name) == digest:
                self.remarks[f"In this run, {named.label} is the agent {name}."] = None
                return replace(named, target=name, fingerprint=digest)
        return named
