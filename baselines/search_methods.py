"""The methods that try many η: `greedy`, `search` and `exhaustive`."""

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Frame
from ..support.checks import check_integer, check_number
from . import search
from .guided import first_eta
from .request import Request
from .rules import share_preference

_FINALISTS = 12


def _least_decided_first(request: Request) -> list[int]:
    return np.argsort(np.abs(share_preference(request.channels, request.weights))).tolist()


def greedy_method(request: Request, scorer: str | None = None) -> Frame:
    explorer = search.Explorer(request.scorer(scorer), request.bounds, request.channels.num_aps + 1)
    search.greedy(explorer, first_eta(request, None), _least_decided_first(request))
    return request.beams(explorer.best()[0])


def search_method(
    request: Request,
    scorer: str | None = None,
    budget: int = search.SEARCH_BUDGET,
    finalists: int | None = None,
    start: ArrayLike | None = None,
    heat: float = 1.0,
) -> Frame:
    """The final engine picks among the scorer's best `finalists`: by default 12 for `converged`, and else 1."""
    check_integer("budget", budget, 1, search.MOST_EVALUATIONS)
    engine = request.task.engine
    is_scorer = engine == request.for_search(scorer).task.engine
    if finalists is None:
        finalists = _FINALISTS if engine in ("converged", "converged-v0") and not is_scorer else 1
    if check_integer("finalists", finalists, 1) > 1 and is_scorer:
        raise ValueError("`finalists=...` needs an `engine=...` other than the scorer, such as converged")
    explorer = search.Explorer(request.scorer(scorer), request.bounds, budget)
    heat = check_number("heat", heat, 0, 1000)
    search.anneal(explorer, first_eta(request, start), _least_decided_first(request), request.rng, heat)
    solutions = [request.beams(eta) for eta in explorer.best(finalists)]
    return max(solutions, key=lambda solution: search.merit(solution, request.weights))


def exhaustive_method(request: Request, scorer: str | None = None) -> Frame:
    return request.beams(search.exhaustive(request.scorer(scorer), request.channels.num_aps, request.bounds))
