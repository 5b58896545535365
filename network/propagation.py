"""Propagation laws, which turn the geometry of links into their mean gains."""

import math
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Reals
from ..support.compiled import kernel
from .geometry import LinkSet

_NEPERS_PER_DB = np.float32(math.log(10) / 20)


class Propagation:
    """Subclass it, write `gain_db`, and pass an instance as `Scenario(propagation=...)`."""

    def gain_db(self, links: LinkSet) -> np.ndarray:
        """Each link's mean power gain in dB, shadowing included, for one pair of antennas."""
        raise NotImplementedError("a propagation law needs the method gain_db(links)")

    def amplitudes(self, links: LinkSet, ap_isolation_db: float) -> Reals:
        """√g for the mean power gains g."""
        gain_db = np.array(self.gain_db(links), np.float64)
        gain_db[:, links.between_aps] -= ap_isolation_db
        return 10 ** (gain_db / 20)


@dataclass(frozen=True)
class LogDistance(Propagation):
    """The paper's law: g = 10^((shadowing - loss at 1 m) / 10) · d^-exponent."""

    loss_at_1m_db: float
    exponent: float
    shadowing_std_db: float

    def amplitudes(self, links: LinkSet, ap_isolation_db: float) -> Reals:
        # Single precision is good to 1e-5 dB, and NumPy's logarithm and exponential are five times as fast in it.
        aps, squared_m2 = links.between_aps, links.squared_m2()
        law = self.shadowing_std_db, self.loss_at_1m_db, self.exponent
        nepers = _nepers(
            links.shadowing, np.log(squared_m2, out=squared_m2), *law, ap_isolation_db, aps.start, aps.stop
        )
        return np.exp(nepers, out=nepers).astype(np.float64)


@kernel
def _nepers(
    shadowing: Reals,
    logs: np.ndarray,
    std_db: float,
    loss_db: float,
    exponent: float,
    isolation_db: float,
    first: int,
    last: int,
) -> np.ndarray:
    """Overwrite the logarithms of the squared distances with those of the amplitudes."""
    for i in range(len(logs)):
        for link in range(len(logs[i])):
            gain_db = shadowing[i, link] * std_db - (
                loss_db + (isolation_db if first <= link < last else 0.0)
            )
            logs[i, link] = np.float32(gain_db) * _NEPERS_PER_DB - logs[i, link] * np.float32(exponent / 4)
    return logs
