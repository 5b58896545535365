"""The search for the APs that may sleep.

A rule orders the APs: the one with the least share of the gains sleeps first. Bisection finds how many must stay
awake in that order. Then one AP after another is put to sleep, and swaps with sleeping APs repair what that breaks.

The search picks among many setups, so one that only just had 95% of these draws would have fewer of any others.
A setup may therefore miss no more draws than the site does with all APs awake. Conventional TDD sets that number
if it misses few, since one hard draw would otherwise rule out the way that usually needs fewer APs.
"""

import bisect
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Reals
from ...tasks import Instance
from .planner import MET, Planner, Setup, allowed_misses
from .progress import Progress

_PRICED_DRAWS = 8  # on which setups' watts are compared, and from whose gains the rule works
_BATCH, _HARD_DRAWS = 8, 4
_SWAPS, _STALLS = 24, 2
_SHRINKING = 0.8  # the part of the budget for putting APs to sleep. The rest lowers the amplifiers' watts.
# A draw that the brief engine misses is solved again, at this many times the cost, unless it is hopeless.
_CAREFUL_COST, _CAREFUL_GROUPS, _HOPELESS_DYNAMIC = 10, 24, 0.6


class Trial(NamedTuple):
    """It ends at the first miss too many, or as soon as the setup is dearer than the best. So `ratio` is a bound."""

    ratio: float  # of rate to demand, in the worst draw that may not be missed
    watts: float

    @property
    def meets(self) -> bool:
        return self.ratio >= MET

    @property
    def rank(self) -> tuple[float, float]:
        return (1.0, -self.watts) if self.meets else (self.ratio, 0.0)


def sleeping_budget(num_aps: int) -> int:
    """For each way of sharing the time, in brief solves."""
    return 1400 + 30 * num_aps


def least_power(
    planner: Planner, draws: Sequence[Instance], eta: Bools | None, progress: Progress
) -> Setup | None:
    """None if the site misses too many draws even with all APs awake. `eta` is the standing one, if there is any."""
    search, awake = _Search(planner, draws, progress), np.ones(draws[0].known.num_aps, bool)
    ways = [Setup(awake, None)] + ([] if eta is None else [Setup(awake, eta)])
    everywhere, most = range(len(draws)), allowed_misses(len(draws))
    misses = [search.misses(ways[0], everywhere, most)]
    # If conventional TDD misses few, dynamic TDD matters only where it needs fewer APs, and is tried there.
    misses += [
        search.misses(way, everywhere, most) if misses[0] > most // 4 else misses[0] for way in ways[1:]
    ]
    if min(misses) > most:
        return None
    search.begin(ways[np.argmin(misses)], min(misses))
    for way, missed in zip(ways, misses, strict=True):
        if missed == min(misses):
            search.shrink(way)
    return search.best


def _key(setup: Setup) -> bytes:
    return setup.awake.tobytes() + (b"" if setup.eta is None else (setup.eta & setup.awake).tobytes())


def _toggled(marks: Bools, *aps: int) -> Bools:
    return marks ^ np.isin(np.arange(len(marks)), aps)


class _Search:
    best: Setup

    def __init__(self, planner: Planner, draws: Sequence[Instance], progress: Progress) -> None:
        self._planner, self._draws, self._progress = planner, draws, progress
        self._allowed, self._least_watts, self._spent, self._limit = 0, math.inf, 0, math.inf
        self._hard: list[int] = []  # the draws that setups have missed, the latest first
        self._trials: dict[bytes, Trial] = {}
        self._priced = range(min(_PRICED_DRAWS, len(draws)))
        self._gains = np.concatenate([draws[i].known.gain_ue_ap for i in self._priced])
        self._uplink = np.concatenate([draws[i].known.uplink for i in self._priced])
        weights = np.tile(np.array(planner.task.weights), len(self._priced))
        self._demands = np.divide(1, weights, out=np.zeros(len(weights)), where=weights > 0)

    def misses(self, setup: Setup, indices: Sequence[int], most: int) -> int:
        """It stops counting once they are more than `most`."""
        count = 0
        for batch in self._batches(indices):
            count += sum(ratio < MET for ratio, _ in self._solve(setup, batch).values())
            if count > most:
                break
        return count

    def begin(self, setup: Setup, allowed: int) -> None:
        watts = float(np.mean([watts for _, watts in self._solve(setup, self._priced).values()]))
        self.best, self._least_watts, self._allowed = setup, watts, allowed
        self._trials[_key(setup)] = Trial(1.0, watts)

    def shrink(self, whole: Setup) -> None:
        """Under the way of sharing the time that `whole` has."""
        chain = [setup for setup in self._chain(whole) if self._fixed_w(setup) <= self._least_watts]
        if not chain:
            return
        budget = sleeping_budget(len(whole.awake)) // self._draws[0].known.streams
        self._spent, self._limit = 0, _SHRINKING * budget
        first = bisect.bisect_left(chain, True, hi=len(chain) - 1, key=self._passes_priced_draws)
        start = next((setup for setup in chain[first:] if self._try(setup).meets), chain[-1])
        smaller = setup = self._climb([start], until_met=True)
        while self._try(smaller).meets and (fewer := list(self._with_one_asleep(setup := smaller))):
            smaller = self._climb(fewer, until_met=True)
            if self._spent >= self._limit:
                break
        self._limit = self._spent + (1 - _SHRINKING) * budget
        if (self.best.eta is None) == (whole.eta is None):
            setup = self.best
        if self._try(setup).meets:
            self._climb([setup], until_met=False)

    def _climb(self, starts: Sequence[Setup], until_met: bool) -> Setup:
        """The best of the starts, improved by swaps and flips. Where it is stuck, it goes on from the next best."""
        best, stalls, waiting = starts[0], 0, list[Setup]()
        candidates: Iterable[Setup] = starts
        seen = set[bytes]()
        while stalls <= _STALLS:
            stalls += 1
            for setup in (one for one in candidates if _key(one) not in seen):
                if self._spent >= self._limit:
                    return best
                seen.add(_key(setup))
                waiting.append(setup)
                if setup is best or self._try(setup).rank > self._try(best).rank:
                    best, stalls = setup, 0
                    if until_met and self._try(best).meets:
                        return best
                    if candidates is not starts:
                        break
            if not waiting:
                break
            waiting.sort(key=lambda one: self._try(one).rank)
            candidates = self._neighbours(waiting.pop())
        return best

    def _passes_priced_draws(self, setup: Setup) -> bool:
        most = min(self._allowed, 1)  # they are a small part of all draws
        return self.misses(setup, self._priced, most) <= most

    def _try(self, setup: Setup) -> Trial:
        if (key := _key(setup)) not in self._trials:
            self._trials[key] = self._trial(setup)
        return self._trials[key]

    def _trial(self, setup: Setup) -> Trial:
        hard = self._hard[: _HARD_DRAWS + self._allowed]
        order = list(dict.fromkeys([*hard, *range(len(self._draws))]))
        found: dict[int, tuple[float, float]] = {}
        watts = math.inf
        for batch in self._batches(order):
            found |= self._solve(setup, batch)
            ratios = sorted(ratio for ratio, _ in found.values())
            if len(ratios) > self._allowed and ratios[self._allowed] < MET:
                return Trial(ratios[self._allowed], watts)
            if all(index in found for index in self._priced):
                watts = float(np.mean([found[index][1] for index in self._priced]))
                if watts >= self._least_watts:
                    return Trial(1.0, watts)
        self.best, self._least_watts = setup, watts
        return Trial(1.0, watts)

    @staticmethod
    def _batches(order: Sequence[int]) -> Iterator[Sequence[int]]:
        """The first are small, since most setups fail at once. None depends on the number of threads."""
        first, size = 0, 2
        while first < len(order):
            yield order[first : first + size]
            first += size
            size = min(first, _BATCH)

    def _solve(self, setup: Setup, indices: Sequence[int]) -> dict[int, tuple[float, float]]:
        """The ratio and the watts of each draw."""

        def solve(index: int) -> tuple[float, float, int]:
            draw, hopeless = self._draws[index], 0.0 if setup.eta is None else _HOPELESS_DYNAMIC
            result = self._planner.brief.run(draw, setup, groups=0)
            if not hopeless < result.value < MET:
                return result.value, result.watts, 1
            result = self._planner.run(draw, setup, _CAREFUL_GROUPS, enough=1.0)
            return result.value, result.watts, _CAREFUL_COST

        found = dict(zip(indices, self._progress.map(solve, indices), strict=True))
        self._spent += sum(cost for *_, cost in found.values())
        missed = sorted((index for index in found if found[index][0] < MET), key=found.__getitem__)
        self._hard = list(dict.fromkeys(missed + self._hard))
        return {index: (ratio, watts) for index, (ratio, watts, _) in found.items()}

    def _fixed_w(self, setup: Setup) -> float:
        return self._planner.power.fixed_w(self._draws[0].known, int(setup.awake.sum()))

    def _serving_gains(self, setup: Setup) -> Reals:
        """(draws · K, L): those of the awake APs to the UEs of their direction."""
        return self._gains * setup.awake * (True if setup.eta is None else self._uplink[:, None] == setup.eta)

    def _worth(self, totals: Reals) -> Reals:
        """Of each column of total gains. An AP adds about its share of each UE's gain."""
        return self._demands @ np.log(np.maximum(totals, 1e-300))

    def _with_one_asleep(self, setup: Setup) -> Iterator[Setup]:
        """In the order of the rule. One AP stays awake, or under dynamic TDD two."""
        if setup.awake.sum() > 1 + (setup.eta is not None):
            gains, aps = self._serving_gains(setup), np.flatnonzero(setup.awake)
            worths = self._worth(gains.sum(axis=1, keepdims=True) - gains[:, aps])
            for ap in aps[np.argsort(-worths, kind="stable")]:
                yield setup._replace(awake=_toggled(setup.awake, ap))

    def _chain(self, whole: Setup) -> list[Setup]:
        """What the rule leaves awake, from the fewest APs to all."""
        chain = [whole]
        while (smaller := next(self._with_one_asleep(chain[-1]), None)) is not None:
            chain.append(smaller)
        return chain[::-1]

    def _neighbours(self, setup: Setup) -> Iterator[Setup]:
        """The swaps and flips that keep the most gain. An AP that wakes takes the direction of the one it replaces."""
        (awake, eta), gains = setup, self._serving_gains(setup)
        aps, asleep, totals = np.flatnonzero(awake), np.flatnonzero(~awake), gains.sum(axis=1, keepdims=True)
        moves: list[tuple[float, int, int]] = []
        for ap in aps.tolist():
            rest = totals - gains[:, [ap]]
            served = np.ones((len(rest), 1), bool) if eta is None else self._uplink[:, None] == eta[ap]
            worths = self._worth(rest + self._gains[:, asleep] * served)
            moves += [(-worth, ap, other) for worth, other in zip(worths, asleep.tolist(), strict=True)]
            if eta is not None:
                moves.append((-self._worth(rest + self._gains[:, [ap]] * ~served)[0], ap, ap))
        for _, ap, other in sorted(moves)[:_SWAPS]:
            turned = eta if eta is None or (other != ap and eta[other] == eta[ap]) else _toggled(eta, other)
            yield Setup(awake if other == ap else _toggled(awake, ap, other), turned)
