"""Dynamic against conventional TDD with estimated channels and a limited fronthaul, which the paper leaves open."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...network import Pilots, Scenario
from ...support.comparison import markdown_table, paired_difference
from ..one_step import Scoring
from ..plots import COLOURS, MEASURES, add_legend, legend_names, panels, style
from ..results import values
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
    methods = ["greedy", "tdd-best", papers]
    plain = data.run(f"{name}-{point:g}", methods, Scenario(fronthaul_bits=bits), scoring)
    isolated = Scenario(fronthaul_bits=bits, ap_isolation_db=_ISOLATION_DB)
    shielded = data.run(f"{name}-{point:g}-isolated", ["greedy"], isolated, scoring)
    return {
        _DYNAMIC: values(plain["greedy"], "common", "geomean"),
        _CONVENTIONAL: values(plain["tdd-best"], "common", "geomean"),
        _ISOLATED: values(shielded["greedy"], "common", "geomean"),
        "dynamic, paper's beams": values(plain[papers], "own", "geomean"),
    }


def _plot_means(axes: Axes, label: str, points: Sequence[float], curves: list[dict[str, np.ndarray]]) -> None:
    """`curves` has, for each point, each curve's geometric means on the networks."""
    for index, name in enumerate(curves[0]):
        axes.plot(points, [one[name].mean() for one in curves], **style(index))
    axes.set(xscale="log", xlabel=label, ylabel=MEASURES["geomean"], ylim=(0, None))
    axes.set_xticks(points, [f"{point:g}" for point in points])
    axes.minorticks_off()


def sweep_figure(name: str, data: Experiments) -> Figure:
    sweep, (figure, (axes,)) = SWEEPS[name], panels(1)
    curves = [_curves(data, name, point) for point in sweep.points]
    _plot_means(axes, sweep.label, sweep.points, curves)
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


def csi_figure(data: Experiments) -> Figure:
    """Each method with its own beams, against the pilots' power and length."""
    methods = ["alg1", "alg1-best", "strongest", "share", "search", "ppo", "tdd-mmse", "tdd-best"]
    sweeps: dict[str, dict[float, Pilots]] = {
        "pilot power (W), with 16 symbols": {power: Pilots(16, power) for power in (1e-4, 1e-3, 1e-2, 0.1)},
        "pilot symbols for 16 UEs, at 0.1 W": {length: Pilots(length, 0.1) for length in (4, 8, 16, 64)},
    }

    def curves(pilots: Pilots | None) -> dict[str, np.ndarray]:
        name = f"csi-{pilots.length}-{pilots.power_w}" if pilots else "csi-perfect"
        rows = data.run(name, methods, Scenario(), Scoring("fp", pilots=pilots))
        return {method: values(rows[method], "own", "geomean") for method in methods}

    figure, axes = panels(2)
    perfect = [geomeans.mean() for geomeans in curves(None).values()]
    for panel, (label, sweep) in zip(axes, sweeps.items(), strict=True):
        _plot_means(panel, label, list(sweep), list(map(curves, sweep.values())))
        for index, level in enumerate(perfect):
            panel.axhline(level, color=COLOURS[index], linestyle=":", linewidth=1)
        panel.set_ylim(0, 1.05 * max(perfect))
    figure.suptitle("Imperfect CSI on Table 1; the dotted lines are perfect CSI")
    add_legend(figure, axes[0], legend_names(methods), 4)
    return figure
