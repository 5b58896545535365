"""Speed and accuracy against cvxpy + ECOS. Every speed is a ratio of times from one run on one thread."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..agents import load_agent
from ..baselines import allocate
from ..baselines.comparison import markdown_table, paired_difference
from ..baselines.methods import paper_settings
from ..baselines.paper import begin, entropy_penalty, make_solver
from ..baselines.schedulers import make_scheduler
from ..baselines.search import SEARCH_BUDGET
from ..beamforming import beamform
from ..beamforming.engines import PAPER_ITERATIONS, PAPER_TOLERANCE
from ..beamforming.newton import solve_inner
from ..beamforming.objectives import GEOMEAN
from ..beamforming.problem import make_problem
from ..beamforming.reception import receive, receive_mmse
from ..beamforming.reference import solve_ap_side
from ..beamforming.start import maximum_ratio_start
from ..beamforming.surrogate import ap_side
from ..envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from ..network import Channels, Quota, Scenario
from ..network.checks import check_choice
from ..network.seeds import METHOD_STREAM, make_rng
from ..network.storage import PathLike, write_text
from .experiments import SHARES
from .jobs import Job, Workers, run_jobs
from .networks import Networks
from .report import duration, versions
from .scaling import measure_scaling, report_scaling
from .store import Row
from .timing import mean_seconds, timed

_ENGINES = ("fp", "fp-paper", "converged")
_LONG_RUN = 20_000
Columns = dict[str, np.ndarray]
Lines = list[list[str]]


def _network(index: int, scenario: Scenario | None = None) -> tuple[Channels, int]:
    networks = Networks(index + 1, scenario or Scenario(), SHARES)
    return networks.load(index), networks.seeds[index]


def _yardstick(channels: Channels, eta: np.ndarray) -> Row:
    """The `cvxpy` engine's 30 solves, each also given to the compiled solver."""
    problem = make_problem(channels, eta == 0, eta == 1, np.ones(channels.num_ues))
    heard, seconds, errors, nu = maximum_ratio_start(problem), 0.0, [0.0], np.empty(0)
    for _ in range(PAPER_ITERATIONS):
        spent, (precoder, outcome) = timed(solve_ap_side, problem, heard, GEOMEAN)
        seconds += spent
        if outcome.usable:
            solved = solve_inner(ap_side(problem, heard, GEOMEAN, False), nu, np.empty(0), PAPER_TOLERANCE)
            errors.append(abs(solved.value / outcome.value - 1))
            heard, nu = receive_mmse(problem, precoder, heard.beams.ue_precoder, math.inf), solved.nu
    final = math.exp(np.log(heard.rates).mean()) / math.log(2)
    return {
        "yardstick_s": seconds,
        "inner_error": max(errors),
        "ecos_solved": len(errors) - 1,
        "cvxpy": final,
    }


def _traffic_step_seconds(seed: int, slots: int = 100) -> float:
    """Under the per-slot rule, which keeps both directions busy. Its decisions are not timed."""
    env, rule, seconds = CellFreeDTDDTrafficEnv(), make_scheduler("rule"), 0.0
    env.reset(seed=seed)
    env.step(rule(env.view))
    for _ in range(slots):
        seconds += timed(env.step, rule(env.view))[0]
    return seconds / slots


def measure_engines(index: int) -> Row:
    channels, _ = _network(index)
    eta = allocate(channels, "share").eta
    row = _yardstick(channels, eta)
    for engine in _ENGINES:
        row[engine] = beamform(channels, eta, engine).value
        row[f"{engine}_s"] = mean_seconds(beamform, channels, eta, engine)
    row["long"] = beamform(channels, eta, "converged", iterations=_LONG_RUN).value
    return row


def _share(part: np.ndarray, whole: np.ndarray) -> str:
    return f"{(part / whole).mean():.2%} on average, {(part / whole).min():.2%} at worst"


def report_engines(found: Columns) -> Lines:
    yardstick = found["yardstick_s"].mean()
    solved = f"{found['ecos_solved'].sum()} of {PAPER_ITERATIONS * len(found['fp'])} solved"
    lines = [["yardstick: 30 solves in cvxpy + ECOS", f"{duration(yardstick)}; {solved}"]]
    for engine in _ENGINES:
        seconds = found[f"{engine}_s"].mean()
        lines.append([f"{engine}: speed", f"{yardstick / seconds:,.0f}× ({duration(seconds)})"])
    return [
        *lines,
        ["fp over converged", _share(found["fp"], found["converged"])],
        ["fp-paper over converged", _share(found["fp-paper"], found["converged"])],
        ["fp-paper: inner optimum against ECOS's", f"within {found['inner_error'].max():.1e}"],
        [
            "fp-paper: final value against cvxpy's",
            f"within {np.abs(found['fp-paper'] / found['cvxpy'] - 1).mean():.3%} on average",
        ],
        [f"converged over {_LONG_RUN:,} steps of it", _share(found["converged"], found["long"])],
    ]


def measure_environments(index: int) -> Row:
    channels, seed = _network(index)
    return {
        "fp": mean_seconds(beamform, channels, allocate(channels, "share").eta),
        "a reset": mean_seconds(CellFreeDTDDEnv().reset),
        "a traffic step": _traffic_step_seconds(seed),
    }


def report_environments(found: Columns) -> Lines:
    return [
        [name, f"{found[name].mean() / found['fp'].mean():.2f} fp rewards"]
        for name in ("a reset", "a traffic step")
    ]


def _joint_errors(channels: Channels, seed: int) -> list[float]:
    """Both solvers on some of the compiled run's inner problems: the first, and three with a penalty."""
    settings, weights = paper_settings("alg1"), np.ones(channels.num_ues)
    relaxation, eta, heard = begin(channels, settings, weights, Quota(), make_rng(seed, METHOD_STREAM))
    compiled, ecos = (make_solver(relaxation, "geomean", name) for name in ("compiled", "ecos"))
    free, errors = eta[relaxation.free], []
    for iteration in range(PAPER_ITERATIONS):
        penalty = entropy_penalty(free, iteration, settings.penalty_step)
        step = compiled.ap_side(heard, free, penalty)
        if iteration in (0, 5, 6, 20) and not (other := ecos.ap_side(heard, free, penalty)).failure:
            # Relative to the rates' part, which the penalty can dwarf.
            errors.append(abs(step.value - other.value) / (step.value - float(penalty @ step.eta)))
        free, heard = step.eta, receive(relaxation.problem, step.beams)
    return errors


def measure_joint(index: int) -> Row:
    (channels, seed), agent = _network(index), load_agent()
    allocate(channels, "alg1", iterations=1)
    row: Row = {"inner_error": max(_joint_errors(channels, seed), default=0.0)}
    for solver in ("compiled", "ecos"):
        seconds, solution = timed(allocate, channels, "alg1", seed=seed, solver=solver)
        row |= {solver: solution.value, f"{solver}_s": seconds, f"{solver}_iterations": solution.iterations}
    return row | {
        "search_s": mean_seconds(allocate, channels, "search"),
        "agent_s": mean_seconds(agent.allocate, channels),
    }


def report_joint(found: Columns) -> Lines:
    ecos, compiled, search, agent = (
        found[f"{name}_s"].mean() for name in ("ecos", "compiled", "search", "agent")
    )
    stopped = {
        name: int((found[f"{name}_iterations"] < PAPER_ITERATIONS).sum()) for name in ("ecos", "compiled")
    }
    return [
        ["Algorithm 1 in cvxpy + ECOS", f"{duration(ecos)}; {stopped['ecos']} runs ended by a failure"],
        [
            "compiled: speed",
            f"{ecos / compiled:,.0f}× ({duration(compiled)}); {stopped['compiled']} runs ended by a failure",
        ],
        ["compiled: inner optimum against ECOS's", f"within {found['inner_error'].max():.1e}"],
        [
            "compiled: final value against ECOS's",
            f"{paired_difference(found['compiled'], found['ecos'], True):.2%}",
        ],
        ["search: speed", f"{ecos / search:,.0f}× ({duration(search)})"],
        [
            "the agent's one pass: speed",
            f"{ecos / agent:,.0f}× ({duration(agent)}); {search / agent:,.0f}× that of search",
        ],
    ]


def measure_search(index: int) -> Row:
    (channels, seed), small = (
        _network(index),
        _network(index, Scenario(num_aps=12, num_ues=6, area_side=220.0))[0],
    )
    return {
        "small": allocate(small, "search", seed=seed).value,
        "exhaustive": allocate(small, "exhaustive").value,
        "search": allocate(channels, "search", seed=seed).value,
        "long": allocate(channels, "search", seed=seed, budget=30 * SEARCH_BUDGET).value,
    }


def report_search(found: Columns) -> Lines:
    return [
        ["search over exhaustive, L = 12 and K = 6", _share(found["small"], found["exhaustive"])],
        ["search over 30 times its budget, L = 64", _share(found["search"], found["long"])],
    ]


class Part(NamedTuple):
    measure: Callable[[int], Row]
    report: Callable[[Columns], Lines]
    networks: int


PARTS = {
    "engines": Part(measure_engines, report_engines, 24),
    "environments": Part(measure_environments, report_environments, 24),
    "joint": Part(measure_joint, report_joint, 6),
    "search": Part(measure_search, report_search, 24),
}
CHOICES = (*PARTS, "scaling")


def run_speed(parts: Sequence[str], count: int | None, folder: PathLike, overwrite: bool = False) -> str:
    """Measure in this process, one job at a time. Writes and returns the table."""
    lines: Lines = []
    for name in [check_choice("part", part, CHOICES) for part in parts]:
        part = PARTS.get(name)
        jobs = (
            [Job(str(index), part.measure, (index,)) for index in range(count or part.networks)]
            if part
            else [Job("all", measure_scaling, ())]
        )
        settings = {"kind": f"speed/{name}", "jobs": len(jobs), "versions": versions()}
        rows = run_jobs(jobs, Path(folder, name), settings, Workers(1), overwrite)
        if part:
            lines += [
                [f"[{name}, {len(rows)} networks]", ""],
                *part.report({key: np.array([row[key] for row in rows]) for key in rows[0]}),
            ]
        else:
            lines += [["[scaling]", ""], *report_scaling(rows[0], Path(folder, "scaling.png"))]
    table = markdown_table(["measure", "result"], lines)
    write_text(Path(folder, "results.md"), table)
    return table
