"""The runs behind the paper's figures. Figures and claims share them, and each runs only when asked for."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...baselines.paper.settings import PAPER_OBJECTIVES
from ...network import Scenario
from ..finished import by_method
from ..jobs import Workers
from ..networks import Networks
from ..one_step import Scoring, run_benchmark, values
from ..store import Row, read_rows

SHARES = (0.25, 0.5, 0.75)
ANTENNAS = (1, 2, 4, 8)
NAMES = {"alg1": "Geo-Mean", "sumrate": "Sum-Rate", "maxmin": "Min-Rate"}


def without_init(method: str) -> str:
    return f"{method}[preselect=false]"


def without_penalty(method: str) -> str:
    return f"{method}[penalty=false]"


def under_tdd(method: str) -> str:
    return f"tdd[objective={PAPER_OBJECTIVES[method]},engine=fp-paper]"


@dataclass
class Experiments:
    count: int
    folder: Path
    workers: Workers
    overwrite: bool = False
    _done: dict[str, dict[str, list[Row]]] = field(default_factory=dict)

    def run(
        self, name: str, methods: list[str], scenario: Scenario, scoring: Scoring | None = None
    ) -> dict[str, list[Row]]:
        if name not in self._done:
            scoring = scoring or Scoring("fp", traces=name == "dynamic-q0.5")
            folder = run_benchmark(
                methods,
                Networks(self.count, scenario),
                self.folder / name,
                scoring,
                self.workers,
                self.overwrite,
            )
            self._done[name] = by_method(read_rows(folder))
        return self._done[name]

    def rows(self, method: str, share: float = 0.5) -> list[Row]:
        """One method's rows on Table 1."""
        groups = {
            "dynamic": list(NAMES),
            "no-init": [without_init(name) for name in NAMES],
            "no-penalty": [without_penalty(name) for name in NAMES],
            "tdd": [*(under_tdd(name) for name in NAMES), "tdd-mmse"],
        }
        name = next(name for name, methods in groups.items() if method in methods)
        return self.run(f"{name}-q{share}", groups[name], Scenario(uplink_fraction=share))[method]

    def own(self, method: str, measure: str, share: float = 0.5) -> np.ndarray:
        return values(self.rows(method, share), "own", measure)

    def with_antennas(self, method: str, measure: str, antennas: int) -> np.ndarray:
        """`method` is alg2, or sumrate in the same alternating form."""
        labels = {"alg2": "alg2", "sumrate": "sumrate[ue_side=true]"}
        rows = self.run(f"antennas-{antennas}", list(labels.values()), Scenario(ue_antennas=antennas))
        return values(rows[labels[method]], "own", measure)

    def all_rows(self) -> list[Row]:
        return [row for grouped in self._done.values() for rows in grouped.values() for row in rows]
