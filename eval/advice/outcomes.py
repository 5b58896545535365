"""What the schemes achieve on the draws that judge them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Reals
from .planner import MET, Result, allowed_misses

SCHEMES = ("tdd-dddsu", "tdd-best", "dynamic", "adaptive", "least-power")
"""The names of the schemes that `advise` judges, from the simplest on. docs/advise.md describes them."""


def _fifth_percentile(values: Reals) -> Reals:
    """Along the draws: the most that 95% of them reach."""
    return np.sort(values, axis=0)[allowed_misses(len(values))]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one scheme achieves on each of the D draws that judge it.

    Attributes:
        mbps: (D, K) each UE's rate in Mbit/s, if the frame sends all the time.
        values: (D,) the least ratio of a UE's rate to its demand. Without demands, it is the geometric mean of the
            rates in Mbit/s.
        watts: (D,) what the APs and the UEs draw, if the frame sends only as long as the demands need.
        sends: (D, L) true where an AP sends at some time.
        receives: (D, L) true where an AP receives at some time.
        uplink_shares: (D,) the fraction of the time in which all awake APs receive.
        converged: (D,) whether the solver met its tolerance.
        at_ceiling: (D,) true where the radios' highest rate leaves better beams nothing to gain.
    """

    mbps: Reals
    values: Reals
    watts: Reals
    sends: Bools
    receives: Bools
    uplink_shares: Reals
    converged: Bools
    at_ceiling: Bools

    @staticmethod
    def of(results: Sequence[Result], mhz: float, has_demands: bool) -> "Outcome":
        """Internal: from the result of each draw."""
        rates, values, *others = map(np.array, zip(*results, strict=True))
        return Outcome(mhz * rates, values if has_demands else mhz * values, *others)

    @property
    def median_mbps(self) -> Reals:
        """(K,) each UE's median rate over the draws."""
        return np.median(self.mbps, axis=0)

    @property
    def p5_mbps(self) -> Reals:
        """(K,) each UE's 5th percentile, which is the highest rate that it has in at least 95% of the draws."""
        return _fifth_percentile(self.mbps)

    @property
    def p5_value(self) -> float:
        """The 5th percentile of `values`. With demands, all of them could be multiplied by it."""
        return float(_fifth_percentile(self.values))

    @property
    def draws_met(self) -> int:
        """With demands, the number of draws that meet all of them."""
        return int(np.count_nonzero(self.values >= MET))

    @property
    def meets(self) -> bool:
        """With demands, whether at least 95% of the draws meet all of them."""
        return self.p5_value >= MET

    @property
    def states(self) -> list[str]:
        """For each AP "send", "receive" or "asleep", or "both" if its direction changes in a frame or between draws."""
        codes = self.sends.max(axis=0) + 2 * self.receives.max(axis=0)
        return [("asleep", "send", "receive", "both")[code] for code in codes]

    @property
    def awake(self) -> int:
        """The number of APs that are awake."""
        return int(np.count_nonzero((self.sends | self.receives).any(axis=0)))
