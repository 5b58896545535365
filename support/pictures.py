"""The look of every picture, which fits an IEEE paper as it is, and how pictures are saved."""

from typing import Any

import matplotlib
from matplotlib.figure import Figure

from .storage import PathLike, atomic_file

COLUMN_INCHES, PAGE_INCHES = 3.5, 7.16
_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 2.6,
    "legend.labelspacing": 0.3,
    "grid.linewidth": 0.4,
    "pdf.fonttype": 42,  # IEEE refuses the default, Type 3
}


def paper_style() -> Any:
    """A context, or a decorator, for code that builds figures."""
    return matplotlib.rc_context(_STYLE)


def picture_format(path: PathLike) -> str:
    kind = str(path).rpartition(".")[2].lower()
    if kind not in ("png", "pdf", "svg"):
        raise ValueError(f"{path}: a picture's name must end in .png, .pdf or .svg")
    return kind


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure atomically, in the format of the path's extension."""
    kind = picture_format(path)
    with atomic_file(path) as file, paper_style():
        figure.savefig(file, format=kind, dpi=160, metadata={"CreationDate": None} if kind == "pdf" else None)


def save_both(figure: Figure, stem: PathLike) -> list[str]:
    """As PNG to look at, and as PDF for a paper. Returns the paths."""
    paths = [f"{stem}.{kind}" for kind in ("png", "pdf")]
    for path in paths:
        save_figure(figure, path)
        figure.set_layout_engine("none")  # finding it is most of the time
    return paths
