"""How `converged` fits the beams of a network's sub-bands to each other.

The objective is over the UEs' total rates, so a UE may give way in a sub-band where it is weak, and gain in another.
In each round, a UE's exponent in a sub-band's geometric mean is its price times its rate there. For the geometric
mean of the totals, that maximises a lower bound which is tight at the last rates. The numbers were chosen on validation
networks.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Reals
from .multi_start import rank
from .objectives import OBJECTIVE_TABLE, Objective, like_slopes
from .slot import Assignment
from .slot_solvers import Design, Solver

_GEOMEAN = OBJECTIVE_TABLE["geomean"]
_ROUNDS, _LEAST_GAIN = 12, 1e-3
_LEAST_WORTH = 0.01  # of the largest, so that no UE drops out of all sub-bands
_LEAST_PART = 1e-3  # of a UE's mean rate. With less in a sub-band, it leaves that to the others.


def _rates(designs: Sequence[Design]) -> Reals:
    return np.array([design.rates for design in designs])


class BandFit(NamedTuple):
    slots: Sequence[Assignment]  # one for each sub-band
    objective: Objective
    weights: Reals

    def best(self, alone: list[Design], quick: Solver, final: Solver, iterations: int | None) -> list[Design]:
        """Never below `alone`, which the `final` solver made for each sub-band by itself, or what `quick` makes so."""
        is_separable = len(self.slots) == 1 or self.objective.order == 1
        if is_separable or self.value(alone) <= 0:
            return alone
        tried = [alone, quick(self.slots, self.objective, None)]
        if rounds := list(self.rounds(quick)):
            tried.append(fitted := max(rounds, key=self.value))
            tried.append(final(self._weighted(self._last_weights(fitted)), self.objective, iterations))
        return max(tried, key=self.value)

    def value(self, designs: Sequence[Design]) -> float:
        return rank(_rates(designs).mean(axis=0), self.weights, self.objective)

    def _weighted(self, rows: Iterable[Reals]) -> list[Assignment]:
        pairs = zip(self.slots, rows, strict=True)
        return [slot._replace(weights=row * (slot.weights > 0)) for slot, row in pairs]

    def rounds(self, solver: Solver) -> Iterator[list[Design]]:
        """For max-min, the UEs' worths in a geometric mean move until the weighted rates are level."""
        counted, is_smooth = self.weights > 0, self.objective.is_smooth
        worths, before = self.weights if is_smooth else counted.astype(float), 0.0
        exponents: list[Reals] = [worths] * len(self.slots)
        for _ in range(_ROUNDS):
            designs = solver(self._weighted(exponents), _GEOMEAN, None)
            if (value := self.value(designs)) <= 0:
                return
            yield designs
            if is_smooth and value < (1 + _LEAST_GAIN) * before:
                return
            totals, before = np.where(counted, _rates(designs).mean(axis=0), 1), value
            if not is_smooth:
                levels = np.where(counted, self.weights, 1) * totals
                worths = worths * np.sqrt(levels[counted].mean() / levels).clip(0.5, 2)
                worths = (worths / worths.max()).clip(_LEAST_WORTH) * counted
            exponents = [like_slopes(worths / totals, design.rates) for design in designs]

    def _last_weights(self, designs: Sequence[Design]) -> Reals:
        """With these, the objective itself keeps the parts of each UE's rate that the sub-bands have."""
        rates = _rates(designs)
        parts = rates / rates.mean(axis=0).clip(1e-300)
        factors = parts if self.objective.is_smooth else 1 / parts.clip(_LEAST_PART)
        return self.weights * factors * (parts > _LEAST_PART)
