"""Paired comparisons of methods that ran on the same networks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

_RESAMPLES = 10_000


class Interval(NamedTuple):
    """A mean with its 95% interval, which a single pair lacks."""

    mean: float
    low: float | None = None
    high: float | None = None

    def __format__(self, spec: str) -> str:
        if self.low is None or self.high is None:
            return f"{self.mean:+{spec}} [no interval]"
        return f"{self.mean:+{spec}} [{self.low:+{spec}}, {self.high:+{spec}}]"


def paired_difference(values: ArrayLike, reference: ArrayLike, relative: bool = False) -> Interval:
    """mean(values - reference), or that over mean(reference), by a seeded percentile bootstrap of the pairs."""
    pairs = np.array([np.subtract(values, reference), reference], np.float64)
    rng, count = np.random.default_rng(0), pairs.shape[1]

    def statistic(sample: np.ndarray) -> np.ndarray:
        difference, base = sample.mean(axis=-1)
        return difference / np.maximum(base, 1e-300) if relative else difference

    if count == 1:
        return Interval(float(statistic(pairs)))
    draws = [statistic(pairs[:, rng.integers(count, size=(100, count))]) for _ in range(_RESAMPLES // 100)]
    low, high = np.quantile(draws, [0.025, 0.975])
    return Interval(float(statistic(pairs)), float(low), float(high))


def markdown_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An aligned table that reads well in a terminal too. The cells are plain text, never markup."""
    cells = [[as_text(cell) for cell in row] for row in (header, *rows)]
    widths = [max(3, *(len(row[column]) for row in cells)) for column in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    return "".join("| " + " | ".join(map(str.ljust, row, widths)) + " |\n" for row in cells)


def as_text(text: str) -> str:
    """Markdown that shows this text as it is."""
    text = "".join(character if character.isprintable() else " " for character in text)
    text = "".join("\\" + character if character in "\\|`*<&~$" else character for character in text)
    return text.replace("](", "]\\(").replace("__", "\\_\\_").replace(" _", " \\_")
