"""The table of objectives, which are functions of the UEs' rates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Network
from ..support.arrays import Reals
from ..support.checks import check_choice
from .kernels.utility import GEOMEAN, MAXMIN, SUMRATE, log_slope_factors, utility

_LEAST_RATE = 1e-12  # at 0 a fair mean's slope is infinite
_LEAST_EXPONENT = 1e-4  # of the largest. A UE below it gets next to nothing from its slot.


class Objective(NamedTuple):
    """A power mean of the rates. Its methods take (K,) arrays of floats, and leave out the UEs of weight 0."""

    name: str
    words: str  # as in "the sum of the UEs' rates"
    order: float  # 1, or at most 0. It is all that a kernel gets.

    def value(self, rates: Reals, weights: Reals) -> float:
        return utility(rates, weights, self.order)

    def slopes(self, rates: Reals, weights: Reals, sharpness: float = 64.0) -> Reals:
        """The gradient of `value`, so that `slopes @ other_rates` is never below the value of any other rates.

        The minimum keeps that bound, with its slope shared in proportion to (weight · rate)^-sharpness.
        """
        slopes, counted, fairness = np.zeros(len(rates)), weights > 0, 1 - self.order
        fairness = fairness if self.is_smooth else float(sharpness)
        floored = np.maximum(rates[counted], _LEAST_RATE)
        factors = log_slope_factors(floored, weights[counted], self.order, fairness)
        slopes[counted] = np.exp(factors - fairness * np.log(floored))
        return slopes

    @property
    def is_smooth(self) -> bool:
        return math.isfinite(self.order)

    @property
    def needs_every_ue(self) -> bool:
        """Whether one rate of 0 makes the value 0."""
        return self.order <= 0


OBJECTIVE_TABLE = {
    one.name: one
    for one in (
        Objective("geomean", "geometric mean", GEOMEAN),
        Objective("sumrate", "sum", SUMRATE),
        Objective("maxmin", "minimum", MAXMIN),
    )
}
OBJECTIVES = tuple(OBJECTIVE_TABLE)
"""The names of the objectives: the geometric mean, the sum and the minimum of the UEs' rates."""


def find_objective(name: str) -> Objective:
    return OBJECTIVE_TABLE[check_choice("objective", name, OBJECTIVE_TABLE)]


def like_slopes(slopes: Reals, rates: Reals) -> Reals:
    """The exponents with which a geometric mean has these slopes, but for a factor, at a slot's rates."""
    exponents = slopes * rates
    return exponents * (exponents > _LEAST_EXPONENT * exponents.max())


def check_weights(weights: ArrayLike | None, num_ues: int) -> Reals:
    if weights is None:
        return np.ones(num_ues)
    if np.ma.is_masked(weights):
        raise ValueError("weights has masked entries: fill them, with 0 for a UE that does not count")
    array = np.asarray(weights)
    if array.shape != (num_ues,):
        raise ValueError(f"weights must have shape ({num_ues},), got {array.shape}")
    if array.dtype.kind not in "biuf" or not (array.min(initial=0) >= 0 and array.max(initial=0) < math.inf):
        raise ValueError("weights must be finite numbers that are not negative")
    return array.astype(np.float64)


def counted_weights(weights: ArrayLike | None, network: Network) -> Reals:
    """The UEs' weights, with 0 for those that have no path to any AP."""
    if weights is None:
        return network.reachable.astype(np.float64)
    return check_weights(weights, network.num_ues) * network.reachable


def objective_value(rates: ArrayLike, objective: str = "geomean", weights: ArrayLike | None = None) -> float:
    """The value of an objective at given rates.

    Args:
        rates: (K,) the UEs' rates in bit/s/Hz.
        objective: One of `OBJECTIVES`.
        weights: (K,) the UEs' weights, by default all 1. In the geometric mean they are exponents, of which only the
            ratios matter. In the sum and the minimum they are factors. UEs of weight 0 are left out.

    Returns:
        The value in bit/s/Hz, which is 0 if no UE has a positive weight.
    """
    values = np.array(rates, np.float64)
    if values.ndim != 1 or math.isnan(values.sum()):
        raise ValueError("rates must be one number for each UE, and none of them NaN")
    return find_objective(objective).value(values, check_weights(weights, len(values)))
