"""The estimates of `flip_gains`. tests/beamforming/numpy_flips.py has the same in NumPy, and is easier to read."""

import math
from typing import Any

import numpy as np

from ...network.flat import NetworkBatch, unbatch
from ...support.arrays import Bools, Complexes, Ints, Reals
from ...support.compiled import kernel
from .linalg import abs2, accurate_whitener, adjoint, product, scale_matrix, scale_rows, scaled, wiener
from .noise import added_noise, noise_prices
from .problem import Problem, gather_beams, indices, reduce_network
from .radio import is_ideal, log_value
from .reception import Reception, arrivals_at_aps, receive
from .start import LEAST_PRICE
from .utility import GEOMEAN, log_utility, merge_others, utility

FLIP_ORDER = -8.0  # of the mean that stands in for any sharper one
FLIP_SHARPNESS = 10.0  # a flip moves rates far, so the corner at the highest rate is well rounded
LEAST_RATE = 1e-12
PRICE_ROUNDS, PRICE_EXPONENT = 6, 0.8
JOINING_PRICES = np.geomspace(1e-3, 30, 8)  # of the mean ν
# The engine would null a flipped AP's cross-links again, so the estimates see them softened: a typical stream's
# interference over the noise in the uplink, and the leakage's amplitude in the downlink.
CEILING, LEAKAGE = 5.0, 0.3


@kernel
def estimate_flips(
    arrays: tuple[Any, ...],
    place: int,
    beams: tuple[Complexes, Complexes, Complexes, Complexes],
    receives: Bools,
    weights: Reals,
    order: float,
    softenings: Bools,
) -> Reals:
    """(softenings, 2, L) for one network of a `NetworkBatch`: the uplink's gains, and then the downlink's."""
    everywhere = np.ones(len(receives), np.bool_)
    problem = reduce_network(unbatch(NetworkBatch(*arrays), place), everywhere, everywhere, weights, False)
    heard = receive(problem, gather_beams(problem, *beams))
    gains, order = np.zeros((len(softenings), 2, len(receives))), max(order, FLIP_ORDER)
    scale = 1.0
    if not is_ideal(problem):
        scale, order = _match_geometric_mean(problem, heard, order), GEOMEAN
    for i in range(len(softenings)):
        if len(problem.uplink):
            _uplink_gains(problem, heard, receives, order, softenings[i], gains[i, 0])
        if len(problem.downlink):
            _downlink_gains(problem, heard, receives, order, softenings[i], gains[i, 1])
    return gains * scale


@kernel
def _match_geometric_mean(problem: Problem, heard: Reception, order: float) -> float:
    """Make the weights the exponents with which Shannon's rates have the true slopes. Returns their sum."""
    slopes, total = log_value(problem, _floored(heard.sinr), order, FLIP_SHARPNESS)[1], 0.0
    for stream in range(len(slopes)):
        problem.weights[stream] = max(slopes[stream] * heard.rates[stream], LEAST_RATE)
        total += problem.weights[stream]
    return total


@kernel
def _floored(rates: Reals) -> Reals:
    floored = np.empty(len(rates))
    for k in range(len(rates)):
        floored[k] = max(rates[k], LEAST_RATE)
    return floored


@kernel
def _rows_of(rows: Complexes, aps: Ints, scales: Reals, m: int) -> Complexes:
    """The rows of these APs' antennas, each AP's times its scale."""
    chosen = np.empty((len(aps) * m, rows.shape[1]), np.complex128)
    for place, ap in enumerate(aps):
        for r in range(m):
            for k in range(rows.shape[1]):
                chosen[np.uintp(place * m + r), k] = scaled(rows[np.uintp(ap * m + r), k], scales[place])
    return chosen


@kernel
def _updates(rows: Complexes, in_use: Complexes) -> tuple[Reals, Complexes, Complexes]:
    """With E = (I + in_useᴴ in_use)⁻¹: its diagonal, rows · E^½, and rows · E."""
    root = accurate_whitener(in_use)
    errors = np.zeros(len(root))
    for i in range(len(root)):
        for k in range(i + 1):
            errors[k] += abs2(root[i, k])
    halfway = product(rows, adjoint(root))
    return errors, halfway, product(halfway, root)


@kernel
def _change_errors(
    updates: tuple[Reals, Complexes, Complexes], ap: int, scale: float, work: Complexes, changed: Reals
) -> None:
    """The first entries of E's diagonal after this AP's rows join with this scale. A negative one takes them out.

    `work` (M, M + entries) is room to eliminate [I + scale · rows E rowsᴴ | rows E] in.
    """
    (errors, halfway, pulls), m, count = updates, len(work), len(changed)
    for r in range(m):
        for c in range(r, m):
            leverage = 0j
            for k in range(halfway.shape[1]):
                leverage += halfway[ap * m + r, k] * halfway[ap * m + c, k].conjugate()
            work[r, c] = scaled(leverage, scale) + (r == c)
        for k in range(count):
            work[r, m + k] = pulls[ap * m + r, k]
    for k in range(count):
        changed[k] = errors[k]
    for r in range(m):
        inverse = 1 / max(work[r, r].real, 1e-14)
        for k in range(count):
            changed[k] -= scale * inverse * abs2(work[r, m + k])
        for below in range(r + 1, m):
            factor = scaled(work[r, below].conjugate(), inverse)
            for c in range(below, m + count):
                work[below, c] -= factor * work[r, c]
    for k in range(count):
        changed[k] = min(max(changed[k], 1e-12 * errors[k]), 1.0)


@kernel
def _uplink_gains(
    problem: Problem, heard: Reception, receives: Bools, order: float, softened: bool, gains: Reals
) -> None:
    """From the uplink UEs' rates under MMSE combiners."""
    m, down_count, count = problem.ap_antennas, len(problem.downlink), len(problem.ues)
    up_count, precoder, ue_precoder = count - down_count, heard.beams.precoder, heard.beams.ue_precoder
    rows, added = arrivals_at_aps(problem, precoder, ue_precoder), added_noise(problem, precoder, ue_precoder)
    for antenna in range(len(added)):
        added[antenna] = 1 / math.sqrt(1 + added[antenna])
    scale_rows(rows, added)
    listeners = indices(receives)
    if softened and down_count:
        log_leak = 0.0
        for stream in range(up_count, count):
            leak = 0.0
            for ap in listeners:
                for antenna in range(ap * m, (ap + 1) * m):
                    leak += abs2(rows[antenna, stream])
            log_leak += math.log1p(leak) / down_count
        softening = math.sqrt(min(CEILING / max(math.expm1(log_leak), 1e-9), 1.0))
        for antenna in range(len(rows)):
            for stream in range(up_count, count):
                rows[antenna, stream] = scaled(rows[antenna, stream], softening)
    updates = _updates(rows, _rows_of(rows, listeners, np.ones(len(listeners)), m))
    rates, weights = merge_others(_floored(heard.rates), problem.weights, order, down_count, count)
    for k in range(up_count):
        rates[k] = max(-math.log(updates[0][k]), LEAST_RATE)
    before = utility(rates, weights, order)
    work, changed = np.empty((m, m + up_count), np.complex128), np.empty(up_count)
    for ap in range(len(receives)):
        _change_errors(updates, ap, -1.0 if receives[ap] else 1.0, work, changed)
        for k in range(up_count):
            rates[k] = max(-math.log(changed[k]), LEAST_RATE)
        gains[ap] = math.log(utility(rates, weights, order) / before)


@kernel
def _power_prices(
    rows: Complexes, senders: Ints, noise_costs: Reals, spending: Reals, thermal_cost: float
) -> tuple[Reals, float, Complexes]:
    """The senders' ν at which beams that cost `spending` use each AP's power, their mean, and the priced rows."""
    m, mean_nu = len(rows) // len(noise_costs), max(thermal_cost / len(senders), 1e-200)
    nu, least_mean = np.full(len(noise_costs), mean_nu), LEAST_PRICE * mean_nu
    scales, sizes = np.empty(len(senders)), np.empty(len(spending))
    for done in range(PRICE_ROUNDS + 1):
        for place, ap in enumerate(senders):
            scales[place] = 1 / math.sqrt(nu[ap] + noise_costs[ap])
        priced = _rows_of(rows, senders, scales, m)
        if done == PRICE_ROUNDS:
            break
        errors, beams = wiener(priced, len(spending))
        for k in range(len(spending)):
            sizes[k] = spending[k] / max(errors[k, k].real * (1 - errors[k, k].real), 1e-300)
        total = mean_nu = 0.0
        for place, ap in enumerate(senders):
            cost, whole = 0.0, nu[ap] + noise_costs[ap]
            for antenna in range(place * m, (place + 1) * m):
                for k in range(len(spending)):
                    cost += abs2(beams[np.uintp(antenna), k]) * sizes[k]
            nu[ap] = whole * min(max(cost / whole, 1e-3), 1e3) ** PRICE_EXPONENT - noise_costs[ap]
            total += nu[ap]
        for ap in senders:
            nu[ap] = max(nu[ap], LEAST_PRICE * max(total / len(senders), least_mean))
            mean_nu += nu[ap] / len(senders)
    return nu, mean_nu, priced


@kernel
def _signal_per_cost(error: float) -> float:
    return max(1 / error - 1, 1e-15)


@kernel
def _downlink_gains(
    problem: Problem, heard: Reception, receives: Bools, order: float, softened: bool, gains: Reals
) -> None:
    """From the dual function: an AP that leaves takes its ν along, and one that joins adds the ν that is least."""
    m, down_count, count = problem.ap_antennas, len(problem.downlink), len(problem.ues)
    rates, prices, output_scales = _floored(heard.rates), np.empty(count), np.empty(count)
    spending, thermal_cost = log_utility(rates, problem.weights, order)[1], 0.0
    for k in range(count):
        spending[k] *= heard.sinr[k] / (1 + heard.sinr[k])  # the slope in the logarithm of the SINR
        prices[k] = spending[k] / heard.interference[k]
        output_scales[k] = math.sqrt(prices[k]) * (LEAKAGE if softened and k >= down_count else 1.0)
        thermal_cost += prices[k] * heard.noise[k] if k < down_count else 0.0
    rows = scale_matrix(heard.ap_gains, np.ones(len(heard.ap_gains)), output_scales)
    of_antennas, noise_costs = noise_prices(problem, heard.beams, prices), np.zeros(len(receives))
    for ap in range(len(receives)):
        for antenna in range(ap * m, (ap + 1) * m):
            noise_costs[ap] += of_antennas[antenna] / m
    senders = indices(~receives)
    nu, mean_nu, priced = _power_prices(rows, senders, noise_costs, spending[:down_count], thermal_cost)
    updates = _updates(rows, priced)
    rates, weights = merge_others(rates, problem.weights, order, 0, down_count)
    before = utility(rates, weights, order)
    work, changed = np.empty((m, m + down_count), np.complex128), np.empty(down_count)
    for ap in range(len(receives)):
        sign, gains[ap] = 1.0 if receives[ap] else -1.0, math.inf
        for trial in range(len(JOINING_PRICES) if receives[ap] else 1):
            price = JOINING_PRICES[trial] * mean_nu if receives[ap] else nu[ap]
            if price >= gains[ap]:  # joining lowers no rate, so no higher price can do better
                break
            _change_errors(updates, ap, sign / (price + noise_costs[ap]), work, changed)
            for k in range(down_count):
                ratio = _signal_per_cost(changed[k]) / _signal_per_cost(updates[0][k])
                rates[k] = max(math.log1p(heard.sinr[k] * ratio), LEAST_RATE)
            change = math.log(utility(rates, weights, order) / before)
            gains[ap] = min(gains[ap], change + sign * price)
