"""`flip_gains` in plain NumPy, for a solution that serves every UE. The tests hold the kernel to it."""

import numpy as np
from numpy.typing import ArrayLike

from cellfree_gym.beamforming.flips import FlipGains
from cellfree_gym.beamforming.kernels.flips import (
    CEILING,
    FLIP_ORDER,
    JOINING_PRICES,
    LEAKAGE,
    LEAST_RATE,
    PRICE_EXPONENT,
    PRICE_ROUNDS,
)
from cellfree_gym.beamforming.kernels.noise import added_noise, noise_prices
from cellfree_gym.beamforming.kernels.problem import Iterate, Problem
from cellfree_gym.beamforming.kernels.reception import arrivals_at_aps, receive
from cellfree_gym.beamforming.kernels.start import LEAST_PRICE
from cellfree_gym.beamforming.objectives import check_weights, find_objective
from cellfree_gym.beamforming.reduction import make_problem, scaled_beams
from cellfree_gym.beamforming.solution import Solution
from cellfree_gym.network import Channels
from cellfree_gym.support.arrays import Bools, Complexes, Reals


def _log_objective(rates: Reals, weights: Reals, order: float) -> Reals:
    """Of rates along the last axis."""
    logs = np.log(np.maximum(rates, LEAST_RATE))
    if order == 0:
        return logs @ weights / weights.sum()
    terms = order * (logs + np.log(weights))
    return np.logaddexp.reduce(terms, axis=-1) / order


def _slopes(rates: Reals, weights: Reals, order: float) -> Reals:
    """The gradient of `_log_objective`."""
    rates = np.maximum(rates, LEAST_RATE)
    shares = weights if order == 0 else (weights * rates / rates.min()) ** order
    return shares / shares.sum() / rates


def _error_matrix(rows: Complexes) -> Complexes:
    """(I + AᴴA)⁻¹ for the (APs, M, K) rows of A. The QR form keeps its digits at any SNR."""
    count = rows.shape[2]
    root = np.linalg.qr(np.vstack([rows.reshape(-1, count), np.eye(count)]))[0][-count:]
    return root @ root.conj().T


def _errors(rows: Complexes, scales: Reals) -> Reals:
    """(K,) the diagonal of `_error_matrix`, with each AP's power gains multiplied by its scale."""
    return _error_matrix(rows * np.sqrt(scales)[:, None, None]).diagonal().real


def _changed_errors(rows: Complexes, scales: Reals, turned_scales: Reals) -> Reals:
    """(L, K): `_errors` if each AP alone took its other scale. The kernel gets these by updates of rank M."""
    changed = [
        _errors(rows, np.where(alone, turned_scales, scales)) for alone in np.eye(len(rows), dtype=bool)
    ]
    return np.clip(changed, 1e-12 * _errors(rows, scales), 1)


def _uplink_rates(problem: Problem, beams: Iterate, receives: Bools, softened: bool) -> tuple[Reals, Reals]:
    """The uplink UEs' rates under MMSE combiners: (K_ul,) now, and (L, K_ul) after each flip."""
    arrivals = arrivals_at_aps(problem, beams.precoder, beams.ue_precoder)
    if len(added := added_noise(problem, beams.precoder, beams.ue_precoder)):
        arrivals /= np.sqrt(1 + added[: len(arrivals), None])
    rows = arrivals.reshape(len(receives), problem.ap_antennas, -1)
    up_count = len(problem.uplink)
    leak = (np.abs(rows[receives, :, up_count:]) ** 2).sum((0, 1))
    if leak.size and softened:
        rows[..., up_count:] *= np.sqrt(min(CEILING / max(np.expm1(np.log1p(leak).mean()), 1e-9), 1))
    listens = receives.astype(np.float64)
    before, after = _errors(rows, listens), _changed_errors(rows, listens, 1 - listens)
    return -np.log(before[:up_count]), -np.log(after[:, :up_count])


def _power_prices(rows: Complexes, noise_costs: Reals, spending: Reals, fair_nu: float) -> Reals:
    """The sending APs' ν at which beams that cost `spending` use each AP's power, as in the priced start."""
    nu, down_count = np.full(len(rows), fair_nu), len(spending)
    for _ in range(PRICE_ROUNDS):
        whole = nu + noise_costs
        scaled = rows / np.sqrt(whole)[:, None, None]
        costs = (np.abs(scaled @ (errors := _error_matrix(scaled))[:, :down_count]) ** 2).sum(axis=1)
        kept = errors.diagonal().real[:down_count]
        power = costs @ (spending / np.maximum(kept * (1 - kept), 1e-300)) / whole
        nu = whole * np.clip(power, 1e-3, 1e3) ** PRICE_EXPONENT - noise_costs
        nu = np.maximum(nu, LEAST_PRICE * max(nu.mean(), LEAST_PRICE * fair_nu))
    return nu


def _signal_per_cost(errors: Reals) -> Reals:
    return np.maximum(1 / errors - 1, 1e-15)


def flip_gains(
    channels: Channels, solution: Solution, weights: ArrayLike | None = None, softened: bool = True
) -> FlipGains:
    everywhere, receives, m = np.ones(channels.num_aps, bool), solution.eta == 1, channels.ap_antennas
    ue_weights = check_weights(weights, channels.num_ues) * channels.reachable
    problem = make_problem(channels, everywhere, everywhere, ue_weights * (solution.rates > 0))
    beams, down_count = scaled_beams(problem, solution), len(problem.downlink)
    heard, order = receive(problem, beams), max(find_objective(solution.objective).order, FLIP_ORDER)
    gains = FlipGains(np.zeros(len(receives)), np.zeros(len(receives)))

    def change(rates: Reals, ues: slice, before: Reals) -> Reals:
        both = np.tile(heard.rates, (2, *rates.shape[:-1], 1))
        both[0, ..., ues], both[1, ..., ues] = before, rates
        return np.diff(_log_objective(both, problem.weights, order), axis=0)[0]

    if len(problem.uplink):
        before, after = _uplink_rates(problem, beams, receives, softened)
        gains.uplink[:] = change(after, slice(down_count, None), before)
    if down_count:
        spending = _slopes(heard.rates, problem.weights, order) * heard.sinr / (1 + heard.sinr)
        prices, down = spending / heard.interference, slice(down_count)
        rows = (heard.ap_gains * np.sqrt(prices)).reshape(len(receives), m, -1)
        rows[..., down_count:] *= LEAKAGE if softened else 1.0
        noise_costs = noise_prices(problem, beams, prices)[: rows.shape[0] * m].reshape(-1, m).mean(axis=1)
        fair_nu = max((prices * heard.noise)[down].sum() / np.count_nonzero(~receives), 1e-200)
        nu = np.zeros(len(receives))
        nu[~receives] = _power_prices(rows[~receives], noise_costs[~receives], spending[down], fair_nu)
        # The dual function: an AP that leaves takes its ν along, and one that joins adds the ν that is least.
        duals = []
        for joining_nu in JOINING_PRICES * nu[~receives].mean():
            scales = 1 / (np.where(receives, joining_nu, nu) + noise_costs)
            ratios = _signal_per_cost(_changed_errors(rows, scales * ~receives, scales * receives)[:, down])
            ratios /= _signal_per_cost(_errors(rows, scales * ~receives)[down])
            rates = np.log1p(heard.sinr[down] * ratios)
            duals.append(change(rates, down, heard.rates[down]) + np.where(receives, joining_nu, -nu))
        gains.downlink[:] = np.min(duals, axis=0)
    return gains
