"""The FP iteration for a fixed η on the compiled solver, from networks' arrays to their SINRs."""

from typing import Any

import numpy as np

from ...network.flat import NetworkBatch, unbatch
from ...network.signals import fill_sinrs
from ...support.arrays import Bools, Complexes, Ints, Reals
from ...support.compiled import GENERAL, kernel, plain_form
from .linalg import paste
from .newton import solve_inner
from .problem import Iterate, Problem, expand_beams, reduce_network
from .radio import all_reach, ceiling_sinr, is_ideal, match_weights, true_value
from .reception import receive_mmse
from .start import START_ORDER, maximum_ratio_start, priced_start
from .start_settings import StartSettings
from .surrogate import ap_side, ue_side


@kernel
def iterate_fp(
    problem: Problem, order: float, settings: StartSettings, iterations: int, tolerance: float
) -> tuple[Iterate, int, float]:
    """The beams, the iterations done, and the largest duality gap.

    With no priced rounds this is the paper's iteration: from maximum ratio, and without the leakage terms.
    If N > 1 the UE side follows each AP side. A solve that fails ends it all at the last iterate.
    """
    leakage, empty = settings.rounds > 0, np.empty(0)
    if GENERAL and not leakage:
        heard, nu, ue_nu, discounts = maximum_ratio_start(problem), empty, empty, empty
    else:
        heard, nu, ue_nu, discounts = priced_start(problem, order, settings)
    # FP knows neither a limit that streams share nor a highest rate, at which nothing is left to gain.
    if GENERAL and (
        problem.streams > 1 or all_reach(heard.sinr, ceiling_sinr(problem.max_rate, problem.gap))
    ):
        return heard.beams, 0, 0.0
    # One antenna's power is a number that the rounds have settled, unless they approximate the objective.
    ue_step = problem.uplink.shape[2] > 1 or (problem.ue_side and order < START_ORDER)
    gap, done, first, weights = 0.0, 0, heard, problem.weights
    while done < iterations:
        if GENERAL and not is_ideal(problem):
            weights = match_weights(problem, heard.sinr, order, discounts)
        if len(problem.downlink):
            solved = solve_inner(
                ap_side(problem, heard, weights, order, leakage), nu, empty, tolerance, False
            )
            gap, nu = max(gap, solved.gap), solved.nu
            if gap > tolerance:
                break
            heard = receive_mmse(problem, solved.beams[0], heard.beams.ue_precoder)
        if GENERAL and len(problem.uplink) and ue_step:
            solved = solve_inner(
                ue_side(problem, heard, weights, order, leakage), ue_nu, empty, tolerance, False
            )
            gap, ue_nu = max(gap, solved.gap), solved.nu
            if gap > tolerance:
                break
            ue_precoder = np.empty(heard.beams.ue_precoder.shape, np.complex128)
            for k, beam in enumerate(solved.beams):
                paste(ue_precoder, k, 0, beam.T)
            heard = receive_mmse(problem, heard.beams.precoder, ue_precoder)
        done += 1
    # Under matched weights a step may cross the corner at the highest rate, and lose.
    if GENERAL and not is_ideal(problem):
        is_worse = true_value(problem, heard.sinr, order) < true_value(problem, first.sinr, order)
        heard = first if is_worse else heard
    return heard.beams, done, gap


@kernel
def solve_batch(
    arrays: tuple[Any, ...],
    which: Ints,
    sends: Bools,
    receives: Bools,
    weights: Reals,
    order: float,
    settings: tuple[Any, ...],
    iterations: int,
    tolerance: float,
) -> tuple[Complexes, Complexes, Complexes, Complexes, Reals, Ints, Reals]:
    """For each job: the fields of `Beams`, their SINRs, the iterations done and the largest duality gap.

    `arrays` are those of a `NetworkBatch`, and job i is on its network `which[i]`.
    """
    networks, jobs = NetworkBatch(*arrays), len(which)
    ues, aps, m, n = networks.h_ue_ap.shape[1:]
    w_ap = np.zeros((jobs, ues, aps, m), np.complex128)
    v_ap = np.zeros((jobs, ues, aps, m), np.complex128)
    w_ue = np.zeros((jobs, ues, n), np.complex128)
    v_ue = np.zeros((jobs, ues, n), np.complex128)
    sinr, done, gaps = np.zeros((jobs, ues)), np.empty(jobs, np.int64), np.empty(jobs)
    for job in range(jobs):
        network = unbatch(networks, which[job])
        problem = reduce_network(network, sends[job], receives[job], weights[job], settings[0] == 0)
        found, done[job], gaps[job] = iterate_fp(
            problem, order, StartSettings(*settings), iterations, tolerance
        )
        expand_beams(problem, found, w_ap[job], v_ap[job], w_ue[job], v_ue[job])
        fill_sinrs(network, w_ap[job], v_ap[job], w_ue[job], v_ue[job], sinr[job])
    return w_ap, v_ap, w_ue, v_ue, sinr, done, gaps


# For the priced start on exact channels, with one antenna and full power at each UE, and an ideal fronthaul.
solve_plain_batch = plain_form(solve_batch)
