"""The methods that try many η: `greedy`, `search` and `exhaustive`."""

import numpy as np

from ..beamforming import Solution
from ..support.arrays import Bools
from ..support.checks import check_integer
from . import search
from .request import Request
from .rules import share_preference

MOST_EVALUATIONS = 10**7


def _from_share(request: Request) -> tuple[Bools, list[int]]:
    """The η of `share`, and the APs from the least decided to the most."""
    preference = share_preference(request.channels, request.weights)
    return request.round(preference) == 1, np.argsort(np.abs(preference)).tolist()


def greedy_method(request: Request, scorer: str = "fp") -> Solution:
    explorer = search.Explorer(request.scorer(scorer), request.bounds, request.channels.num_aps + 1)
    search.greedy(explorer, *_from_share(request))
    return request.beams(explorer.best()[0])


def search_method(
    request: Request, scorer: str = "fp", budget: int = search.SEARCH_BUDGET, finalists: int = 12
) -> Solution:
    """If the final beams are better than the scorer's, their engine picks among the best few."""
    check_integer("budget", budget, 1, MOST_EVALUATIONS)
    check_integer("finalists", finalists, 1)
    explorer = search.Explorer(request.scorer(scorer), request.bounds, budget)
    search.anneal(explorer, *_from_share(request), request.rng)
    rescore = request.task.engine == "converged" and scorer != "converged"
    solutions = [request.beams(eta) for eta in explorer.best(finalists if rescore else 1)]
    return max(solutions, key=lambda solution: search.merit(solution, request.weights))


def exhaustive_method(request: Request, scorer: str = "fp") -> Solution:
    return request.beams(search.exhaustive(request.scorer(scorer), request.channels.num_aps, request.bounds))
