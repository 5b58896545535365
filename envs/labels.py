"""Labels beside the points of a map, placed so that they cover neither each other nor a point."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..support.arrays import Reals

# In points of 1/72 inch.
_FONT, _MARKER_REACH, _RINGS = 7.0, 3.5, (1.0, 1.8, 2.6, 3.4, 4.2)
_WAYS = [(0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)]
_BACKING = {"boxstyle": "square,pad=0.05", "facecolor": "white", "alpha": 0.8, "linewidth": 0}


def place_labels(axes: Axes, points: Reals, texts: Sequence[str]) -> None:
    """Each takes the nearest free place inside the axes, whose limits must be final. A far one gets a line.

    Points beyond the last text get no label, but are kept clear.
    """
    axes.apply_aspect()
    per_pixel = 72 / axes.figure.dpi
    anchors = axes.transData.transform(points) * per_pixel
    frame = axes.bbox.get_points() * per_pixel
    centres, reaches = list(anchors), [np.full(2, _MARKER_REACH)] * len(anchors)
    for point, anchor, text in zip(points, anchors, texts, strict=False):
        reach = np.array([0.32 * len(text), 0.55]) * _FONT
        offsets = np.array(
            [ring * np.array(way) * (reach + _MARKER_REACH) for ring in _RINGS for way in _WAYS]
        )
        places = anchor + offsets
        overlap = (
            np.clip(reach + reaches - np.abs(places[:, None] - centres) - 0.01, 0, None)
            .prod(axis=2)
            .sum(axis=1)
        )
        outside = ((places - reach < frame[0]) | (places + reach > frame[1])).any(axis=1)
        best = int(np.argmin(overlap + 1e3 * outside))
        centres.append(places[best])
        reaches.append(reach)
        line = (
            {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2} if best >= len(_WAYS) else None
        )
        axes.annotate(
            text,
            (point[0], point[1]),
            (offsets[best, 0], offsets[best, 1]),
            textcoords="offset points",
            ha="center",
            va="center",
            size=_FONT,
            bbox=_BACKING,
            arrowprops=line,
            zorder=5,
            parse_math=False,
        )
