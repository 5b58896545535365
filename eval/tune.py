"""Grid search for the baselines' settings, on validation seeds."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..network import Scenario
from ..support.checks import check_choice
from ..support.storage import PathLike, write_json
from .jobs import Workers
from .networks import Networks
from .one_step import Scoring, by_method, run_benchmark, values
from .paper.experiments import SHARES
from .store import read_rows
from .traffic import Episodes, run_traffic_benchmark

Grid = dict[str, Sequence[float]]
# At ρ = 1 every AP is pre-selected as by the rule `strongest`, which leaves the algorithm no η to choose.
_STEPS, _THRESHOLDS = (0.01, 0.1, 1.0, 10.0, 100.0), (0.1, 0.3, 0.6, 0.9)
_WITH_INIT: Grid = {"penalty_step": _STEPS, "threshold": _THRESHOLDS}
_WITHOUT_INIT: Grid = {"penalty_step": _STEPS, "threshold": (0,)}
# The variant's name in tuned.json: its method, the UEs' antennas, and its grid.
PAPER_GRIDS: dict[str, tuple[str, int, Grid]] = {
    **{name: (name, 1, _WITH_INIT) for name in ("alg1", "sumrate", "maxmin")},
    **{f"{name}-no-init": (name, 1, _WITHOUT_INIT) for name in ("alg1", "sumrate", "maxmin")},
    "alg1-opposite": ("alg1", 1, {**_WITH_INIT, "opposite_only": (True,)}),
    "alg1-best": ("alg1", 1, {**_WITH_INIT, "opposite_only": (False, True), "final_mmse": (True,)}),
    "alg2": ("alg2", 2, _WITH_INIT),
    "sumrate-ue": ("sumrate", 2, _WITH_INIT),
}
TRAFFIC_GRIDS: dict[str, Grid] = {
    "fixed": {"uplink_fraction": (0.4, 0.5, 0.6, 0.7)},
    "tdd": {"ratio": (1.5, 2.0, 3.0, 4.5, 7.0), "exponent": (0.25, 0.5, 1.0)},
    "staggered": {"ratio": (1.3, 1.5, 2.0), "late_share": (0.2, 0.35)},
    "rule": {"foresight": (0.0, 0.1, 0.3)},
    "hysteresis": {"hysteresis": (0.2, 0.4, 0.6, 0.8, 0.9), "foresight": (0.0, 0.1)},
    "search": {"horizon": (1.0, 2.0, 4.0)},
}


class Tuning(NamedTuple):
    best: dict[str, float]
    scores: dict[str, float]


def _candidates(method: str, grid: Grid) -> dict[str, dict[str, float]]:
    settings = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    return {
        f"{method}[{','.join(f'{name}={value}' for name, value in one.items())}]": one for one in settings
    }


def _tune_paper(variant: str, count: int, folder: Path, workers: Workers, overwrite: bool) -> Tuning:
    """Each method is scored by its own objective, with its own beams after rounding.

    The score levels off as λ⁺ grows, while the problems get harder for any solver. So the smallest λ⁺ wins
    whose score is within one paired standard error of the best.
    """
    method, ue_antennas, grid = PAPER_GRIDS[variant]
    candidates = _candidates(method, grid)
    networks = Networks(count, Scenario(ue_antennas=ue_antennas), SHARES, "validation")
    rows = by_method(
        read_rows(run_benchmark(list(candidates), networks, folder, Scoring("fp"), workers, overwrite))
    )
    scores = {label: values(rows[label], "own", PAPER_OBJECTIVES[method]) for label in candidates}
    top = max(scores.values(), key=np.mean)
    close = [
        label for label, own in scores.items() if (top - own).mean() <= (top - own).std() / np.sqrt(count)
    ]
    best = min(close, key=lambda label: (candidates[label]["penalty_step"], -scores[label].mean()))
    return Tuning(candidates[best], {label: float(own.mean()) for label, own in scores.items()})


def _tune_traffic(name: str, count: int, folder: Path, workers: Workers, overwrite: bool) -> Tuning:
    """The score is the mean delay in ms, and the least wins."""
    candidates, episodes = _candidates(name, TRAFFIC_GRIDS[name]), Episodes(count, split="validation")
    rows = by_method(read_rows(run_traffic_benchmark(list(candidates), episodes, folder, workers, overwrite)))
    delays = {
        label: 1e3 * float(np.mean([row["mean_delay_s"] for row in rows[label]])) for label in candidates
    }
    return Tuning(candidates[min(delays, key=delays.__getitem__)], delays)


def tune(
    env: str, methods: Sequence[str], count: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> dict[str, Any]:
    """Write and return the content of `tuned.json` or `tuned_traffic.json`: the best settings, and all scores."""
    known: Sequence[str] = list(TRAFFIC_GRIDS if env == "traffic" else PAPER_GRIDS)
    names = [check_choice("method to tune", name, known) for name in methods or known]
    search = _tune_traffic if env == "traffic" else _tune_paper
    found = {name: search(name, count, Path(folder, name), workers, overwrite) for name in names}
    result = {
        "validation_seeds": count,
        "best": {name: tuning.best for name, tuning in found.items()},
        "scores": {
            name: {label: round(score, 3) for label, score in tuning.scores.items()}
            for name, tuning in found.items()
        },
    }
    write_json(Path(folder, "tuned_traffic.json" if env == "traffic" else "tuned.json"), result)
    return result
