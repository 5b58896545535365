"""What a run's test found, as it stands in the agent's card and in its table."""

from typing import Any

from ..support.arrays import Reals
from ..support.comparison import Interval, markdown_table, paired_difference
from ..tasks.description import CONVENTIONAL, conventional_wins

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


def verdict(means: dict[str, float], higher_is_better: bool) -> str:
    if TDD not in means:
        return ""
    return conventional_wins(means[TDD], means[AGENT], "the agent", higher_is_better)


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
    return f"{scores[MEASURE]}\n\n{table}{verdict(means, higher_is_better)}"
