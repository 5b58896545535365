"""The method `guided`: a search that tries the flips whose estimated gain is largest."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Frame
from ..beamforming.flips import flip_gains
from ..network.wideband import check_any_channels
from ..support.arrays import Bools, Reals
from ..support.checks import check_binary, check_integer
from .request import Request
from .rules import share_preference
from .search import MOST_EVALUATIONS, flipped, merit

# Chosen on validation networks; the optimum is flat around each.
_APS_PER_FLIP = 8  # the first tries turn several APs at once
_LEAST_PROMISE = 0.25  # of the best flip's gain, to be turned along with it
_MEMORY = 0.5  # of an estimate's error, after η has moved on


def _proposal(eta: Bools, gains: Reals, width: int, is_new: Callable[[Bools], bool]) -> Bools | None:
    """Up to `width` flips that promise a gain, else the best single flip not yet tried, else the best pair."""
    order = (-gains).argsort().tolist()
    least = _LEAST_PROMISE * gains[order[0]]
    together = [ap for ap in order[:width] if gains[ap] > least]
    pairs = ((order[first], order[second]) for second in range(len(order)) for first in range(second))
    choices = itertools.chain([together], zip(order), pairs)
    return next(filter(is_new, (flipped(eta, *aps) for aps in choices)), None)


def guided_search(request: Request, start: Bools, budget: int) -> list[Frame]:
    """The solutions that it evaluated, the best first. It ends early if no η is left within two flips."""
    channels, weights, (fewest, most) = check_any_channels(request.channels), request.weights, request.bounds
    best = request.beams(start)
    tried, width = {start.tobytes(): best}, max(channels.num_aps // _APS_PER_FLIP, 1)
    estimates, surprises = None, np.zeros(channels.num_aps)

    def is_new(eta: Bools) -> bool:
        return eta.tobytes() not in tried and fewest <= int(np.count_nonzero(eta)) <= most

    while len(tried) < budget:
        eta = best.eta == 1
        if estimates is None:
            estimates = flip_gains(channels, best, request.task.weights).total
        trial = _proposal(eta, estimates + surprises, width, is_new)
        if trial is None:
            break
        found = tried[trial.tobytes()] = request.beams(trial)
        gain, turned = merit(found, weights) - merit(best, weights), (trial != eta).nonzero()[0]
        if gain > 0:
            best, estimates = found, None
            surprises *= _MEMORY
            surprises[turned] = 0
        elif len(turned) == 1:  # an estimate that was too high here will be so nearby
            surprises[turned] = max(gain, -1) - estimates[turned]
        else:
            width = max(math.ceil(len(turned) / 2), 1)
    return sorted(tried.values(), key=lambda solution: -merit(solution, weights))


def first_eta(request: Request, start: ArrayLike | None) -> Bools:
    """The η given, brought within the quota, or else that of `share`."""
    preference = share_preference(request.channels, request.weights)
    if start is not None:
        preference += 4 * (check_binary("start", start, request.channels.num_aps) - 0.5)
    return request.round(preference) == 1


def guided_method(request: Request, budget: int = 16, start: ArrayLike | None = None) -> Frame:
    """It scores with `fp`. Another engine only makes the final beams."""
    check_integer("budget", budget, 1, MOST_EVALUATIONS)
    scoring = request.for_search()
    best = guided_search(scoring, first_eta(request, start), budget)[0]
    return best if request.task.engine == scoring.task.engine else request.beams(best.eta)
