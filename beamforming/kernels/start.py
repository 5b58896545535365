"""Where the iterations start. FP crawls at high SINR, so this matters more than their number."""

import math

import numpy as np

from ...support.arrays import Complexes, Reals
from ...support.compiled import GENERAL, kernel
from .linalg import (
    abs2,
    group_energies,
    product,
    rescale,
    scale_matrix,
    scale_rows,
    upper_gram,
    whitened_match,
    wiener,
)
from .noise import noise_prices
from .problem import Problem
from .radio import all_reach, ceiling_sinr, is_ideal, log_stream_worths, update_discounts
from .reception import Reception, receive_mmse, receive_softened, through_ue_beams, ue_gains
from .start_settings import StartSettings
from .utility import log_slope_factors

START_ORDER = -3.0  # of the sharpest mean that the priced start can follow
LEAST_PRICE = 1e-3  # of the mean ν; without a floor a slack AP's power would jump in a later round
# Where interference dominates, powers and prices could sink together until they underflow.
_LEAST_SINR, _LEAST_UE_POWER = 1e-30, 1e-6
_RESERVE, _DISCOUNT_STEP = 1.08, 0.3  # a stream at the highest rate aims at a little more SINR than it needs
EARLY_SHARE = 0.8  # of the rounds, over which the added noise and the relief fall


@kernel
def dominant_beams(channels: Complexes, streams: int) -> Complexes:
    """(UEs, N): each UE's strongest direction, of unit norm. Its further streams get the next strongest."""
    ues, _, n = channels.shape
    beams = np.ones((ues, n), np.complex128)
    if not GENERAL or n == 1:
        return beams
    for k in range(ues):
        gram = upper_gram(channels[k])
        for r in range(n):
            for c in range(r):
                gram[r, c] = gram[c, r].conjugate()
        if k % streams:
            gram = _without_directions(gram, beams[k - k % streams : k])
        for _ in range(6):  # the 64th power has rank one, near enough
            rescale(gram, 1 / math.sqrt(group_energies(gram, n)[0]))
            gram = product(gram, gram)
        energies, best = group_energies(gram, 1), 0
        for r in range(n):
            best = r if energies[r] > energies[best] else best
        for c in range(n):
            beams[k, c] = gram[best, c].conjugate() * (1 / math.sqrt(energies[best]))
    return beams


@kernel
def _without_directions(gram: Complexes, taken: Complexes) -> Complexes:
    """The orthonormal rows of `taken` are projected out. Something is left even of a channel of low rank."""
    rest, floor = np.zeros(gram.shape, np.complex128), 1e-9 * math.sqrt(group_energies(gram, len(gram))[0])
    for r in range(len(gram)):
        rest[r, r], gram[r, r] = 1, gram[r, r] + floor
        for c in range(len(gram)):
            for earlier in range(len(taken)):
                rest[r, c] -= taken[earlier, r] * taken[earlier, c].conjugate()
    return product(rest, product(gram, rest))


@kernel
def first_ue_precoder(problem: Problem) -> Complexes:
    beams = dominant_beams(problem.uplink, problem.streams)
    rescale(beams, 1 / math.sqrt(problem.streams))
    return beams


@kernel
def downlink_gains(problem: Problem) -> Complexes:
    """(sending antennas, K_dl), through the UEs' strongest directions."""
    return through_ue_beams(problem.downlink, dominant_beams(problem.downlink, problem.streams))


@kernel
def fit_to_limits(precoder: Complexes, group_size: int, only_down: bool) -> None:
    """Scale all beams together until the busiest AP is at its limit, which keeps their nulls."""
    busiest = 0.0
    for power in group_energies(precoder, group_size):
        busiest = max(busiest, power)
    if busiest > (1 if only_down else 0):
        rescale(precoder, 1 / math.sqrt(busiest))


@kernel
def unit_columns(beams: Complexes) -> Complexes:
    factors = np.zeros(beams.shape[1])
    for k in range(len(factors)):
        for antenna in range(len(beams)):
            factors[k] += abs2(beams[antenna, k])
        factors[k] = 1 / math.sqrt(factors[k])
    return scale_matrix(beams, np.ones(len(beams)), factors)


@kernel
def maximum_ratio_start(problem: Problem) -> Reception:
    """The paper's start, Section IV-D."""
    precoder = unit_columns(downlink_gains(problem))
    fit_to_limits(precoder, problem.ap_antennas, False)
    return receive_mmse(problem, precoder, first_ue_precoder(problem))


@kernel
def _best_sinr(log_drive: float, fairness: float) -> float:
    """The SINR at which a beam's marginal gain meets its cost: rate + α ln(rate) = log_drive."""
    if fairness == 0:  # a beam that is not worth its cost stays faintly on, so that it can return
        return max(math.expm1(log_drive), 1e-3 * math.exp(min(log_drive, 0.0)), _LEAST_SINR)
    log_rate = math.log(log_drive) if log_drive > 1 else min(log_drive / fairness, 0.0)
    for _ in range(3):
        rate = math.exp(log_rate)
        log_rate -= (rate + fairness * log_rate - log_drive) / (rate + fairness)
    return max(math.expm1(math.exp(log_rate)), _LEAST_SINR)


@kernel
def _priced_beams(
    heard: Reception, prices: Reals, nu: Reals, noise_costs: Reals, log_worths: Reals, fairness: float
) -> Complexes:
    """The APs' beams at these prices of interference, of each AP's power, and of each antenna's noise."""
    gains, interference = heard.ap_gains, heard.interference
    (antennas, outputs), streams = gains.shape, heard.beams.precoder.shape[1]
    group_size = antennas // len(nu)
    antenna_scale = np.empty(antennas)
    output_scale = np.empty(outputs)
    amplitude = np.empty(streams)
    for group in range(len(nu)):
        for antenna in range(group * group_size, (group + 1) * group_size):
            antenna_scale[antenna] = 1 / math.sqrt(nu[group] + noise_costs[antenna])
    for output in range(outputs):
        output_scale[output] = math.sqrt(prices[output])
    tall = scale_matrix(gains, antenna_scale, output_scale)
    errors, directions = wiener(tall, streams)
    for k in range(streams):
        captured = 1 - errors[k, k].real
        if captured < 0.5:  # the difference would lose a weak UE's digits
            captured = 0.0
            for antenna in range(antennas):
                captured += (directions[antenna, k].conjugate() * tall[antenna, k]).real
            captured = max(captured, 1e-100)
        signal_per_cost = captured / (errors[k, k].real * prices[k])
        sinr = _best_sinr(log_worths[k] + math.log(signal_per_cost / interference[k]), fairness)
        amplitude[k] = math.sqrt(sinr * interference[k] * prices[k]) / captured
    return scale_matrix(directions, antenna_scale, amplitude)


@kernel
def _update_prices(nu: Reals, beams: Complexes, noise_costs: Reals, least_nu: float, exponent: float) -> None:
    """Move the whole price of each group's power, of which only ν is free, by the power that it used."""
    group_size, total = len(beams) // len(nu), 0.0
    power = group_energies(beams, group_size)
    for group in range(len(nu)):
        fixed = 0.0
        for antenna in range(group * group_size, (group + 1) * group_size):
            fixed += noise_costs[antenna] / group_size
        factor = min(max(power[group], 1e-3), 1e6) ** exponent
        nu[group] = max(nu[group] * factor + fixed * (factor - 1), 0.0)
        total += nu[group]
    for group in range(len(nu)):
        nu[group] = max(nu[group], LEAST_PRICE * total / len(nu), least_nu)


@kernel
def _zero_forcing(problem: Problem) -> Complexes:
    gains = downlink_gains(problem)
    rescale(gains, math.sqrt(len(problem.sending) / max(gains.shape[1], 1)))
    precoder = unit_columns(wiener(gains, gains.shape[1])[1])
    fit_to_limits(precoder, problem.ap_antennas, False)
    return precoder


@kernel
def priced_start(
    problem: Problem, order: float, settings: StartSettings
) -> tuple[Reception, Reals, Reals, Reals]:
    """Beams near a stationary point, the prices ν of the APs' and the UEs' power, and the streams' discounts.

    Each round prices interference at the loss that it causes, points every beam along its cheapest
    direction, and sets its power where the marginal gain equals the cost. A precoder and a combiner that
    null each other's strong cross-link can no longer move, so the AP-to-AP channel starts softened and
    hardens round by round. That lets the two sides share the nulling. A UE's antennas lock against the APs'
    in the same way, and more noise in the early rounds frees them. In an overloaded network a UE that
    happens to be nulled early gets so high a price that it stays nulled, which the relief prevents.
    """
    down_count = len(problem.downlink)
    up_count = len(problem.uplink)
    rounds = settings.rounds
    fairness = 1 - max(order, START_ORDER)  # α: the rounds maximise Σ worth · rate^(1 - α) / (1 - α)
    precoder, ue_precoder = _zero_forcing(problem), first_ue_precoder(problem)
    nu, ue_nu = np.zeros(len(problem.sending)), np.zeros(up_count)
    prices, thermal_costs = np.empty(len(problem.ues)), np.empty(len(problem.ues))
    discounts, enough = np.ones(len(problem.ues)), ceiling_sinr(problem.max_rate, problem.gap)
    for index in range(rounds if down_count or problem.ue_side else 0):
        hardening = (settings.last_ceiling / settings.first_ceiling) ** (index / max(rounds - 1, 1))
        earliness = max(1 - index / (EARLY_SHARE * rounds), 0.0)
        extra_noise = settings.first_noise**earliness - 1
        relief = settings.first_relief * earliness**3
        heard = receive_softened(
            problem, precoder, ue_precoder, settings.first_ceiling * hardening, extra_noise
        )
        if not GENERAL or is_ideal(problem):
            log_worths = log_slope_factors(heard.rates, problem.weights, order, fairness)
        else:
            if all_reach(heard.sinr, enough):  # then nothing is left to gain, if the true network agrees
                finished = _finished(problem, precoder.copy(), ue_precoder)
                if all_reach(finished.sinr, enough):
                    return finished, nu, ue_nu, discounts
            update_discounts(discounts, heard.sinr, _RESERVE * enough, _DISCOUNT_STEP)
            log_worths = log_stream_worths(problem, heard.sinr, order, fairness, discounts)
        for k in range(len(prices)):
            sinr, noise = max(heard.sinr[k], _LEAST_SINR), max(heard.noise[k], 1e-280)
            marginal = math.exp(log_worths[k] - fairness * math.log(max(heard.rates[k], _LEAST_SINR)))
            cost = max(marginal * sinr / (1 + sinr) * noise / heard.interference[k], 1e-100)
            cost /= 1 + relief * sinr
            # Steeper prices would oscillate undamped.
            thermal_costs[k] = math.sqrt(cost * thermal_costs[k]) if index and fairness > 1 else cost
            prices[k] = thermal_costs[k] / noise
        noise_costs = noise_prices(problem, heard.beams, prices)
        if down_count:
            fair_nu = 0.0  # at the optimum, all power is worth about as much as all thermal noise costs
            for k in range(down_count):
                fair_nu += thermal_costs[k] * (1 + extra_noise) / len(nu)
            nu = nu if index else np.full(len(nu), fair_nu)
            precoder = _priced_beams(heard, prices, nu, noise_costs, log_worths, fairness)
            _update_prices(nu, precoder, noise_costs, LEAST_PRICE**2 * fair_nu, settings.price_exponent)
        if GENERAL and problem.ue_side:
            ue_nu = ue_nu if index else thermal_costs[down_count:] * (1 + extra_noise)
            ue_precoder = _priced_ue_beams(
                problem,
                heard,
                prices,
                ue_nu,
                noise_costs[len(precoder) :],
                log_worths,
                fairness,
                settings.price_exponent,
            )
    return _finished(problem, precoder, ue_precoder), nu, ue_nu, discounts


@kernel
def _finished(problem: Problem, precoder: Complexes, ue_precoder: Complexes) -> Reception:
    # Where power brings noise or no rate, the best beams may leave every AP below its limit.
    fit_to_limits(precoder, problem.ap_antennas, len(problem.noise_gains) > 0 or problem.max_rate < math.inf)
    return receive_mmse(problem, precoder, ue_precoder)


@kernel
def _priced_ue_beams(
    problem: Problem,
    heard: Reception,
    prices: Reals,
    ue_nu: Reals,
    noise_costs: Reals,
    log_worths: Reals,
    fairness: float,
    exponent: float,
) -> Complexes:
    """The same for each uplink UE's own antennas, whose streams share one limit. Updates `ue_nu`."""
    down_count, count, n = len(problem.downlink), len(problem.ues), problem.uplink.shape[2]
    beams = np.empty((count - down_count, n), np.complex128)
    antenna_scale = np.empty(n)
    output_scale = np.empty(count)
    for output in range(count):
        output_scale[output] = math.sqrt(prices[output])
    for first in range(0, count - down_count, problem.streams):
        end, least_nu = first + problem.streams, 0.0
        for k in range(first, end):
            ue = down_count + k
            for antenna in range(n):
                antenna_scale[antenna] = 1 / math.sqrt(ue_nu[first] + noise_costs[k * n + antenna])
            beam, gain = whitened_match(
                scale_matrix(ue_gains(problem, heard.beams, k), antenna_scale, output_scale), ue
            )
            gain, interference = max(gain, 1e-100), heard.interference[ue]
            log_drive = log_worths[ue] + math.log(gain / (prices[ue] * interference))
            sinr = _best_sinr(log_drive, fairness)
            rescale(scale_rows(beam, antenna_scale), math.sqrt(sinr * interference * prices[ue]) / gain)
            is_usable = (
                1e-280 < group_energies(beam, n)[0] < math.inf
            )  # max-min's prices can span more than a double
            for antenna in range(n):
                beams[k, antenna] = beam[antenna, 0] if is_usable else heard.beams.ue_precoder[k, antenna]
            least_nu += LEAST_PRICE * prices[ue] * heard.noise[ue]
        own = beams[first:end].reshape(problem.streams * n, 1)
        _update_prices(ue_nu[first : first + 1], own, noise_costs[first * n : end * n], least_nu, exponent)
        power = group_energies(own, len(own))[0]
        rescale(own, math.sqrt(min(max(power, _LEAST_UE_POWER), 1.0) / power))
    return beams
