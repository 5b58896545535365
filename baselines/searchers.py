"""The methods that try many η: `greedy`, `search` and `exhaustive`."""

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Solution
from ..support.checks import check_integer
from . import search
from .guided import first_eta
from .request import Request
from .rules import share_preference


def _least_decided_first(request: Request) -> list[int]:
    return np.argsort(np.abs(share_preference(request.channels, request.weights))).tolist()


def greedy_method(request: Request, scorer: str = "fp") -> Solution:
    explorer = search.Explorer(request.scorer(scorer), request.bounds, request.channels.num_aps + 1)
    search.greedy(explorer, first_eta(request, None), _least_decided_first(request))
    return request.beams(explorer.best()[0])


def search_method(
    request: Request,
    scorer: str = "fp",
    budget: int = search.SEARCH_BUDGET,
    finalists: int = 12,
    start: ArrayLike | None = None,
) -> Solution:
    """If the final beams are better than the scorer's, their engine picks among the best few."""
    check_integer("budget", budget, 1, search.MOST_EVALUATIONS)
    check_integer("finalists", finalists, 1)
    explorer = search.Explorer(request.scorer(scorer), request.bounds, budget)
    search.anneal(explorer, first_eta(request, start), _least_decided_first(request), request.rng)
    rescore = request.task.engine == "converged" and scorer != "converged"
    solutions = [request.beams(eta) for eta in explorer.best(finalists if rescore else 1)]
    return max(solutions, key=lambda solution: search.merit(solution, request.weights))


def exhaustive_method(request: Request, scorer: str = "fp") -> Solution:
    return request.beams(search.exhaustive(request.scorer(scorer), request.channels.num_aps, request.bounds))
