"""Speed and accuracy against cvxpy and PyTorch. Every speed is a ratio of times from one run on one thread."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...agents import load_agent
from ...baselines import allocate
from ...baselines.schedulers import make_scheduler
from ...baselines.search import SEARCH_BUDGET
from ...beamforming import beamform
from ...beamforming.reference.solvers import usable_solver
from ...beamforming.slot_solvers import PAPER_ITERATIONS
from ...envs import CellFreeDTDDEnv, CellFreeDTDDTrafficEnv
from ...network import Channels, Scenario
from ...network.channels import check_channels
from ...support.checks import check_choice
from ...support.comparison import markdown_table, paired_difference
from ...support.storage import PathLike, write_text
from ...support.timing import duration, mean_seconds, timed
from ..jobs import Job, Workers, run_jobs
from ..networks import Networks
from ..paper.experiments import SHARES
from ..report import versions
from ..store import MEANING, Row
from .agreement import joint_errors
from .deciding import measure_deciding, report_deciding
from .first_reward import measure_first_reward, report_first_reward
from .hard_cases import LONG_RUN, measure_hard_cases, report_hard_cases
from .lbfgs import seconds_to_reach
from .local_beams import measure_local_beams, report_local_beams
from .local_optima import measure_local_optima, report_local_optima
from .scaling import measure_scaling, report_scaling
from .throughput import measure_throughput, report_throughput
from .yardstick import yardstick

_ENGINES = ("fp", "fp-paper", "converged")
Columns = dict[str, np.ndarray]
Lines = list[list[str]]


def _solver() -> str:
    return usable_solver().upper()


def _network(index: int, scenario: Scenario | None = None) -> tuple[Channels, int]:
    networks = Networks(index + 1, scenario or Scenario(), SHARES)
    return check_channels(networks.load(index)), networks.seeds[index]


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
    row = yardstick(channels, eta)
    for engine in _ENGINES:
        row[engine] = beamform(channels, eta, engine).value
        row[f"{engine}_s"] = mean_seconds(beamform, channels, eta, engine)
    row["long"] = beamform(channels, eta, "converged", iterations=LONG_RUN).value
    return row


def _share(part: np.ndarray, whole: np.ndarray) -> str:
    return f"{(part / whole).mean():.2%} on average, {(part / whole).min():.2%} at worst"


def report_engines(found: Columns) -> Lines:
    slow = found["yardstick_s"].mean()
    solved = f"{found['ecos_solved'].sum()} of {PAPER_ITERATIONS * len(found['fp'])} solved"
    lines = [[f"yardstick: 30 solves in cvxpy + {_solver()}", f"{duration(slow)}; {solved}"]]
    for engine in _ENGINES:
        seconds = found[f"{engine}_s"].mean()
        lines.append([f"{engine}: speed", f"{slow / seconds:,.0f}× ({duration(seconds)})"])
    return [
        *lines,
        ["fp over converged", _share(found["fp"], found["converged"])],
        ["fp-paper over converged", _share(found["fp-paper"], found["converged"])],
        ["fp-paper: inner optimum against cvxpy's", f"within {found['inner_error'].max():.1e}"],
        [
            "fp-paper: final value against cvxpy's",
            f"within {np.abs(found['fp-paper'] / found['cvxpy'] - 1).mean():.3%} on average",
        ],
        [f"converged over {LONG_RUN:,} steps of it", _share(found["converged"], found["long"])],
    ]


def measure_lbfgs(index: int) -> Row:
    channels, _ = _network(index)
    fp = allocate(channels, "share")
    seconds_to_reach(channels, fp.eta, 0.0)  # loads torch's code
    seconds, reached = seconds_to_reach(channels, fp.eta, fp.value)
    return {"torch_s": seconds, "reached": reached, "fp_s": mean_seconds(beamform, channels, fp.eta)}


def report_lbfgs(found: Columns) -> Lines:
    seconds = found["torch_s"].mean()
    ratios = found["torch_s"] / found["fp_s"]
    short = np.count_nonzero(~found["reached"])
    return [
        [
            "PyTorch's L-BFGS to the quality of fp",
            f"{seconds / found['fp_s'].mean():,.0f} times fp's time ({duration(seconds)}); "
            f"median {np.median(ratios):,.0f}; {short} ended short of it",
        ]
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


def measure_joint(index: int) -> Row:
    (channels, seed), agent = _network(index), load_agent()
    allocate(channels, "alg1", iterations=1)
    row: Row = {"inner_error": max(joint_errors(channels, seed), default=0.0)}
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
        [
            f"Algorithm 1 in cvxpy + {_solver()}",
            f"{duration(ecos)}; {stopped['ecos']} runs ended by a failure",
        ],
        [
            "compiled: speed",
            f"{ecos / compiled:,.0f}× ({duration(compiled)}); {stopped['compiled']} runs ended by a failure",
        ],
        ["compiled: inner optimum against cvxpy's", f"within {found['inner_error'].max():.1e}"],
        [
            "compiled: final value against cvxpy's",
            f"{paired_difference(found['compiled'], found['ecos'], True):.2%}",
        ],
        ["search: speed", f"{ecos / search:,.0f}× ({duration(search)})"],
        [
            "the agent's one pass: speed",
            f"{ecos / agent:,.0f}× ({duration(agent)}); {search / agent:,.0f}× that of search",
        ],
    ]


def measure_search(index: int) -> Row:
    channels, seed = _network(index)
    small = _network(index, Scenario(num_aps=12, num_ues=6, area_side=220.0))[0]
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
    "hard": Part(measure_hard_cases, report_hard_cases, 24),
    "optima": Part(measure_local_optima, report_local_optima, 48),
    "local": Part(measure_local_beams, report_local_beams, 24),
    "lbfgs": Part(measure_lbfgs, report_lbfgs, 24),
    "vector": Part(measure_throughput, report_throughput, 12),
    "deciding": Part(measure_deciding, report_deciding, 24),
    "first": Part(measure_first_reward, report_first_reward, 1),
    "joint": Part(measure_joint, report_joint, 6),
    "search": Part(measure_search, report_search, 24),
}
CHOICES = (*PARTS, "scaling")


def run_speed(parts: Sequence[str], count: int | None, folder: PathLike, overwrite: bool = False) -> str:
    """Measure in this process, one job at a time. Writes and returns the table."""
    if count is not None and set(parts) == {"scaling"}:
        raise ValueError(
            "scaling has its own networks, so a number of networks cannot be given with it alone"
        )
    lines: Lines = []
    for name in [check_choice("part", part, CHOICES) for part in parts]:
        part = PARTS.get(name)
        jobs = (
            [Job(str(index), part.measure, (index,)) for index in range(count or part.networks)]
            if part
            else [Job("all", measure_scaling, ())]
        )
        meaning = 3 if name == "hard" else 2  # rows from a single start of `converged` would not compare
        settings = {"kind": f"speed/{name}", "jobs": len(jobs), "versions": versions(), MEANING: meaning}
        rows = run_jobs(jobs, Path(folder, name), settings, Workers(1), overwrite)
        if part:
            lines += [
                [f"[{name}, {len(rows)} networks]", ""],
                *part.report({key: np.array([row[key] for row in rows]) for key in rows[0] if key != "key"}),
            ]
        else:
            lines += [["[scaling]", ""], *report_scaling(rows[0], Path(folder, "scaling.png"))]
    table = markdown_table(["measure", "result"], lines)
    write_text(Path(folder, "results.md"), table)
    return table
