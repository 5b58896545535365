"""The paper's open question: dynamic against conventional TDD, on estimated channels and limited fronthaul."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...network import Pilots, Scenario
from ...support.comparison import markdown_table, paired_difference
from ..one_step import Scoring, values
from ..plots import MEASURES, add_legend, panels, style
from .experiments import Experiments

_ISOLATION_DB = 30.0
_DYNAMIC, _CONVENTIONAL = "dynamic", "conventional"
_ISOLATED = f"dynamic, {_ISOLATION_DB:g} dB isolation"


class Sweep(NamedTuple):
    label: str
    points: tuple[float, ...]
    setting: Callable[[float], tuple[float | None, Pilots | None]]  # the fronthaul's bits, and the pilots


SWEEPS = {
    "pilots": Sweep(
        "power of 16 pilots (mW)", (1e-3, 0.01, 0.1, 1, 10, 100), lambda mw: (None, Pilots(16, mw / 1e3))
    ),
    "fronthaul": Sweep("fronthaul bits", (0.5, 1, 2, 3, 4, 6, 8, 12, 16), lambda bits: (bits, None)),
}


def _curves(data: Experiments, name: str, point: float) -> dict[str, np.ndarray]:
    """Each network's geometric mean. η is that of `greedy`, and the beams are those of `converged`."""
    bits, pilots = SWEEPS[name].setting(point)
    scoring, papers = Scoring("converged", pilots=pilots), "share[engine=fp-paper]"
    plain = data.run(f"{name}-{point:g}", ["greedy", "tdd", papers], Scenario(fronthaul_bits=bits), scoring)
    isolated = Scenario(fronthaul_bits=bits, ap_isolation_db=_ISOLATION_DB)
    shielded = data.run(f"{name}-{point:g}-isolated", ["greedy"], isolated, scoring)
    return {
        _DYNAMIC: values(plain["greedy"], "common", "geomean"),
        _CONVENTIONAL: values(plain["tdd"], "common", "geomean"),
        _ISOLATED: values(shielded["greedy"], "common", "geomean"),
        "dynamic, paper's beams": values(plain[papers], "own", "geomean"),
    }


def sweep_figure(name: str, data: Experiments) -> Figure:
    sweep, (figure, (axes,)) = SWEEPS[name], panels(1)
    curves = [_curves(data, name, point) for point in sweep.points]
    for index, label in enumerate(curves[0]):
        axes.plot(sweep.points, [one[label].mean() for one in curves], **style(index))
    axes.set(xscale="log", xlabel=sweep.label, ylabel=MEASURES["geomean"], ylim=(0, None))
    axes.set_xticks(sweep.points, [f"{point:g}" for point in sweep.points])
    axes.minorticks_off()
    add_legend(figure, axes, list(curves[0]), 2)
    return figure


def sweep_table(name: str, data: Experiments) -> str:
    lines = []
    for point in SWEEPS[name].points:
        curves = _curves(data, name, point)
        leads = (
            paired_difference(curves[one], curves[_CONVENTIONAL], relative=True)
            for one in (_DYNAMIC, _ISOLATED)
        )
        means = (f"{curves[one].mean():.2f}" for one in (_DYNAMIC, _CONVENTIONAL))
        lines.append([f"{point:g}", *means, *(f"{lead:.0%}" for lead in leads)])
    return markdown_table(
        [SWEEPS[name].label, _DYNAMIC, _CONVENTIONAL, "dynamic's lead", "with isolation"], lines
    )
