"""The runs behind the paper's figures. Figures and claims share them, and each runs only when asked for."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...baselines.paper.settings import PAPER_OBJECTIVES
from ...network import Scenario
from ..jobs import Workers
from ..networks import Networks
from ..one_step import Scoring, run_benchmark
from ..results import by_method, values
from ..store import ANOTHER_FOLDER, Row, read_rows, stored_settings

SHARES = (0.25, 0.5, 0.75)
ANTENNAS = (1, 2, 4, 8)
NAMES = {"alg1": "Geo-Mean", "sumrate": "Sum-Rate", "maxmin": "Min-Rate"}


def without_init(method: str) -> str:
    return f"{method}[preselect=false]"


def without_penalty(method: str) -> str:
    return f"{method}[penalty=false]"


def under_tdd(method: str) -> str:
    """The paper's benchmark, which splits the time by the numbers of UEs."""
    return f"tdd[objective={PAPER_OBJECTIVES[method]},engine=fp-paper]"


def under_best_tdd(method: str) -> str:
    """The same beams with the best shares of the time."""
    return f"tdd-best[objective={PAPER_OBJECTIVES[method]},engine=fp-paper]"


_GROUPS = {  # the methods that share a folder
    "dynamic": list(NAMES),
    "no-init": list(map(without_init, NAMES)),
    "no-penalty": list(map(without_penalty, NAMES)),
    "tdd": [*map(under_tdd, NAMES), "tdd-mmse"],
    "tdd-best": list(map(under_best_tdd, NAMES)),
}


@dataclass
class Experiments:
    """Several benchmarks in one folder, whose rows are read together."""

    count: int  # of networks
    folder: Path
    workers: Workers
    overwrite: bool = False
    _done: dict[str, dict[str, list[Row]]] = field(default_factory=dict)
    _is_old: bool | None = None  # whether earlier releases began the runs so far

    def run(
        self, name: str, methods: list[str], networks: Scenario | Networks, scoring: Scoring | None = None
    ) -> dict[str, list[Row]]:
        if name not in self._done:
            scoring = scoring or Scoring("fp", traces=name == "dynamic-q0.5")
            if not isinstance(networks, Networks):
                networks = Networks(self.count, networks)
            self._check_age(folder := self.folder / name)
            run_benchmark(methods, networks, folder, scoring, self.workers, self.overwrite)
            self._done[name] = by_method(read_rows(folder))
        return self._done[name]

    def _check_age(self, folder: Path) -> None:
        """A run can guard only its own rows against those of another release."""
        settings = None if self.overwrite else stored_settings(folder)
        is_old = settings is not None and "reference" not in settings
        cause = (
            f"{self.folder} has runs of an earlier release, whose solver for the paper's methods fell short, "
            "and whose conventional TDD was weaker"
        )
        if self._is_old not in (None, is_old):
            raise ValueError(f"{cause}. New rows would not compare with them: {ANOTHER_FOLDER}")
        if is_old and not self._is_old:
            warnings.warn(f"{cause}. For today's results, {ANOTHER_FOLDER}", stacklevel=2)
        self._is_old = is_old

    def rows(self, method: str, share: float = 0.5) -> list[Row]:
        """One method's rows on Table 1."""
        name = next(name for name, methods in _GROUPS.items() if method in methods)
        return self.run(f"{name}-q{share}", _GROUPS[name], Scenario(uplink_fraction=share))[method]

    def own(self, method: str, measure: str, share: float = 0.5) -> np.ndarray:
        return values(self.rows(method, share), "own", measure)

    def with_antennas(self, method: str, measure: str, antennas: int) -> np.ndarray:
        """`method` is alg2, or sumrate in the same alternating form."""
        labels = {"alg2": "alg2", "sumrate": "sumrate[ue_side=true]"}
        rows = self.run(f"antennas-{antennas}", list(labels.values()), Scenario(ue_antennas=antennas))
        return values(rows[labels[method]], "own", measure)

    def all_rows(self) -> list[Row]:
        return [row for grouped in self._done.values() for rows in grouped.values() for row in rows]
