"""The map of a network, with each AP's direction and each UE's rate."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from ..beamforming import Frame
from ..network import Network
from ..network.links import Area
from ..support.arrays import Bools, Reals
from ..support.pictures import COLUMN_INCHES, paper_style, save_figure
from ..support.storage import PathLike
from .labels import place_labels

UPLINK_COLOUR, DOWNLINK_COLOUR, IDLE_COLOUR = "#D55E00", "#0072B2", "#999999"
_PICTURE_INCHES, _PICTURE_DPI = (4, 4), 160
_MOST_LABELS, _MOST_NAMED_APS = 64, 24
_LETTERS_PER_SQUARE_INCH, _LEAST_SQUARE_INCHES = 28, 18
# In inches: left of the map for the y axis, right of it, below it for the x axis and the legend, and above it.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.62, 0.2, 0.75, 0.4


class _Layout(NamedTuple):
    aps: Reals  # (L, 2)
    ues: Reals  # (K, 2)
    origin: Reals | None = None  # what the axes leave out of x and y. Without it, the places are made up.
    area: Area | None = None

    @property
    def limits(self) -> Reals:
        """The lower left and the upper right corner of the map. It is at most four times as long as it is wide."""
        corners = [] if self.area is None else [(0, 0), self.area[:2]]
        points = np.vstack([self.aps, self.ues, *corners])
        longest = max(np.ptp(points, axis=0).max(), 1)
        reach = np.maximum(np.ptp(points, axis=0) / 2 + 0.04 * longest, 0.135 * longest)
        return (points.max(0) + points.min(0)) / 2 + np.outer([-1, 1], reach)


def _lay_out(network: Network) -> _Layout:
    if network.ap_positions is None or network.ue_positions is None:
        angles = [2 * np.pi * np.arange(count) / count for count in (network.num_aps, network.num_ues)]
        aps, ues = (np.stack([np.sin(angle), np.cos(angle)], axis=1) for angle in angles)
        return _Layout(aps, 0.6 * ues)
    aps, ues = network.ap_positions[:, :2], network.ue_positions[:, :2]
    drawn = getattr(network, "statistics", None)  # mean gains have none
    if drawn is not None and np.array_equal(drawn.ap_positions, network.ap_positions):  # and not moved since
        return _Layout(aps, ues, np.zeros(2), drawn.fading.area)
    points = np.vstack([aps, ues])
    low = points.min(axis=0)
    # Numbers as long as those of UTM would not fit the page.
    origin = np.where(np.abs(low) > np.maximum(np.ptp(points, axis=0), 2000), np.floor(low / 100) * 100, 0)
    return _Layout(aps - origin, ues - origin, origin)


def _mark(axes: Axes, places: Reals, label: str, marker: str, size: float, *colours: str) -> None:
    """With two colours, each fills half of the marker."""
    if len(places):
        (line,) = axes.plot(*places.T, marker, label=label, color="black", markersize=size)
        line.set(markerfacecolor=colours[0], markeredgewidth=size / 12)
        if len(colours) > 1:
            line.set(fillstyle="left", markerfacecoloralt=colours[1])


def _mark_aps(axes: Axes, aps: Reals, states: tuple[Bools, Bools] | None, unused: str) -> None:
    size = min(4.2, 64 / math.sqrt(len(aps)))
    if states is None:
        _mark(axes, aps, "AP", "s", size, IDLE_COLOUR)
        return
    sends, receives = states
    _mark(axes, aps[receives & ~sends], "AP receives", "s", size, UPLINK_COLOUR)
    _mark(axes, aps[sends & ~receives], "AP sends", "s", size, DOWNLINK_COLOUR)
    _mark(axes, aps[sends & receives], "AP alternates", "s", size, UPLINK_COLOUR, DOWNLINK_COLOUR)
    _mark(axes, aps[~sends & ~receives], f"AP {unused}", "s", size, "white")


@paper_style()
def draw_map(
    axes: Axes, channels: Network, solution: Frame | None, title: str = "", name_aps: bool = False
) -> None:
    slots = [] if solution is None else [slot for slot in solution.slots if slot.share > 0]
    sends, receives = (
        np.array([(slot.sends, slot.receives) for slot in slots]).reshape(-1, 2, channels.num_aps).sum(axis=0)
        > 0
    )
    counted = channels.reachable if solution is None else solution.counted
    aps, ues = _draw_stations(axes, channels, (sends, receives) if slots else None, counted)
    if solution is not None:
        title = title or f"Geometric mean {solution.geomean:.3g} bit/s/Hz"
    if labelled := solution is not None and channels.num_ues <= _MOST_LABELS:
        count = len(slots) // len(channels.bands)
        title += "\nEach UE shows its rate in bit/s/Hz" + f", over {count} slots" * (count > 1)
    axes.set_title(title, parse_math=False)
    if solution is not None and labelled:
        texts = [f"{rate:.1f}" if rate >= 1 else f"{rate:.2g}" for rate in solution.rates[counted]]
        if name_aps and len(aps) <= _MOST_NAMED_APS:
            texts += [f"AP {index}" for index in range(len(aps))]
        points = ues[counted] if len(aps) > _MOST_LABELS else np.vstack([ues[counted], aps])
        place_labels(axes, points, texts)


@paper_style()
def named_map(network: Network, states: tuple[Bools, Bools], counted: Bools, names: Sequence[str]) -> Figure:
    """With `states` of the APs that send and that receive, and the names of the UEs and then of the APs.

    The picture grows until the names have room.
    """
    width, depth = np.ptp(_lay_out(network).limits, axis=0)
    square_inches = max(sum(len(name) + 6 for name in names) / _LETTERS_PER_SQUARE_INCH, _LEAST_SQUARE_INCHES)
    across = math.sqrt(square_inches * width / depth)
    figure = Figure((across + _LEFT + _RIGHT, across * depth / width + _BELOW + _ABOVE))
    aps, ues = _draw_stations(axes := _map_axes(figure), network, states, counted, "asleep")
    place_labels(axes, np.vstack([ues, aps]), names)
    return figure


def _draw_stations(
    axes: Axes, channels: Network, states: tuple[Bools, Bools] | None, counted: Bools, unused: str = "silent"
) -> tuple[Reals, Reals]:
    """All but the title and the labels. It returns the places of the APs and of the UEs."""
    aps, ues, origin, area = layout = _lay_out(channels)
    _mark_aps(axes, aps, states, unused)
    _mark(axes, ues[counted & channels.uplink], "uplink UE", "^", 6, UPLINK_COLOUR)
    _mark(axes, ues[counted & ~channels.uplink], "downlink UE", "v", 6, DOWNLINK_COLOUR)
    _mark(axes, ues[~counted], "UE not served", "X", 6, "white")
    axes.set(aspect="equal", xlim=layout.limits[:, 0], ylim=layout.limits[:, 1])
    if area is not None:
        outline = Rectangle(
            (0, 0), area.width, area.depth, facecolor="#F6F6F6", edgecolor="#BBBBBB", zorder=0
        )
        outline.set(linestyle="--" if area.wraps else "-", linewidth=0.6)
        axes.add_patch(outline)
    if origin is None:
        axes.set(xticks=[], yticks=[], xlabel="No positions: numbered clockwise from the top")
    else:
        x, y = (f" {'−' if start > 0 else '+'} {abs(start):,.0f}" if start else "" for start in origin)
        axes.set(xlabel=f"x{x} (m)", ylabel=f"y{y} (m)")
    below_label = axes.transAxes + ScaledTranslation(-0.1, -0.33, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below_label,
        ncols=3,
        fontsize=6 if len(axes.lines) > 6 else None,  # or a third row would not fit
        frameon=False,
        handlelength=0.8,
    )
    return aps, ues


@paper_style()
def _map_axes(figure: Figure) -> Axes:
    figure.clear()
    width, height = figure.get_size_inches()
    box = _LEFT / width, _BELOW / height, 1 - (_LEFT + _RIGHT) / width, 1 - (_BELOW + _ABOVE) / height
    return figure.add_axes(box)


def save_map(
    path: PathLike, channels: Network, solution: Frame, title: str = "", name_aps: bool = False
) -> None:
    """The picture is as wide as a column, and as high as its area needs."""
    width, depth = np.ptp(_lay_out(channels).limits, axis=0)
    map_inches = (COLUMN_INCHES - _LEFT - _RIGHT) * min(depth / width, 1.6)
    figure = Figure((COLUMN_INCHES, map_inches + _BELOW + _ABOVE))
    draw_map(_map_axes(figure), channels, solution, title, name_aps)
    save_figure(figure, path)


class Viewer:
    """An environment's picture, off screen or in a window."""

    def __init__(self, window: bool) -> None:
        self._pyplot: ModuleType | None = None
        if window:
            from matplotlib import pyplot  # picks a GUI backend, which off-screen use must not need

            self._pyplot, self._figure = pyplot, pyplot.figure(figsize=_PICTURE_INCHES, dpi=_PICTURE_DPI)
        else:
            self._figure = Figure(_PICTURE_INCHES, dpi=_PICTURE_DPI)

    def show(self, channels: Network, solution: Frame | None, title: str = "") -> None:
        draw_map(_map_axes(self._figure), channels, solution, title)

    @paper_style()
    def present(self, seconds: float) -> np.ndarray | None:
        if self._pyplot is not None:
            self._pyplot.pause(seconds)
            return None
        canvas = FigureCanvasAgg(self._figure)
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()

    def close(self) -> None:
        if self._pyplot is not None:
            self._pyplot.close(self._figure)
