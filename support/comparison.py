"""Paired comparisons of methods that ran on the same networks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

_ROUNDING = 1e-12  # a spread below this share of the values is none
_LEAST_PAIRS = 3  # two show no skew, and their intervals would cover only 93% on real rates


class Interval(NamedTuple):
    """A mean with its 95% interval, if the pairs give one. A change relative to nothing has no mean either."""

    mean: float | None
    low: float | None = None
    high: float | None = None

    def __format__(self, spec: str) -> str:
        if self.mean is None:
            return "undefined"
        if self.low is None or self.high is None:
            return f"{self.mean:+z{spec}} [no interval]"
        return f"{self.mean:+z{spec}} [{self.low:+z{spec}}, {self.high:+z{spec}}]"

    @property
    def excludes_zero(self) -> bool:
        return self.low is not None and self.high is not None and not self.low <= 0 <= self.high


def paired_difference(values: ArrayLike, reference: ArrayLike, relative: bool = False) -> Interval:
    """mean(values - reference) with Student's interval, or that over mean(reference) with Fieller's.

    The interval is wider on the side of a long tail. There is none if the pairs are too few, show no spread,
    or cannot tell the mean that divides from 0.
    """
    values, reference = np.asarray(values, np.float64), np.asarray(reference, np.float64)
    leads = values - reference
    bases = reference if relative else np.ones_like(leads)
    if not bases.mean() > 0:
        return Interval(None)
    mean = float(leads.mean() / bases.mean())
    rests = leads - mean * bases
    if len(rests) < _LEAST_PAIRS or rests.std() <= _ROUNDING * max(
        np.abs(leads).max(), np.abs(reference).max()
    ):
        return Interval(mean)
    # An end is the mean + x at which rests - x * bases has the critical t statistic: a quadratic in x.
    (spread, shared), (_, base_spread) = np.cov([rests, bases] / bases.mean()) / len(rests)
    ends = []
    for t in _critical_values(rests):
        if (square := 1 - t**2 * base_spread) <= 0:
            return Interval(mean)
        ends.append(float(mean - t * (t * shared + np.sqrt((t * shared) ** 2 + square * spread)) / square))
    if relative and values.min() >= 0:  # rates and delays cannot fall by more than 100%
        ends[0] = max(ends[0], -1.0)
    return Interval(mean, *ends)


def _critical_values(centred: np.ndarray) -> tuple[float, float]:
    """The upper and lower 2.5% points of the t statistic: Student's, or Hall's for skewed data if further out."""
    count = len(centred)
    student = stdtrit(count - 1, 0.975) * np.array([1, -1])
    skewness = ((centred / centred.std(ddof=1)) ** 3).sum() * count / ((count - 1) * (count - 2))
    shift = skewness / (6 * np.sqrt(count))
    root = np.cbrt(1 + 6 * shift * (student - shift))
    hall = 3 * (student - shift) / (root**2 + root + 1)
    return max(student[0], hall[0]), min(student[1], hall[1])


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An aligned table that reads well in a terminal too. The cells are plain text, never markup."""
    cells = [[as_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *(len(row[column]) for row in cells)) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return "".join("| " + " | ".join(map(str.ljust, row, widths)) + " |\n" for row in cells)


def amount(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def as_cell(text: str) -> str:
    """For a CSV file. A spreadsheet shows what follows an apostrophe as text, and would otherwise run a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_text(text: str) -> str:
    """Markdown that shows this text as it is."""
    text = "".join(character if character.isprintable() else " " for character in text)
    text = "".join("\\" + character if character in "\\|`*<&~$" else character for character in text)
    return text.replace("](", "]\\(").replace("__", "\\_\\_").replace(" _", " \\_")
