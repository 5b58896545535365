"""What the project's plots share."""

from collections.abc import Collection, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..support.pictures import COLUMN_INCHES, PAGE_INCHES
from ..tasks.description import CONVENTIONAL

# The Okabe-Ito colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "osD^v<>px*"
_NAMES = {
    "alg1": "Algorithm 1",
    "alg1-best": "Algorithm 1, strongest form",
    "alg2": "Algorithm 2",
    "sumrate": "Sum-Rate",
    "maxmin": "Min-Rate",
    "tdd": "TDD split by UEs",
    "tdd-best": "TDD with the best shares",
    "tdd-dddsu": "TDD with DDDSU",
    "mixed": "mixed slots",
    "tdd-mmse": "TDD with MMSE",
    "ppo": "agent",
}
MEASURES = {
    "geomean": "geometric mean (bit/s/Hz)",
    "sumrate": "sum rate (bit/s/Hz)",
    "maxmin": "minimum rate (bit/s/Hz)",
    "jain": "Jain's index",
}


def style(index: int) -> dict[str, Any]:
    """Each curve also has its own marker, so that it shows in grey and under another curve."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": ("-", "--", ":")[index // len(COLOURS) % 3],
        "marker": MARKERS[index % len(MARKERS)],
        "markerfacecolor": "none",
        "markeredgewidth": 0.7,
    }


def panels(columns: int, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """One panel is a paper's column wide, and more are its page. Call it inside `paper_style`."""
    size = (COLUMN_INCHES if columns == 1 else PAGE_INCHES, 2.1 * rows + 0.1)
    figure = Figure(size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def plot_cdf(axes: Axes, samples: ArrayLike, **line: Any) -> None:
    """Each curve's markers stand at other heights than those of the curves before it."""
    ordered = np.sort(samples)
    heights = (np.arange(4) + (0.05 + 0.11 * len(axes.lines)) % 1) / 4
    marked = np.ceil(heights * len(ordered)).astype(int).tolist()
    axes.step(
        [ordered[0], *ordered],
        np.arange(len(ordered) + 1) / len(ordered),
        where="post",
        markevery=marked,
        **line,
    )
    axes.set(ylabel="CDF", ylim=(0, 1))


def legend_names(
    labels: Sequence[str], typed: Collection[str] = (), reference: str = "tdd-best"
) -> list[str]:
    """Methods as a paper would name them, unless that makes two alike. The `typed` labels are the user's own."""
    names, spoken = [], _NAMES | {reference: CONVENTIONAL}
    for label in labels:
        if label in typed:
            names.append(label)
            continue
        name, _, options = label.removesuffix("]").partition("[") if "=" in label else (label, "", "")
        if ":" in name:
            name = name.rpartition(":")[2]
        elif "/" in name:
            name = f"agent ({PurePath(*PurePath(name).parts[-2:])})"
        spelled = [
            option.replace("_", " ").replace("=", " ").removesuffix(" true") for option in options.split(",")
        ]
        names.append(", ".join([spoken.get(name, name), *filter(None, spelled)]))
    return [name if names.count(name) == 1 else label for name, label in zip(names, labels, strict=True)]


def add_legend(figure: Figure, axes: Axes, labels: Sequence[str], columns: int = 4) -> None:
    """Below the panels, for the lines of `axes`, in as many of `columns` as fit.

    Labels are shown as typed, with no mathematics.
    """
    for fitting in range(columns, 0, -1):
        handles = axes.lines[: len(labels)]
        legend = figure.legend(
            handles, ["."] * len(labels), loc="outside lower center", ncols=fitting, frameon=False
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)
        if fitting == 1 or legend.get_window_extent().width < figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
