"""Local and exhaustive search over η."""

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np

from ..beamforming import Frame, objective_value
from ..support.arrays import Bools, Reals

MAX_EXHAUSTIVE_APS = 20  # a million evaluations
SEARCH_BUDGET, MOST_EVALUATIONS = 600, 10**7
_START_TEMPERATURE = 2e-3  # a relative loss that the annealing takes one time in three, at first


def merit(solution: Frame, weights: Reals) -> float:
    """The log of the objective, made to rank even the η that leave a UE unserved, where it may be 0."""
    if solution.value > 0:
        return math.log(solution.value)
    served = solution.rates > 0
    rest = objective_value(solution.rates, solution.objective, weights * served)
    return math.log(max(rest, 1e-300)) - 1e4 * np.count_nonzero(solution.counted & ~served)


class Explorer:
    """Scores each η once, within a budget of evaluations, and remembers them all."""

    def __init__(self, score: Callable[[Bools], float], bounds: tuple[int, int], budget: float) -> None:
        self._score, self.bounds, self.budget = score, bounds, budget
        self._known: dict[bytes, float] = {}

    @property
    def spent(self) -> bool:
        return len(self._known) >= self.budget

    @property
    def progress(self) -> float:
        return len(self._known) / self.budget

    def score(self, eta: Bools) -> float:
        """-inf if η breaks the quota, or is new when the budget is spent."""
        key = eta.tobytes()
        if key not in self._known:
            if self.spent or not self.bounds[0] <= np.count_nonzero(eta) <= self.bounds[1]:
                return -math.inf
            self._known[key] = self._score(eta)
        return self._known[key]

    def best(self, count: int = 1) -> list[Bools]:
        ranked = sorted(self._known, key=self._known.__getitem__, reverse=True)
        return [np.frombuffer(key, np.bool_) for key in ranked[:count]]


def flipped(eta: Bools, *aps: int) -> Bools:
    changed = eta.copy()
    for ap in aps:
        changed[ap] = not eta[ap]
    return changed


def flip_pass(explorer: Explorer, eta: Bools, order: Iterable[int], costs: Reals) -> Bools:
    """Try each AP in turn and keep every flip that helps. `costs` receives what each flip would lose."""
    for ap in order:
        trial = flipped(eta, ap)
        loss = explorer.score(eta) - explorer.score(trial)
        costs[ap] = abs(loss)
        if loss < 0:
            eta = trial
    return eta


def greedy(explorer: Explorer, start: Bools, order: Iterable[int]) -> None:
    flip_pass(explorer, start, order, np.zeros(len(start)))


def anneal(
    explorer: Explorer, start: Bools, order: Iterable[int], rng: np.random.Generator, heat: float = 1.0
) -> None:
    """A pass of flips, then annealing, then passes from the best η found while the budget lasts.

    Proposals favour the APs whose last flip changed little, and a quarter of them flip two. `heat` scales
    the temperature: a long search on a crowded network gains from about 5.
    """
    aps, costs = len(start), np.zeros(len(start))
    eta = flip_pass(explorer, start, order, costs)
    last_stretch = max(1 - 1.5 * aps / explorer.budget, 0.0)
    for _ in range(20 * int(explorer.budget)):  # a small network runs out of new η before its budget
        if explorer.progress >= last_stretch:
            break
        temperature = heat * _START_TEMPERATURE * 64 / aps * (1 - explorer.progress / last_stretch) + 1e-6
        chances = np.cumsum(1 / (np.minimum(costs, 1) + 2 * temperature) ** 1.5)
        chosen = set(np.searchsorted(chances, chances[-1] * rng.random(1 + (rng.random() < 0.25))).tolist())
        trial = flipped(eta, *chosen)
        loss = explorer.score(eta) - explorer.score(trial)
        if len(chosen) == 1:
            costs[chosen.pop()] = abs(loss)
        if loss < temperature * rng.exponential():
            eta = trial
    while not explorer.spent:
        eta = explorer.best()[0]
        if flip_pass(explorer, eta, np.argsort(costs).tolist(), costs) is eta:
            break


def check_exhaustible(num_aps: int) -> None:
    if num_aps > MAX_EXHAUSTIVE_APS:
        raise ValueError(
            f"exhaustive search cannot finish 2^{num_aps} allocations: the limit is {MAX_EXHAUSTIVE_APS} APs; "
            "use search"
        )


def exhaustive(score: Callable[[Bools], float], num_aps: int, bounds: tuple[int, int]) -> Bools:
    check_exhaustible(num_aps)
    etas = (np.array(bits) for bits in itertools.product((False, True), repeat=num_aps))
    return max((eta for eta in etas if bounds[0] <= eta.sum() <= bounds[1]), key=score)
