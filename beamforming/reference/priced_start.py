"""The priced start in plain NumPy, one formula to a line, for the geometric mean and UEs of one antenna at
full power.

It is the place to learn the method and to try a change. The tests hold `kernels/start.py` to it.

Noise and power limits are 1, and rates are in nats. There are T sending antennas, R receiving ones, D downlink
UEs and U uplink UEs. The downlink UEs come first, and a gain g delivers the amplitude gᴴw.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from ...support.arrays import Complexes, Reals
from ..kernels.problem import Problem
from ..kernels.start import EARLY_SHARE, LEAST_PRICE
from ..kernels.start_settings import StartSettings


class Heard(NamedTuple):
    gains: Complexes  # (T, D + U) from the sending antennas to each UE's combiner output
    noise: Reals  # (D + U,) the thermal noise at that output
    exposure: Reals  # (D + U, T) the noise that each sending antenna's power causes there
    interference: Reals  # (D + U,) with all noise
    sinr: Reals  # (D + U,)


def ap_powers(precoder: Complexes, ap_antennas: int) -> Reals:
    return (np.abs(precoder) ** 2).sum(axis=1).reshape(-1, ap_antennas).sum(axis=1)


def fit_to_limits(precoder: Complexes, ap_antennas: int) -> Complexes:
    return precoder / np.sqrt(ap_powers(precoder, ap_antennas).max())


def zero_forcing(problem: Problem) -> Complexes:
    """(T, D): regularised as if the APs shared their power equally among the UEs."""
    downlink = problem.downlink[..., 0].T
    load = downlink.shape[1] / len(problem.sending)
    precoder = np.linalg.solve(downlink @ downlink.conj().T + load * np.eye(len(downlink)), downlink)
    return fit_to_limits(precoder / np.linalg.norm(precoder, axis=0), problem.ap_antennas)


def hear(problem: Problem, precoder: Complexes, ceiling: float) -> Heard:
    """With MMSE combiners, and the AP-to-AP channel softened until a typical stream arrives at `ceiling`."""
    downlink, uplink = problem.downlink[..., 0].T, problem.uplink[..., 0].T
    leaked = (np.abs(problem.ap_cross @ precoder) ** 2).sum(axis=0)
    ap_cross = problem.ap_cross * np.sqrt(min(ceiling / np.expm1(np.log1p(leaked).mean()), 1))
    arrivals = np.hstack([ap_cross @ precoder, uplink])  # (11)
    (receivers, senders), (down, up) = ap_cross.shape, problem.ue_cross.shape[:2]
    noise_gains = (
        problem.noise_gains if problem.noise_gains.size else np.zeros((receivers + down, senders + up))
    )
    sent = np.concatenate([ap_powers(precoder, 1), np.ones(up)])
    floors = 1 + noise_gains @ sent  # at each receiving antenna
    combiner = np.linalg.solve(arrivals @ arrivals.conj().T + np.diag(floors[:receivers]), uplink)
    at_ues = np.hstack([downlink.conj().T @ precoder, problem.ue_cross[..., 0, 0]])  # (12)
    powers = np.abs(np.vstack([at_ues, combiner.conj().T @ arrivals])) ** 2  # [receiver, stream]
    taps = np.block(
        [[np.zeros((down, receivers)), np.eye(down)], [np.abs(combiner.T) ** 2, np.zeros((up, down))]]
    )
    interference = taps @ floors + (powers * (1 - np.eye(len(powers)))).sum(axis=1)
    gains = np.hstack([downlink, ap_cross.conj().T @ combiner])
    sinr = powers.diagonal() / interference  # (14), (15)
    return Heard(gains, taps.sum(axis=1), taps @ noise_gains[:, :senders], interference, sinr)


def priced_beams(heard: Heard, prices: Reals, power_prices: Reals, worths: Reals) -> Complexes:
    """(T, D): each beam along its cheapest direction, with the power at which its gain meets its cost."""
    beams = []
    for k, worth in enumerate(worths):
        others, wanted = np.arange(len(prices)) != k, heard.gains[:, k]
        # A beam w costs wᴴ cost w.
        cost = np.diag(power_prices) + (heard.gains * prices * others) @ heard.gains.conj().T
        direction = np.linalg.solve(cost, wanted)
        signal_per_cost = np.vdot(wanted, direction).real
        # worth · ln(rate) - cost is largest where rate + ln(rate) = ln(worth · SINR per cost).
        rate = wrightomega(np.log(worth * signal_per_cost / heard.interference[k]))
        beams.append(direction * np.sqrt(np.expm1(rate) * heard.interference[k]) / signal_per_cost)
    return np.column_stack(beams)


def priced_start(problem: Problem, settings: StartSettings) -> Complexes:
    """(T, D) the precoder, for a problem with at least one downlink UE."""
    down, weights = len(problem.downlink), problem.weights / problem.weights.sum()
    precoder, nu, m = zero_forcing(problem), None, problem.ap_antennas
    for index, ceiling in enumerate(
        np.geomspace(settings.first_ceiling, settings.last_ceiling, settings.rounds)
    ):
        heard = hear(problem, precoder, ceiling)
        rates = np.log1p(heard.sinr)
        # The objective gains worth / rate from one more nat, and loses the price from one more unit of interference.
        worths = weights * np.exp(weights @ np.log(rates))
        prices = worths / rates * heard.sinr / (1 + heard.sinr) / heard.interference
        prices /= (
            1 + settings.first_relief * max(1 - index / (EARLY_SHARE * settings.rounds), 0) ** 3 * heard.sinr
        )
        # All power is worth what the noise costs.
        fair_nu = (prices * heard.noise)[:down].sum() / len(problem.sending)
        nu = np.full(len(problem.sending), fair_nu) if nu is None else nu
        noise_costs = prices @ heard.exposure
        precoder = priced_beams(heard, prices, np.repeat(nu, m) + noise_costs, worths[:down])
        fixed = noise_costs.reshape(-1, m).mean(axis=1)  # the part of an AP's price that ν cannot move
        nu = np.maximum(
            (nu + fixed) * np.clip(ap_powers(precoder, m), 1e-3, 1e6) ** settings.price_exponent - fixed, 0
        )
        nu = np.maximum(nu, LEAST_PRICE * max(nu.mean(), LEAST_PRICE * fair_nu))
    stays_below = problem.noise_gains.size and ap_powers(precoder, m).max() < 1  # more power, more noise
    return precoder if stays_below else fit_to_limits(precoder, m)
