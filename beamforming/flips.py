"""Every flip's gain, estimated from one solution. docs/baselines.md has the derivation.

Turning an AP adds its antennas to one direction and takes them from the other. With the other beams fixed,
each is an update of rank M to a K × K matrix, so all L flips together cost a few rewards.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Channels
from ..support.arrays import Bools, Complexes, Reals
from .kernels.noise import added_noise, noise_prices
from .kernels.problem import Iterate, Problem
from .kernels.reception import arrivals_at_aps, receive
from .kernels.start import LEAST_PRICE
from .objectives import check_weights
from .reduction import make_problem, scaled_beams
from .solution import Solution

_ORDERS = {"sumrate": 1.0, "maxmin": -8.0}  # of the power means; that of max-min is smoothed
_LEAST_RATE = 1e-12
_PRICE_ROUNDS, _PRICE_EXPONENT = 6, 0.8
_JOINING_PRICES = np.geomspace(1e-3, 30, 8)  # of the mean ν
# The engine would null a flipped AP's cross-links again, so the estimates see them softened: a typical stream's
# interference over the noise in the uplink, and the leakage's amplitude in the downlink.
_CEILING, _LEAKAGE = 5.0, 0.3


class FlipGains(NamedTuple):
    """(L,) estimated changes in the logarithm of the objective, if that AP alone turned."""

    uplink: Reals
    downlink: Reals

    @property
    def total(self) -> Reals:
        return self.uplink + self.downlink


def _log_objective(rates: Reals, weights: Reals, objective: str) -> Reals:
    """Of rates along the last axis."""
    logs = np.log(np.maximum(rates, _LEAST_RATE))
    if objective == "geomean":
        return logs @ weights / weights.sum()
    terms = _ORDERS[objective] * (logs + np.log(weights))
    return np.logaddexp.reduce(terms, axis=-1) / _ORDERS[objective]


def _slopes(rates: Reals, weights: Reals, objective: str) -> Reals:
    """The gradient of `_log_objective`."""
    rates = np.maximum(rates, _LEAST_RATE)
    shares = weights if objective == "geomean" else (weights * rates / rates.min()) ** _ORDERS[objective]
    return shares / shares.sum() / rates


def _error_matrix(rows: Complexes) -> Complexes:
    """(I + AᴴA)⁻¹ for the (APs, M, K) rows of A. The QR form keeps its digits at any SNR."""
    count = rows.shape[2]
    root = np.linalg.qr(np.vstack([rows.reshape(-1, count), np.eye(count)]))[0][-count:]
    return root @ root.conj().T


def _changed_errors(errors: Complexes, rows: Complexes, scales: Reals) -> Reals:
    """(APs, scales, K): the diagonal of `errors` after each AP's rows join with each scale. -1 takes them out."""
    pulls = rows @ errors
    leverages, modes = np.linalg.eigh(pulls @ rows.conj().transpose(0, 2, 1))
    powers = np.abs(modes.conj().transpose(0, 2, 1) @ pulls) ** 2  # (APs, M, K)
    factors = scales[..., None] / np.maximum(1 + scales[..., None] * leverages[:, None], 1e-14)
    diagonal = errors.diagonal().real
    return np.clip(diagonal - factors @ powers, 1e-12 * diagonal, 1)


def _uplink_rates(problem: Problem, beams: Iterate, receives: Bools, softened: bool) -> tuple[Reals, Reals]:
    """The uplink UEs' rates under MMSE combiners: (K_ul,) now, and (L, K_ul) after each flip."""
    arrivals = arrivals_at_aps(problem, beams.precoder, beams.ue_precoder)
    if len(added := added_noise(problem, beams.precoder, beams.ue_precoder)):
        arrivals /= np.sqrt(1 + added[: len(arrivals), None])
    rows = arrivals.reshape(len(receives), problem.ap_antennas, -1)
    up_count = len(problem.uplink)
    leak = (np.abs(rows[receives, :, up_count:]) ** 2).sum((0, 1))
    if leak.size and softened:
        rows[..., up_count:] *= np.sqrt(min(_CEILING / max(np.expm1(np.log1p(leak).mean()), 1e-9), 1))
    errors = _error_matrix(rows[receives])
    flipped = _changed_errors(errors, rows, np.where(receives, -1.0, 1.0)[:, None])[:, 0]
    return -np.log(errors.diagonal().real[:up_count]), -np.log(flipped[:, :up_count])


def _power_prices(rows: Complexes, noise_costs: Reals, spending: Reals, fair_nu: float) -> Reals:
    """The sending APs' ν at which beams that cost `spending` use each AP's power, as in the priced start."""
    nu, down_count = np.full(len(rows), fair_nu), len(spending)
    for _ in range(_PRICE_ROUNDS):
        whole = nu + noise_costs
        scaled = rows / np.sqrt(whole)[:, None, None]
        costs = (np.abs(scaled @ (errors := _error_matrix(scaled))[:, :down_count]) ** 2).sum(axis=1)
        kept = errors.diagonal().real[:down_count]
        power = costs @ (spending / np.maximum(kept * (1 - kept), 1e-300)) / whole
        nu = whole * np.clip(power, 1e-3, 1e3) ** _PRICE_EXPONENT - noise_costs
        nu = np.maximum(nu, LEAST_PRICE * max(nu.mean(), LEAST_PRICE * fair_nu))
    return nu


def _signal_per_cost(errors: Reals) -> Reals:
    return np.maximum(1 / errors - 1, 1e-15)


def flip_gains(
    channels: Channels, solution: Solution, weights: ArrayLike | None = None, softened: bool = True
) -> FlipGains:
    """From a solution that an engine made on these channels with these weights.

    Unless `softened`, the cross-links count in full, as if the other direction's beams could not adapt.
    """
    everywhere, receives, m = np.ones(channels.num_aps, bool), solution.eta == 1, channels.ap_antennas
    ue_weights = check_weights(weights, channels.num_ues) * channels.reachable
    if (unserved := (ue_weights > 0) & (solution.rates == 0)).any() and solution.objective != "sumrate":
        return _towards(channels, unserved, receives)
    problem = make_problem(channels, everywhere, everywhere, ue_weights * (solution.rates > 0))
    beams, down_count = scaled_beams(problem, solution), len(problem.downlink)
    heard = receive(problem, beams)
    gains = FlipGains(np.zeros(len(receives)), np.zeros(len(receives)))

    def change(rates: Reals, ues: slice, before: Reals) -> Reals:
        both = np.tile(heard.rates, (2, *rates.shape[:-1], 1))
        both[0, ..., ues], both[1, ..., ues] = before, rates
        return np.diff(_log_objective(both, problem.weights, solution.objective), axis=0)[0]

    if len(problem.uplink):
        before, after = _uplink_rates(problem, beams, receives, softened)
        gains.uplink[:] = change(after, slice(down_count, None), before)
    if down_count:
        spending = _slopes(heard.rates, problem.weights, solution.objective) * heard.sinr / (1 + heard.sinr)
        prices, down = spending / heard.interference, slice(down_count)
        rows = (heard.ap_gains * np.sqrt(prices)).reshape(len(receives), m, -1)
        rows[..., down_count:] *= _LEAKAGE if softened else 1.0
        noise_costs = noise_prices(problem, beams, prices)[: rows.shape[0] * m].reshape(-1, m).mean(axis=1)
        fair_nu = max((prices * heard.noise)[down].sum() / np.count_nonzero(~receives), 1e-200)
        nu = np.outer(receives, _JOINING_PRICES)
        nu[~receives] = _power_prices(rows[~receives], noise_costs[~receives], spending[down], fair_nu)[
            :, None
        ]
        nu[receives] *= nu[~receives].mean()
        whole, signs = nu + noise_costs[:, None], np.where(receives, 1.0, -1.0)[:, None]
        errors = _error_matrix(rows[~receives] / np.sqrt(whole[~receives, :1, None]))
        ratios = _signal_per_cost(_changed_errors(errors, rows, signs / whole)[..., down])
        ratios /= _signal_per_cost(errors.diagonal().real[down])
        # The dual function: an AP that leaves takes its ν along, and one that joins adds the ν that is least.
        dual = change(np.log1p(heard.sinr[down] * ratios), down, heard.rates[down]) + signs * nu
        gains.downlink[:] = dual.min(axis=1)
    return gains


def _towards(channels: Channels, unserved: Bools, receives: Bools) -> FlipGains:
    """The objective is 0 until these UEs get an AP, so only their share of each AP's gain counts."""
    shares = channels.gain_ue_ap[unserved] / channels.gain_ue_ap[unserved].sum(axis=1, keepdims=True)
    sends = channels.uplink[unserved]
    return FlipGains(shares[sends].sum(axis=0) * ~receives, shares[~sends].sum(axis=0) * receives)
