"""What a propagation law is, and the paper's own. A law turns the geometry of links into their mean gains.

Gains are worked out in single precision. That is good to 1e-4 dB, and NumPy's logarithm and exponential are five
times as fast in it.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..support.arrays import Reals
from ..support.compiled import kernel
from .geometry import LinkSet

LIGHT_SPEED = 299_792_458.0
CARRIER_GHZ, UE_HEIGHT_M = 4.0, 1.5  # the defaults
_NEPERS_PER_DB = math.log(10) / 20
_HIGHEST_GAIN_DB = 60  # beyond any shadowing, so that a loss with the wrong sign is noticed


class MeanLinks(NamedTuple):
    """Each is (networks, links)."""

    amplitudes: Reals  # √g for the mean power gains g
    direct_shares: Reals | None = None  # of g, in a direct path: K / (K + 1) for a Rician factor K


class Propagation:
    """The base class of a propagation law, which turns the geometry of links into their mean gains.

    Subclass it, write `gain_db`, and pass an instance as `Scenario(propagation=...)`. See docs/propagation.md for
    an example.

    Attributes:
        carriers_ghz: The lowest and the highest carrier at which the law holds, in GHz.
        clutter_m: If it is positive, the law holds only for APs and UEs above this height, in metres.
        needs_heights: If true, positions of APs without a height are refused. A positive `clutter_m` implies it.
        ue_heights_m: The lowest and the highest UE for which the law holds, in metres. Others get a warning.
        highest_ap_m: APs that are more metres than this above the UEs get a warning.
        widest_site_m: A site that is more metres wide than this gets a warning.
        delay_spreads_ns: For sub-bands, the scattered paths' delay spread with and without line of sight, in ns.
    """

    carriers_ghz: ClassVar[tuple[float, float]] = (0.01, 1000.0)
    clutter_m: ClassVar[float] = 0.0
    needs_heights: ClassVar[bool] = False
    ue_heights_m: ClassVar[tuple[float, float]] = (0.0, 100.0)
    highest_ap_m: ClassVar[float] = 60.0
    widest_site_m: ClassVar[float] = 25_000.0
    delay_spreads_ns: ClassVar[tuple[float, float]] = (100.0, 100.0)

    def gain_db(self, links: LinkSet) -> Reals | tuple[Reals, Reals]:
        """Each link's mean power gain, shadowing included, for one pair of antennas.

        Args:
            links: The geometry and the random values of all links of several networks.

        Returns:
            (networks, links) gains in dB, which are minus the losses. A law with line of sight returns a pair of
            such arrays: the gains, and the fraction of each that comes by the direct path, from 0 to 1.
        """
        raise NotImplementedError("a propagation law needs the method gain_db(links)")

    def mean_links(self, links: LinkSet, ap_isolation_db: float) -> MeanLinks:
        """Internal: the checked result of `gain_db`, as amplitudes and with the APs' isolation."""
        found = self.gain_db(links)
        gain_db, shares = found if isinstance(found, tuple) else (found, None)
        nepers = self._checked("gains", gain_db, links, -math.inf, _HIGHEST_GAIN_DB) * _NEPERS_PER_DB
        if ap_isolation_db:
            nepers[:, links.between_aps] -= ap_isolation_db * _NEPERS_PER_DB
        shares = None if shares is None else self._checked("direct shares", shares, links, 0.0, 1.0)
        return MeanLinks(np.exp(nepers, out=nepers).astype(np.float64), shares)

    def _checked(self, what: str, values: Reals, links: LinkSet, lowest: float, highest: float) -> np.ndarray:
        array, shape = np.ascontiguousarray(values, np.float32), links.shadowing.shape
        if array.shape != shape or not _all_within(array, float(lowest), float(highest)):
            raise ValueError(
                f"{type(self).__name__}.gain_db must give {what} from {lowest:g} to {highest:g}, in the shape "
                f"{shape} of links.distance_m. It gave the shape {array.shape}, and values from "
                f"{array.min():.3g} to {array.max():.3g}" + "; a gain is minus the loss" * (what == "gains")
            )
        return array


@kernel
def _all_within(values: np.ndarray, lowest: float, highest: float) -> bool:
    flat, inside = values.ravel(), 0
    for index in range(len(flat)):
        inside += (lowest <= flat[index]) & (flat[index] <= highest)
    return inside == len(flat)


@dataclass(frozen=True)
class LogDistance(Propagation):
    """The paper's law: g = 10^((shadowing - loss at 1 m) / 10) · d^-exponent."""

    loss_at_1m_db: float = 35.3
    exponent: float = 3.76
    shadowing_std_db: float = 10.0

    def mean_links(self, links: LinkSet, ap_isolation_db: float) -> MeanLinks:
        aps, logs = links.between_aps, links.squared_m2()
        law = self.shadowing_std_db, self.loss_at_1m_db, self.exponent
        _to_nepers(np.log(logs, out=logs), links.shadowing, law, ap_isolation_db, aps.start, aps.stop)
        return MeanLinks(np.exp(logs, out=logs).astype(np.float64))


@kernel
def _to_nepers(
    logs: np.ndarray, shadowing: Reals, law: tuple[float, ...], isolation_db: float, first: int, last: int
) -> None:
    """Overwrite the logarithms of the squared distances with those of the amplitudes."""
    std_db, loss_at_1m_db, exponent = law
    for i in range(len(logs)):
        for link in range(len(logs[i])):
            loss_db = loss_at_1m_db + (isolation_db if first <= link < last else 0.0)
            at_1m = np.float32(shadowing[i, link] * std_db - loss_db) * np.float32(_NEPERS_PER_DB)
            logs[i, link] = at_1m - logs[i, link] * np.float32(exponent / 4)
