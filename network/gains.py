"""One network's mean gains."""

import functools
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Reals


@dataclass(frozen=True, eq=False)
class Gains:
    gain_ue_ap: Reals
    gain_ap_ap: Reals
    gain_ue_ue: Reals
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    ap_antennas: int

    def __post_init__(self) -> None:
        for name in ("gain_ue_ap", "gain_ap_ap", "gain_ue_ue", "uplink"):
            vars(self)[name] = np.array(getattr(self, name), bool if name == "uplink" else float, order="C")
            getattr(self, name).flags.writeable = False

    @property
    def num_ues(self) -> int:
        return self.gain_ue_ap.shape[0]

    @property
    def num_aps(self) -> int:
        return self.gain_ue_ap.shape[1]

    @functools.cached_property
    def reachable(self) -> Bools:
        return self.gain_ue_ap.any(axis=1)


def check_gains(value: object) -> Gains:
    if not isinstance(value, Gains):
        raise ValueError(f"local beams need Gains, got {value!r:.60}")
    return value
