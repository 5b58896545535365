"""How the methods of a named task's benchmark stand against its records."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.comparison import Interval, markdown_table
from ..support.fields import stored
from ..support.seeds import SPLIT_SIZE
from ..support.storage import PathLike
from ..support.timing import duration
from ..tasks.description import opening
from ..tasks.named import TASK_TABLE, named_task
from ..tasks.records import SAME_VALUE, load_records
from ..train.claims import rate_gain
from .results import Results, table_of, values

RecordShares = dict[str, dict[str, Any]]  # by method
_UNBOUNDED = (
    "\nNo record bounds conventional TDD or another frame of several slots. Its percentage is its mean over the "
    "records' mean, which a few tiny records cannot lift.\n"
)
_RULE = "share"  # the best one-line rule, which any method should beat


def _against_rule(scores: Reals, rule: Reals) -> dict[str, Any]:
    served = rule > 0
    return {
        "over_rule": rate_gain(scores, rule)._asdict(),
        "worst_against_rule": float((scores[served] / rule[served]).min()) if served.any() else 1.0,
    }


def against_records(run: Results, folder: PathLike | None) -> RecordShares:
    """Empty unless the run was scored as the records in `folder`, or the shipped ones, are."""
    settings, grouped, task = run.settings, run.rows, run.settings["networks"].get("task")
    if task is None or settings["networks"]["split"] != "test":
        return {}
    if settings["engine"] != stored(named_task(task).for_final_numbers().engine):
        return {}
    records, objective, found = load_records(task, folder), settings["objective"], {}
    rule = grouped[_RULE] if _RULE in grouped and run.builtin_name(_RULE) == _RULE else None
    for method, rows in grouped.items():
        pairs = [(row, records[row["seed"] % SPLIT_SIZE]) for row in rows]
        # Where even the record is 0, no η serves every UE.
        shares = [row["common"][objective] / best.value if best.value else 1.0 for row, best in pairs]
        total, has_one_eta = sum(best.value for _, best in pairs), run.has_one_eta(method)
        found[method] = {
            "share_of_record": float(np.mean(shares)),
            "mean_over_records": float(values(rows, "common", objective).sum() / (total or 1)),
            "worst_share": min(shares),
            "has_one_eta": has_one_eta,
            "is_conventional": method == run.conventional,
            "worst_network": rows[int(np.argmin(shares))]["network"],
            "evaluations": float(np.mean([row["evaluations"] for row in rows])),
            "seconds": float(np.mean([row["seconds"] for row in rows])),
            "beats_records": [
                row["network"]
                for row, best in pairs
                if has_one_eta
                and not row.get("silent_aps")
                and row["promised"] > (1 + SAME_VALUE) * best.promised
            ],
        }
        if rule and method != _RULE:
            found[method] |= _against_rule(
                values(rows, "common", objective), values(rule, "common", objective)
            )
    return found


def shown_share(entry: dict[str, Any]) -> float:
    """No record bounds a frame of several slots, so a few tiny records could decide its mean of ratios."""
    return entry["share_of_record" if entry["has_one_eta"] else "mean_over_records"]


def record_tables(task: str, found: RecordShares) -> str:
    lines = [
        {
            "method": method,
            "percent of the record": f"{shown_share(entry):.2%}",
            "worst": f"{entry['worst_share']:.1%} (network {entry['worst_network']})",
            "engine evaluations": f"{entry['evaluations']:.3g}",
            "time": duration(entry["seconds"]),
        }
        for method, entry in found.items()
    ]
    text = f"\nEach method's η against the records of {task}:\n\n{table_of(lines)}{_UNBOUNDED}"
    leads = [
        [method, f"{Interval(**entry['over_rule']):.1%}", f"{entry['worst_against_rule']:.0%}"]
        for method, entry in found.items()
        if "over_rule" in entry
    ]
    if leads:
        text += f"\nAgainst the rule {_RULE}:\n\n"
        text += markdown_table(["method", "mean [paired 95%]", "worst network"], leads)
    beaten = [
        [method, ", ".join(entry["beats_records"])]
        for method, entry in found.items()
        if entry["beats_records"]
    ]
    if beaten:
        text += "\nThese beat a record. `cellfree-gym tasks --adopt` takes their η from this folder.\n\n"
        text += markdown_table(["method", "networks"], beaten)
    return text


def overview(by_task: Mapping[str, RecordShares]) -> str:
    """One table of all tasks: each method's percent of the record, and in brackets its worst network's."""
    methods = list(dict.fromkeys(method for found in by_task.values() for method in found))

    def cell(entry: dict[str, Any] | None) -> str:
        return f"{shown_share(entry):.1%} ({entry['worst_share']:.0%})" if entry else ""

    lines = [[task, *(cell(found.get(method)) for method in methods)] for task, found in by_task.items()]
    networks = [f"{task}: {TASK_TABLE[task].description}." for task in by_task]
    table = f"{opening(networks)}Percent of the record, and in brackets that of the worst network:\n\n"
    table += markdown_table(["task", *methods], lines) + _UNBOUNDED
    winners = [
        task
        for task, found in by_task.items()
        if any(entry["is_conventional"] and entry["mean_over_records"] > 1 for entry in found.values())
    ]
    if winners:
        table += f"\nConventional TDD has a higher mean than the best known η on {', '.join(winners)}.\n"
    return table
