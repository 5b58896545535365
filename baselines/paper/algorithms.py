"""Algorithms 1 and 2, and the paper's sum-rate and max-min benchmarks, which differ only in objective."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ...beamforming import Frame, Solution, Trace, beamform
from ...beamforming.kernels.problem import Iterate
from ...beamforming.kernels.reception import Reception, receive
from ...beamforming.mmse import with_mmse_combiners
from ...beamforming.objectives import find_objective
from ...beamforming.reduction import make_beams, make_problem
from ...beamforming.slot import Report, assign, central_slot
from ...network import Beams, Channels, Quota, Wideband
from ...network.wideband import check_any_channels
from ...support.arrays import Reals
from ..request import Request
from .joint_compiled import CompiledSolver
from .relaxation import Relaxation, Step, first_beams, preselect, relax
from .settings import PaperSettings, paper_settings

_UNPENALISED_ITERATIONS = 5
_ENTROPY_CLIP = 1e-6  # the entropy's gradient is infinite at 0 and 1


class JointSolver(Protocol):
    def ap_side(self, heard: Reception, last_eta: Reals, penalty: Reals) -> Step: ...
    def ue_side(self, heard: Reception, eta: Reals) -> Step: ...


def make_solver(relaxation: Relaxation, objective: str, solver: str) -> JointSolver:
    if solver == "compiled":
        return CompiledSolver(relaxation, find_objective(objective).order)
    from .joint_cvxpy import CvxpySolver  # cvxpy takes a second to import

    return CvxpySolver(relaxation, find_objective(objective).order, solver.upper())


def entropy_penalty(eta: Reals, iteration: int, penalty_step: float) -> Reals:
    """λ · ∇P(η) of (22), in nats, for an iteration counted from 0."""
    clipped = np.clip(eta, _ENTROPY_CLIP, 1 - _ENTROPY_CLIP)
    weight = penalty_step * max(iteration + 1 - _UNPENALISED_ITERATIONS, 0)
    return math.log(2) * weight * np.log(clipped / (1 - clipped))


def begin(
    channels: Channels, settings: PaperSettings, weights: Reals, quota: Quota, rng: np.random.Generator
) -> tuple[Relaxation, Reals, Reception]:
    """The relaxed problem, the first η of all APs, and the reception under the first beams."""
    eta, free = preselect(channels, weights > 0, settings.threshold, quota, rng, settings.opposite_only)
    problem = make_problem(channels, eta < 1, eta > 0, weights, as_paper=True)
    if not (len(problem.uplink) and len(problem.downlink)):  # one side is left, so the free APs join it
        preference = np.where(free, len(problem.uplink) - 0.5, 1e6 * (eta - 0.5))
        eta, free = quota.round(channels, preference).astype(float), np.zeros_like(free)
        problem = make_problem(channels, eta < 1, eta > 0, weights, as_paper=True)
    relaxation = relax(problem, eta, free, quota.bounds(channels))
    return relaxation, eta, receive(problem, first_beams(relaxation, rng if settings.ue_side else None))


def run_paper(
    channels: Channels,
    name: str,
    settings: PaperSettings,
    weights: Reals,
    quota: Quota,
    rng: np.random.Generator,
) -> Solution:
    """Iterate, round η, zero the beams that it forbids, and report the rates of what is left."""
    relaxation, eta, heard = begin(channels, settings, weights, quota, rng)
    problem, free = relaxation.problem, relaxation.free
    solver = make_solver(relaxation, settings.objective, settings.solver)
    etas, rates, gaps, message = [eta.copy()], [heard.rates], [], ""
    for iteration in range(settings.iterations if len(problem.ues) else 0):
        step = solver.ap_side(heard, eta[free], entropy_penalty(eta[free], iteration, settings.penalty_step))
        gaps.append(step.gap)
        if settings.ue_side and not step.failure:
            step = solver.ue_side(receive(problem, step.beams), step.eta)
            gaps.append(step.gap)
        if step.failure:
            message = f"in iteration {iteration + 1} {step.failure}; the last iterate is kept"
            break
        eta[free], heard = step.eta, receive(problem, step.beams)
        etas.append(eta.copy())
        rates.append(heard.rates)
    traced_rates = np.zeros((len(rates), channels.num_ues))
    traced_rates[:, problem.ues] = np.array(rates) / math.log(2)
    rounded = quota.round(channels, eta - 0.5)
    beams = _allowed(channels, relaxation, heard.beams, rounded == 1)
    if settings.final_mmse:
        beams = with_mmse_combiners(channels, rounded == 1, weights, beams)
    gap = max((gap for gap in gaps if gap is not None), default=None)
    report = Report(len(etas) - 1, not message, gap, message)
    slot = central_slot(assign(channels, rounded, weights, None), beams, name, report)
    solution = Solution.of_slot(slot, settings.objective, weights)
    return replace(solution, trace=Trace(np.array(etas), traced_rates))


def _allowed(channels: Channels, relaxation: Relaxation, iterate: Iterate, uplink_aps: np.ndarray) -> Beams:
    beams = make_beams(channels, relaxation.problem, iterate)
    beams.w_ap[:, uplink_aps] = 0
    beams.v_ap[:, ~uplink_aps] = 0
    return beams


def _run_on_bands(wide: Wideband, name: str, settings: PaperSettings, request: Request) -> Frame:
    """The paper knows one band. So it runs on each, and the mean of their relaxed η is rounded.

    A sub-band's own beams do not fit that η, so the paper's FP makes them anew.
    """
    weights, quota = request.weights, request.task.quota
    runs = [
        run_paper(band, name, settings, weights * band.reachable, quota, request.rng) for band in wide.bands
    ]
    traces = [run.trace for run in runs if run.trace is not None]
    eta = request.round(np.mean([trace.eta[-1] for trace in traces], axis=0) - 0.5)
    shared = min(len(trace.eta) for trace in traces)
    trace = Trace(
        np.mean([trace.eta[:shared] for trace in traces], axis=0),
        np.mean([trace.rates[:shared] for trace in traces], axis=0),
    )
    if request.keep_own_beams:
        slots = beamform(wide, eta, "fp-paper", settings.objective, weights).slots
        return _reporting(Frame.of_bands(slots, request.task.objective, weights), runs, trace)
    return _reporting(request.beams(eta), runs, trace)


def _reporting(frame: Frame, runs: Sequence[Frame], trace: Trace | None) -> Frame:
    """With the iterates and any failures of the runs that chose its η."""
    message = "; ".join(dict.fromkeys(one.message for one in (*runs, frame) if one.message))
    changes: dict[str, Any] = {"trace": trace, "converged": not message, "message": message}
    return replace(frame, **changes) if isinstance(frame, Solution) else frame._with(changes)


def paper_method(name: str, request: Request, **options: Any) -> Frame:
    """One of the paper's methods with its own beams, or its η with those of the engine that was asked for."""
    channels, task = check_any_channels(request.channels), request.task
    settings = paper_settings(name, channels.shape[3], **options)
    if isinstance(channels, Wideband):
        return _run_on_bands(channels, name, settings, request)
    own = run_paper(channels, name, settings, request.weights, task.quota, request.rng)
    if request.keep_own_beams:
        return replace(own, objective=task.objective).on(channels, request.weights)
    return _reporting(request.beams(own.eta), [own], own.trace)
