"""The speed and the accuracy of the compiled solvers, against the same iterations in cvxpy."""

import math

import numpy as np

from ...agents import load_agent
from ...baselines import allocate
from ...baselines.paper.algorithms import begin, entropy_penalty, make_solver
from ...baselines.paper.settings import paper_settings
from ...beamforming import beamform
from ...beamforming.kernels.newton import solve_inner
from ...beamforming.kernels.reception import receive, receive_mmse
from ...beamforming.kernels.start import maximum_ratio_start
from ...beamforming.kernels.surrogate import ap_side
from ...beamforming.kernels.utility import GEOMEAN
from ...beamforming.reduction import make_problem
from ...beamforming.reference.conic import solve_ap_side
from ...beamforming.reference.solvers import usable_solver
from ...beamforming.slot_solvers import PAPER_ITERATIONS, PAPER_TOLERANCE
from ...network import Channels, Quota
from ...support.arrays import Ints
from ...support.seeds import METHOD_DRAWS, make_rng
from ...support.timing import mean_seconds, timed
from .measures import Measure, Measures, network_of, seed_of
from .quality import LONG_RUN


def _yardstick(channels: Channels, eta: Ints) -> tuple[float, float, list[float]]:
    """The seconds and the final value of the engine `cvxpy`, and our solver's error on each problem that it solved."""
    problem = make_problem(channels, eta == 0, eta == 1, np.ones(channels.num_ues))
    heard, seconds, errors, nu = maximum_ratio_start(problem), 0.0, [], np.empty(0)
    for _ in range(PAPER_ITERATIONS):
        spent, (precoder, outcome) = timed(solve_ap_side, problem, heard, GEOMEAN)
        seconds += spent
        if outcome.usable:
            inner = ap_side(problem, heard, problem.weights, GEOMEAN, False)
            solved = solve_inner(inner, nu, np.empty(0), PAPER_TOLERANCE, False)
            errors.append(abs(solved.value / outcome.value - 1))
            heard, nu = receive_mmse(problem, precoder, heard.beams.ue_precoder), solved.nu
    return seconds, math.exp(np.log(heard.rates).mean()) / math.log(2), errors


def engines(index: int) -> Measures:
    channels, values = network_of(index), {}
    eta = allocate(channels, "share").eta
    slow, final, errors = _yardstick(channels, eta)
    yield Measure(f"yardstick: {PAPER_ITERATIONS} solves in cvxpy + {usable_solver().upper()}", "time", slow)
    yield Measure("yardstick: problems solved", "count", len(errors), PAPER_ITERATIONS)
    for engine in "fp", "fp-paper", "converged":
        values[engine] = beamform(channels, eta, engine).value
        yield Measure(f"{engine}: speed", "speed", mean_seconds(beamform, channels, eta, engine), slow)
    for engine in "fp", "fp-paper":
        yield Measure(f"{engine} over converged", "share", values[engine], values["converged"])
    yield Measure("fp-paper: inner optimum against cvxpy's", "error", max(errors, default=0.0))
    yield Measure("fp-paper: final value over cvxpy's", "share", values["fp-paper"], final)
    long = beamform(channels, eta, "converged", iterations=LONG_RUN).value
    yield Measure(f"converged over {LONG_RUN:,} steps of it", "share", values["converged"], long)


def _joint_errors(channels: Channels, seed: int) -> list[float]:
    """Both solvers on some of the compiled run's inner problems: the first, and three with a penalty."""
    # Under a steeper penalty, ECOS gains more by overstepping η ≤ 1 within its tolerance than the solvers differ.
    settings, weights = paper_settings("alg1", penalty_step=1.0), np.ones(channels.num_ues)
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


def algorithm_1(index: int) -> Measures:
    channels, seed = network_of(index), seed_of(index)
    allocate(channels, "alg1", iterations=1)  # loads the code
    error = max(_joint_errors(channels, seed), default=0.0)
    fast, compiled = timed(allocate, channels, "alg1", seed=seed)
    slow, ecos = timed(allocate, channels, "alg1", seed=seed, solver="ecos")
    yield Measure(f"Algorithm 1 in cvxpy + {usable_solver().upper()}", "time", slow)
    yield Measure("compiled: speed", "speed", fast, slow)
    for name, run in ("cvxpy", ecos), ("compiled", compiled):
        yield Measure(f"{name}: runs ended by a failure", "count", run.iterations < PAPER_ITERATIONS)
    yield Measure("compiled: inner optimum against cvxpy's", "error", error)
    yield Measure("compiled: final value against cvxpy's", "change", compiled.value, ecos.value)
    yield Measure("search: speed", "speed", mean_seconds(allocate, channels, "search"), slow)
    yield Measure("the agent's one pass: speed", "speed", mean_seconds(load_agent().allocate, channels), slow)
