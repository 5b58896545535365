"""The FP iteration for a fixed η on the compiled solver, from a network's arrays to its rates."""

import math

import numpy as np

from ..network.arrays import Bools, Complexes, Reals
from ..network.compiled import kernel
from .linalg import paste
from .newton import solve_inner
from .problem import expand_beams, reduce_network
from .reception import receive_mmse
from .start import maximum_ratio_start, priced_start
from .surrogate import ap_side, ue_side


@kernel
def iterate_fp(
    h_ue_ap: Complexes,
    h_ap_ap: Complexes,
    h_ue_ue: Complexes,
    uplink: Bools,
    transposed: bool,
    noise_w: float,
    ap_power_w: float,
    ue_power_w: float,
    sends: Bools,
    receives: Bools,
    weights: Reals,
    objective: int,
    priced_rounds: int,
    iterations: int,
    tolerance: float,
) -> tuple[tuple[Complexes, Complexes, Complexes, Complexes], int, float]:
    """The fields of `Beams`, the iterations done, and the largest duality gap.

    With no priced rounds this is the paper's iteration: from maximum ratio, and without the leakage terms.
    If N > 1 the UE side follows each AP side. A solve that fails ends it all at the last iterate.
    The arguments are flat because passing named tuples from Python would cost a sixth of the time.
    """
    problem = reduce_network(
        h_ue_ap,
        h_ap_ap,
        h_ue_ue,
        uplink,
        transposed,
        noise_w,
        ap_power_w,
        ue_power_w,
        sends,
        receives,
        weights,
    )
    leakage, empty = priced_rounds > 0, np.empty(0)
    if leakage:
        heard, nu, ue_nu = priced_start(problem, objective, priced_rounds)
    else:
        heard, nu, ue_nu = maximum_ratio_start(problem), empty, empty
    gap, done = 0.0, 0
    while done < iterations:
        if len(problem.downlink):
            solved = solve_inner(ap_side(problem, heard, objective, leakage), nu, empty, tolerance)
            gap, nu = max(gap, solved.gap), solved.nu
            if gap > tolerance:
                break
            heard = receive_mmse(problem, solved.beams[0], heard.beams.ue_precoder, math.inf)
        if len(problem.uplink) and problem.uplink.shape[2] > 1:
            solved = solve_inner(ue_side(problem, heard, objective, leakage), ue_nu, empty, tolerance)
            gap, ue_nu = max(gap, solved.gap), solved.nu
            if gap > tolerance:
                break
            ue_precoder = np.empty(heard.beams.ue_precoder.shape, np.complex128)
            for k, beam in enumerate(solved.beams):
                paste(ue_precoder, k, 0, beam.T)
            heard = receive_mmse(problem, heard.beams.precoder, ue_precoder, math.inf)
        done += 1
    return expand_beams(problem, heard.beams, len(uplink), len(sends), ap_power_w, ue_power_w), done, gap
