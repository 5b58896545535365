"""Each engine's function: from slots on networks of one kind to their beams."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..network import Beams, Channels
from ..network.batch import make_batch
from ..network.radios import has_real_rates
from ..network.rates import rates, rates_of
from ..network.streams import stream_network, streams_last
from ..support.arrays import Reals
from .fp_rounds import fp_start, is_noisy, v0_start
from .kernels.iteration import solve_batch, solve_plain_batch
from .kernels.start import START_ORDER
from .kernels.start_settings import StartSettings
from .multi_start import Climb, Climber, rank
from .objectives import Objective
from .reduction import make_beams, make_problem, scaled_beams
from .slot import Assignment, Report

PAPER_ITERATIONS = 30
PAPER_TOLERANCE = 1e-5  # the relative duality gap of each inner solve
FP_TOLERANCE = 1e-3
_ASCENT_TOLERANCE, _ASCENT_STEPS = 1e-5, 10_000
_STALLED = (
    "the paper's FP stalls on max-min where an uplink UE has the least rate, and its result depends on the "
    "solver; the engine converged has no such stall"
)


class Design(NamedTuple):
    beams: Beams
    report: Report
    rates: Reals  # (K,) from `network.rates` or its kernel


# Of slots on networks of one kind, the objective, and a number of iterations or None for its own.
Solver = Callable[[Sequence[Assignment], Objective, int | None], list[Design]]


def fp_kernel(is_plain: bool) -> Callable[..., Any]:
    return solve_plain_batch if is_plain else solve_batch


def _is_plain(channels: Channels) -> bool:
    """Whether `fp` needs none of the code for added noise, the UEs' precoders and real radios' rates."""
    return channels.ue_antennas == 1 and not (
        is_noisy(channels) or channels.ue_power_control or has_real_rates(channels)
    )


def _compiled(
    slots: Sequence[Assignment],
    objective: Objective,
    settings: StartSettings,
    iterations: int,
    tolerance: float,
) -> list[Design]:
    networks, places = make_batch([slot.channels for slot in slots])
    solve = fp_kernel(settings.rounds > 0 and _is_plain(slots[0].channels))
    w_ap, v_ap, w_ue, v_ue, sinr, done, gaps = solve(
        networks,
        places,
        np.array([slot.sends for slot in slots]),
        np.array([slot.receives for slot in slots]),
        np.array([slot.weights for slot in slots]),
        objective.order,
        tuple(settings),
        iterations,
        tolerance,
    )
    data_shares = np.array([[slot.channels.data_share] for slot in slots])
    achieved, designs = rates_of(sinr, slots[0].channels, data_shares), []
    for i, (count, gap) in enumerate(zip(done.tolist(), gaps.tolist(), strict=True)):
        report = Report(count, True, gap if count else None)
        if gap > tolerance:
            message = (
                f"inner solve {count + 1} stopped at a duality gap of {gap:.1e}; the last iterate is kept"
            )
            report = Report(count, False, gap, message)
        designs.append(Design(Beams(w_ap[i], v_ap[i], w_ue[i], v_ue[i]), report, achieved[i]))
    return designs


def with_streams(solver: Solver) -> Solver:
    """It solves with one stream for each UE and with all of them, and keeps the better."""

    def solve(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
        designs, streams = solver(slots, objective, iterations), slots[0].channels.streams
        if streams == 1:
            return designs
        spread = [
            slot._replace(channels=stream_network(slot.channels), weights=slot.weights.repeat(streams))
            for slot in slots
        ]
        for place, (beams, report, by_stream) in enumerate(solver(spread, objective, iterations)):
            beams = Beams(*(streams_last(beam, streams) for beam in vars(beams).values()))
            several = Design(beams, report, by_stream.reshape(-1, streams).sum(axis=1))
            # UEs that no AP can serve, as in a slot of conventional TDD, would make both values 0.
            weights = slots[place].weights * (designs[place].rates + several.rates > 0)
            designs[place] = max(designs[place], several, key=lambda one: rank(one.rates, weights, objective))
        return designs

    return solve


def _active_counts(slot: Assignment) -> tuple[int, int]:
    """Of UEs and of APs."""
    return int(np.count_nonzero(slot.weights)), len(slot.silent) - int(np.count_nonzero(slot.silent))


def fp(
    slots: Sequence[Assignment],
    objective: Objective,
    iterations: int | None,
    start: Callable[[Channels, int, int], StartSettings] = fp_start,
) -> list[Design]:
    own_iterations = 5 if objective.order < START_ORDER else 1  # the start only approximates a sharper mean
    designs = []
    for (ues, aps), alike in itertools.groupby(slots, _active_counts):
        settings = start(slots[0].channels, ues, aps)
        designs += _compiled(list(alike), objective, settings, iterations or own_iterations, FP_TOLERANCE)
    return designs


def fp_v0(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
    return fp(slots, objective, iterations, v0_start)


def _with_stall_reported(slot: Assignment, objective: Objective, design: Design) -> Design:
    """The paper's (24) freezes the uplink's rates. If one of them is the least, every precoder that keeps the
    downlink above it solves max-min's inner problem, and the solver's whim decides the result.
    """
    if objective.is_smooth or not design.report.converged:
        return design
    weighted, uplink = np.where(slot.weights > 0, slot.weights * design.rates, np.inf), slot.channels.uplink
    if 0 < weighted[uplink].min(initial=np.inf) <= weighted[~uplink].min(initial=np.inf) < np.inf:
        return design._replace(report=design.report._replace(converged=False, message=_STALLED))
    return design


def fp_paper(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
    designs = _compiled(slots, objective, StartSettings(0), iterations or PAPER_ITERATIONS, PAPER_TOLERANCE)
    return [
        _with_stall_reported(slot, objective, design) for slot, design in zip(slots, designs, strict=True)
    ]


def _climber(slot: Assignment, objective: Objective, iterations: int | None) -> Climber:
    steps, tolerance = (iterations, 0.0) if iterations else (_ASCENT_STEPS, _ASCENT_TOLERANCE)
    return Climber(
        make_problem(slot.channels, slot.sends, slot.receives, slot.weights), objective, steps, tolerance
    )


def _climbed(slot: Assignment, climber: Climber, climb: Climb) -> Design:
    if climb.settled:
        message = ""
    elif climb.steps >= climber.max_steps:
        message = f"the objective was still rising after {climb.steps} steps"
    else:
        message = f"the climb broke down numerically after {climb.steps} steps"
    beams = make_beams(slot.channels, climber.problem, climb.heard.beams)
    return Design(beams, Report(climb.steps, climb.settled, None, message), rates(slot.channels, beams))


def _best_design(slot: Assignment, climber: Climber, of_fp: Design) -> Design:
    """Designs are compared by the very rates that a solution reports, so that `fp` cannot lead by rounding."""
    siblings = slot.channels.siblings

    def value(design: Design) -> float:
        return rank(
            design.rates.reshape(-1, siblings).sum(axis=1), slot.weights[::siblings], climber.objective
        )

    # If a UE has no AP, all values are 0, and this order decides by the rates of the others.
    climbs = sorted(
        climber.all_climbs(scaled_beams(climber.problem, of_fp.beams)), key=lambda one: -one.value
    )
    best = max((_climbed(slot, climber, climb) for climb in climbs), key=value)
    return of_fp._replace(report=best.report) if value(of_fp) > value(best) else best


def converged(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
    return [
        _best_design(slot, _climber(slot, objective, iterations), of_fp)
        for slot, of_fp in zip(slots, fp(slots, objective, None), strict=True)
    ]


def converged_v0(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
    climbers = ((slot, _climber(slot, objective, iterations)) for slot in slots)
    return [_climbed(slot, climber, climber.single_start()) for slot, climber in climbers]


def cvxpy(slots: Sequence[Assignment], objective: Objective, iterations: int | None) -> list[Design]:
    from .reference.conic import iterate_reference  # cvxpy takes a second to import

    designs = []
    for slot in slots:
        problem = make_problem(slot.channels, slot.sends, slot.receives, slot.weights, as_paper=True)
        heard, report = iterate_reference(problem, objective.order, iterations or PAPER_ITERATIONS)
        beams = make_beams(slot.channels, problem, heard.beams)
        designs.append(
            _with_stall_reported(slot, objective, Design(beams, report, rates(slot.channels, beams)))
        )
    return designs
