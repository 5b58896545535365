"""The parts of `cellfree-gym speed`, and their table. Every speed is a ratio of times from one run."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.checks import check_choice
from ...support.comparison import markdown_table
from ...support.storage import PathLike, write_text
from ..jobs import Job, Workers, run_jobs
from ..report import versions
from ..store import Row
from . import against_cvxpy, against_lbfgs, costs, quality, scaling, wall_time
from .measures import FORMS, Measures


class Part(NamedTuple):
    measure: Callable[[int], Measures]  # of a network's index
    networks: int | None  # by default; None if it has its own
    draw: Callable[[dict[str, float], Path], None] | None = None  # of the mean for each label


PARTS = {
    "engines": Part(against_cvxpy.engines, 24),
    "environments": Part(costs.environments, 24),
    "hard": Part(quality.hard_cases, 24),
    "optima": Part(quality.local_optima, 48),
    "radios": Part(quality.real_radios, 12),
    "subbands": Part(costs.subbands, 12),
    "local": Part(costs.local_beams, 24),
    "lbfgs": Part(against_lbfgs.geometric_mean, 24),
    "vector": Part(wall_time.steps, 12),
    "deciding": Part(costs.deciding, 24),
    "first": Part(wall_time.first_reward, 1),
    "joint": Part(against_cvxpy.algorithm_1, 6),
    "search": Part(quality.search, 24),
    "scaling": Part(scaling.sizes_and_threads, None, scaling.draw),
}


def _row(part: Part, index: int) -> Row:
    return {label: [form, float(value), float(base)] for label, form, value, base in part.measure(index)}


def _lines(name: str, count: int | None, folder: PathLike, overwrite: bool) -> list[list[str]]:
    part = PARTS[name]
    count = (count or part.networks) if part.networks else 1
    jobs = [Job(str(index), _row, (part, index)) for index in range(count)]
    settings = {"kind": f"speed/{name}", "jobs": count, "versions": versions(), "row_format": 2}
    rows = run_jobs(jobs, Path(folder, name), settings, Workers(1), overwrite)
    lines, means = [[f"[{name}, {count} networks]" if part.networks else f"[{name}]", ""]], {}
    for label in (label for label in rows[0] if label != "key"):
        forms, values, bases = zip(*(row[label] for row in rows), strict=True)
        lines.append([label, FORMS[forms[0]](np.array(values), np.array(bases))])
        means[label] = float(np.mean(values))
    if part.draw:
        part.draw(means, Path(folder, f"{name}.png"))
    return lines


def run_speed(parts: Sequence[str], count: int | None, folder: PathLike, overwrite: bool = False) -> str:
    """Measure in this process, one job at a time. Writes and returns the table."""
    names = [check_choice("part", part, PARTS) for part in parts]
    if count is not None and set(names) == {"scaling"}:
        raise ValueError(
            "scaling has its own networks, so a number of networks cannot be given with it alone"
        )
    lines = [line for name in names for line in _lines(name, count, folder, overwrite)]
    table = markdown_table(["measure", "result"], lines)
    write_text(Path(folder, "results.md"), table)
    return table
