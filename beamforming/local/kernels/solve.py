"""The kernel that Python calls for an η, in the network's own numbering."""

from typing import Any

import numpy as np

from ....support.arrays import Bools, Reals
from ....support.compiled import kernel
from ...kernels.utility import GEOMEAN
from .ascent import STARTS, TOLERANCE, climb, start
from .estimates import Estimates
from .problem import GainArrays, PowerProblem, make_problem


@kernel
def solve(
    network_fields: tuple[Any, ...],
    estimates_fields: tuple[Any, ...],
    clusters: Bools,
    ue_weights: Reals,
    order: float,
    ap_powers_w: Reals,
    ue_powers_w: Reals,
    most_steps: int,
    stop_early: bool,
) -> tuple[Reals, int, float]:
    """The SINRs, and the steps and the promise of `climb`. UEs of weight 0 are left out.

    With `most_steps` of 0 the powers are read. Otherwise they are optimised and written.
    """
    network = GainArrays(*network_fields)
    problem = make_problem(network, Estimates(*estimates_fields), clusters, ue_weights)
    weights, total = np.zeros(len(problem.ues)), 0.0
    for ue in problem.ues:
        total += ue_weights[ue]
    for k in range(len(weights)):
        weights[k] = ue_weights[problem.ues[k]] / total
    powers = np.zeros(len(problem.sender))
    if most_steps:
        start(problem, powers, *STARTS[0])
    else:
        _exchange(network, problem, powers, ap_powers_w, ue_powers_w, False)
    best = climb(problem, weights, order, powers, most_steps, stop_early)
    # A mean that can give up on UEs has an optimum for each choice of them.
    for index in range(1, len(STARTS) if order > GEOMEAN else 1):
        powers = np.zeros(len(powers))
        start(problem, powers, *STARTS[index])
        other = climb(problem, weights, order, powers, most_steps, stop_early)
        best = other if other[0] > best[0] + TOLERANCE else best
    _, powers, sinrs, steps, promise = best
    if most_steps:
        _exchange(network, problem, powers, ap_powers_w, ue_powers_w, True)
    ue_sinrs = np.zeros(len(ue_weights))
    for k in range(len(weights)):
        ue_sinrs[problem.ues[k]] = sinrs[k]
    return ue_sinrs, steps, promise


@kernel
def _exchange(
    network: GainArrays,
    problem: PowerProblem,
    powers: Reals,
    ap_powers_w: Reals,
    ue_powers_w: Reals,
    write: bool,
) -> None:
    """Write the problem's powers in watts, or read them."""
    downlink_ues = len(problem.downlink)
    for k in range(downlink_ues):
        for link in range(problem.first_link[k], problem.first_link[k + 1]):
            if write:
                ap_powers_w[problem.ues[k], problem.link_ap[link]] = powers[link] * network.ap_power_w
            else:
                powers[link] = ap_powers_w[problem.ues[k], problem.link_ap[link]] / network.ap_power_w
    for k in range(downlink_ues, len(problem.ues)):
        i = problem.first_link[downlink_ues] + k - downlink_ues
        if write:
            ue_powers_w[problem.ues[k]] = powers[i] * network.ue_power_w
        else:
            powers[i] = ue_powers_w[problem.ues[k]] / network.ue_power_w
