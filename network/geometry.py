"""Where APs and UEs stand, in metres, and the links between them."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Reals
from ..support.compiled import kernel
from .coercion import numbers
from .links import Area, count_links

Layout = tuple[tuple[float, ...], ...]  # rows of x, y and perhaps z
_ROUNDING_M = 1e-6  # of large coordinates


@functools.lru_cache(maxsize=256)
def grid_positions(count: int, width: float, height: float, depth: float | None = None) -> Reals:
    """(count, 3) centres of cells that are as square as can be. The rows differ by at most one cell."""
    depth = depth or width
    # The least r with r (r + 1) ≥ count · depth / width. With one row more, the cells would be less square.
    best = math.ceil((math.sqrt(1 + 4 * count * (depth / width)) - 1) / 2)
    rows = np.array_split(np.arange(count), min(max(best, 1), count))
    positions = np.full((count, 3), height)
    for index, row in enumerate(rows):
        positions[row, 0] = (np.arange(len(row)) + 0.5) * width / len(row)
        positions[row, 1] = (index + 0.5) * depth / len(rows)
    positions.flags.writeable = False
    return positions


@functools.lru_cache(maxsize=32)
def layout_positions(layout: Layout, height: float, origin: tuple[float, float]) -> Reals:
    """(count, 3), with x and y counted from the area's corner. Rows without a z get this height."""
    positions = np.array([(*row, height)[:3] for row in layout]) - (*origin, 0)
    positions.flags.writeable = False
    return positions


@functools.lru_cache(maxsize=32)
def layout_origin(aps: Layout, ues: Layout | None, area: Area) -> tuple[float, float]:
    """The point of the layouts' coordinates at which the area has its corner.

    Along an axis on which the APs plainly have another origin, as in UTM or around a centre, the site is centred in
    the area. The UEs do not decide that, so one that is outside does not move the others.
    """
    places, sides = np.array(aps)[:, :2], np.array(area[:2])
    low, high, spans = places.min(axis=0), places.max(axis=0), np.ptp(places, axis=0)
    is_elsewhere = (np.abs(low) > sides / 2) | ((low < 0) & (len(places) > 1))
    moves = is_elsewhere & ((low < 0) | (high > sides))
    if (spans > sides + _ROUNDING_M * moves).any():
        is_swapped = area.width != area.depth and (spans[::-1] <= sides).all()
        hint = "Are x and y swapped?" if is_swapped else "Are they in metres, and not in feet or centimetres?"
        raise ValueError(
            f"ap_positions span {spans[0]:g} × {spans[1]:g} m, so some are outside the area, where "
            f"{_extent((0, 0), area)}. {hint}"
        )
    both = places if ues is None else np.vstack([places, np.array(ues)[:, :2]])
    fits = np.ptp(both, axis=0) <= sides + _ROUNDING_M
    centre = np.where(fits, both.min(axis=0) + both.max(axis=0), low + high)
    origin = np.where(moves, (centre - sides) / 2, 0.0)
    return float(origin[0]), float(origin[1])


def _extent(origin: tuple[float, float], area: Area) -> str:
    x, y = (f"from {low:.10g} to {low + side:.10g} m" for low, side in zip(origin, area[:2], strict=True))
    return f"x runs {x} (`area_side=...`), and y {y} (`area_depth=...`)"


def check_inside(
    name: str, kind: str, rows: Layout, labels: tuple[str, ...], origin: tuple[float, float], area: Area
) -> None:
    """Name the AP or UE that is farthest outside the area, if any is. It may have one of the `labels`."""
    layout = np.array(rows)
    local, slack = layout[:, :2] - origin, _ROUNDING_M * (np.array(origin) != 0)
    beyond_m = np.hstack([-local - slack, local - area[:2] - slack, -layout[:, 2:]]).max(axis=1)
    if outside := int((beyond_m > 0).sum()):
        row = int(beyond_m.argmax())
        label = f" ({labels[row]!r})" if labels and labels[row] != f"{kind} {row + 1}" else ""
        others = f", like {outside - 1} more" * (outside > 1)
        raise ValueError(
            f"{name}: {kind} {row + 1} of {len(rows)}{label}, at ({', '.join(f'{one:.10g}' for one in rows[row])}), "
            f"is outside the area{others}. There z runs from the ground up, {_extent(origin, area)}"
        )


def check_layout(name: str, kind: str, rows: Any) -> Layout:
    array = numbers(name, rows, "iuf").astype(np.float64)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not array.size:
        raise ValueError(
            f"{name} must have a row of x, y and perhaps z for each {kind}, got shape {array.shape}"
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has NaN or infinity")
    return tuple(map(tuple, array.tolist()))


@kernel
def shortest(offset: Any, period: float) -> Any:
    """The offset along one axis of a torus, also for arrays. A period of 0 leaves it as it is."""
    return offset - period * (1.0 * (offset > period / 2) - 1.0 * (offset < -period / 2))


@dataclass(eq=False)
class LinkSet:
    """What a propagation law sees: the links of several networks.

    Values for links have the shape (networks, links), in the order of `Links`: first those from UEs to APs, then
    those between APs, and then those between UEs. Lengths are in single precision. The three random values are
    independent, and in traffic they change as a UE moves.

    Attributes:
        ap_positions: (networks, L, 3) in metres.
        ue_positions: (networks, K, 3) in metres.
        shadowing: (networks, links) standard normal values, for the shadowing.
        sight: (networks, links) uniform values from 0 to 1. A link has line of sight if this is below its chance.
        rician: (networks, links) standard normal values, for the strength of a direct path.
        periods: The sides of the torus in metres, or zeros without wrap-around.
        carrier_ghz: The carrier in GHz.
    """

    ap_positions: Reals
    ue_positions: Reals
    shadowing: Reals
    sight: Reals
    rician: Reals
    periods: tuple[float, float]
    carrier_ghz: float

    @functools.cached_property
    def _measures(self) -> np.ndarray:
        return _measures(self.ap_positions, self.ue_positions, self.periods, self.shadowing.shape[1])

    @property
    def distance_m(self) -> Reals:
        """(networks, links) the distance in space, in metres, and at least 1."""
        return self._measures[0]

    @property
    def ground_m(self) -> Reals:
        """(networks, links) the distance on the ground, in metres."""
        return self._measures[1]

    @property
    def heights_m(self) -> Reals:
        """(2, networks, links) the height of the higher end and of the lower end, in metres."""
        return self._measures[2:]

    @property
    def between_aps(self) -> slice:
        """Where the AP-AP links lie along the last axis."""
        counts = count_links(len(self.ap_positions[0]), len(self.ue_positions[0]))
        return slice(counts.ue_ap, counts.ue_ap + counts.ap_ap)

    def squared_m2(self, dtype: type = np.float32) -> np.ndarray:
        """Internal: a new array of `distance_m` squared, which is quicker than all the measures above."""
        squared_m2: np.ndarray = np.empty(self.shadowing.shape, dtype)
        _fill_squares(self.ap_positions, self.ue_positions, self.periods, squared_m2)
        return squared_m2


@kernel
def _link_types(aps: Reals, ues: Reals) -> tuple[tuple[Reals, Reals, np.bool_], ...]:
    """For each: the near ends, the far ends as (3, nodes), and whether they are the same nodes."""
    ap_columns = aps.T.copy()
    return (ues, ap_columns, np.bool_(0)), (aps, ap_columns, np.bool_(1)), (ues, ues.T.copy(), np.bool_(1))


@kernel
def _fill_squares(aps: Reals, ues: Reals, periods: tuple[float, float], squared_m2: np.ndarray) -> None:
    for i in range(len(aps)):
        first = 0
        for near, far, mutual in _link_types(aps[i], ues[i]):
            for node in range(len(near)):
                x, y, z, count = near[node, 0], near[node, 1], near[node, 2], node if mutual else len(far[0])
                for j in range(count):
                    squared = _on_ground(x - far[0, j], y - far[1, j], periods) + (z - far[2, j]) ** 2
                    squared_m2[i, np.uintp(first + j)] = max(squared, 1.0)
                first += count


@kernel
def _on_ground(x: float, y: float, periods: tuple[float, float]) -> float:
    """The squared length of an offset."""
    if periods[0]:
        x, y = shortest(x, periods[0]), shortest(y, periods[1])
    return x**2 + y**2


@kernel
def _measures(aps: Reals, ues: Reals, periods: tuple[float, float], links: int) -> np.ndarray:
    measures = np.empty((4, len(aps), links), np.float32)
    for i in range(len(aps)):
        distance, ground, higher, lower = measures[0, i], measures[1, i], measures[2, i], measures[3, i]
        first = 0
        for near, far, mutual in _link_types(aps[i], ues[i]):
            for node in range(len(near)):
                x, y, z, count = near[node, 0], near[node, 1], near[node, 2], node if mutual else len(far[0])
                for j in range(count):
                    link = np.uintp(first + j)
                    ground[link] = _on_ground(x - far[0, j], y - far[1, j], periods)
                    higher[link], lower[link] = max(z, far[2, j]), min(z, far[2, j])
                first += count
        for k in range(links):
            distance[k] = np.sqrt(max(ground[k] + (higher[k] - lower[k]) ** 2, np.float32(1)))
            ground[k] = np.sqrt(ground[k])
    return measures
