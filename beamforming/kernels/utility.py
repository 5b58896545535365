"""An objective's value at given rates."""

import math

from ...support.arrays import Reals
from ...support.compiled import brief_kernel

GEOMEAN, SUMRATE, MAXMIN = range(3)  # the places in `OBJECTIVES`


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
