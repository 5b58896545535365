"""What a run's test found, as it stands in the agent's card and in its table."""

from typing import Any

from ..support.arrays import Reals
from ..support.comparison import Interval, markdown_table, paired_difference
from ..tasks.description import CONVENTIONAL
from .claims import NOTHING_SENT, conventional_lead

AGENT, TDD, MEASURE = "agent", "tdd", "measure"
Scores = dict[str, Any]  # the measure in words, and then an entry for the agent and for each rival


def shown_name(name: str) -> str:
    return CONVENTIONAL if name == TDD else name


def make_scores(measure: str, results: dict[str, Reals]) -> Scores:
    scores: Scores = {MEASURE: measure}
    for name, values in results.items():
        scores[name] = {"mean": float(values.mean())}
        if name != AGENT:
            scores[name]["agent_minus_it"] = paired_difference(results[AGENT], values)._asdict()
    return scores


def means_of(scores: Scores) -> dict[str, float]:
    return {name: entry["mean"] for name, entry in scores.items() if name != MEASURE}


def lead_over_tdd(scores: Scores) -> dict[str, float] | None:
    return scores[TDD]["agent_minus_it"] if TDD in scores else None


def verdict(
    measure: str, means: dict[str, float], leads: list[dict[str, float] | None], higher_is_better: bool
) -> str:
    """`leads` has each run's `lead_over_tdd`. A win is clear only if every run shows it."""
    if TDD not in means or NOTHING_SENT in measure:
        return ""
    is_clear = all(
        lead and Interval(**lead).excludes_zero and (lead["mean"] < 0) == higher_is_better for lead in leads
    )
    return conventional_lead(
        means[TDD],
        means[AGENT],
        "the agent",
        higher_is_better,
        is_clear=is_clear,
        are_rates="bit/s/Hz" in measure,
    )


def scores_table(scores: Scores, higher_is_better: bool) -> str:
    means = means_of(scores)
    rows = [
        [
            shown_name(name),
            f"{mean:.3f}",
            "" if name == AGENT else f"{Interval(**scores[name]['agent_minus_it']):.3f}",
        ]
        for name, mean in means.items()
    ]
    table = markdown_table(["method", "mean", "agent minus it [paired 95% interval]"], rows)
    table += verdict(scores[MEASURE], means, [lead_over_tdd(scores)], higher_is_better)
    return f"{scores[MEASURE]}\n\n{table}"
