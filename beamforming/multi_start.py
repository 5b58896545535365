"""The climbs of `converged`: where they start, and when more than the first ones are needed.

The numbers were chosen on validation networks. docs/derivations.md has the reasons.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..support.arrays import Reals
from .kernels.ascent import ascend
from .kernels.problem import Iterate, Problem
from .kernels.radio import EXACT, ue_rates
from .kernels.reception import Reception, receive_mmse
from .kernels.start import maximum_ratio_start, priced_start
from .kernels.start_settings import StartSettings
from .objectives import Objective

_FIRST_START, _RIVAL_STEPS = StartSettings(16), 100
# The starts agree if these hold, as shares of the first optimum. `fp` may pass it by what a climb leaves.
_LEAST_PRICED_SHARE, _LEAST_FP_SHARE, _MOST_FP_SHARE = 0.85, 0.975, 1.0001
_SAME_OPTIMUM, _TIGHT_LOADS = 0.999, (0.75, 1.5)
_PROBE_STEPS, _FINALISTS = 200, 3
_QUIET_LEVELS_DB = ((-50, -30), (-35, -20)) * 3  # of the APs and of the UEs, against full power
_REWEIGHTED_STARTS = tuple(StartSettings(48, 0.1, 1e4, 0.8, noise) for noise in (1.0, 30.0, 1000.0)) * 2


class Climb(NamedTuple):
    heard: Reception
    value: float  # -inf if it broke down
    steps: int = 0
    settled: bool = False


class Climber(NamedTuple):
    """Climbs on one problem, each of at most `max_steps`."""

    problem: Problem
    objective: Objective
    max_steps: int
    tolerance: float

    def single_start(self) -> Climb:
        """The climb of `converged-v0`."""
        return self._first_climb(self._priced(self.problem, _FIRST_START))

    def all_climbs(self, of_fp: Iterate) -> list[Climb]:
        """One climb if it ends near its start and near `fp`, three if those end alike, and otherwise six."""
        priced = self._priced(self.problem, _FIRST_START)
        fp = self._at(receive_mmse(self.problem, of_fp.precoder, of_fp.ue_precoder))
        first = self._first_climb(priced)
        trusts_agreement = not self._is_tight()
        if trusts_agreement and (
            priced.value >= _LEAST_PRICED_SHARE * first.value
            and _LEAST_FP_SHARE * first.value <= fp.value <= _MOST_FP_SHARE * first.value
        ):
            return [first]
        starts = self._extra_starts()
        climbs = [first, self._finish(fp, self.max_steps), self._finish(next(starts), self.max_steps)]
        values = [climb.value for climb in climbs]
        if trusts_agreement and min(values) >= _SAME_OPTIMUM * max(values):
            return climbs
        probes = sorted((self._probe(start, _PROBE_STEPS) for start in starts), key=lambda one: -one.value)
        return climbs + [self._finish(probe, self.max_steps - probe.steps) for probe in probes[:_FINALISTS]]

    def _is_tight(self) -> bool:
        """With about one antenna for each UE, and UEs at full power, several starts can share one poor optimum."""
        problem = self.problem
        load = len(problem.ues) / max(sum(problem.ap_cross.shape), 1)
        return not problem.ue_side and problem.ap_cross.size > 0 and _TIGHT_LOADS[0] < load <= _TIGHT_LOADS[1]

    def _first_climb(self, priced: Climb) -> Climb:
        climb = self._finish(priced, self.max_steps)
        # Overloaded networks have poor local optima, which a short climb from another start gives away.
        rival = self._probe(self._at(maximum_ratio_start(self.problem)), _RIVAL_STEPS)
        return self._finish(rival, self.max_steps) if rival.value > climb.value else climb

    def _extra_starts(self) -> Iterator[Climb]:
        """Quiet beams have committed to no nulls yet. Other weights make the priced start favour other UEs."""
        problem, rng = self.problem, np.random.default_rng(0)  # the same draws in every call
        plain = maximum_ratio_start(problem).beams
        for ap_db, ue_db in _QUIET_LEVELS_DB:
            precoder = rng.standard_normal((*plain.precoder.shape, 2)) @ np.array([1, 1j])
            powers = (np.abs(precoder) ** 2).sum(axis=1).reshape(-1, problem.ap_antennas).sum(axis=1)
            precoder *= math.sqrt(10 ** (ap_db / 10) / powers.max(initial=1e-300))
            ue_precoder = plain.ue_precoder * (10 ** (ue_db / 20) if problem.ue_side else 1.0)
            yield self._at(receive_mmse(problem, precoder, ue_precoder))
        for settings in _REWEIGHTED_STARTS:
            weights = problem.weights * rng.lognormal(size=len(problem.weights))
            yield self._priced(problem._replace(weights=weights), settings)

    def _priced(self, problem: Problem, settings: StartSettings) -> Climb:
        return self._at(priced_start(problem, self.objective.order, settings)[0])

    def _probe(self, start: Climb, steps: int) -> Climb:
        return self._at(
            *ascend(self.problem, start.heard, self.objective.order, min(steps, self.max_steps), 0.0)
        )

    def _finish(self, start: Climb, steps: int) -> Climb:
        if steps == 0:
            return start
        heard, taken, settled = ascend(self.problem, start.heard, self.objective.order, steps, self.tolerance)
        return self._at(heard, start.steps + taken, settled)

    def _at(self, heard: Reception, steps: int = 0, settled: bool = False) -> Climb:
        rates, weights, _ = ue_rates(self.problem, heard.sinr, EXACT)
        return Climb(heard, rank(rates, weights, self.objective), steps, settled)


def rank(rates: Reals, weights: Reals, objective: Objective) -> float:
    """The objective's value, with rates that broke down behind all others."""
    return objective.value(rates, weights) if math.isfinite(rates.sum()) else -math.inf
