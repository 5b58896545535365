"""The paper's inner problems for a fixed η in cvxpy: the reference that the compiled solver must match.

Complex variables are split into [real | imaginary] parts, and each surrogate is one second-order cone.
That was the fastest form for ECOS of those tried, by 2 to 3 times, so it is also the speed yardstick.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...support.arrays import Complexes, Reals
from ..kernels.problem import Problem
from ..kernels.reception import Reception, receive_mmse, ue_gains
from ..kernels.start import maximum_ratio_start
from ..kernels.utility import GEOMEAN, MAXMIN, SUMRATE
from ..slot import Report
from .solvers import usable_solver


class Outcome(NamedTuple):
    status: str
    value: float  # nats
    gap: float | None  # as the solver reports it

    @property
    def usable(self) -> bool:
        return self.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) and math.isfinite(self.value)


class ComplexVariable:
    """A complex matrix, held as the real matrix [Re | Im]."""

    def __init__(self, rows: int, columns: int) -> None:
        self.parts, self.columns = cp.Variable((rows, 2 * columns)), columns

    def times(self, matrix: Complexes) -> Any:
        """matrix @ self, as [Re | Im]."""
        real, imaginary = self.parts[:, : self.columns], self.parts[:, self.columns :]
        return cp.hstack(
            [matrix.real @ real - matrix.imag @ imaginary, matrix.real @ imaginary + matrix.imag @ real]
        )

    def group_norms(self, group_size: int) -> Any:
        """The norm of each AP's rows."""
        return cp.norm(cp.reshape(self.parts, (-1, group_size * 2 * self.columns), order="C"), 2, axis=1)

    @property
    def value(self) -> Complexes:
        parts = np.asarray(self.parts.value)
        return np.ascontiguousarray(parts[:, : self.columns] + 1j * parts[:, self.columns :])


def within_limits(beams: Complexes, limits: Reals | float, group_size: int) -> Complexes:
    """Cut back what a solver's own tolerance let through."""
    power = (np.abs(beams) ** 2).reshape(len(beams) // group_size, -1).sum(axis=1)
    cut = np.minimum(1, np.maximum(limits, 0) / np.maximum(power, 1e-300))
    return beams * np.repeat(np.sqrt(cut), group_size)[:, None]


def wiener_factors(heard: Reception) -> Complexes:
    """√(1 + γ_k) times the scalar that minimises UE k's MSE: the conjugate of s_k in (19)."""
    wanted = heard.amplitudes.diagonal()
    return np.sqrt(1 + heard.sinr) * wanted.conj() / (np.abs(wanted) ** 2 + heard.interference)


def precoder_surrogates(heard: Reception, ues: slice, outputs: Any) -> Any:
    """(23) in nats, ln(1 + γ) + 1 - (1 + γ) · MSE, for the UEs of one direction.

    `outputs` holds their amplitudes s_k · [receiver, stream] as [Re | Im].
    """
    sinr = heard.sinr[ues]
    factors = wiener_factors(heard)[ues]
    heard_power = np.abs(heard.amplitudes[ues]) ** 2
    heard_power[:, ues] = 0
    cross_link_and_noise = heard_power.sum(axis=1) + heard.noise[ues]
    errors = outputs - np.hstack([np.diag(np.sqrt(1 + sinr)), np.zeros((len(sinr), len(sinr)))])
    return (
        np.log1p(sinr)
        + 1
        - np.abs(factors) ** 2 * cross_link_and_noise
        - cp.square(cp.norm(errors, 2, axis=1))
    )


def downlink_surrogates(problem: Problem, heard: Reception) -> tuple[ComplexVariable, Any]:
    """The AP precoder as a variable, and the downlink UEs' f_k."""
    ues = slice(0, len(problem.downlink))
    precoder = ComplexVariable(*heard.beams.precoder.shape)
    rows = wiener_factors(heard)[ues, None] * heard.ap_gains[:, ues].conj().T
    return precoder, precoder_surrogates(heard, ues, precoder.times(rows))


def uplink_surrogates(problem: Problem, heard: Reception) -> tuple[list[ComplexVariable], Any]:
    """Each uplink UE's precoder as a variable, and the uplink UEs' f_k of (37)."""
    ues, factors = slice(len(problem.downlink), None), wiener_factors(heard)
    precoders = [ComplexVariable(problem.uplink.shape[2], 1) for _ in problem.uplink]
    outputs = [
        precoder.times((factors[:, None] * ue_gains(problem, heard.beams, k).conj().T)[ues])
        for k, precoder in enumerate(precoders)
    ]
    stacked = cp.hstack([output[:, part : part + 1] for part in (0, 1) for output in outputs])
    return precoders, precoder_surrogates(heard, ues, stacked)


def objective_of(rates: Any, weights: Reals, order: float) -> Any:
    if order == GEOMEAN:
        return cp.geo_mean(rates, (weights / weights.sum()).tolist(), 4096) if len(weights) > 1 else rates[0]
    if order == SUMRATE:
        return weights @ rates
    weighted = cp.multiply(weights, rates)
    return cp.min(weighted) if order == MAXMIN else cp.pnorm(weighted, order)  # type: ignore[arg-type]


def maximise(goal: Any, constraints: Sequence[Any], solver: str | None = None) -> Outcome:
    solver = solver or usable_solver().upper()
    problem = cp.Problem(cp.Maximize(goal), list(constraints))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an inaccurate solve shows in the status
        try:
            problem.solve(solver=solver)
        except cp.SolverError:
            return Outcome("solver_error", 0.0, None)
    value = problem.solution.opt_val
    details: Any = problem.solver_stats.extra_stats
    gap = details["info"]["relgap"] if solver == "ECOS" else math.nan
    return Outcome(problem.status, float(value), abs(gap) if math.isfinite(gap) else None)


def _with_unchanged(
    varying: Any, heard: Reception, ues: slice, weights: Reals, order: float
) -> tuple[Any, Any]:
    """The goal when the other direction's f_k are constants, and the map from its value to the objective."""
    others = np.ones(len(weights), bool)
    others[ues] = False
    goal, rates = objective_of(varying, weights[ues], order), heard.rates[others]
    if order == GEOMEAN:
        constant = math.exp(weights[others] @ np.log(rates) / weights.sum())
        return goal, lambda value: constant * max(value, 0) ** (weights[ues].sum() / weights.sum())
    if order == SUMRATE:
        return goal, lambda value: value + weights[others] @ rates
    if order != MAXMIN:
        return goal, lambda value: (value**order + np.sum((weights[others] * rates) ** order)) ** (1 / order)
    return cp.minimum(goal, (weights[others] * rates).min()) if others.any() else goal, float


def solve_ap_side(problem: Problem, heard: Reception, order: float) -> tuple[Complexes, Outcome]:
    """(22) or (32) for a fixed η. By (24) the uplink's f_k do not depend on the precoder."""
    precoder, rates = downlink_surrogates(problem, heard)
    goal, whole = _with_unchanged(rates, heard, slice(0, len(problem.downlink)), problem.weights, order)
    outcome = maximise(goal, [precoder.group_norms(problem.ap_antennas) <= 1])  # (16d), (16e)
    if not outcome.usable:
        return heard.beams.precoder, outcome
    return within_limits(precoder.value, 1.0, problem.ap_antennas), outcome._replace(
        value=whole(outcome.value)
    )


def solve_ue_side(problem: Problem, heard: Reception, order: float) -> tuple[Complexes, Outcome]:
    """(36) over the uplink UEs' precoders."""
    precoders, rates = uplink_surrogates(problem, heard)
    goal, whole = _with_unchanged(rates, heard, slice(len(problem.downlink), None), problem.weights, order)
    n = problem.uplink.shape[2]
    outcome = maximise(goal, [precoder.group_norms(n) <= 1 for precoder in precoders])  # (26c)
    if not outcome.usable:
        return heard.beams.ue_precoder, outcome
    beams = np.array([within_limits(precoder.value, 1.0, n)[:, 0] for precoder in precoders])
    return beams, outcome._replace(value=whole(outcome.value))


def iterate_reference(problem: Problem, order: float, iterations: int) -> tuple[Reception, Report]:
    """The paper's FP from maximum ratio. A solve that fails ends it at the last iterate."""
    heard, outcomes, solver = maximum_ratio_start(problem), [], usable_solver().upper()
    sides = [solve_ap_side] if len(problem.downlink) else []
    sides += [solve_ue_side] if len(problem.uplink) and problem.uplink.shape[2] > 1 else []
    for done in range(iterations):
        for side in sides:
            beams, outcome = side(problem, heard, order)
            outcomes.append(outcome)
            if not outcome.usable:
                message = f"{solver} ended iteration {done + 1} with status {outcome.status}; the last iterate is kept"
                return heard, Report(done, False, _largest_gap(outcomes), message)
            precoders = (
                (beams, heard.beams.ue_precoder) if side is solve_ap_side else (heard.beams.precoder, beams)
            )
            heard = receive_mmse(problem, *precoders)
    inaccurate = sum(outcome.status != cp.OPTIMAL for outcome in outcomes)
    message = f"{solver} reached only reduced accuracy in {inaccurate} solves" if inaccurate else ""
    return heard, Report(iterations, not inaccurate, _largest_gap(outcomes), message)


def _largest_gap(outcomes: list[Outcome]) -> float | None:
    """None if the solver tells no gaps, as Clarabel does not."""
    gaps = [outcome.gap if outcome.usable else 1.0 for outcome in outcomes]
    return None if None in gaps else max((min(gap or 0.0, 1.0) for gap in gaps), default=0.0)
