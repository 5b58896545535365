"""Grid search for the baselines' settings, on validation seeds."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..baselines.methods import PAPER_OBJECTIVES
from ..network import Scenario
from ..network.checks import check_choice
from ..network.storage import PathLike, write_json
from .jobs import Workers
from .networks import Networks
from .one_step import Scoring, by_method, run_benchmark, values
from .store import read_rows
from .traffic import Episodes, run_traffic_benchmark

Grid = dict[str, Sequence[float]]
# At ρ = 1 every AP is pre-selected. That is the rule `strongest`, and leaves the algorithm no η to choose.
_STEPS, _THRESHOLDS = (0.01, 0.1, 1.0, 10.0, 100.0), (0.1, 0.3, 0.6, 0.9)
_WITH_INIT: Grid = {"penalty_step": _STEPS, "threshold": _THRESHOLDS}
_WITHOUT_INIT: Grid = {"penalty_step": _STEPS, "threshold": (0,)}
# The variant's name in tuned.json: its method, the UEs' antennas, and its grid.
PAPER_GRIDS: dict[str, tuple[str, int, Grid]] = {
    **{name: (name, 1, _WITH_INIT) for name in ("alg1", "sumrate", "maxmin")},
    **{f"{name}-no-init": (name, 1, _WITHOUT_INIT) for name in ("alg1", "sumrate", "maxmin")},
    "alg2": ("alg2", 2, _WITH_INIT),
    "sumrate-ue": ("sumrate", 2, _WITH_INIT),
}
TRAFFIC_GRIDS: dict[str, Grid] = {
    "fixed": {"uplink_fraction": (0.4, 0.5, 0.6, 0.7)},
    "tdd": {"ratio": (1.5, 2.0, 3.0, 4.5, 7.0), "exponent": (0.25, 0.5, 1.0)},
    "rule": {"foresight": (0.0, 0.1, 0.3)},
    "hysteresis": {"hysteresis": (0.2, 0.4, 0.6, 0.8, 0.9), "foresight": (0.0, 0.1)},
    "search": {"horizon": (1.0, 3.0), "candidates": (24, 64)},
}


def _candidates(method: str, grid: Grid) -> dict[str, dict[str, float]]:
    settings = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    return {
        f"{method}[{','.join(f'{name}={value}' for name, value in one.items())}]": one for one in settings
    }


def _tune_paper(
    variant: str, count: int, folder: Path, workers: Workers, overwrite: bool
) -> list[dict[str, Any]]:
    """Each method is scored by its own objective, with its own beams after rounding."""
    method, ue_antennas, grid = PAPER_GRIDS[variant]
    candidates = _candidates(method, grid)
    networks = Networks(count, Scenario(ue_antennas=ue_antennas), (0.25, 0.5, 0.75), "validation")
    rows = by_method(
        read_rows(run_benchmark(list(candidates), networks, folder, Scoring("fp"), workers, overwrite))
    )
    return [
        {"settings": settings, "score": float(values(rows[label], "own", PAPER_OBJECTIVES[method]).mean())}
        for label, settings in candidates.items()
    ]


def _tune_traffic(
    name: str, count: int, folder: Path, workers: Workers, overwrite: bool
) -> list[dict[str, Any]]:
    """The score is minus the mean delay in ms."""
    candidates = _candidates(name, TRAFFIC_GRIDS[name])
    rows = read_rows(
        run_traffic_benchmark(
            list(candidates), Episodes(count, split="validation"), folder, workers, overwrite
        )
    )
    return [
        {
            "settings": settings,
            "score": -1e3 * float(np.mean([row["mean_delay_s"] for row in rows if row["method"] == label])),
        }
        for label, settings in candidates.items()
    ]


def tune(
    env: str, methods: Sequence[str], count: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> dict[str, Any]:
    """Write and return the content of `tuned.json` or `tuned_traffic.json`: the best settings, and all scores."""
    known: Sequence[str] = list(TRAFFIC_GRIDS if env == "traffic" else PAPER_GRIDS)
    names = [check_choice("method to tune", name, known) for name in methods or known]
    search = _tune_traffic if env == "traffic" else _tune_paper
    grids = {name: search(name, count, Path(folder, name), workers, overwrite) for name in names}
    result = {
        "validation_seeds": count,
        "best": {
            name: max(points, key=lambda point: point["score"])["settings"] for name, points in grids.items()
        },
        "scores": {
            name: {
                " ".join(f"{key}={value:g}" for key, value in point["settings"].items()): round(
                    point["score"], 3
                )
                for point in points
            }
            for name, points in grids.items()
        },
    }
    write_json(Path(folder, "tuned_traffic.json" if env == "traffic" else "tuned.json"), result)
    return result
