"""The value and the slopes of every objective. Kernels know an objective as the order of its power mean.

Order 0 is the geometric mean, whose weights are exponents. The others are (Σ (weight · rate)^order)^(1 / order):
the sum at 1, and ever fairer means below 0, down to the minimum. A solver that needs a smooth objective takes
`max(order, the sharpest order that it can follow)`.
"""

import math

import numpy as np

from ...support.arrays import Reals
from ...support.compiled import brief_kernel, kernel

GEOMEAN, SUMRATE, MAXMIN = 0.0, 1.0, -math.inf


@brief_kernel
def utility(rates: Reals, weights: Reals, order: float) -> float:
    """The objective over the UEs of positive weight; 0 if there are none."""
    total, weight_sum, least = 0.0, 0.0, math.inf
    for k in range(len(rates)):
        if weights[k] > 0:
            weight_sum += weights[k]
            least = min(least, weights[k] * rates[k])
            total += weights[k] * (math.log(rates[k]) if order == GEOMEAN and least > 0 else rates[k])
    if order == SUMRATE or weight_sum == 0:
        return total
    if order == GEOMEAN:
        return math.exp(total / weight_sum) if least > 0 else 0.0
    if order == MAXMIN or least <= 0:
        return least
    total = 0.0
    for k in range(len(rates)):
        total += (weights[k] * rates[k] / least) ** order if weights[k] > 0 else 0.0
    return least * total ** (1 / order)


@kernel
def merge_others(rates: Reals, weights: Reals, order: float, first: int, last: int) -> tuple[Reals, Reals]:
    """The rates and weights of these UEs, and of one more that stands for all others in the objective."""
    count, others = last - first, weights.copy()
    own_rates, own_weights = np.empty(count + 1), np.zeros(count + 1)
    for k in range(count):
        own_rates[k], own_weights[k], others[first + k] = rates[first + k], weights[first + k], 0.0
    own_rates[count] = utility(rates, others, order)
    for weight in others:
        if weight > 0:
            own_weights[count] = own_weights[count] + weight if order == GEOMEAN else 1.0
    return own_rates, own_weights


@kernel
def log_utility(rates: Reals, weights: Reals, order: float) -> tuple[float, Reals]:
    """The objective's logarithm and its gradient, for a finite order and positive rates and weights."""
    slopes, value, total, least = np.empty(len(rates)), 0.0, 0.0, math.inf
    for k, rate in enumerate(rates):
        least = min(least, weights[k] * rate)
    for k, rate in enumerate(rates):
        if order == GEOMEAN:
            slopes[k], total = weights[k] / rate, total + weights[k]
            value += weights[k] * math.log(rate)
        elif order == SUMRATE:
            slopes[k], total = weights[k], total + weights[k] * rate
        else:
            term = (weights[k] * rate / least) ** order
            slopes[k], total = term / rate, total + term
    for k in range(len(rates)):
        slopes[k] /= total
    if order == GEOMEAN:
        return value / total, slopes
    return (math.log(total) if order == SUMRATE else math.log(least) + math.log(total) / order), slopes


@kernel
def log_slope_factors(rates: Reals, weights: Reals, order: float, fairness: float) -> Reals:
    """ln c_k, where c_k · rate_k^-fairness is the objective's slope in UE k's rate. The weights are positive.

    The fairness is 1 - order. A smaller one smooths the objective: the UEs then share the slope of the least rate.
    """
    worths, total = np.empty(len(rates)), 0.0
    value = max(utility(rates, weights, order), 1e-140)
    for k, weight in enumerate(weights):
        total += (value / max(weight * rates[k], value)) ** min(fairness, -order) if order < 0 else weight
    for k, weight in enumerate(weights):
        worths[k] = math.log(weight if order == SUMRATE else weight * value / total)
        if order < 0:
            worths[k] += (fairness - 1) * math.log(value) - fairness * math.log(weight)
    return worths
