"""The `cvxpy` engine's solves, timed, and each also given to the compiled solver."""

import math
from typing import Any

import numpy as np

from ...beamforming.kernels.newton import solve_inner
from ...beamforming.kernels.reception import receive_mmse
from ...beamforming.kernels.start import maximum_ratio_start
from ...beamforming.kernels.surrogate import ap_side
from ...beamforming.kernels.utility import GEOMEAN
from ...beamforming.reduction import make_problem
from ...beamforming.reference.conic import solve_ap_side
from ...beamforming.slot_solvers import PAPER_ITERATIONS, PAPER_TOLERANCE
from ...network import Channels
from ...support.timing import timed


def yardstick(channels: Channels, eta: np.ndarray) -> dict[str, Any]:
    problem = make_problem(channels, eta == 0, eta == 1, np.ones(channels.num_ues))
    heard, seconds, errors, nu = maximum_ratio_start(problem), 0.0, [0.0], np.empty(0)
    for _ in range(PAPER_ITERATIONS):
        spent, (precoder, outcome) = timed(solve_ap_side, problem, heard, GEOMEAN)
        seconds += spent
        if outcome.usable:
            solved = solve_inner(
                ap_side(problem, heard, GEOMEAN, False), nu, np.empty(0), PAPER_TOLERANCE, False
            )
            errors.append(abs(solved.value / outcome.value - 1))
            heard, nu = receive_mmse(problem, precoder, heard.beams.ue_precoder), solved.nu
    final = math.exp(np.log(heard.rates).mean()) / math.log(2)
    return {
        "yardstick_s": seconds,
        "inner_error": max(errors),
        "ecos_solved": len(errors) - 1,
        "cvxpy": final,
    }
