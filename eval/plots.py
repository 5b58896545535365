"""What the project's plots share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

# The Okabe-Ito colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MEASURES = {
    "geomean": "geometric-mean rate (bit/s/Hz)",
    "sumrate": "sum rate (bit/s/Hz)",
    "maxmin": "minimum rate (bit/s/Hz)",
    "jain": "Jain's index",
}


def style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": ("-", "--", ":")[index // len(COLOURS) % 3]}


def panels(columns: int, rows: int = 1, width: float = 4.4) -> tuple[Figure, list[Axes]]:
    figure = Figure((width * columns, 3.5 * rows + 0.7), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def plot_cdf(axes: Axes, samples: ArrayLike, **line: Any) -> None:
    ordered = np.sort(samples)
    axes.step([ordered[0], *ordered], np.arange(len(ordered) + 1) / len(ordered), where="post", **line)
    axes.set(ylabel="CDF", ylim=(0, 1))


def add_legend(figure: Figure, axes: Axes, labels: Sequence[str], columns: int = 4) -> None:
    """Below the panels, for the lines of `axes`. Labels are shown as typed, with no mathematics."""
    legend = figure.legend(
        axes.lines[: len(labels)],
        ["."] * len(labels),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
