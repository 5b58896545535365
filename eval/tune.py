"""Grid search for the baselines' settings, on validation seeds."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..baselines.paper.settings import PAPER_OBJECTIVES
from ..envs import TRAFFIC
from ..envs.registry import find_kind
from ..network import Scenario, Traffic
from ..support.checks import check_choice
from ..support.fields import given
from ..support.storage import PathLike, user_path, write_json
from .jobs import Workers
from .networks import Networks
from .paper.experiments import SHARES, Experiments
from .results import by_method, values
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
V1_GRIDS: dict[str, Grid] = {
    "fixed": {"uplink_fraction": (0.2, 0.35, 0.5, 0.65)},
    "tdd": {"ratio": (1.0, 1.15, 1.5), "exponent": (0.1, 0.25, 0.5, 1.0)},
    "staggered": {"ratio": (1.0, 1.3), "late_share": (0.03, 0.2, 0.35)},
    "rule": {"foresight": (0.0, 0.3), "exponent": (0.1, 0.5, 1.0)},
    "hysteresis": {"hysteresis": (0.1, 0.3), "exponent": (0.1, 0.5, 1.0)},
    "search": {"candidates": (8, 32)},
    "lookahead": {"exponent": (1.0, 1.3, 1.7), "weight_exponent": (0.3, 1.0)},
}
V1_CASES = (*((load, 0.5) for load in TRAFFIC.loads), (7.0, 0.2))  # the load, and the uplink's share of it
RADIO_CASES = ((4.0, 0.5),)  # a highest rate leaves no room for the higher loads


class Tuning(NamedTuple):
    best: dict[str, float]
    scores: dict[str, float]


def _candidates(method: str, grid: Grid) -> dict[str, dict[str, float]]:
    settings = [dict(zip(grid, point, strict=True)) for point in itertools.product(*grid.values())]
    return {
        f"{method}[{','.join(f'{name}={value}' for name, value in one.items())}]": one for one in settings
    }


def _tune_paper(variant: str, runs: Experiments) -> Tuning:
    """Each method is scored by its own objective, with its own beams after rounding.

    The score levels off as λ⁺ grows, while the problems get harder for any solver. So the smallest λ⁺ wins
    whose score is within one paired standard error of the best.
    """
    method, ue_antennas, grid = PAPER_GRIDS[variant]
    candidates = _candidates(method, grid)
    networks = Networks(runs.count, Scenario(ue_antennas=ue_antennas), SHARES, "validation")
    rows = runs.run(variant, list(candidates), networks)
    scores = {label: values(rows[label], "own", PAPER_OBJECTIVES[method]) for label in candidates}
    top = max(scores.values(), key=np.mean)
    close = [
        label for label, own in scores.items() if (top - own).mean() <= (top - own).std() / np.sqrt(len(own))
    ]
    best = min(close, key=lambda label: (candidates[label]["penalty_step"], -scores[label].mean()))
    return Tuning(candidates[best], {label: float(own.mean()) for label, own in scores.items()})


def _tune_traffic(name: str, grid: Grid, episodes: Episodes, runs: Experiments) -> Tuning:
    """The score is the mean delay in ms, and the least wins."""
    candidates = _candidates(name, grid)
    run_traffic_benchmark(list(candidates), episodes, runs.folder / name, runs.workers, runs.overwrite)
    rows = by_method(read_rows(runs.folder / name))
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


def _paper(names: Sequence[str], runs: Experiments) -> dict[str, Any]:
    return _summary({name: _tune_paper(name, runs) for name in names})


def _slow_switching(names: Sequence[str], runs: Experiments) -> dict[str, Any]:
    episodes = Episodes(runs.count, split="validation")
    return _summary({name: _tune_traffic(name, TRAFFIC_GRIDS[name], episodes, runs) for name in names})


def _traffic(names: Sequence[str], runs: Experiments, radio: str | None = None) -> dict[str, Any]:
    cases = []
    for load, share in RADIO_CASES if radio else V1_CASES:
        episodes = Episodes(
            runs.count, (), Scenario(radio=radio), Traffic(load, share), "validation", version=1
        )
        own = replace(runs, folder=runs.folder / f"{load:g}-{share:g}")
        found = {name: _tune_traffic(name, V1_GRIDS[name], episodes, own) for name in names}
        cases.append({"load": load, "uplink_share": share, **_summary(found)})
    return {"cases": cases}


class Tuner(NamedTuple):
    run: Callable[..., dict[str, Any]]  # of the methods and the `Experiments`
    methods: Collection[str]
    file_name: str
    usual_count: int  # of validation networks or episodes


PAPER_TUNER = Tuner(_paper, PAPER_GRIDS, "tuned.json", 24)
TRAFFIC_TUNER = Tuner(_traffic, V1_GRIDS, "tuned_traffic_v1.json", 10)
SLOW_SWITCHING_TUNER = Tuner(_slow_switching, TRAFFIC_GRIDS, "tuned_traffic.json", 10)


def tune(
    env: str,
    methods: Sequence[str],
    count: int | None,
    folder: PathLike,
    workers: Workers,
    overwrite: bool = False,
    radio: str | None = None,
) -> dict[str, Any]:
    """Write and return the content of the file in `baselines/`: the best settings, and all scores."""
    tuner: Tuner | None = find_kind(env).load("tuner")
    if tuner is None:
        raise ValueError(f"{env} has no baselines of its own to tune")
    if radio and tuner is not TRAFFIC_TUNER:
        raise ValueError("`radio=...` applies only to --task traffic")
    names = [check_choice("method to tune", name, tuner.methods) for name in methods or tuner.methods]
    runs = Experiments(count or tuner.usual_count, user_path(folder), workers, overwrite)
    result = {"validation_seeds": runs.count, **tuner.run(names, runs, **given(radio=radio))}
    write_json(user_path(folder, tuner.file_name), result)
    return result
