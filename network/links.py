"""Values for the three link types."""

import functools
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..support.arrays import Complexes, Reals
from ..support.compiled import kernel

Value = TypeVar("Value")
LINK_KEYS = ("h_ue_ap", "h_ap_ap", "h_ue_ue")
GAIN_KEYS = ("gain_ue_ap", "gain_ap_ap", "gain_ue_ue")
ERRORS = ("error_ue_ap", "error_ap_ap", "error_ue_ue")
TAKEN_AS_ZERO = "taken as zero, which favours dynamic TDD"


class Links(NamedTuple, Generic[Value]):
    """UE-AP links run in row order of (K, L). The other two have each pair once, below the diagonal."""

    ue_ap: Value
    ap_ap: Value
    ue_ue: Value


class Area(NamedTuple):
    """x runs from 0 to `width` metres, and y from 0 to `depth`."""

    width: float
    depth: float
    wraps: bool = False


class Fading(NamedTuple):
    """All but the positions that decides how a link's antennas are correlated."""

    angular_spread_deg: float = 20.0
    antenna_spacing: float = 0.5
    area: Area | None = None  # a file's network has none
    transposed: bool = False  # the way back is the plain transpose, and not the paper's conjugate one

    @property
    def periods(self) -> tuple[float, float]:
        """Of the torus, or 0 without wrap-around."""
        return self.area[:2] if self.area is not None and self.area.wraps else (0.0, 0.0)


class Statistics(NamedTuple):
    """What a network knows of its channels before any pilot is sent."""

    amplitudes: Links[Reals]  # √g of each link, and NaN where it is not known
    direct_shares: Links[Reals] | None  # of g, if the law has direct paths
    fading: Fading
    ap_positions: Reals  # as the links were drawn, whatever the network's own become
    ue_positions: Reals

    def after_change(self, before: Links[Complexes], after: Links[Complexes]) -> "Statistics":
        """What still holds once the channels have changed: the statistics of the links that did not."""
        kept = []
        for link, amplitudes, old, new in zip(Links._fields, self.amplitudes, before, after, strict=True):
            same = (old == new).all(axis=(2, 3)) if old.shape == new.shape else np.zeros(new.shape[:2], bool)
            same = same.ravel() if link == "ue_ap" else (same & same.T)[np.tril_indices(len(same), -1)]
            kept.append(np.where(same, amplitudes if same.any() else np.nan, np.nan))
        return self._replace(amplitudes=Links(*kept))


@functools.lru_cache(maxsize=256)
def count_links(aps: int, ues: int, m: int = 1, n: int = 1) -> Links[int]:
    """How many links, or pairs of antennas, each type has. Both ways of a pair count as one."""
    return Links(ues * aps * m * n, aps * (aps - 1) // 2 * m * m, ues * (ues - 1) // 2 * n * n)


def link_shapes(serving: tuple[Value, ...]) -> Links[tuple[Value, ...]]:
    """The shapes of the three arrays, from the first one's (K, L, M, N) or (K, L)."""
    ues, aps, m, n = serving[:1], serving[1:2], serving[2:3], serving[3:]
    return Links(serving, 2 * aps + 2 * m, 2 * ues + 2 * n)


def split_links(values: np.ndarray, counts: Links[int]) -> Links[np.ndarray]:
    """Views of an array's parts along its last axis."""
    second = counts.ue_ap + counts.ap_ap
    return Links(values[..., : counts.ue_ap], values[..., counts.ue_ap : second], values[..., second:])


def link_matrix(values: Reals, link: str, first: int, second: int) -> Reals:
    """One link type's values as a matrix. Those of AP-AP and UE-UE links are symmetric, with a zero diagonal."""
    if link == "ue_ap":
        return values.reshape(first, second)
    matrix = np.empty((first, second))
    _fill_symmetric(np.ascontiguousarray(values), matrix)
    return matrix


@kernel
def _fill_symmetric(values: Reals, matrix: Reals) -> None:
    """Row by row, since writing a large matrix by columns would miss the cache at every entry."""
    for row in range(len(matrix)):
        first = row * (row - 1) // 2
        for column in range(row):
            matrix[row, column] = values[np.uintp(first + column)]
        matrix[row, row] = 0.0
        for column in range(row + 1, len(matrix)):
            matrix[row, np.uintp(column)] = values[np.uintp(column * (column - 1) // 2 + row)]
