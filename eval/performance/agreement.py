"""How closely the compiled joint solver agrees with cvxpy."""

import numpy as np

from ...baselines.paper.algorithms import begin, entropy_penalty, make_solver
from ...baselines.paper.settings import paper_settings
from ...beamforming.kernels.reception import receive
from ...beamforming.reference.solvers import usable_solver
from ...beamforming.slot_solvers import PAPER_ITERATIONS
from ...network import Channels, Quota
from ...support.seeds import METHOD_DRAWS, make_rng


def joint_errors(channels: Channels, seed: int) -> list[float]:
    """Both solvers on some of the compiled run's inner problems: the first, and three with a penalty."""
    settings, weights = paper_settings("alg1"), np.ones(channels.num_ues)
    relaxation, eta, heard = begin(channels, settings, weights, Quota(), make_rng(seed, METHOD_DRAWS))
    compiled, ecos = (make_solver(relaxation, "geomean", name) for name in ("compiled", usable_solver()))
    free, errors = eta[relaxation.free], []
    for iteration in range(PAPER_ITERATIONS):
        penalty = entropy_penalty(free, iteration, settings.penalty_step)
        step = compiled.ap_side(heard, free, penalty)
        if iteration in (0, 5, 6, 20) and not (other := ecos.ap_side(heard, free, penalty)).failure:
            # Relative to the rates' part, which the penalty can dwarf.
            errors.append(abs(step.value - other.value) / (step.value - float(penalty @ step.eta)))
        free, heard = step.eta, receive(relaxation.problem, step.beams)
    return errors
