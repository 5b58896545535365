"""The APs' directions under dynamic TDD: those for one draw, and those that stand for all."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import logsumexp

from ...baselines import allocate
from ...baselines.rules import share_preference
from ...baselines.search import Explorer, flip_pass, merit
from ...beamforming.objectives import counted_weights
from ...envs.registry import kind_for
from ...network import Gains, Network
from ...support.arrays import Bools
from ...tasks import Task
from .progress import Progress

if TYPE_CHECKING:
    from ...agents import Agent

STANDING_DRAWS = 16
_TAIL = 2.0  # the draws count by the power mean of the order -2, since the worst ones miss the demands


def choose_eta(task: Task, known: Network, start: Bools | None = None) -> Bools:
    """The η of one draw. The search begins at the agent's η, unless `start`, or else that of `share`, is better.

    The agent sees no demands, which is why it has a rival. On sites, its η for the geometric mean is the better start
    for max-min too.
    """
    weights = counted_weights(task.weights, known)
    rival = task.quota.round(known, share_preference(known, weights)) if start is None else start
    plain = Task(engine=task.engine, quota=task.quota)
    starts = rival, _agent(kind_for(plain).name).allocate(known, task=plain)
    first = max(starts, key=lambda eta: merit(task.design(known, eta), weights))
    if isinstance(known, Gains):
        return allocate(known, "search", task=task, start=first, budget=known.num_aps + 38).eta == 1
    return allocate(known, "guided", task=task, start=first, budget=max(14 // known.streams, 4)).eta == 1


@functools.cache
def _agent(name: str) -> "Agent":
    from ...agents import (
        load_agent,
    )  # torch takes seconds to import, which an error in the site need not wait for

    return load_agent(name)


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
