"""The paper's Figures 2 to 8, and the project's own. All rates are those of each method's own beams."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...support.checks import check_choice
from ...support.comparison import amount
from ...support.pictures import paper_style, save_both
from ...support.storage import PathLike, user_path, write_text
from ..jobs import Workers
from ..plots import COLOURS, MEASURES, add_legend, panels, plot_cdf, style
from .claims import claims_report
from .complexity import complexity_figure
from .experiments import ANTENNAS, NAMES, SHARES, Experiments, under_tdd, without_init, without_penalty
from .impairments import SWEEPS, csi_figure, sweep_figure, sweep_table


def _look(index: int, line: str = "-") -> dict[str, Any]:
    return style(index) | {"linestyle": line}


def _penalty(data: Experiments) -> Figure:
    figure, (axes,) = panels(1)
    labels = []
    for index, method in ((1, "sumrate"), (2, "maxmin")):
        plot_cdf(axes, data.own(method, "sumrate"), **_look(index))
        plot_cdf(axes, data.own(without_penalty(method), "sumrate"), **_look(index, "-."))
        labels += [NAMES[method], f"{NAMES[method]}, no penalty"]
    axes.set(xlabel=MEASURES["sumrate"], title="q = 0.5")
    add_legend(figure, axes, labels, 2)
    return figure


def _all_methods(data: Experiments, measure: str, shares: Sequence[float]) -> Figure:
    figure, axes = panels(len(shares))
    curves = []
    for index, (method, name) in enumerate(NAMES.items()):
        curves += [
            (method, f"{name}, DTDD", _look(index) | {"markerfacecolor": COLOURS[index]}),
            (without_init(method), f"{name}, w/o Init", _look(index, "--") | {"marker": ""}),
            (under_tdd(method), f"{name}, TDD", _look(index, ":")),
        ]
    curves.append(("tdd-mmse", "MMSE, TDD", _look(6, ":") | {"marker": "x"}))
    for panel, share in zip(axes, shares, strict=True):
        for method, _, look in curves:
            plot_cdf(panel, data.own(method, measure, share), **look)
        panel.set(xlabel=MEASURES[measure], title=f"q = {share}")
        panel.label_outer()
    add_legend(figure, axes[0], [label for _, label, _ in curves], 4 if len(shares) > 1 else 2)
    return figure


def _traces(data: Experiments, method: str, name: str) -> np.ndarray:
    """(networks, iterations + 1, ...). A run that failed keeps its last iterate."""
    traces = [row["trace"][name] for row in data.rows(method)]
    longest = max(map(len, traces))
    return np.array([trace + trace[-1:] * (longest - len(trace)) for trace in traces])


def _directions(data: Experiments) -> Figure:
    figure, axes = panels(2, 2)
    for index, (method, name) in enumerate(NAMES.items()):
        etas = _traces(data, method, "eta")
        axes[index].plot(etas[0], color=COLOURS[index], linewidth=0.5, alpha=0.6)
        axes[index].set(title=f"{name}: every AP of one network", xlabel="iteration", ylabel="relaxed η")
        axes[3].plot((etas > 0.5).sum(axis=2).mean(axis=0), markevery=(index, 4), **style(index))
    axes[3].axhline(32, color="grey", linestyle=":")
    axes[3].set(
        title=f"Mean of {amount(data.count, 'network')}, q = 0.5",
        xlabel="iteration",
        ylabel="APs with η above 0.5, of 64",
    )
    add_legend(figure, axes[3], list(NAMES.values()))
    return figure


def _convergence(data: Experiments) -> Figure:
    figure, (axes,) = panels(1)
    means = {method: _traces(data, method, "mean_rate").mean(axis=0) for method in NAMES}
    for index, mean in enumerate(means.values()):
        axes.plot(mean, markevery=(index, 4), **style(index))
    for index, (method, mean) in enumerate(means.items()):
        rounded = np.mean([row["own"]["rates"] for row in data.rows(method)])
        axes.plot(len(mean) - 1, rounded, marker="x", color=COLOURS[index])
    axes.set(
        xlabel="iteration",
        ylabel="mean rate of a UE (bit/s/Hz)",
        title="Relaxed η, q = 0.5; × is after rounding",
    )
    add_legend(figure, axes, list(NAMES.values()), 3)
    return figure


def _antennas(data: Experiments) -> Figure:
    figure, axes = panels(2)
    curves = [(method, n) for n in ANTENNAS for method in ("alg2", "sumrate")]
    for panel, measure in zip(axes, ("sumrate", "maxmin"), strict=True):
        for method, n in curves:
            look = _look(ANTENNAS.index(n))
            look |= {"marker": ""} if method == "alg2" else {"linestyle": "--"}
            plot_cdf(panel, data.with_antennas(method, measure, n), **look)
        plot_cdf(panel, data.own("alg1", measure), color="black", linestyle=":")
        panel.set(xlabel=MEASURES[measure], title="q = 0.5")
    labels = [f"{'Alg. 2' if method == 'alg2' else 'Sum-Rate'}, N = {n}" for method, n in curves]
    add_legend(figure, axes[0], [*labels, "Alg. 1"], 5)
    return figure


FIGURES: dict[str, Callable[[Experiments], Figure]] = {
    "2": _penalty,
    "3": lambda data: _all_methods(data, "sumrate", SHARES),
    "4": _directions,
    "5": _convergence,
    "6": lambda data: _all_methods(data, "maxmin", SHARES),
    "7": lambda data: _all_methods(data, "jain", (0.5,)),
    "8": _antennas,
    "complexity": complexity_figure,
    "csi": csi_figure,
    **{name: functools.partial(sweep_figure, name) for name in SWEEPS},
}
CHOICES = (*FIGURES, "claims")


@paper_style()
def make_figures(
    names: Sequence[str], count: int, folder: PathLike, workers: Workers, overwrite: bool = False
) -> list[Path]:
    """Write each figure as PNG and PDF, and `claims` as Markdown. Their rows stay in `folder`/data."""
    names = [check_choice("figure", name, CHOICES) for name in names or CHOICES]
    data, written = Experiments(count, user_path(folder, "data"), workers, overwrite), []
    for name in names:
        if name == "claims":
            write_text(path := Path(folder, "claims.md"), claims_report(data))
            written.append(path)
            continue
        stem = Path(folder, f"figure{name}" if name.isdigit() else name)
        written += map(Path, save_both(FIGURES[name](data), stem))
        if name in SWEEPS:
            write_text(path := Path(folder, f"{name}.md"), sweep_table(name, data))
            written.append(path)
    return written
