"""A finished benchmark's folder, as its reports read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.comparison import as_text, markdown_table, paired_difference
from ..support.storage import PathLike
from ..train.claims import LEAST_RATE, conventional_lead
from .earlier_releases import completed_calls, completed_notes, reference_of
from .plots import legend_names
from .store import Row, read_notes, read_rows, read_settings

_WITHOUT_ONE_ETA = ("tdd", "tdd-best", "tdd-dddsu", "tdd-mmse", "mixed")
_ROUNDING = 1.001


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each method's rows, in the order of their seeds, so that they pair up."""
    grouped: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["seed"]):
        grouped.setdefault(row["method"], []).append(row)
    return grouped


def table_of(rows: Sequence[dict[str, str]]) -> str:
    """Each row has its cells by the titles of their columns."""
    return markdown_table(list(rows[0]), [list(row.values()) for row in rows])


def values(rows: Sequence[Row], beams: str, measure: str) -> Reals:
    """`beams` is "own" or "common"."""
    return np.array([row[beams][measure] for row in rows])


def _count_cases(settings: dict[str, Any]) -> int:
    if "networks" in settings:
        return settings["networks"]["count"]
    return len(settings["loads"]) * settings["count"]


@dataclass(frozen=True)
class Results:
    settings: dict[str, Any]
    about: list[str]
    rows: dict[str, list[Row]]  # by label; conventional TDD comes last if the benchmark added it
    conventional: str | None  # its label
    calls: dict[str, dict[str, Any]]  # by label

    @staticmethod
    def read(folder: PathLike, benchmark: str = "benchmark") -> "Results":
        settings, found = read_settings(folder), by_method(read_rows(folder, added=True))
        if settings.get("kind") != benchmark:
            raise ValueError(f"{folder} holds a run of the kind {settings.get('kind')!r}, not a {benchmark}")
        about, conventional = completed_notes(settings, read_notes(folder))
        rows = {
            label: found.get(label, []) for label in (*settings["methods"], conventional) if label is not None
        }
        if any(len(own) != _count_cases(settings) for own in rows.values()):
            raise ValueError(f"the benchmark in {folder} is unfinished: run its command again")
        return Results(settings, about, rows, conventional, completed_calls(settings))

    def builtin_name(self, label: str) -> str | None:
        """The project's method behind a label, or None for an agent or a user's function."""
        if label == self.conventional:
            return reference_of(self.settings)
        return self.calls[label]["name"] if self.calls[label]["kind"] == "builtin" else None

    @property
    def legend(self) -> list[str]:
        typed = [label for label, call in self.calls.items() if call["labelled"]]
        return legend_names(list(self.rows), typed, reference_of(self.settings))

    def verdict(self, scores: dict[str, Reals], higher_is_better: bool = True) -> str:
        """Says so if conventional TDD is ahead of every method with dynamic TDD. `scores` pair up."""
        means = {label: float(own.mean()) for label, own in scores.items()}
        dynamic = [label for label in scores if self.has_one_eta(label)]
        if self.conventional is None or not dynamic:
            return ""
        best = (max if higher_is_better else min)(dynamic, key=means.__getitem__)
        lead = conventional_lead(
            means[self.conventional],
            means[best],
            f"the best method with dynamic TDD, {best},",
            higher_is_better,
            is_clear=paired_difference(scores[best], scores[self.conventional]).excludes_zero,
            are_rates=higher_is_better,
        )
        ahead = [
            label for label in scores if means[label] > _ROUNDING * means[self.conventional] > LEAST_RATE
        ]
        if lead and higher_is_better and ahead:
            lead += f"With several slots, these have more than both: {as_text(', '.join(ahead))}.\n"
        return lead

    def has_one_eta(self, label: str) -> bool:
        """Whether a method is dynamic TDD as the paper has it. Rows of earlier releases do not tell."""
        has_slots = any(row.get("takes_turns") or row.get("slots", 1) > 1 for row in self.rows[label])
        return not has_slots and self.builtin_name(label) not in _WITHOUT_ONE_ETA
