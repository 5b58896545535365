"""The map of a network, with each AP's direction and each UE's rate."""

from typing import Any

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
_FRAME_INCHES, _FRAME_DPI = (4, 4), 160
_MOST_LABELS, _MOST_NAMED_APS = 64, 24
# In inches: left of the map for the y axis, right of it, below it for the x axis and the legend, and above it.
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.62, 0.2, 0.75, 0.4


def _origin(channels: Network) -> Reals:
    """What the axes leave out of x and y, since numbers as long as those of UTM would not fit the page."""
    if channels.ap_positions is None or channels.ue_positions is None or _area(channels):
        return np.zeros(2)
    points = np.vstack([channels.ap_positions, channels.ue_positions])[:, :2]
    low = points.min(axis=0)
    return np.where(np.abs(low) > np.maximum(np.ptp(points, axis=0), 2000), np.floor(low / 100) * 100, 0)


def _places(channels: Network) -> tuple[Reals, Reals, bool]:
    """Where to draw the APs and UEs, and whether those are true positions."""
    if channels.ap_positions is not None and channels.ue_positions is not None:
        origin = _origin(channels)
        return channels.ap_positions[:, :2] - origin, channels.ue_positions[:, :2] - origin, True
    turns = [2 * np.pi * np.arange(count) / count for count in (channels.num_aps, channels.num_ues)]
    aps, ues = (np.stack([np.sin(turn), np.cos(turn)], axis=1) for turn in turns)
    return aps, 0.6 * ues, False


def _area(channels: Network) -> Area | None:
    """That of the network's scenario, unless its nodes have since been put elsewhere."""
    known = getattr(channels, "statistics", None)  # mean gains have none
    if known is None or channels.ap_positions is None or channels.ue_positions is None:
        return None
    return known.fading.area if np.array_equal(known.ap_positions, channels.ap_positions) else None


def _limits(channels: Network) -> Reals:
    """The lower left and the upper right corner of the map. It is at most four times as long as it is wide."""
    aps, ues, _ = _places(channels)
    area = _area(channels)
    points = np.vstack([aps, ues] if area is None else [aps, ues, (0, 0), area[:2]])
    longest = max(np.ptp(points, axis=0).max(), 1)
    reach = np.maximum(np.ptp(points, axis=0) / 2 + 0.04 * longest, 0.135 * longest)
    return (points.max(0) + points.min(0)) / 2 + np.outer([-1, 1], reach)


@paper_style()
def draw_map(
    axes: Axes,
    channels: Network,
    solution: Frame | None,
    title: str = "",
    silent: Bools | None = None,
    name_aps: bool = False,
) -> None:
    aps, ues, to_scale = _places(channels)
    size = min(18.0, 1800 / channels.num_aps)

    def mark(places: Reals, label: str, marker: str, colour: str, is_ap: bool = False) -> None:
        if len(places):
            look: dict[str, Any] = {"s": size, "alpha": 0.55} if is_ap else {"s": 36, "zorder": 4}
            edge = "black" if colour == "white" or not is_ap else colour
            axes.scatter(
                *places.T, label=label, marker=marker, color=colour, edgecolors=edge, linewidths=0.5, **look
            )

    if solution is None or solution.uplink_time_share is not None:
        mark(aps, "AP", "s", IDLE_COLOUR, is_ap=True)
    else:
        active = np.ones(len(aps), bool) if silent is None else ~silent
        mark(aps[active & (solution.eta == 1)], "AP receives", "s", UPLINK_COLOUR, is_ap=True)
        mark(aps[active & (solution.eta == 0)], "AP sends", "s", DOWNLINK_COLOUR, is_ap=True)
        mark(aps[~active], "AP switching", "s", "white", is_ap=True)
    counted = channels.reachable if solution is None else solution.counted
    mark(ues[counted & channels.uplink], "uplink UE", "^", UPLINK_COLOUR)
    mark(ues[counted & ~channels.uplink], "downlink UE", "v", DOWNLINK_COLOUR)
    mark(ues[~counted], "UE not served", "X", "white")
    if solution is not None:
        title = title or f"Geometric mean {solution.geomean:.3g} bit/s/Hz"
    labelled = solution is not None and channels.num_ues <= _MOST_LABELS
    axes.set_title(title + ("\nEach UE shows its rate in bit/s/Hz" if labelled else ""), parse_math=False)
    axes.set_aspect("equal")
    limits, area = _limits(channels), _area(channels)
    axes.set(xlim=limits[:, 0], ylim=limits[:, 1])
    if area is not None:
        outline: dict[str, Any] = {
            "linestyle": "--" if area.wraps else "-",
            "edgecolor": "#BBBBBB",
            "linewidth": 0.6,
        }
        axes.add_patch(Rectangle((0, 0), area.width, area.depth, facecolor="#F6F6F6", zorder=0, **outline))
    if to_scale:
        x, y = (
            f" {'−' if start > 0 else '+'} {abs(start):,.0f}" if start else "" for start in _origin(channels)
        )
        axes.set(xlabel=f"x{x} (m)", ylabel=f"y{y} (m)")
    else:
        axes.set(xticks=[], yticks=[], xlabel="No positions: numbered clockwise from the top")
    below_label = axes.transAxes + ScaledTranslation(-0.1, -0.33, axes.figure.dpi_scale_trans)
    axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below_label,
        ncols=3,
        frameon=False,
        handlelength=0.8,
    )
    if solution is not None and labelled:
        texts = [f"{rate:.1f}" if rate >= 1 else f"{rate:.2g}" for rate in solution.rates[counted]]
        named = aps if name_aps and len(aps) <= _MOST_NAMED_APS else aps[:0]
        texts += [f"AP {index}" for index in range(len(named))]
        place_labels(axes, np.vstack([ues[counted], named]), texts)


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
    width, depth = np.ptp(_limits(channels), axis=0)
    map_inches = (COLUMN_INCHES - _LEFT - _RIGHT) * min(depth / width, 1.6)
    figure = Figure((COLUMN_INCHES, map_inches + _BELOW + _ABOVE))
    draw_map(_map_axes(figure), channels, solution, title, name_aps=name_aps)
    save_figure(figure, path)


class Viewer:
    """An environment's picture, off screen or in a window."""

    def __init__(self, window: bool) -> None:
        self._pyplot: Any = None
        if window:
            from matplotlib import pyplot  # picks a GUI backend, which off-screen use must not need

            self._pyplot = pyplot
        self._figure = (
            self._pyplot.figure(figsize=_FRAME_INCHES, dpi=_FRAME_DPI)
            if window
            else Figure(_FRAME_INCHES, dpi=_FRAME_DPI)
        )

    def show(
        self, channels: Network, solution: Frame | None, title: str = "", silent: Bools | None = None
    ) -> None:
        draw_map(_map_axes(self._figure), channels, solution, title, silent)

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
