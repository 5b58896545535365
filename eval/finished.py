"""A finished benchmark's folder, as its reports read it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..support.arrays import Reals
from ..support.comparison import paired_difference
from ..support.storage import PathLike
from ..tasks.description import opening
from ..train.claims import conventional_lead
from .contest import CALLS
from .plots import legend_names
from .store import Row, read_notes, read_rows, read_settings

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
        return Finished(settings, about, {label: found[label] for label in labels}, conventional)

    @property
    def opening(self) -> str:
        return opening(self.about)

    def builtin_name(self, label: str) -> str | None:
        """The project's method behind a label, or None for an agent or a user's function."""
        if label == self.conventional:
            return self.settings.get("reference", "tdd")
        call = self.settings.get(CALLS, {}).get(label, {"kind": "builtin", "name": label.partition("[")[0]})
        return call["name"] if call["kind"] == "builtin" else None

    @property
    def legend(self) -> list[str]:
        typed = [label for label, call in self.settings.get(CALLS, {}).items() if call["labelled"]]
        return legend_names(list(self.rows), typed)

    def verdict(self, scores: dict[str, Reals], higher_is_better: bool = True) -> str:
        """Says so if conventional TDD is ahead of every method with dynamic TDD. `scores` pair up."""
        dynamic = {label: float(own.mean()) for label, own in scores.items() if self.is_dynamic(label)}
        if self.conventional is None or not dynamic:
            return ""
        best = (max if higher_is_better else min)(dynamic, key=dynamic.__getitem__)
        rival, conventional = f"the best method with dynamic TDD, {best},", scores[self.conventional]
        is_clear = paired_difference(scores[best], conventional).excludes_zero
        return conventional_lead(
            conventional.mean(),
            dynamic[best],
            rival,
            higher_is_better,
            is_clear=is_clear,
            are_rates=higher_is_better,
        )

    def is_dynamic(self, label: str) -> bool:
        takes_turns = any(row.get("takes_turns") for row in self.rows[label])
        return not takes_turns and self.builtin_name(label) not in ("tdd", "tdd-mmse")
