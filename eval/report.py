"""A benchmark's CSV, JSON, Markdown table and plots, from the rows in its folder."""

import contextlib
import csv
import io
import platform
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, NullFormatter

from ..beamforming.objectives import find_objective
from ..support.comparison import Interval, amount, as_cell, paired_difference
from ..support.pictures import paper_style, save_both
from ..support.storage import PathLike, write_json, write_text
from ..support.timing import duration
from ..tasks.description import opening
from ..train.claims import LEAST_RATE
from .plots import MEASURES, add_legend, panels, plot_cdf, style
from .record_tables import against_records, overview, record_tables, shown_share
from .results import Results, table_of, values
from .store import FORMAT_VERSION, Row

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
_COLUMNS = {"sumrate": "sum", "maxmin": "min", "jain": "Jain"}  # the titles that are not a measure's name
_OF_THE_BEST = (
    "\nPercent of the best is a method's mean over that of the best η which this run found for each network. "
    "Conventional TDD and other frames of several slots are no η, so they can have more than 100%.\n"
)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _PACKAGES:
        with contextlib.suppress(PackageNotFoundError):  # ECOS is not on every platform
            found[name] = version(name)
    return found


def _cell(value: object) -> object:
    return as_cell(value) if isinstance(value, str) else value


def _csv_line(row: Row) -> dict[str, object]:
    """It leaves out lists, and η, whose zeros would not survive."""
    entries = {name: value for name, value in row.items() if name not in ("key", "eta", "network_digest")}
    for beams in ("own", "common"):
        entries |= {f"{beams}_{name}": value for name, value in row.get(beams, {}).items()}
    return {name: _cell(value) for name, value in entries.items() if not isinstance(value, dict | list)}


def write_results(
    folder: PathLike, run: Results, rows: Sequence[Row], summary: dict[str, Any], table: str
) -> None:
    """results.csv, results.json and results.md."""
    flat = list(map(_csv_line, rows))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in flat for name in row)))
    writer.writeheader()
    writer.writerows(flat)
    write_text(Path(folder, "results.csv"), text.getvalue())
    content = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "settings": run.settings,
        "about": run.about,
        "seeds": sorted({row["seed"] for row in rows}),
        "summary": summary,
        "rows": rows,
    }
    write_json(Path(folder, "results.json"), content)
    write_text(Path(folder, "results.md"), table)


def _measures(objective: str) -> dict[str, str]:
    """The usual ones and the run's objective, with the labels of their axes."""
    return MEASURES | {objective: MEASURES.get(objective, f"{find_objective(objective).words} (bit/s/Hz)")}


def _summarise(run: Results, reference: str, objective: str) -> dict[str, Any]:
    grouped, summary = run.rows, {}
    dynamic = [values(rows, "common", objective) for label, rows in grouped.items() if run.has_one_eta(label)]
    best = np.max(dynamic, axis=0).mean() if dynamic else 0.0
    for method, rows in grouped.items():
        entry: dict[str, Any] = {
            "seconds": float(np.mean([row["seconds"] for row in rows])),
            "failures": sum(row["failed"] for row in rows),
            "common_unconverged": sum(not row["common_converged"] for row in rows),
        }
        mean = values(rows, "common", objective).mean()
        entry["share_of_best"] = float(mean / best) if best >= LEAST_RATE else None
        for beams in ("own", "common"):
            entry[beams] = {
                measure: float(values(rows, beams, measure).mean()) for measure in _measures(objective)
            }
            lead = paired_difference(
                values(rows, beams, objective), values(grouped[reference], beams, objective)
            )
            entry[beams]["minus_reference"] = lead._asdict()
        summary[method] = entry
    return summary


def _table(summary: dict[str, Any], beams: str, reference: str, objective: str) -> str:
    lines = []
    for method, entry in summary.items():
        scores, share = entry[beams], entry["share_of_best"]
        lead = "" if method == reference else f"{Interval(**scores['minus_reference']):.3f}"
        line = {
            "method": method,
            **{
                _COLUMNS.get(one, one): format(scores[one], ".1f" if one == "sumrate" else ".3f")
                for one in _measures(objective)
            },
            f"{objective} minus {reference} [95%]": lead,
        }
        if beams == "own":
            line |= {"time": duration(entry["seconds"]), "failures": str(entry["failures"])}
        else:
            line["percent of the best"] = "" if share is None else f"{share:.2%}"
            line["unconverged"] = str(entry["common_unconverged"])
        lines.append(line)
    return table_of(lines) + _OF_THE_BEST * (beams == "common")


def _plot_quality(run: Results, summary: dict[str, Any], title: str, path: Path) -> None:
    """A method without one η is a line, or if it is above the best η, a remark."""
    figure, (axes,) = panels(1)
    best = "the record" if all("share_of_record" in entry for entry in summary.values()) else "the best η"
    names = []
    for index, (label, name) in enumerate(zip(summary, run.legend, strict=True)):
        entry = summary[label]
        share = shown_share(entry) if "share_of_record" in entry else entry["share_of_best"]
        shortfall = max(100 * (1 - (share or 1)), 0.01)
        names.append(name if run.has_one_eta(label) or not share else f"{name}: {share:.0%} of {best}")
        if run.has_one_eta(label) and share is not None:
            look: dict[str, Any] = style(index) | {"markersize": 5, "markeredgewidth": 1.1, "linestyle": ""}
            axes.plot(max(entry["seconds"], 1e-6) * 1e3, shortfall, **look)
        elif share and share < 1:
            axes.axhline(shortfall, color=style(index)["color"], linestyle="--")
        else:
            axes.plot([], [], linestyle="")
    axes.set(xlabel="decision time, with own beams (ms)", ylabel=f"shortfall from {best} (%)", title=title)
    if any(run.has_one_eta(label) and entry["share_of_best"] is not None for label, entry in summary.items()):
        axes.set(xscale="log", yscale="log")
        for axis, set_limits in ((axes.xaxis, axes.set_xlim), (axes.yaxis, axes.set_ylim)):
            low, high = axis.get_view_interval()
            if high < 5 * low:  # too narrow for two ticks
                set_limits(low / 2, high * 2)
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    axes.invert_yaxis()
    add_legend(figure, axes, names, 2)
    save_both(figure, path)


def _without_repeats(run: Results) -> Results:
    """Each distinct network counts once. Rows of earlier releases have no digest, and count as distinct."""
    digests = [row.get("network_digest", row["seed"]) for row in next(iter(run.rows.values()))]
    firsts = sorted({digest: index for index, digest in reversed(list(enumerate(digests)))}.values())
    return replace(run, rows={label: [rows[index] for index in firsts] for label, rows in run.rows.items()})


def overview_of(folders: Sequence[PathLike], records: PathLike | None = None) -> str:
    """One table of several named tasks' benchmarks. It is empty unless all are measured against records."""
    runs = [_without_repeats(Results.read(folder)) for folder in folders]
    by_task = {run.settings["networks"].get("task"): against_records(run, records) for run in runs}
    return overview(by_task) if all(by_task.values()) else ""


@paper_style()
def write_report(folder: PathLike, records: PathLike | None = None) -> str:
    """Write the tables and plots of a finished one-step benchmark into its folder.

    Args:
        folder: What `run_benchmark` returned.
        records: A folder of your own records, against which a named task's benchmark is measured. By default those
            are the shipped ones.

    Returns:
        The Markdown of `results.md`.
    """
    whole = Results.read(folder)
    run, objective, engine = _without_repeats(whole), whole.settings["objective"], whole.settings["engine"]
    reference = next((name for name in ("alg1", "alg2") if name in run.rows), next(iter(run.rows)))
    summary, shares = _summarise(run, reference, objective), against_records(run, records)
    if records and not shares:
        raise ValueError("`records=...` applies only to a named task's test networks, with its usual engine")
    titles = {
        "own": "Each method's own beams",
        "common": f"Each method's η with {f'the beams of {engine}' if isinstance(engine, str) else 'the same beams'}",
    }
    count = len(run.rows[reference])
    table = f"{opening(run.about)}Means over {amount(count, 'network')}, in bit/s/Hz. "
    table += "Time is CPU time for one network.\n"
    if repeats := len(whole.rows[reference]) - count:
        table += f"Repeats do not count, which leaves out {amount(repeats, 'network')}.\n"
    if partial := sum(row["unreachable_ues"] > 0 for row in run.rows[reference]):
        table += f"In {partial} of them, UEs with no path to any AP are left out.\n"
    table += run.verdict({label: values(rows, "common", objective) for label, rows in run.rows.items()})
    for beams, title in titles.items():
        table += f"\n{title}:\n\n{_table(summary, beams, reference, objective)}"
        figure, axes = panels(2, 2)  # a further objective takes the place of Jain's index
        shown = [item for item in _measures(objective).items() if objective in MEASURES or item[0] != "jain"]
        for panel, (measure, label) in zip(axes, shown, strict=True):
            for index, rows in enumerate(run.rows.values()):
                plot_cdf(panel, values(rows, beams, measure), **style(index))
            panel.set_xlabel(label)
        figure.suptitle(title)
        add_legend(figure, axes[0], run.legend)
        save_both(figure, Path(folder, f"cdf_{beams}"))
    if shares:
        table += record_tables(run.settings["networks"]["task"], shares)
        summary = {method: entry | shares[method] for method, entry in summary.items()}
    _plot_quality(run, summary, titles["common"], Path(folder, "quality_time"))
    ordered = [row for together in zip(*whole.rows.values(), strict=True) for row in together]
    write_results(
        folder,
        run,
        ordered,
        {"reference": reference, "conventional": run.conventional, "methods": summary},
        table,
    )
    return table
