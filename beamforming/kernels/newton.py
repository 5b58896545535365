"""The compiled solver of the inner problems: primal-dual Newton steps on the dual, with a log barrier.

Many power limits are slack at high SINR, so their ν tend to 0. Multiplicative updates and projected Newton
steps stall there, and the barrier does not. Every solve is certified by the gap between the dual bound and
the value of feasible beams.

Where power is spare, many beams are optimal. A centred solve ends at the barrier function's minimum, which is the
one among them that is furthest from all limits. Interior-point solvers such as ECOS end near it too.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Complexes, Reals
from ...support.compiled import GENERAL, kernel
from .dual import feasible_beams
from .linalg import dot
from .newton_step import DualPoint, dual_point, newton_direction, normalise_omega, slacks
from .surrogate import Surrogate, surrogate_rates
from .utility import GEOMEAN, MAXMIN, SUMRATE, utility

MAX_STEPS = 150
_WARM_BARRIER = 0.003  # of a typical ν: enough to let a slack limit bind again
# For centred solves. The last centre is a good start, so the barrier begins lower.
_CENTRED_WARM_BARRIER, _OFF_CENTRE, _CENTRING_STEPS = 1e-5, 0.003, 10


class InnerSolution(NamedTuple):
    beams: list[Complexes]  # feasible, one matrix for each block
    eta: Reals
    nu: Reals  # a warm start for the next problem
    value: float  # nats, with the penalty
    gap: float  # relative to the objective; at most 1
    steps: int


@kernel
def solve_inner(
    surrogate: Surrogate, last_nu: Reals, last_eta: Reals, tolerance: float, centred: bool
) -> InnerSolution:
    """Solve to a relative duality gap of `tolerance`. An empty `last_nu` asks for a cold start."""
    ues = len(surrogate.base)
    # Gaps are relative to the objective, unless a penalty is so much larger that it would drown the digits.
    least_scale = 1e-4 * math.sqrt(dot(surrogate.penalty, surrogate.penalty)) + 1e-280
    scale = first_scale = max(utility(surrogate.rates, surrogate.weights, surrogate.order), least_scale)
    multipliers, barrier = _start(
        surrogate, last_nu, scale, _CENTRED_WARM_BARRIER if centred else _WARM_BARRIER
    )
    first_ue = len(multipliers) - ues
    barred = len(multipliers) if surrogate.order == MAXMIN else first_ue
    normal = normalise_omega(multipliers[first_ue:], surrogate.weights, surrogate.order)
    point, eta, length = dual_point(surrogate, multipliers), last_eta.copy(), 0.0
    curvature, descent = np.zeros(len(multipliers)), np.zeros(len(multipliers))
    steps, least_share = 0, 0.3  # of the tolerance that the barrier may take up
    centring_left = _CENTRING_STEPS if centred else 0
    while True:
        multipliers, slack = point.multipliers, slacks(surrogate, point, eta)
        level = dot(multipliers[first_ue:], slack[first_ue:])
        if steps > 0:  # infeasible beams overstate the optimum, and the dual value bounds it
            bound = point.value - dot(surrogate.penalty, eta)
            scale = max(
                first_scale, min(utility(slack[first_ue:], surrogate.weights, surrogate.order), bound) / 2
            )
        if surrogate.order == MAXMIN:
            level -= ues * barrier
        mismatch = complementarity = off_centre = 0.0
        for i in range(len(multipliers)):
            descent[i] = (level * normal[i - first_ue] if i >= first_ue else 0.0) - multipliers[i] * slack[i]
            if i < barred:
                if steps == 0:
                    curvature[i] = max(barrier, abs(descent[i]))
                complementarity += curvature[i]
                mismatch += abs(descent[i] + curvature[i])
                off_centre = max(off_centre, abs(descent[i] + barrier))
            elif surrogate.order != SUMRATE:
                curvature[i] = max(level, scale) * normal[i - first_ue] / (1 - surrogate.order)
        stalled = steps >= MAX_STEPS or (steps > 0 and length == 0)
        is_near = steps > 0 and complementarity < 4 * tolerance * scale
        if is_near and centring_left and off_centre > _OFF_CENTRE * barrier and not stalled:
            centring_left -= 1
        elif is_near or stalled:
            solution = _certify(surrogate, point, eta, first_scale, steps)
            if stalled or solution.gap <= tolerance:
                return solution
            least_share = max(0.7 * least_share, 0.003)
        if steps > 0:  # the barrier never runs far ahead of the error in the slacks
            shrink = 0.05 if length > 0.7 else 0.5
            barrier = max(shrink * complementarity, 0.05 * mismatch, least_share * tolerance * scale) / barred
        for i in range(barred):
            descent[i] += barrier
        step, eta_step = newton_direction(surrogate, point, curvature, descent, normal)
        point, normal, length = _line_search(surrogate, point, step, dot(step, descent), barrier, barred)
        for i in range(barred):
            # The primal-dual update of multiplier × slack, which may fall by at most 100 times.
            kept = max(curvature[i] + length * (barrier - curvature[i] * (1 + step[i])), curvature[i] / 100)
            curvature[i] = max(kept * (1 + length * step[i]), barrier / 100)
        for i in range(len(eta)):
            eta[i] += length * eta_step[i] if length > 0 else 0.0
        steps += 1


@kernel
def _start(surrogate: Surrogate, last_nu: Reals, scale: float, warm_barrier: float) -> tuple[Reals, float]:
    """Multipliers inside their domain, and a barrier weight to match."""
    limits = 2 if len(surrogate.penalty) else 0
    for block in surrogate.blocks:
        limits += len(block.bounds)
    total = 0.0
    for nu in last_nu:
        total += min(nu, scale)
    barrier = (warm_barrier * max(total, 1e-3 * scale) if len(last_nu) else 0.1 * scale) / limits
    multipliers = np.empty(limits + len(surrogate.base))
    for i in range(limits):
        multipliers[i] = barrier + (last_nu[i] if len(last_nu) else 0.0)
    for k, weight in enumerate(surrogate.weights):
        rate = max(surrogate.rates[k], 1e-140)
        if surrogate.order < 0:
            multipliers[limits + k] = weight * max(scale / (weight * rate), 1e-140)
        else:
            multipliers[limits + k] = weight / rate if surrogate.order == GEOMEAN else weight
    if GENERAL and len(surrogate.penalty):
        _balance(surrogate, multipliers[:limits])
    return multipliers, barrier


@kernel
def _balance(surrogate: Surrogate, nu: Reals) -> None:
    """Raise multipliers until each relaxed η_ℓ drops out of the Lagrangian. Newton steps keep it so."""
    totals, start = np.zeros((2, len(surrogate.penalty))), 0
    for block in surrogate.blocks:
        for group, free in enumerate(block.free):
            if free >= 0:
                totals[int(block.slope > 0), free] += nu[start + group]
        start += len(block.bounds)
    start = 0
    for block in surrogate.blocks:
        for group, free in enumerate(block.free):
            if free >= 0:
                excess = totals[1, free] - totals[0, free] + surrogate.penalty[free] + nu[-2] - nu[-1]
                nu[start + group] *= 1 + max(-block.slope * excess, 0.0) / totals[int(block.slope > 0), free]
        start += len(block.bounds)


@kernel
def _line_search(
    surrogate: Surrogate, point: DualPoint, step: Reals, slope: float, barrier: float, barred: int
) -> tuple[DualPoint, Reals, float]:
    """Backtrack until the barrier function falls. Returns the point, its ω's normal and the step length."""
    first_ue, length = len(step) - len(surrogate.base), 1.0
    for change in step:
        length = min(length, -0.99 / change) if change < 0 else length
    normal = np.empty(0)
    for _ in range(20):
        trial, log_ratio = np.empty(len(step)), 0.0
        for i in range(len(step)):
            trial[i] = point.multipliers[i] * (1 + length * step[i])
            log_ratio += math.log1p(length * step[i]) if i < barred else 0.0
        normal = normalise_omega(trial[first_ue:], surrogate.weights, surrogate.order)
        moved = dual_point(surrogate, trial)
        if moved.value - barrier * log_ratio <= point.value - 1e-4 * length * slope + 1e-12 * abs(
            point.value
        ):
            return moved, normal, length
        length *= 0.4
    return point, normal, 0.0


@kernel
def _certify(
    surrogate: Surrogate, point: DualPoint, eta: Reals, least_scale: float, steps: int
) -> InnerSolution:
    """Make the iterate feasible, and measure its value against the dual bound."""
    feasible, count = np.empty(len(eta)), 0.0
    for i in range(len(eta)):
        feasible[i] = min(max(eta[i], 0.0), 1.0)
        count += feasible[i]
    beams = []
    for index, block in enumerate(surrogate.blocks):
        beams.append(feasible_beams(block, point.blocks[index], feasible))
    reached = utility(surrogate_rates(surrogate, beams), surrogate.weights, surrogate.order)
    value = reached + dot(surrogate.penalty, feasible)
    gap = abs(point.value - value) / max(reached, least_scale)
    if not gap < 1 or not surrogate.count_range[0] - 1e-6 <= count <= surrogate.count_range[1] + 1e-6:
        gap = 1.0
    nu = point.multipliers[: len(point.multipliers) - len(surrogate.base)]
    return InnerSolution(beams, feasible, nu, value, gap, steps)
