"""The paper's joint inner problems in cvxpy, as it states them."""

from typing import Any

import cvxpy as cp
import numpy as np

from ...beamforming.kernels.reception import Reception, arrivals_at_aps, arrivals_at_ue
from ...beamforming.reference.conic import (
    ComplexVariable,
    downlink_surrogates,
    maximise,
    objective_of,
    uplink_surrogates,
    wiener_factors,
    within_limits,
)
from ...support.arrays import Complexes, Ints, Reals
from .relaxation import Relaxation, Step


def _combiner_surrogate(
    heard: Reception, ue: int, arrivals: Complexes, own: int
) -> tuple[ComplexVariable, Any]:
    """A combiner as a variable, and its UE's f_k. The streams' `arrivals` keep the last precoders, (24)."""
    combiner, factor = ComplexVariable(len(arrivals), 1), wiener_factors(heard)[ue]
    target = np.zeros((arrivals.shape[1], 2))
    target[own, 0] = np.sqrt(1 + heard.sinr[ue])
    errors = cp.vstack([combiner.times((factor * arrivals).conj().T) - target, abs(factor) * combiner.parts])
    return combiner, np.log1p(heard.sinr[ue]) + 1 - cp.square(cp.norm(cp.vec(errors, order="C")))


class CvxpySolver:
    def __init__(self, relaxation: Relaxation, order: float, solver: str) -> None:
        self.relaxation, self.order, self.solver = relaxation, order, solver

    def ap_side(self, heard: Reception, last_eta: Reals, penalty: Reals) -> Step:
        """(22), (32), (48) or (49): η, the AP precoders and the AP combiners."""
        relaxation, problem = self.relaxation, self.relaxation.problem
        m, down_count = problem.ap_antennas, len(problem.downlink)
        eta = cp.Variable(max(len(last_eta), 1))  # cvxpy has no empty variables
        constraints, surrogates, combiners = [eta >= 0, eta <= 1], [], []  # (61b)

        def limit(share: Any, places: Ints) -> Any:
            """`share` at the free APs, and 1 at the pre-selected ones."""
            return (places[:, None] == np.arange(eta.size)) @ share + (places < 0)

        if len(last_eta):
            constraints += [
                relaxation.count_range[0] <= cp.sum(eta),
                cp.sum(eta) <= relaxation.count_range[1],
            ]
        if down_count:
            precoder, rates = downlink_surrogates(problem, heard)
            powers = cp.square(precoder.group_norms(m))
            constraints.append(powers <= limit(1 - eta, relaxation.sending_free))  # (16d,e)
            surrogates.append(rates)
        arrivals = arrivals_at_aps(problem, heard.beams.precoder, heard.beams.ue_precoder)
        for k in range(len(problem.uplink)):
            combiner, rate = _combiner_surrogate(heard, down_count + k, arrivals, k)
            powers = cp.square(combiner.group_norms(m))
            constraints.append(powers <= limit(eta, relaxation.receiving_free))  # (16c)
            combiners.append(combiner)
            surrogates.append(rate)
        goal = objective_of(cp.hstack(surrogates), problem.weights, self.order)
        outcome = maximise(goal + penalty @ eta if len(last_eta) else goal, constraints, self.solver)
        if not outcome.usable:
            return Step(heard.beams, last_eta, 0.0, None, f"{self.solver} ended with status {outcome.status}")
        found, beams = np.clip(np.asarray(eta.value), 0, 1), heard.beams
        if down_count:
            beams = beams._replace(
                precoder=within_limits(precoder.value, limit(1 - found, relaxation.sending_free), m)
            )
        if combiners:
            limits = limit(found, relaxation.receiving_free)
            beams = beams._replace(
                combiner=np.hstack([within_limits(one.value, limits, m) for one in combiners])
            )
        return Step(beams, found[: len(last_eta)], outcome.value, outcome.gap, "")

    def ue_side(self, heard: Reception, eta: Reals) -> Step:
        """(36): the UEs' precoders and combiners."""
        problem, beams = self.relaxation.problem, heard.beams
        n, down_count, variables, surrogates = problem.uplink.shape[2], len(problem.downlink), [], []
        for k in range(down_count):
            combiner, rate = _combiner_surrogate(
                heard, k, arrivals_at_ue(problem, beams.precoder, beams.ue_precoder, k), 0
            )
            variables.append(combiner)
            surrogates.append(rate)
        if len(problem.uplink):
            precoders, rates = uplink_surrogates(problem, heard)
            variables += precoders
            surrogates.append(rates)
        goal = objective_of(cp.hstack(surrogates), problem.weights, self.order)
        limits = [variable.group_norms(n) <= 1 for variable in variables]  # (26b), (26c)
        outcome = maximise(goal, limits, self.solver)
        if not outcome.usable:
            return Step(beams, eta, 0.0, None, f"{self.solver} ended with status {outcome.status}")
        found = np.array([within_limits(variable.value, 1.0, n)[:, 0] for variable in variables])
        beams = beams._replace(ue_combiner=found[:down_count], ue_precoder=found[down_count:])
        return Step(beams, eta, outcome.value, outcome.gap, "")
