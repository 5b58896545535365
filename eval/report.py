"""A benchmark's CSV, JSON, Markdown table and plots, from the rows in its folder."""

import contextlib
import csv
import io
import platform
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np

from ..support.comparison import Interval, markdown_table, paired_difference
from ..support.pictures import paper_style, save_both
from ..support.storage import PathLike, write_json, write_text
from ..support.timing import duration
from .one_step import by_method, values
from .plots import MEASURES, add_legend, legend_names, panels, plot_cdf, style
from .standings import Standings, standings, standings_table
from .store import FORMAT_VERSION, Row, read_rows, read_settings

_PACKAGES = (
    "cellfree-gym",
    "numpy",
    "numba",
    "scipy",
    "cvxpy",
    "ecos",
    "gymnasium",
    "torch",
    "stable-baselines3",
)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):  # ECOS is not on every platform
            found[name] = version(name)
    return found


def _cell(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def write_results(folder: PathLike, rows: Sequence[Row], summary: dict[str, Any], table: str) -> None:
    """results.csv, results.json and results.md. The CSV leaves out lists, and η, whose zeros would not survive."""
    flat = []
    for row in rows:
        nested = {
            f"{name}_{inner}": value
            for name, part in row.items()
            if isinstance(part, dict)
            for inner, value in part.items()
        }
        entries = {**row, **nested}.items()
        flat.append(
            {
                name: _cell(value)
                for name, value in entries
                if name not in ("key", "eta") and not isinstance(value, dict | list)
            }
        )
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in flat for name in row)))
    writer.writeheader()
    writer.writerows(flat)
    write_text(Path(folder, "results.csv"), text.getvalue())
    content = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "settings": read_settings(folder),
        "seeds": sorted({row["seed"] for row in rows}),
        "summary": summary,
        "rows": rows,
    }
    write_json(Path(folder, "results.json"), content)
    write_text(Path(folder, "results.md"), table)


def _summarise(grouped: dict[str, list[Row]], reference: str, objective: str) -> dict[str, Any]:
    summary = {}
    best = np.max([values(rows, "common", objective) for rows in grouped.values()], axis=0).mean()
    for method, rows in grouped.items():
        entry: dict[str, Any] = {
            "seconds": float(np.mean([row["seconds"] for row in rows])),
            "failures": sum(row["failed"] for row in rows),
            "common_unconverged": sum(not row["common_converged"] for row in rows),
        }
        entry["share_of_best"] = float(values(rows, "common", objective).mean() / best) if best else 1.0
        for beams in ("own", "common"):
            entry[beams] = {measure: float(values(rows, beams, measure).mean()) for measure in MEASURES}
            lead = paired_difference(
                values(rows, beams, objective), values(grouped[reference], beams, objective)
            )
            entry[beams]["minus_reference"] = lead._asdict()
        summary[method] = entry
    return summary


def _table(summary: dict[str, Any], beams: str, reference: str, objective: str) -> str:
    header = ["method", "geomean", "sum", "min", "Jain", f"{objective} minus {reference} [95%]"]
    header += ["time", "failures"] if beams == "own" else ["share of best", "unconverged"]
    lines = []
    for method, entry in summary.items():
        lead = f"{Interval(**entry[beams]['minus_reference']):.3f}"
        costs = (
            [duration(entry["seconds"]), entry["failures"]]
            if beams == "own"
            else [f"{entry['share_of_best']:.2%}", entry["common_unconverged"]]
        )
        scores = [f"{entry[beams][measure]:.{1 if measure == 'sumrate' else 3}f}" for measure in MEASURES]
        lines.append([method, *scores, "" if method == reference else lead, *map(str, costs)])
    return markdown_table(header, lines)


def _plot_quality(summary: dict[str, Any], engine: str, path: Path) -> None:
    figure, (axes,) = panels(1)
    for index, entry in enumerate(summary.values()):
        point = (
            max(entry["seconds"], 1e-6) * 1e3,
            max(100 * (1 - entry.get("share_of_record", entry["share_of_best"])), 0.01),
        )
        axes.loglog(*point, **style(index) | {"markersize": 5, "markeredgewidth": 1.1, "linestyle": ""})
    axes.set(xlabel="decision time, with own beams (ms)", ylabel="shortfall from the best η (%)")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.set_title(f"Each method's η with the beams of {engine}")
    add_legend(figure, axes, legend_names(list(summary)), 2)
    save_both(figure, path)


def _finished(folder: PathLike) -> tuple[dict[str, Any], dict[str, list[Row]]]:
    settings, found = read_settings(folder), by_method(read_rows(folder))
    if settings.get("kind") != "benchmark":
        raise ValueError(
            f"{folder} holds a run of the kind {settings.get('kind')!r}, not a one-step benchmark"
        )
    if any(len(found.get(method, ())) != settings["networks"]["count"] for method in settings["methods"]):
        raise ValueError(f"the benchmark in {folder} is unfinished: run its command again")
    return settings, {method: found[method] for method in settings["methods"]}


def read_standings(folder: PathLike, records: PathLike | None = None) -> Standings:
    settings, grouped = _finished(folder)
    return standings(settings, grouped, records)


@paper_style()
def write_report(folder: PathLike, records: PathLike | None = None) -> str:
    """Write the reports of a finished one-step benchmark, and return its Markdown.

    A named task's is also measured against the shipped records, or those in the folder `records`.
    """
    settings, grouped = _finished(folder)
    methods, objective, count = settings["methods"], settings["objective"], settings["networks"]["count"]
    reference = next((name for name in ("alg1", "alg2") if name in methods), methods[0])
    summary = _summarise(grouped, reference, objective)
    titles = {
        "own": "Each method's own beams",
        "common": f"Each method's η with the beams of {settings['engine']}",
    }
    table = f"Means over {count} networks, in bit/s/Hz. Time is CPU time for one network.\n"
    if partial := sum(row["unreachable_ues"] > 0 for row in grouped[reference]):
        table += f"{partial} of them have UEs with no path to any AP, which are left out.\n"
    for beams, title in titles.items():
        table += f"\n{title}:\n\n{_table(summary, beams, reference, objective)}"
        figure, axes = panels(2, 2)
        for panel, (measure, label) in zip(axes, MEASURES.items(), strict=True):
            for index, rows in enumerate(grouped.values()):
                plot_cdf(panel, values(rows, beams, measure), **style(index))
            panel.set_xlabel(label)
        figure.suptitle(title)
        add_legend(figure, axes[0], legend_names(methods))
        save_both(figure, Path(folder, f"cdf_{beams}"))
    if against_records := standings(settings, grouped, records):
        table += standings_table(settings["networks"]["task"], against_records)
        summary = {method: entry | against_records[method] for method, entry in summary.items()}
    _plot_quality(summary, settings["engine"], Path(folder, "quality_time"))
    ordered = [row for together in zip(*grouped.values(), strict=True) for row in together]
    write_results(folder, ordered, {"reference": reference, "methods": summary}, table)
    return table
