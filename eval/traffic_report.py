"""The tables and the plot of a traffic benchmark."""

from pathlib import Path
from typing import Any

import numpy as np

from ..baselines.schedulers import SCHEDULERS
from ..envs.episodes import Episode
from ..support.comparison import Interval, amount, markdown_table, paired_difference
from ..support.pictures import paper_style, save_both
from ..support.storage import PathLike
from ..support.timing import duration
from ..tasks.description import opening
from ..train.claims import LEAST_SENT_BPS, NOTHING_SENT
from .plots import add_legend, panels, style
from .report import write_results
from .results import Results, table_of

_DELAYS = {"mean_delay_s": "mean", "p95_delay_s": "95th-percentile"}


def _summarise(run: Results, load: float) -> dict[str, Any]:
    """One load's means. The reference is the project's baseline with the least mean delay."""
    methods = list(run.rows)
    rows = [row for method in methods for row in run.rows[method] if row["load"] == load]
    names = [name for name in Episode._fields if all(name in row for row in rows)]  # older rows have fewer
    columns = {
        method: {name: [row[name] for row in rows if row["method"] == method] for name in names}
        for method in methods
    }
    baselines = [method for method in methods if run.builtin_name(method) in SCHEDULERS] or methods
    reference = min(baselines, key=lambda method: np.mean(columns[method]["mean_delay_s"]))
    compares = max(np.mean(column["throughput_bps"]) for column in columns.values()) >= LEAST_SENT_BPS
    summary: dict[str, dict[str, Any]] = {}
    for method, column in columns.items():
        changes = {
            rival: (
                paired_difference(column["mean_delay_s"], columns[rival]["mean_delay_s"], relative=True)
                if compares
                else Interval(None)
            )._asdict()
            for rival in ([reference] if method in baselines else baselines)
        }
        summary[method] = {name: float(np.mean(column[name])) for name in names}
        summary[method]["delay_change"] = changes[reference]
        if method not in baselines:
            summary[method]["delay_changes"] = changes
    return {"reference": reference, "compares": bool(compares), "methods": summary}


def _perceived(entry: dict[str, Any], way: str) -> str:
    if f"mean_upt_{way}_bps" not in entry:
        return "not measured"
    return f"{entry[f'mean_upt_{way}_bps'] / 1e6:.0f} / {entry[f'p5_upt_{way}_bps'] / 1e6:.0f}"


def _table(summary: dict[str, Any]) -> str:
    reference = summary["reference"]
    lines = [
        {
            "method": method,
            "mean delay (ms)": f"{entry['mean_delay_s'] * 1e3:.1f}",
            "95th percentile (ms)": f"{entry['p95_delay_s'] * 1e3:.0f}",
            f"mean against {reference} [95%]": ""
            if method == reference
            else f"{Interval(**entry['delay_change']):.1%}",
            "downlink UPT, mean / 5%": _perceived(entry, "downlink"),
            "uplink UPT, mean / 5%": _perceived(entry, "uplink"),
            "sent (Mbit/s)": f"{entry['throughput_bps'] / 1e6:.0f}",
            "late service": f"{entry['late_service']:.1%}",
            "drops": f"{entry['drops']:.1f}",
            "switches per slot": f"{entry['switches_per_slot']:.1f}",
            "decision time": duration(entry["decision_s"]),
            "unconverged slots": f"{entry['unconverged_slots']:.2g}",
        }
        for method, entry in summary["methods"].items()
    ]
    return table_of(lines) + _against_baselines(summary)


def _against_baselines(summary: dict[str, Any]) -> str:
    """For agents and one's own schedulers."""
    lines = [
        [method, rival, f"{Interval(**change):.1%}"]
        for method, entry in summary["methods"].items()
        for rival, change in entry.get("delay_changes", {}).items()
    ]
    return "\n" + markdown_table(["method", "against", "mean delay [95%]"], lines) if lines else ""


@paper_style()
def write_traffic_report(folder: PathLike) -> str:
    """Write the tables and the plot of a finished traffic benchmark into its folder.

    Args:
        folder: What `run_traffic_benchmark` returned.

    Returns:
        The Markdown of `results.md`.
    """
    run = Results.read(folder, "traffic benchmark")
    methods, loads = list(run.rows), run.settings["loads"]
    rows = sorted(
        (row for rows in run.rows.values() for row in rows), key=lambda row: (row["load"], row["seed"])
    )
    summaries = {load: _summarise(run, load) for load in loads}
    table = f"{opening(run.about)}Means over {amount(run.settings['count'], 'episode')}. "
    table += "UPT is user-perceived throughput: a finished file's size over its delay, in Mbit/s. "
    table += "Late service is bits sent over bits arrived in the second half.\n"
    for load, summary in summaries.items():
        delays = {
            method: np.array([1e3 * row["mean_delay_s"] for row in own if row["load"] == load])
            for method, own in run.rows.items()
        }
        table += f"\nLoad {load:g} bit/s/Hz for each UE:\n\n{_table(summary)}"
        table += run.verdict(delays, higher_is_better=False) if summary["compares"] else f"\n{NOTHING_SENT}\n"
    figure, axes = panels(2)
    for panel, (name, label) in zip(axes, _DELAYS.items(), strict=True):
        for index, method in enumerate(methods):
            panel.plot(
                loads, [1e3 * one["methods"][method][name] for one in summaries.values()], **style(index)
            )
        panel.set(xlabel="load (bit/s/Hz for each UE)", ylabel=f"{label} delay (ms)", ylim=(0, None))
    add_legend(figure, axes[0], run.legend, 5)
    save_both(figure, Path(folder, "delay"))
    write_results(folder, run, rows, {f"{load:g}": summary for load, summary in summaries.items()}, table)
    return table
