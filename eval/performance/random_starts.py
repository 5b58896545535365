"""The best of many climbs from random beams: the yardstick for the starts of `converged`."""

import numpy as np

from ...beamforming.kernels.ascent import ascend
from ...beamforming.kernels.reception import receive_mmse
from ...beamforming.kernels.start import dominant_beams, fit_to_limits
from ...beamforming.objectives import find_objective, objective_value
from ...beamforming.reduction import make_beams, make_problem
from ...network import Channels, rates
from ...network.fading import white_noise

RANDOM_STARTS = 16


def best_of_random_starts(channels: Channels, eta: np.ndarray, objective: str, seed: int) -> float:
    """Each start has Gaussian beams at 0 to -40 dB of full power, and climbs until it settles."""
    problem = make_problem(channels, eta == 0, eta == 1, channels.reachable.astype(np.float64))
    rng, best = np.random.default_rng([seed, 1]), 0.0  # not the draws of the engine or of the network
    for level_db in np.linspace(0, -40, RANDOM_STARTS):
        precoder = white_noise(rng, (problem.downlink.shape[1], len(problem.downlink)))
        fit_to_limits(precoder, problem.ap_antennas, False)
        amplitude = 10 ** (level_db / 20)
        ue_precoder = dominant_beams(problem.uplink) * (amplitude if problem.ue_side else 1.0)
        start = receive_mmse(problem, amplitude * precoder, ue_precoder)
        heard = ascend(problem, start, find_objective(objective).order, 10_000, 1e-5)[0]
        achieved = rates(channels, make_beams(channels, problem, heard.beams))
        best = max(best, objective_value(achieved, objective, channels.reachable))
    return best
