"""The APs' directions under dynamic TDD: those for one draw, and those that stand for all."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from ...baselines import allocate
from ...baselines.rules import share_preference
from ...baselines.search import Explorer, flip_pass, merit
from ...beamforming.objectives import counted_weights
from ...network import Gains, Network
from ...support.arrays import Bools
from ...tasks import Task
from .progress import Progress

STANDING_DRAWS = 16
_TAIL = 2.0  # the draws count by the power mean of the order -2, since the worst ones miss the demands


def choose_eta(task: Task, known: Network, start: Bools | None = None) -> Bools:
    """The η of one draw. The search begins at `start`, or else at the η of `share`."""
    if isinstance(known, Gains):
        return allocate(known, "search", task=task, start=start, budget=known.num_aps + 40).eta == 1
    return allocate(known, "guided", task=task, start=start, budget=max(16 // known.streams, 4)).eta == 1


def standing_budget(network: Network) -> int:
    """The most η that `standing_eta` tries on all its draws."""
    if isinstance(network, Gains):
        return min(4 * network.num_aps, 600)
    return 1 + network.num_aps * (2 if network.streams == 1 else 1)


def standing_eta(task: Task, draws: Sequence[Network], progress: Progress) -> Bools:
    """Each AP begins with the direction that most draws give it. Flips are kept if they help the draws together."""
    first, tail = draws[0], _TAIL if task.objective == "maxmin" else 1e-3

    def score(eta: Bools) -> float:
        merits = progress.map(
            lambda one: merit(task.design(one, eta), counted_weights(task.weights, one)), draws
        )
        return -float(logsumexp(-tail * np.array(merits))) / tail

    votes = np.mean(progress.map(lambda one: choose_eta(task, one), draws), axis=0)
    shares = np.mean([share_preference(one, counted_weights(task.weights, one)) for one in draws], axis=0)
    preference = votes - 0.5 + shares / (4 * len(draws))  # the shares only break ties
    explorer = Explorer(score, task.quota.bounds(first), standing_budget(first))
    eta, costs = task.quota.round(first, preference) == 1, np.abs(preference)
    while not explorer.spent:
        eta, before = flip_pass(explorer, eta, np.argsort(costs).tolist(), costs), eta
        if eta is before:
            break
    return eta
