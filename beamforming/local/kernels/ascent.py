"""The power optimiser: a fixed-point iteration on the conditions of an optimum, with momentum.

Each step climbs Σ share · ln(rate). The geometric mean's shares are its weights. Those of any other objective move
with the rates, until each is the slope of the objective's logarithm in that of its UE's rate.
"""

import math

import numpy as np

from ....support.arrays import Reals
from ....support.compiled import kernel
from ...kernels.radio import all_reach, ceiling_sinr, update_discounts
from ...kernels.utility import GEOMEAN, MAXMIN, utility
from .problem import Indices, PowerProblem
from .reception import LEAST_SINR, receive

# What a plain step may still promise, relative to the value, when the powers count as settled.
TOLERANCE = 1e-6
STARTS = (
    (0.1, 1.0),
    (1e-5, 1.0),
    (1.0, 1e-4),
)  # the parts of their limits at which the APs and the UEs start
_LEAST_SHARE = 1e-7
_SHARE_STEP = 0.15
# Under max-min the shares can circle for ever. So their step halves after this many steps, divided by it, with no gain.
_PATIENCE = 3.0
_LEAST_POWER = 1e-30  # a power of zero would never grow again
_LEAST_COST = 1e-250
_MOST_NEWTON_STEPS, _NEARLY_THE_LIMIT = 8, 1 + 3e-4


def step_limit(order: float, max_rate: float) -> int:
    """Shares and discounts that move take longer to settle."""
    return 500 if order == GEOMEAN and max_rate == math.inf else 6000


@kernel
def start(problem: PowerProblem, powers: Reals, of_aps: float, of_ues: float) -> None:
    """Each AP divides its power by the UEs' amplitudes."""
    totals = np.zeros(problem.between_aps.shape[1])
    for link in range(problem.first_link[len(problem.downlink)]):
        powers[link] = problem.link_mean[link] + _LEAST_COST
        totals[problem.sender[link]] += powers[link]
    for i in range(len(powers)):
        sender = problem.sender[i]
        share = of_aps * powers[i] / totals[sender] if sender < len(totals) else of_ues
        powers[i] = max(share, _LEAST_POWER)


@kernel
def climb(
    problem: PowerProblem, weights: Reals, order: float, powers: Reals, most_steps: int, stop_early: bool
) -> tuple[float, Reals, Reals, int, float]:
    """The best merit seen, its powers and SINRs, the steps taken, and what a further step from there promises.

    The weights add up to 1.
    """
    senders = problem.between_aps.shape[1] + len(problem.uplink)
    best_powers, best_sinrs, best_merit, best_promise = powers, weights, -math.inf, math.inf
    last_target, last_merit, streak, step = powers, math.inf, 0, 0
    shares, share_step, stalled = weights.copy(), _SHARE_STEP, 0
    discounts, enough = np.ones(len(weights)), ceiling_sinr(problem.max_rate, problem.gap)
    while True:
        found = receive(problem, shares * discounts, powers)
        target, promise = _balance(problem.sender, senders, powers, found.benefits, found.costs)
        merit = 0.0
        for k in range(len(weights)):
            found.nats[k] = min(max(found.nats[k], LEAST_SINR), problem.max_rate)
            merit += weights[k] * math.log(found.nats[k])
        if order != GEOMEAN and len(weights):
            merit = math.log(utility(found.nats, weights, order))
            promise += _move_shares(shares, found.nats, weights, order, merit, share_step)
        if enough < math.inf:
            promise += _move_discounts(discounts, found.sinrs, shares, enough, 2 * share_step)
        stalled += 1
        if merit > best_merit - 1e-12 or step == 0:
            best_powers, best_sinrs, best_merit, best_promise = powers, found.sinrs, merit, promise
            stalled = 0
        if stalled * share_step >= _PATIENCE:
            share_step, stalled = share_step / 2, 0
        if step == most_steps or (stop_early and best_promise < TOLERANCE):
            return best_merit, best_powers, best_sinrs, step, best_promise
        streak = streak + 1 if merit >= last_merit else 0
        powers = _extrapolate(problem.sender, senders, target, last_target, streak / (streak + 3))
        last_target, last_merit = target, merit
        step += 1


@kernel
def _move_shares(
    shares: Reals, rates: Reals, weights: Reals, order: float, merit: float, step: float
) -> float:
    kept = 1 - 1 / (1 - min(order, 0.0) / step)
    pull = order if order > 0 else -step * kept
    moved, gap, total, change = np.empty(len(shares)), 0.0, 0.0, 0.0
    for k in range(len(shares)):
        excess = math.log(weights[k] * rates[k]) - merit
        moved[k] = shares[k] ** kept * math.exp(pull * (min(excess, 1.0) if order == MAXMIN else excess))
        gap, total = gap + shares[k] * excess, total + moved[k]
    for k in range(len(shares)):
        share = max(moved[k] / total, _LEAST_SHARE)
        change += (share - shares[k]) ** 2 / (share + shares[k])
        shares[k] = share
    return gap * gap if order == MAXMIN else change / (1 - kept) ** 2


@kernel
def _move_discounts(discounts: Reals, sinrs: Reals, shares: Reals, enough: float, step: float) -> float:
    """Returns the square of what the UEs that are off the highest rate may still gain, or give to others."""
    before, gap = discounts.copy(), 0.0
    update_discounts(discounts, sinrs, enough, step)
    for k in range(len(shares)):
        gap += shares[k] * abs(discounts[k] - before[k]) / step
        gap += shares[k] * (1 - before[k]) * max(1 - sinrs[k] / enough, 0.0)
    return 0.0 if all_reach(sinrs, enough) else gap * gap


@kernel
def _balance(
    sender: Indices, senders: int, powers: Reals, benefits: Reals, costs: Reals
) -> tuple[Reals, float]:
    """The powers benefit / (cost + price), with the least prices that keep the senders' limits.

    Also what the step from `powers` to them gains to first order, which is 0 only at a stationary point.
    """
    prices = np.zeros(senders)
    for i in range(len(powers)):
        prices[sender[i]] = max(prices[sender[i]], benefits[i] - costs[i])
    target, totals, slopes = np.zeros(len(powers)), np.zeros(senders), np.zeros(senders)
    for _ in range(_MOST_NEWTON_STEPS):  # on 1 / total, which is concave, so that no step overshoots
        for i in range(len(powers)):
            inverse = 1 / (costs[i] + prices[sender[i]] + _LEAST_COST)
            target[i] = max(benefits[i] * inverse, _LEAST_POWER)
            totals[sender[i]] += target[i]
            slopes[sender[i]] += target[i] * inverse
        fits = True
        for one in range(senders):
            if totals[one] > _NEARLY_THE_LIMIT:
                prices[one] += totals[one] * (totals[one] - 1) / slopes[one]
                fits = False
            totals[one] = slopes[one] = 0.0
        if fits:
            break
    promise = 0.0
    for i in range(len(powers)):
        cost = costs[i] + prices[sender[i]]
        change = target[i] - powers[i]
        promise += cost * change * (2 * change / (target[i] + powers[i]))
    return target, promise


@kernel
def _extrapolate(sender: Indices, senders: int, target: Reals, last_target: Reals, momentum: float) -> Reals:
    """About target · (target / last_target)^momentum, in a rational form that is bounded. Within the limits."""
    powers, totals = np.zeros(len(target)), np.zeros(senders)
    for i in range(len(target)):
        total, change = target[i] + last_target[i], momentum * (target[i] - last_target[i])
        powers[i] = max(target[i] * (total + change) / (total - change), _LEAST_POWER)
        totals[sender[i]] += powers[i]
    for i in range(len(target)):
        powers[i] /= max(totals[sender[i]], 1.0)
    return powers
