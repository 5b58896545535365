"""The rates of real radios: a gap to Shannon's rate, a highest rate, and several streams for each UE.

The other kernels take each stream for a UE, with Shannon's rate. These give them the true objective's slopes.
"""

import math

import numpy as np

from ...support.arrays import Reals
from ...support.compiled import kernel
from .problem import Problem
from .utility import GEOMEAN, log_slope_factors, log_utility, utility

EXACT = math.inf  # the sharpness at which the highest rate is not rounded off
_LEAST_RATE = 1e-30


@kernel
def is_ideal(problem: Problem) -> bool:
    return problem.max_rate == math.inf and problem.gap == 1 and problem.streams == 1


@kernel
def ue_rates(problem: Problem, sinr: Reals, sharpness: float) -> tuple[Reals, Reals, Reals]:
    """Each UE's rate in nats and its weight, and the slope of that rate in each of its streams' ln(1 + SINR).

    The highest rate is rounded off as r / (1 + (r / max_rate)^sharpness)^(1 / sharpness). With `EXACT`, the slope
    is the one below it.
    """
    rates, weights = np.zeros(len(sinr) // problem.streams), np.empty(len(sinr) // problem.streams)
    slopes = np.empty(len(sinr))
    for stream in range(len(sinr)):
        rate = math.log1p(sinr[stream] / problem.gap)
        slopes[stream] = (1 + sinr[stream]) / (problem.gap + sinr[stream])
        if sharpness == EXACT or problem.max_rate == math.inf or rate == 0:
            rate = min(rate, problem.max_rate)
        else:
            power = sharpness * math.log(rate / problem.max_rate)
            log_shrink = -(max(power, 0.0) + math.log1p(math.exp(-abs(power)))) / sharpness
            rate *= math.exp(log_shrink)
            slopes[stream] *= math.exp((sharpness + 1) * log_shrink)
        rates[stream // problem.streams] += rate
        weights[stream // problem.streams] = problem.weights[stream]
    return rates, weights, slopes


@kernel
def log_value(problem: Problem, sinr: Reals, order: float, sharpness: float) -> tuple[float, Reals]:
    """The objective's logarithm, and its slope in each stream's ln(1 + SINR)."""
    rates, weights, slopes = ue_rates(problem, sinr, sharpness)
    value, by_ue = log_utility(rates, weights, order)
    for stream in range(len(slopes)):
        slopes[stream] *= by_ue[stream // problem.streams]
    return value, slopes


@kernel
def log_stream_worths(
    problem: Problem, sinr: Reals, order: float, fairness: float, discounts: Reals
) -> Reals:
    """`log_slope_factors` for the streams, at whose Shannon rates it gives the discounted true slopes."""
    rates, weights, worths = ue_rates(problem, sinr, EXACT)
    by_ue = log_slope_factors(rates, weights, order, fairness)
    for stream in range(len(worths)):
        ue = stream // problem.streams
        part = max(math.log1p(sinr[stream]), _LEAST_RATE) / max(rates[ue], _LEAST_RATE)
        worths[stream] = by_ue[ue] + math.log(worths[stream] * discounts[stream]) + fairness * math.log(part)
    return worths


@kernel
def true_value(problem: Problem, sinr: Reals, order: float) -> float:
    rates, weights, _ = ue_rates(problem, sinr, EXACT)
    return utility(rates, weights, order)


@kernel
def match_weights(problem: Problem, sinr: Reals, order: float, discounts: Reals) -> Reals:
    """With one stream: weights under which the objective of Shannon's rates rises and falls as the true one does."""
    rates, weights, slopes = ue_rates(problem, sinr, EXACT)
    for k in range(len(rates)):
        shannon = max(math.log1p(sinr[k]), _LEAST_RATE)
        if order < GEOMEAN:  # the least rates decide, and they are the last to reach the highest rate
            weights[k] *= max(math.log1p(sinr[k] / problem.gap), _LEAST_RATE) / shannon
        else:
            weights[k] *= slopes[k] * discounts[k] * (shannon / max(rates[k], _LEAST_RATE)) ** (1 - order)
    return weights


@kernel
def ceiling_sinr(max_rate: float, gap: float) -> float:
    return gap * math.expm1(max_rate)


@kernel
def update_discounts(discounts: Reals, sinr: Reals, target: float, step: float) -> None:
    """At the highest rate, a stream's slope may be anything from 0 to that below it. Its discount says which.

    The discount falls while the SINR is above the target, so the stream gives up what it does not need.
    """
    for stream in range(len(sinr)):
        factor = min(max(target / max(sinr[stream], 1e-300), 1e-2), 1e2) ** step
        discounts[stream] = min(max(discounts[stream] * factor, 1e-9), 1.0)


@kernel
def all_reach(sinr: Reals, target: float) -> bool:
    least = math.inf
    for one in sinr:
        least = min(least, one)
    return least >= target
