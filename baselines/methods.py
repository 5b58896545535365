"""`allocate`: η and beams by any named method."""

import functools
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import ENGINES, OBJECTIVES, Solution, UnreachableUEWarning, beamform
from ..beamforming.engines import warn_of_unreachable
from ..beamforming.objectives import check_weights
from ..network import Channels, Quota
from ..network.arrays import Bools, Reals
from ..network.checks import check_choice, check_integer
from ..network.seeds import METHOD_STREAM, make_rng
from . import search
from .paper import PaperSettings, run_paper
from .rules import share_preference, strongest_preference
from .tdd import conventional_tdd

PAPER_OBJECTIVES = {"alg1": "geomean", "alg2": "geomean", "sumrate": "sumrate", "maxmin": "maxmin"}
_PAPER_OPTIONS = ("penalty", "preselect", "penalty_step", "threshold", "iterations", "solver", "ue_side")
OPTIONS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(PAPER_OBJECTIVES, _PAPER_OPTIONS),
    **dict.fromkeys(("tdd-mmse", "tdd", "random", "strongest", "share"), ()),
    "greedy": ("scorer",),
    "search": ("scorer", "budget", "finalists"),
    "exhaustive": ("scorer",),
}
METHODS = tuple(OPTIONS)
_FINALISTS = 12


@dataclass(frozen=True)
class _Request:
    channels: Channels
    engine: str | None
    objective: str
    weights: Reals
    quota: Quota
    rng: np.random.Generator

    def beams(self, eta: ArrayLike, engine: str | None = None) -> Solution:
        return beamform(self.channels, eta, engine or self.engine or "fp", self.objective, self.weights)

    def scorer(self, engine: str) -> Callable[[Bools], float]:
        check_choice("scorer", engine, ENGINES)
        return lambda eta: search.merit(self.beams(eta, engine), self.weights)


def check_method(method: str, options: dict[str, Any]) -> None:
    check_choice("method", method, METHODS)
    for name in options:
        if not OPTIONS[method]:
            raise ValueError(f"the method {method} takes no options, got {name!r}")
        check_choice(f"option of {method}", name, OPTIONS[method])


def allocate(
    channels: Channels,
    method: str = "share",
    *,
    seed: int = 0,
    engine: str | None = None,
    objective: str | None = None,
    weights: ArrayLike | None = None,
    min_uplink_aps: int | None = None,
    min_downlink_aps: int | None = None,
    **options: Any,
) -> Solution:
    """Choose η by a method of `METHODS`, and return it with beams and their rates.

    Without `engine` the paper's methods keep their own beams and the others get those of `fp`. The objective
    is the method's own, or else the geometric mean. `OPTIONS` names each method's further keywords.
    """
    check_method(method, options)
    if engine is not None:
        check_choice("engine", engine, ENGINES)
    objective = check_choice("objective", objective or PAPER_OBJECTIVES.get(method, "geomean"), OBJECTIVES)
    ue_weights = check_weights(weights, channels.num_ues) * channels.reachable
    quota = Quota(min_uplink_aps, min_downlink_aps)
    request = _Request(channels, engine, objective, ue_weights, quota, make_rng(seed, METHOD_STREAM))
    warn_of_unreachable(channels)
    if channels.reachable.all():
        return _run(request, method, options)
    with warnings.catch_warnings():  # once is enough
        warnings.simplefilter("ignore", UnreachableUEWarning)
        return _run(request, method, options)


def _run(request: _Request, method: str, options: dict[str, Any]) -> Solution:
    channels, quota = request.channels, request.quota
    if method in PAPER_OBJECTIVES:
        return _paper(request, method, options)
    if method in ("tdd", "tdd-mmse"):
        engine = request.engine or ("fp" if method == "tdd" else None)
        return conventional_tdd(channels, engine, request.objective, request.weights)
    if method == "random":
        return request.beams(quota.round(channels, request.rng.random(channels.num_aps) - 0.5))
    if method in ("strongest", "share"):
        rule = share_preference if method == "share" else strongest_preference
        return request.beams(quota.round(channels, rule(channels, request.weights)))
    if method == "exhaustive":
        score = request.scorer(options.get("scorer", "fp"))
        return request.beams(search.exhaustive(score, channels.num_aps, quota.bounds(channels)))
    return _local_search(request, method, **options)


@functools.cache
def tuned_settings() -> dict[str, dict[str, float]]:
    """λ⁺ and ρ for each of the paper's methods, as `cellfree-gym tune` found them."""
    return json.loads(resources.files(__package__).joinpath("tuned.json").read_text())["best"]


def paper_settings(method: str, ue_antennas: int = 1, **options: Any) -> PaperSettings:
    """The tuned settings of one of the paper's methods, changed by `allocate`'s options."""
    if method == "alg1" and ue_antennas > 1:
        raise ValueError(f"alg1 is for single-antenna UEs, and these have {ue_antennas}: use alg2")
    for name in ("penalty", "preselect", "ue_side"):
        if not isinstance(options.get(name, True), bool | np.bool_):
            raise ValueError(f"{name} must be true or false, got {options[name]!r}")
    ue_side = options.pop("ue_side", False) or method == "alg2" or ue_antennas > 1
    key = f"{method}-ue" if ue_side and f"{method}-ue" in tuned_settings() else method
    penalty, preselect = options.pop("penalty", True), options.pop("preselect", True)
    tuned = tuned_settings()[
        key if preselect or f"{key}-no-init" not in tuned_settings() else f"{key}-no-init"
    ]
    settings = PaperSettings(PAPER_OBJECTIVES[method], bool(ue_side), **{**tuned, **options})
    return replace(
        settings, penalty_step=settings.penalty_step * penalty, threshold=settings.threshold * preselect
    )


def _paper(request: _Request, method: str, options: dict[str, Any]) -> Solution:
    channels = request.channels
    settings = paper_settings(method, channels.ue_antennas, **options)
    own = run_paper(channels, method, settings, request.weights, request.quota, request.rng)
    if request.engine is None:
        return (
            own
            if own.objective == request.objective
            else replace(own, objective=request.objective).on(channels, request.weights)
        )
    solution = request.beams(own.eta)
    message = "; ".join(text for text in (own.message, solution.message) if text)
    return replace(solution, trace=own.trace, converged=not message, message=message)


def _local_search(
    request: _Request,
    method: str,
    scorer: str = "fp",
    budget: int = search.SEARCH_BUDGET,
    finalists: int = _FINALISTS,
) -> Solution:
    """Start from `share`, with its least decided APs first. Another engine picks among the best few."""
    channels = request.channels
    preference = share_preference(channels, request.weights)
    start, order = request.quota.round(channels, preference) == 1, np.argsort(np.abs(preference)).tolist()
    budget = channels.num_aps + 1 if method == "greedy" else check_integer("budget", budget, 1)
    explorer = search.Explorer(request.scorer(scorer), request.quota.bounds(channels), budget)
    if method == "greedy":
        search.greedy(explorer, start, order)
    else:
        search.anneal(explorer, start, order, request.rng)
    rescore = method == "search" and request.engine == "converged" != scorer
    solutions = [
        request.beams(eta)
        for eta in explorer.best(check_integer("finalists", finalists, 1) if rescore else 1)
    ]
    return max(solutions, key=lambda solution: search.merit(solution, request.weights))
