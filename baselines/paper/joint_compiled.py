"""The paper's joint inner problems on the compiled solver.

The solves are centred. By (24) the combiners cancel only the last precoder, so among many optimal precoders the
solver must choose one that settles.
"""

import numpy as np

from ...beamforming.kernels.joint import joint_ap_side, joint_ue_side
from ...beamforming.kernels.newton import InnerSolution, solve_inner
from ...beamforming.kernels.reception import Reception
from ...beamforming.kernels.surrogate import Surrogate
from ...beamforming.slot_solvers import PAPER_TOLERANCE
from ...support.arrays import Reals
from .relaxation import Relaxation, Step

_EMPTY = np.empty(0)


def _solve(surrogate: Surrogate, last_nu: Reals, eta: Reals) -> tuple[InnerSolution, str]:
    solved = solve_inner(surrogate, last_nu, eta, PAPER_TOLERANCE, True)
    if solved.gap > PAPER_TOLERANCE and len(last_nu):  # the last problem's multipliers can mislead
        solved = solve_inner(surrogate, _EMPTY, eta, PAPER_TOLERANCE, True)
    failed = solved.gap > PAPER_TOLERANCE
    return solved, f"the compiled solver stopped at a duality gap of {solved.gap:.1e}" if failed else ""


class CompiledSolver:
    """Keeps each side's multipliers from one iteration to the next."""

    def __init__(self, relaxation: Relaxation, order: float) -> None:
        self.relaxation, self.order = relaxation, order
        self._ap_nu = self._ue_nu = _EMPTY

    def ap_side(self, heard: Reception, last_eta: Reals, penalty: Reals) -> Step:
        problem, _, sending_free, receiving_free, count_range = self.relaxation
        surrogate = joint_ap_side(
            problem, heard, self.order, sending_free, receiving_free, penalty, count_range
        )
        solved, failure = _solve(surrogate, self._ap_nu, last_eta)
        self._ap_nu, beams = solved.nu, heard.beams
        if len(problem.uplink):
            beams = beams._replace(combiner=np.hstack(solved.beams[: len(problem.uplink)]))
        if len(problem.downlink):
            beams = beams._replace(precoder=solved.beams[-1])
        return Step(beams, solved.eta, solved.value, solved.gap, failure)

    def ue_side(self, heard: Reception, eta: Reals) -> Step:
        problem = self.relaxation.problem
        solved, failure = _solve(joint_ue_side(problem, heard, self.order), self._ue_nu, _EMPTY)
        self._ue_nu, found = solved.nu, np.array([beam[:, 0] for beam in solved.beams])
        up_count = len(problem.uplink)
        beams = heard.beams._replace(ue_precoder=found[:up_count], ue_combiner=found[up_count:])
        return Step(beams, eta, solved.value, solved.gap, failure)
