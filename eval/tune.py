"""Grid search for the baselines' settings, on validation seeds."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..network import Scenario, Traffic
from ..support.checks import check_choice
from ..support.storage import PathLike, write_json
from .jobs import Workers
from .networks import Networks
from .one_step import Scoring, by_method, run_benchmark, values
from .paper.experiments import SHARES
from .store import read_rows
from .traffic import V1_LOADS, Episodes, run_traffic_benchmark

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


V1_GRIDS: dict[str, Grid] = {
    "fixed": {"uplink_fraction": (0.2, 0.35, 0.5, 0.65)},
    "tdd": {"ratio": (1.0, 1.15, 1.5), "exponent": (0.1, 0.25, 0.5, 1.0)},
    "staggered": {"ratio": (1.0, 1.3), "late_share": (0.03, 0.2, 0.35)},
    "rule": {"foresight": (0.0, 0.3), "exponent": (0.1, 0.5, 1.0)},
    "hysteresis": {"hysteresis": (0.1, 0.3), "exponent": (0.1, 0.5, 1.0)},
    "search": {"candidates": (8, 32)},
    "lookahead": {"exponent": (1.0, 1.3, 1.7), "weight_exponent": (0.3, 1.0)},
}
V1_CASES = (*((load, 0.5) for load in V1_LOADS), (7.0, 0.2))  # the load, and the uplink's share of it
_TUNED = {
    "one-step": (list(PAPER_GRIDS), "tuned.json"),
    "traffic": (list(TRAFFIC_GRIDS), "tuned_traffic.json"),
    "traffic-v1": (list(V1_GRIDS), "tuned_traffic_v1.json"),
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


def _tune_traffic(name: str, episodes: Episodes, folder: Path, workers: Workers, overwrite: bool) -> Tuning:
    """The score is the mean delay in ms, and the least wins."""
    candidates = _candidates(name, (V1_GRIDS if episodes.version else TRAFFIC_GRIDS)[name])
    rows = by_method(read_rows(run_traffic_benchmark(list(candidates), episodes, folder, workers, overwrite)))
    delays = {
        label: 1e3 * float(np.mean([row["mean_delay_s"] for row in rows[label]])) for label in candidates
    }
    return Tuning(candidates[min(delays, key=delays.__getitem__)], delays)


def _summary(found: dict[str, Tuning]) -> dict[str, Any]:
    return {
        "best": {name: tuning.best for name, tuning in found.items()},
        "scores": {
            name: {label: round(score, 3) for label, score in tuning.scores.items()}
            for name, tuning in found.items()
        },
    }


def tune(
    env: str, methods: Sequence[str], count: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> dict[str, Any]:
    """Write and return the content of the file in `baselines/`: the best settings, and all scores.

    For "traffic-v1" they are under "cases", one for each tuned load.
    """
    known, file_name = _TUNED[check_choice("env", env, _TUNED)]
    names = [check_choice("method to tune", name, known) for name in methods or known]
    result: dict[str, Any] = {"validation_seeds": count}

    def on_traffic(episodes: Episodes, place: PathLike) -> dict[str, Any]:
        return _summary(
            {name: _tune_traffic(name, episodes, Path(place, name), workers, overwrite) for name in names}
        )

    if env == "one-step":
        result |= _summary(
            {name: _tune_paper(name, count, Path(folder, name), workers, overwrite) for name in names}
        )
    elif env == "traffic":
        result |= on_traffic(Episodes(count, split="validation"), folder)
    else:
        result["cases"] = []
        for load, share in V1_CASES:
            episodes = Episodes(count, traffic=Traffic(load, share), split="validation", version=1)
            found = on_traffic(episodes, Path(folder, f"{load:g}-{share:g}"))
            result["cases"].append({"load": load, "uplink_share": share, **found})
    write_json(Path(folder, file_name), result)
    return result
