"""The dual function of a whole inner problem, and one Newton direction on it.

The multipliers are one vector: each block's ν, then two for (16f) and (16g) if η is relaxed, then ω. Steps
are relative changes, which makes the system's scale independent of the SNRs. Two kinds of equality bind
the multipliers: each relaxed η_ℓ must drop out of the Lagrangian, and ω is normalised by the objective.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Reals
from ...support.compiled import kernel
from .dual import BlockDual, add_hessian, evaluate
from .linalg import back_substitute, dot, eliminate, padded_zeros
from .surrogate import Surrogate
from .utility import GEOMEAN, SUMRATE


class DualPoint(NamedTuple):
    multipliers: Reals
    value: float  # an upper bound on the inner optimum
    gradient: Reals  # bound - power for each limit, without its η term; then each f_k
    blocks: list[BlockDual]


@kernel
def dual_point(surrogate: Surrogate, multipliers: Reals) -> DualPoint:
    first_ue = len(multipliers) - len(surrogate.base)
    omega, gradient = multipliers[first_ue:], np.empty(len(multipliers))
    rates = gradient[first_ue:]
    for k in range(len(rates)):
        rates[k] = surrogate.base[k]
    value, start, duals = dot(omega, rates), 0, []
    for block in surrogate.blocks:
        dual = evaluate(block, omega, multipliers[start : start + len(block.bounds)], rates)
        for group in range(len(block.bounds)):
            gradient[start + group] = block.bounds[group] - dual.power[group]
        value += dual.value
        start += len(block.bounds)
        duals.append(dual)
    if len(surrogate.penalty):
        gradient[start], gradient[start + 1] = -surrogate.count_range[0], surrogate.count_range[1]
        value += dot(multipliers[start:first_ue], gradient[start:first_ue])
    return DualPoint(multipliers, value, gradient, duals)


@kernel
def slacks(surrogate: Surrogate, point: DualPoint, eta: Reals) -> Reals:
    """The gradient with its η terms: how far each limit is from binding, then each f_k."""
    slack, start, count = point.gradient.copy(), 0, 0.0
    if len(eta):
        for block in surrogate.blocks:
            for group, free in enumerate(block.free):
                if free >= 0:
                    slack[start + group] += block.slope * eta[free]
            start += len(block.bounds)
        for value in eta:
            count += value
        slack[start] += count
        slack[start + 1] -= count
    return slack


@kernel
def newton_direction(
    surrogate: Surrogate, point: DualPoint, curvature: Reals, descent: Reals, normal: Reals
) -> tuple[Reals, Reals]:
    """Solve (Hessian + diag(curvature)) · step + constraints = descent, for the step and the change of η.

    `normal` · (step of ω) is held at zero. Each block's ν is eliminated on its own, which leaves a system
    in ω, η and the multiplier of that normalisation.
    """
    ues = len(surrogate.base)
    relaxed = len(surrogate.penalty)
    multipliers = point.multipliers
    first_ue, shared = len(multipliers) - ues, ues + relaxed + 1
    system, eliminated, start = padded_zeros(shared), [], 0
    for index, block in enumerate(surrogate.blocks):
        groups = len(block.bounds)
        local = padded_zeros(groups + shared)
        add_hessian(
            block, point.blocks[index], multipliers[start : start + groups], multipliers[first_ue:], local
        )
        for group, free in enumerate(block.free):
            local[group, group] += curvature[start + group]
            local[group, groups + shared] = descent[start + group]
            if free >= 0:
                local[group, groups + ues + free] = block.slope * multipliers[start + group]
        eliminate(local, groups)
        _add_corner(system, local, groups, shared, 1.0)
        eliminated.append(local)
        start += groups
    for limit in range(start, first_ue):
        coupling = multipliers[limit] * (1 if limit == start else -1)
        for i in range(ues, ues + relaxed):
            system[i, shared] -= coupling * descent[limit] / curvature[limit]
            for j in range(i, ues + relaxed):
                system[i, j] -= coupling * coupling / curvature[limit]
    for k in range(ues):
        # The sum rate fixes ω at the weights, and a negative pivot freezes an unknown.
        system[k, k] = -1 if surrogate.order == SUMRATE else system[k, k] + curvature[first_ue + k]
        system[k, shared - 1], system[k, shared] = normal[k], system[k, shared] + descent[first_ue + k]
    unknowns = _solve_saddle(system, ues, shared)
    step, start = np.empty(len(multipliers)), 0
    for index, block in enumerate(surrogate.blocks):
        groups = len(block.bounds)
        local_unknowns = np.empty(groups + shared)
        for i in range(shared):
            local_unknowns[groups + i] = unknowns[i]
        back_substitute(eliminated[index], local_unknowns, groups)
        for group in range(groups):
            step[start + group] = local_unknowns[group]
        start += groups
    for limit in range(start, first_ue):
        step[limit] = descent[limit]
        for i in range(ues, ues + relaxed):
            step[limit] -= multipliers[limit] * (1 if limit == start else -1) * unknowns[i]
        step[limit] /= curvature[limit]
    for k in range(ues):
        step[first_ue + k] = unknowns[k]
    return step, unknowns[ues : ues + relaxed]


@kernel
def _add_corner(target: Reals, source: Reals, offset: int, size: int, factor: float) -> None:
    for i in range(size):
        for j in range(np.uintp(i), np.uintp(size + 1)):
            target[i, j] += factor * source[np.uintp(offset + i), np.uintp(offset) + j]


@kernel
def _solve_saddle(system: Reals, positive: int, size: int) -> Reals:
    """Solve a system that is positive definite in its first unknowns, and then negative definite."""
    eliminate(system, positive)
    rest, unknowns = padded_zeros(size - positive), np.empty(size)
    _add_corner(rest, system, positive, size - positive, -1.0)
    eliminate(rest, size - positive)
    back_substitute(rest, unknowns[positive:], size - positive)
    back_substitute(system, unknowns, positive)
    return unknowns


@kernel
def normalise_omega(omega: Reals, weights: Reals, order: float) -> Reals:
    """Scale ω in place so that ω · f bounds the objective of every f. Returns that constraint's normal."""
    normal, level, weight_sum = np.zeros(len(omega)), 0.0, 0.0
    if order == SUMRATE:
        return normal
    dual_order = 1 - 1 / (1 - order)  # of the mean of ω / weight that must be 1
    for weight in weights:
        weight_sum += weight
    for k in range(len(omega)):
        normal[k] = weights[k] / weight_sum if order == GEOMEAN else (omega[k] / weights[k]) ** dual_order
        level += normal[k] * np.log(omega[k] / normal[k]) if order == GEOMEAN else normal[k]
    size = np.exp(level) if order == GEOMEAN else level ** (1 / dual_order)
    for k in range(len(omega)):
        omega[k] /= size
        if order != GEOMEAN:
            normal[k] /= level
    return normal
