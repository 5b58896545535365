"""`beamform`: the beams and rates for a fixed η, by one of four engines."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..network import Beams, Channels
from ..network.arrays import Bools, Reals
from ..network.checks import check_binary, check_choice, check_integer
from .ascent import ascend
from .iteration import iterate_fp
from .objectives import MAXMIN, check_weights, objective_code, utility
from .problem import make_beams, make_problem, network_arguments
from .solution import Report, Solution, make_solution
from .start import maximum_ratio_start, priced_start
from .threads import thread_map

ENGINES = ("fp", "fp-paper", "converged", "cvxpy")
PAPER_ITERATIONS = 30
PAPER_TOLERANCE = 1e-5  # the relative duality gap of each inner solve
FP_TOLERANCE = 1e-3
_ASCENT_TOLERANCE = 1e-5
_ASCENT_STEPS, _PROBE_STEPS = 10_000, 100


class UnreachableUEWarning(UserWarning):
    """A UE has no path to any AP."""


class _Task(NamedTuple):
    channels: Channels
    sends: Bools
    receives: Bools
    weights: Reals
    objective: int
    iterations: int | None


def warn_of_unreachable(channels: Channels) -> None:
    if np.count_nonzero(channels.reachable) < channels.num_ues:
        names = ", ".join(f"UE {ue}" for ue in np.flatnonzero(~channels.reachable))
        message = f"no path to any AP for {names} (counted from 0): rate 0, and left out of the objective"
        warnings.warn(message, UnreachableUEWarning, stacklevel=3)


def beamform(
    channels: Channels,
    eta: ArrayLike,
    engine: str = "fp",
    objective: str = "geomean",
    weights: ArrayLike | None = None,
    *,
    silent: ArrayLike | None = None,
    iterations: int | None = None,
) -> Solution:
    """Beams for the APs' directions `eta` (1 is uplink), and the rates that they achieve, in bit/s/Hz.

    `weights` (K,) are exponents in the geometric mean and factors in the other objectives; a UE of weight
    0 is idle. The APs marked in `silent` (L,) neither send nor receive. `iterations` replaces the engine's
    own count; `converged` then takes that many steps, unless no step can gain anything.
    """
    check_choice("engine", engine, ENGINES)
    directions = check_binary("eta", eta, channels.num_aps)
    sends, receives = ~directions, directions
    if silent is not None:
        active = ~check_binary("silent", silent, channels.num_aps)
        sends, receives = sends & active, receives & active
    if iterations is not None:
        iterations = check_integer("iterations", iterations, 1)
    ue_weights = check_weights(weights, channels.num_ues) * channels.reachable
    task = _Task(channels, sends, receives, ue_weights, objective_code(objective), iterations)
    warn_of_unreachable(channels)
    beams, report = _RUNNERS[engine](task)
    return make_solution(channels, directions, beams, objective, ue_weights, engine, report)


def _compiled(task: _Task, priced_rounds: int, iterations: int, tolerance: float) -> tuple[Beams, Report]:
    fields, done, gap = iterate_fp(
        *network_arguments(task.channels),
        *(task.sends, task.receives, task.weights, task.objective),
        *(priced_rounds, task.iterations or iterations, tolerance),
    )
    if gap <= tolerance:
        return Beams(*fields), Report(done, True, gap)
    message = f"inner solve {done + 1} stopped at a duality gap of {gap:.1e}; the last iterate is kept"
    return Beams(*fields), Report(done, False, gap, message)


def _fp(task: _Task) -> tuple[Beams, Report]:
    # The start only approximates max-min, and the UE side settles more slowly than the AP side.
    rounds = 7 if task.channels.ue_antennas == 1 else 12
    return _compiled(task, rounds, 5 if task.objective == MAXMIN else 1, FP_TOLERANCE)


def _fp_paper(task: _Task) -> tuple[Beams, Report]:
    return _compiled(task, 0, PAPER_ITERATIONS, PAPER_TOLERANCE)


def _converged(task: _Task) -> tuple[Beams, Report]:
    problem = make_problem(task.channels, task.sends, task.receives, task.weights)
    start = priced_start(problem, task.objective, 16)[0]
    steps, tolerance = (task.iterations, 0.0) if task.iterations else (_ASCENT_STEPS, _ASCENT_TOLERANCE)
    heard, taken, converged = ascend(problem, start, task.objective, steps, tolerance)
    # Overloaded networks have poor local optima, which a short climb from another start gives away.
    rival, probed, _ = ascend(
        problem, maximum_ratio_start(problem), task.objective, min(steps, _PROBE_STEPS), 0.0
    )
    reached = [utility(end.rates, problem.weights, task.objective) for end in (heard, rival)]
    if reached[1] > reached[0]:
        heard, taken, converged = ascend(problem, rival, task.objective, steps, tolerance)
        taken += probed
    message = "" if converged else f"the objective was still rising after {taken} steps"
    return make_beams(task.channels, problem, heard.beams), Report(taken, converged, None, message)


def _cvxpy(task: _Task) -> tuple[Beams, Report]:
    from .reference import iterate_reference  # cvxpy takes a second to import

    problem = make_problem(task.channels, task.sends, task.receives, task.weights)
    heard, report = iterate_reference(problem, task.objective, task.iterations or PAPER_ITERATIONS)
    return make_beams(task.channels, problem, heard.beams), report


_RUNNERS = {"fp": _fp, "fp-paper": _fp_paper, "converged": _converged, "cvxpy": _cvxpy}


def beamform_batch(
    networks: Sequence[Channels],
    etas: Sequence[ArrayLike] | np.ndarray,
    engine: str = "fp",
    objective: str = "geomean",
    weights: Sequence[ArrayLike | None] | np.ndarray | None = None,
    *,
    silent: Sequence[ArrayLike | None] | np.ndarray | None = None,
    threads: int | None = None,
) -> list[Solution]:
    """`beamform` for each network and its η, on all cores unless `threads` says otherwise.

    `weights` and `silent` have one entry for each network. The results do not depend on the threads.
    """
    count = len(networks)
    for name, entries in (("etas", etas), ("weights", weights), ("silent", silent)):
        if entries is not None and len(entries) != count:
            raise ValueError(f"{name} has {len(entries)} entries for {count} networks")

    def solve(i: int) -> Solution:
        ue_weights, quiet = None if weights is None else weights[i], None if silent is None else silent[i]
        return beamform(networks[i], etas[i], engine, objective, ue_weights, silent=quiet)

    return thread_map(solve, count, 1 if engine == "cvxpy" else threads)  # cvxpy is not thread-safe
