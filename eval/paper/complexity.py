"""Algorithm 1's measured run time against L and K, beside the paper's bound (52)."""

import math

import numpy as np
from matplotlib.figure import Figure

from ...baselines import allocate
from ...baselines.paper.settings import paper_settings
from ...beamforming.reference.solvers import usable_solver
from ...network import Scenario, split_seeds
from ...support.fields import stored
from ...support.timing import timed
from ..jobs import Job, run_jobs
from ..plots import add_legend, panels, style
from ..store import MEANING, Row
from .experiments import Experiments

_SWEEPS = {"num_aps": (16, 25, 36, 64, 100), "num_ues": (4, 8, 12, 16, 24)}
_SOLVERS = {"ecos": 1, "compiled": 30}  # the iterations timed
_NETWORKS = 3


def _scenario(name: str, size: int) -> Scenario:
    aps, ues = (size, 16) if name == "num_aps" else (64, size)
    return Scenario(num_aps=aps, num_ues=ues, area_side=62.5 * math.sqrt(aps))


def _bound(scenario: Scenario) -> float:
    aps, ues = scenario.num_aps, scenario.num_ues
    return aps**3 * ues * math.sqrt(aps * ues) * max(ues**2, (ues - scenario.num_uplink_ues) ** 3)


def _time_iteration(scenario: Scenario, seed: int, solver: str) -> Row:
    allocate(Scenario(num_aps=4, num_ues=2).sample(0), "alg1", solver=solver, iterations=1)
    seconds, solution = timed(
        allocate, scenario.sample(seed), "alg1", solver=solver, iterations=_SOLVERS[solver]
    )
    return {"seconds": seconds / max(solution.iterations, 1)}


def complexity_figure(data: Experiments) -> Figure:
    seeds = split_seeds("test", min(_NETWORKS, data.count))
    jobs = [
        Job(f"{name}/{size}/{solver}/{seed}", _time_iteration, (_scenario(name, size), seed, solver))
        for name, sizes in _SWEEPS.items()
        for solver in _SOLVERS
        for size in sizes
        for seed in seeds
    ]
    settings = {"kind": "complexity", "networks": len(seeds), MEANING: 3, **stored(paper_settings("alg1"))}
    rows = run_jobs(jobs, data.folder / "complexity", settings, data.workers, data.overwrite)
    seconds = (
        np.array([row["seconds"] for row in rows])
        .reshape(len(_SWEEPS), len(_SOLVERS), -1, len(seeds))
        .mean(axis=3)
    )
    figure, axes = panels(2)
    for panel, (name, sizes), measured in zip(axes, _SWEEPS.items(), seconds, strict=True):
        bound = np.array([_bound(_scenario(name, size)) for size in sizes])
        for index, curve in enumerate((*measured, bound / bound[0] * measured[0, 0])):
            panel.loglog(sizes, curve, **style(index) | ({} if index < len(_SOLVERS) else {"marker": ""}))
            slope = np.polyfit(np.log(sizes), np.log(curve), 1)[0]
            panel.text(
                0.03,
                0.92 - 0.08 * index,
                f"slope {slope:.1f}",
                color=style(index)["color"],
                transform=panel.transAxes,
            )
        panel.set_xticks(sizes, list(map(str, sizes)))
        panel.minorticks_off()
        panel.set(
            xlabel="APs, with K = 16" if name == "num_aps" else "UEs, with L = 64", ylabel="one iteration (s)"
        )
    add_legend(
        figure,
        axes[0],
        [f"cvxpy + {usable_solver().upper()}", "compiled", "the bound (52), scaled to the first point"],
    )
    return figure
