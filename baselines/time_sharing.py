"""The methods that share the time among several slots: `tdd-best`, `tdd-dddsu` and `mixed`.

`tdd-best` and `mixed` find their slots by column generation. The best shares of the slots so far put a price on each
UE's rate, and a new slot joins if its rates are worth more at those prices than the frame's value. On a wide
band, a period with one slot for each sub-band takes the place of a slot.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..beamforming import Frame
from ..beamforming.frame import Period, joined, lasting, period_rates
from ..beamforming.objectives import Objective, find_objective
from ..network import Gains
from ..support.arrays import Bools, Reals
from ..support.checks import check_flag, check_integer
from .guided import first_eta, guided_method
from .request import Request
from .rules import share_preference
from .search import MOST_EVALUATIONS
from .search_methods import greedy_method

DDDSU_SHARES = 14 / 70, 54 / 70  # uplink and downlink, from 3GPP TR 38.858, Table D.1-1. The rest is guard.
TDD_BUDGET = 48
# A direction's UEs for each AP antenna. Below these loads, groups gained about 1% at most on validation networks.
_LOAD_FOR_GROUPS, _LOAD_FOR_MAXMIN_GROUPS = 0.65, 0.2
_TRIES_PER_ROUND, _TRIES_WITH_ALL_UES = 6, 2
_GROUP_SIZES = 0.4, 0.9  # as fractions of the UEs
_LEAST_GAIN, _LEAST_SHARE, _SAME_RATES = 1e-3, 1e-9, 1e-6


def tdd_dddsu_method(request: Request) -> Frame:
    return with_dddsu_shares(request, request.task.in_turns(request.channels))


def with_dddsu_shares(request: Request, turns: Frame) -> Frame:
    return _frame(request, turns.periods, DDDSU_SHARES)


def tdd_best_method(request: Request, budget: int = TDD_BUDGET, equal_energy: bool = False) -> Frame:
    check_integer("budget", budget, 0, MOST_EVALUATIONS)
    check_flag("equal_energy", equal_energy)
    frame = best_conventional(request, request.task.in_turns(request.channels), budget)
    return _at_equal_energy(request, frame) if equal_energy else frame


def best_conventional(request: Request, turns: Frame, budget: int, enough: float = math.inf) -> Frame:
    """From the frame of `in_turns`. It looks for no further groups once its value is `enough`."""
    network, counted, frame = request.channels, request.weights > 0, _best_split(request, turns)
    load = _LOAD_FOR_GROUPS if find_objective(frame.objective).is_smooth else _LOAD_FOR_MAXMIN_GROUPS
    most_ues = max(load * network.num_aps * network.shape[2], 1)
    directions = counted & network.uplink, counted & ~network.uplink

    def one_direction(prices: Reals) -> Bools:
        return np.full(network.num_aps, prices[network.uplink].any())

    loaded = [ues for ues in directions if ues.sum() > most_ues]
    if not loaded or frame.value >= enough:
        return frame
    return _with_more_slots(request, [frame], loaded, one_direction, budget, enough)


def mixed_method(request: Request, budget: int = 300, start: ArrayLike | None = None) -> Frame:
    """It begins with `tdd-best` and one η, which is `start`, or else that of a short search."""
    check_integer("budget", budget, 0, MOST_EVALUATIONS)
    network, conventional = request.channels, tdd_best_method(request)
    if sum(request.task.quota.minimums(network)) > network.num_aps:
        return conventional
    dynamic: Frame
    if start is not None:
        dynamic = request.beams(first_eta(request, start))
    else:
        dynamic = greedy_method(request) if isinstance(network, Gains) else guided_method(request)

    def by_share(prices: Reals) -> ArrayLike:
        return request.round(share_preference(network, prices))

    starts = [conventional, _frame(request, dynamic.periods, 1.0)]
    return _with_more_slots(request, starts, [request.weights > 0], by_share, budget)


def _frame(request: Request, periods: Sequence[Period], shares: ArrayLike) -> Frame:
    pairs = zip(periods, np.ravel(shares).tolist(), strict=True)
    shared = joined(lasting(period, share) for period, share in pairs)
    return Frame(shared, request.task.objective, request.weights)


def _best(*frames: Frame) -> Frame:
    return max(frames, key=lambda frame: frame.value)


def _best_split(request: Request, turns: Frame) -> Frame:
    """One slot for each direction, with the shares in closed form. They hold for any power mean."""
    periods, uplink = turns.periods, request.channels.uplink
    objective, weights = find_objective(request.task.objective), request.weights * np.array([uplink, ~uplink])
    values = np.array(
        [objective.value(period_rates(one), own) for one, own in zip(periods, weights, strict=True)]
    )
    if objective.order == 1:
        parts = np.arange(2) == values.argmax()
    elif not values.all():  # a direction has no UEs, or no split can help
        parts = np.array([period[0].share for period in periods])
    elif objective.order == 0:
        parts = weights.sum(axis=1)
    else:
        parts = values ** (1 / (1 - objective.order) - 1)
    return _frame(request, periods, parts / parts.sum())


def best_shares(rates: Reals, weights: Reals, objective: Objective) -> tuple[Reals, Reals]:
    """For slots with these (S, K) rates: their (S,) shares of the time, and the (K,) prices of the UEs' rates."""
    from scipy.optimize import linprog, minimize  # it takes a while to import, and most networks need neither

    count, counted = len(rates), weights > 0
    even = np.full(count, 1 / count)
    scaled = rates / objective.value(even @ rates, weights)

    def loss(shares: Reals) -> tuple[float, Reals]:
        total = np.maximum(shares, 1e-12) @ scaled
        return -objective.value(total, weights), -scaled @ objective.slopes(total, weights)

    if objective.is_smooth:
        whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}
        limits = {"bounds": [(0, 1)] * count, "constraints": whole, "tol": 1e-9}
        shares = minimize(loss, even, jac=True, method="SLSQP", **limits).x.clip(0)
        prices = objective.slopes(shares @ scaled, weights)
    else:  # the least time in which every weighted rate reaches 1. The solver refuses huge coefficients.
        weighted = np.minimum(scaled * weights, 1 / _LEAST_SHARE).T[counted]
        found = linprog(np.ones(count), -weighted, -np.ones(len(weighted)))
        shares, prices = found.x, np.zeros(len(weights))
        prices[counted] = weights[counted] * found.ineqlin.marginals / found.ineqlin.marginals.sum()
    shares = np.where(shares > _LEAST_SHARE * shares.sum(), shares, 0)
    return shares / shares.sum(), prices


def _shared_best(request: Request, periods: Sequence[Period]) -> tuple[Frame, Reals]:
    rates = np.array([period_rates(period) for period in periods])
    shares, prices = best_shares(rates, request.weights, find_objective(request.task.objective))
    return _frame(request, [periods[i] for i in shares.nonzero()[0].tolist()], shares[shares > 0]), prices


def _with_more_slots(
    request: Request,
    starts: Sequence[Frame],
    pools: Sequence[Bools],
    choose_eta: Callable[[Reals], ArrayLike],
    budget: int,
    enough: float = math.inf,
) -> Frame:
    """Each try gives a group from one of the `pools` of UEs the largest sum of rates, weighted by the prices."""
    task, network, rng = request.task, request.channels, request.rng
    if _best(*starts).value == 0:  # then nothing has a price
        return starts[0]
    quick = task.for_search() if task.engine == "converged" else task
    first = [period for start in starts for period in start.periods]
    frame, prices = _shared_best(request, first)
    for spent in range(0, budget, _TRIES_PER_ROUND):
        if frame.value >= enough:
            break
        new: list[Period] = []
        for number in range(min(_TRIES_PER_ROUND, budget - spent)):
            size = 1 if number < _TRIES_WITH_ALL_UES else rng.uniform(*_GROUP_SIZES)
            offered = prices * pools[number % len(pools)] * (rng.random(len(prices)) < size)
            if offered.any():
                priced = replace(quick, objective="sumrate", weights=offered / offered.max())
                new += priced.design(network, choose_eta(offered)).periods
        if worthy := [one for one in new if prices @ period_rates(one) > (1 + _LEAST_GAIN) * frame.value]:
            better, new_prices = _shared_best(request, [*frame.periods, *worthy])
            if better.value > 0:
                frame, prices = better, new_prices
    if quick is not task and frame.value > 0:
        frame = _shared_best(request, [*task.redesign(network, frame).periods, *first])[0]
    return _best(*starts, _without_twins(request, frame))


def _without_twins(request: Request, frame: Frame) -> Frame:
    """Several groups can lead to one period, whose shares are then added up."""
    periods = frame.periods
    rates = np.array([period_rates(period) for period in periods])
    first_alike = (np.abs(rates[:, None] - rates).max(axis=2) <= _SAME_RATES * rates.max()).argmax(axis=1)
    shares = np.bincount(first_alike, [period[0].share * len(period) for period in periods])
    return _frame(request, [periods[i] for i in shares.nonzero()[0].tolist()], shares[shares > 0])


def _at_equal_energy(request: Request, frame: Frame) -> Frame:
    """Each direction's power limit is divided by its share of the time, which stays as it is."""
    network, uplink = request.channels, frame.uplink_time_share or 0.0
    limits = {
        "ap_power_w": network.ap_power_w / (1 - uplink or 1),
        "ue_power_w": network.ue_power_w / (uplink or 1),
    }
    return _best(frame, request.task.redesign(network._with(limits), frame))
