"""What a run's test found, as it stands in the agent's card and in its table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.comparison import Interval, markdown_table, paired_difference
from ..tasks.description import CONVENTIONAL
from .claims import NOTHING_SENT, conventional_lead

AGENT, MEASURE, LEAD = "agent", "measure", "agent_minus_it"
TDD_METHOD, TDD_SCHEDULER = "tdd-best", "tdd"  # conventional TDD on a network, and under traffic
Scores = dict[str, Any]  # the measure in words, and then an entry for the agent and for each rival


def _conventional(measure: str) -> str:
    """On networks, earlier releases stored the weaker method `tdd`. It keeps that name, and gets no verdict."""
    return TDD_SCHEDULER if "episodes" in measure else TDD_METHOD


def shown_name(name: str, measure: str) -> str:
    return CONVENTIONAL if name == _conventional(measure) else name


def make_scores(measure: str, results: dict[str, Reals]) -> Scores:
    scores: Scores = {MEASURE: measure}
    for name, values in results.items():
        scores[name] = {"mean": float(values.mean())}
        if name != AGENT:
            scores[name][LEAD] = paired_difference(results[AGENT], values)._asdict()
    return scores


def summarise(scores: Scores) -> dict[str, Any]:
    """The measure, the means, and the agent's lead over conventional TDD."""
    means = {name: entry["mean"] for name, entry in scores.items() if name != MEASURE}
    lead = scores.get(_conventional(scores[MEASURE]), {}).get(LEAD)
    return {MEASURE: scores[MEASURE], "means": means, "lead": lead}


def verdict(summaries: Sequence[Mapping[str, Any]], higher_is_better: bool) -> str:
    """Of one or more runs on the same test. A win of conventional TDD is clear only if every run shows it."""
    measure = summaries[0][MEASURE]
    rival = _conventional(measure)
    compared = [one for one in summaries if rival in one["means"]]
    if not compared or NOTHING_SENT in measure:
        return ""
    is_clear = len(compared) == len(summaries) and all(
        lead and Interval(**lead).excludes_zero and (lead["mean"] < 0) == higher_is_better
        for lead in (one.get("lead") for one in compared)
    )
    return conventional_lead(
        compared[0]["means"][rival],
        float(np.mean([one["means"][AGENT] for one in summaries])),
        "the agent",
        higher_is_better,
        is_clear=is_clear,
        are_rates="bit/s/Hz" in measure,
    )


def scores_table(scores: Scores, higher_is_better: bool) -> str:
    measure, summary, rows = scores[MEASURE], summarise(scores), []
    for name, mean in summary["means"].items():
        lead = "" if name == AGENT else f"{Interval(**scores[name][LEAD]):.3f}"
        rows.append([shown_name(name, measure), f"{mean:.3f}", lead])
    table = markdown_table(["method", "mean", "agent minus it [paired 95% interval]"], rows)
    return f"{measure}\n\n{table}{verdict([summary], higher_is_better)}"
