"""A finished benchmark's folder, as its reports read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..support.arrays import Reals
from ..support.comparison import as_text, paired_difference
from ..support.storage import PathLike
from ..tasks.description import opening
from ..train.claims import LEAST_RATE, conventional_lead
from .begun import reference_of, reference_remark, solver_remarks
from .contest import CALLS
from .plots import legend_names
from .store import Row, has_one_eta, read_notes, read_rows, read_settings

_WITHOUT_ONE_ETA = ("tdd", "tdd-best", "tdd-dddsu", "tdd-mmse", "mixed")
_ROUNDING = 1.001
_UNDESCRIBED = (
    "An earlier release wrote this folder. Run its command again to add a description of its networks, "
    "and conventional TDD on them."
)


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each method's rows, in the order of their seeds, so that they pair up."""
    grouped: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["seed"]):
        grouped.setdefault(row["method"], []).append(row)
    return grouped


@dataclass(frozen=True)
class Finished:
    settings: dict[str, Any]
    about: list[str]
    rows: dict[str, list[Row]]  # by label; conventional TDD comes last if the benchmark added it
    conventional: str | None  # its label

    @staticmethod
    def read(folder: PathLike, kind: str, cases: Callable[[dict[str, Any]], int]) -> "Finished":
        """`cases` gives the number of rows that each method must have, from the settings."""
        settings, notes, found = (
            read_settings(folder),
            read_notes(folder),
            by_method(read_rows(folder, added=True)),
        )
        if settings.get("kind") != kind:
            raise ValueError(f"{folder} holds a run of the kind {settings.get('kind')!r}, not a {kind}")
        conventional = notes.get("conventional", "tdd" if "tdd" in settings["methods"] else None)
        labels = list(dict.fromkeys([*settings["methods"], *filter(None, [conventional])]))
        if any(len(found.get(label, ())) != cases(settings) for label in labels):
            raise ValueError(f"the benchmark in {folder} is unfinished: run its command again")
        stored = settings.get("networks") or settings["scenario"]
        about = notes.get("about", [f"Networks: {stored}.", _UNDESCRIBED])
        if kind == "benchmark":
            reference = [reference_remark(reference_of(settings))] if conventional else []
            about = list(dict.fromkeys([*about, *reference, *solver_remarks(settings)]))
        return Finished(settings, about, {label: found[label] for label in labels}, conventional)

    @property
    def opening(self) -> str:
        return opening(self.about)

    def builtin_name(self, label: str) -> str | None:
        """The project's method behind a label, or None for an agent or a user's function."""
        if label == self.conventional:
            return reference_of(self.settings)
        call = self.settings.get(CALLS, {}).get(label, {"kind": "builtin", "name": label.partition("[")[0]})
        return call["name"] if call["kind"] == "builtin" else None

    @property
    def legend(self) -> list[str]:
        typed = [label for label, call in self.settings.get(CALLS, {}).items() if call["labelled"]]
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
        return self.builtin_name(label) not in _WITHOUT_ONE_ETA and all(map(has_one_eta, self.rows[label]))
