"""How hard the engines work. Advice needs thousands of solves, of which only a few hundred are reported.

Conventional and dynamic TDD always get the same effort. The numbers were chosen on validation networks.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...beamforming import Frame, LocalBeams, beamform
from ...beamforming.bands import BandFit
from ...beamforming.engines import ENGINE_TABLE
from ...beamforming.frame import Period, period_rates
from ...beamforming.objectives import counted_weights, find_objective
from ...beamforming.slot import assign_bands, central_slot
from ...network import Network, Wideband
from ...network.gains import check_gains
from ...network.wideband import check_any_channels
from ...tasks import Task

_BRIEF_LOCAL_STEPS = {"geomean": 40, "maxmin": 100, "sumrate": 60}
_NEARLY = 1 - 1e-4


@dataclass(frozen=True)
class AdviceTask(Task):
    """Its `fp` also fits the sub-bands to each other. If it is brief, it only ranks the choices of a search."""

    is_brief: bool = False
    enough: float = math.inf  # the value at which it stops fitting

    def design(self, known: Network, eta: ArrayLike, silent: ArrayLike | None = None) -> Frame:
        objective, weights = self.objective, self.weights
        if isinstance(self.engine, LocalBeams):
            # Only the search for groups asks for a sum, whose powers may take thousands of steps to settle.
            steps = _BRIEF_LOCAL_STEPS[objective] if self.is_brief or objective == "sumrate" else None
            gains = check_gains(known)
            return self.engine.optimise(
                gains, eta, weights, objective=objective, silent=silent, iterations=steps
            )
        if self.is_brief:
            return beamform(
                check_any_channels(known), eta, "fp", objective, weights, silent=silent, iterations=1
            )
        frame = super().design(known, eta, silent)
        if self.engine == "fp" and isinstance(known, Wideband) and objective != "sumrate":
            return frame if self.is_at_ceiling(known, frame.slots) else self._fitted(known, frame)
        return frame

    def is_at_ceiling(self, network: Network, period: Period) -> bool:
        """Whether the radios' highest rate leaves no better value for the UEs that this period serves."""
        if network.max_rate is None:
            return False
        weights = counted_weights(self.weights, network) * period[0].serves(network)
        highest = np.full(network.num_ues, network.max_rate * network.streams * period[0].data_share)
        value = find_objective(self.objective).value
        return value(period_rates(period), weights) >= _NEARLY * value(highest, weights)

    def _fitted(self, wide: Wideband, frame: Frame) -> Frame:
        """The rounds with which `converged` fits the sub-bands, without its climbs."""
        weights, objective = counted_weights(self.weights, wide), find_objective(self.objective)
        slots = assign_bands(wide, frame.eta, weights, frame.slots[0].silent)
        fit = BandFit(slots, objective, weights * (frame.rates > 0))
        best, value = [], objective.value(frame.rates, fit.weights)
        rounds = fit.rounds(ENGINE_TABLE["fp"].design)
        while 0 < value < self.enough and (designs := next(rounds, None)):
            if fit.value(designs) > value:
                best, value = designs, fit.value(designs)
        if not best:
            return frame
        pairs = zip(slots, best, strict=True)
        solved = [central_slot(slot, one.beams, "fp", one.report, one.rates) for slot, one in pairs]
        return Frame.of_bands(solved, self.objective, weights)
