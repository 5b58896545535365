"""The three objectives, as functions of the UEs' rates."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..network.arrays import Reals
from ..network.checks import check_choice
from ..network.compiled import brief_kernel

OBJECTIVES = ("geomean", "sumrate", "maxmin")
GEOMEAN, SUMRATE, MAXMIN = range(3)


def objective_code(objective: str) -> int:
    return OBJECTIVES.index(check_choice("objective", objective, OBJECTIVES))


@brief_kernel
def utility(rates: Reals, weights: Reals, objective: int) -> float:
    """The objective over the UEs of positive weight; 0 if there are none.

    Weights are exponents in the geometric mean, where only their ratios matter, and factors otherwise.
    """
    total, weight_sum, least = 0.0, 0.0, math.inf
    for k in range(len(rates)):
        if weights[k] > 0:
            weight_sum += weights[k]
            least = min(least, weights[k] * rates[k])
            total += weights[k] * (math.log(rates[k]) if objective == GEOMEAN and least > 0 else rates[k])
    if weight_sum == 0:
        return 0.0
    if objective == GEOMEAN:
        return math.exp(total / weight_sum) if least > 0 else 0.0
    return total if objective == SUMRATE else least


def check_weights(weights: ArrayLike | None, num_ues: int) -> Reals:
    if weights is None:
        return np.ones(num_ues)
    array = np.asarray(weights)
    if array.shape != (num_ues,):
        raise ValueError(f"weights must have shape ({num_ues},), got {array.shape}")
    if array.dtype.kind not in "biuf" or not (array.min(initial=0) >= 0 and array.max(initial=0) < math.inf):
        raise ValueError("weights must be finite numbers that are not negative")
    return array.astype(np.float64)


def objective_value(rates: ArrayLike, objective: str = "geomean", weights: ArrayLike | None = None) -> float:
    """The weighted geometric mean, sum or minimum of rates. UEs of weight 0 are left out."""
    values = np.array(rates, np.float64)
    return utility(values, check_weights(weights, len(values)), objective_code(objective))
