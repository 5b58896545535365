"""One network's mean gains, which are all that local beams need."""

from dataclasses import InitVar, dataclass
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Bools, Reals
from ..support.checks import check_integer
from .base import Network
from .coercion import gain_matrix, link_arrays, whole
from .files.formats import GAINS, Format
from .limits import MAX_AP_ANTENNAS, MAX_SNR_DB
from .radios import LACKING, refuse_lacking


@dataclass(frozen=True, eq=False, repr=False)
class Gains(Network):
    """The mean gains of one network, which are all that local beams need. See docs/local.md for the model.

    The network has L APs with M antennas and K UEs with one. A gain is the mean |h|² at one antenna: a linear
    power, not divided by noise. A gain of 0 is no path, and the diagonals of `gain_ap_ap` and `gain_ue_ue` are
    ignored. The arrays are copied and are then read-only.

    Args:
        format_version: Not used. It lets `Gains(**np.load(path))` take the project's own files.
        stand_ins: What stands in for cross-links that were not measured, as a saved file has it.

    Attributes:
        gain_ue_ap: (K, L) the mean gain between UE k and AP ℓ, which is the same both ways.
        gain_ap_ap: (L, L) the mean gains between APs, as [receiver, sender].
        gain_ue_ue: (K, K) the mean gains between UEs, as [receiver, sender].
        ap_antennas: M, the antennas of an AP.
        ue_antennas: N, which is always 1.
    """

    format: ClassVar[Format] = GAINS
    ue_antennas: ClassVar[int] = 1
    streams = 1

    gain_ue_ap: Reals
    gain_ap_ap: Reals
    gain_ue_ue: Reals
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    ap_antennas: int
    ap_positions: Reals | None = None
    ue_positions: Reals | None = None
    format_version: InitVar[object] = None
    stand_ins: tuple[tuple[str, str], ...] = ()
    max_rate: float | None = None
    rate_gap_db: float = 0.0

    def _check(self) -> None:
        values = vars(self)
        values |= link_arrays({name: gain_matrix(name, values[name]) for name in GAINS.links}, np.float64)
        antennas = whole("ap_antennas", self.ap_antennas)
        values["ap_antennas"] = check_integer("ap_antennas", antennas, 1, MAX_AP_ANTENNAS)
        super()._check()
        for name in GAINS.links:
            self._check_values(name)

    def _check_values(self, name: str) -> None:
        gains = getattr(self, name)
        if 0 <= gains.min() <= gains.max() < self._largest_gain:
            return
        for wrong, cause in (
            (np.isnan(gains), "is NaN: no path is a gain of 0, or -inf in dB"),
            (gains < 0, f"is negative: gains are linear powers, and a file holds dB as {name}_db"),
            (
                gains >= self._largest_gain,
                f"gives an SNR above {MAX_SNR_DB:g} dB: gains are not divided by noise, and in dB a loss is negative",
            ),
        ):
            if wrong.any():
                place = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
                raise ValueError(f"{name} at index {place} {cause}")

    def _isolated(self, gain: float) -> dict[str, Any]:
        return {"gain_ap_ap": self.gain_ap_ap * gain}

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        return (*self.gain_ue_ap.shape, self.ap_antennas, self.ue_antennas)

    def replace(self, **changes: Any) -> "Gains":
        refuse_lacking(changes)
        return super().replace(**{name: value for name, value in changes.items() if name not in LACKING})

    def describe(self) -> str:
        """The network's sizes in words."""
        return (
            f"L = {self.num_aps} APs of M = {self.ap_antennas} antennas, K = {self.num_ues} UEs of one antenna, "
            f"{int(self.uplink.sum())} of them in uplink; mean gains only{self._describe_rates()}"
        )

    def __repr__(self) -> str:
        return f"Gains(L={self.num_aps}, K={self.num_ues}, M={self.ap_antennas}, uplink UEs={int(self.uplink.sum())})"


def check_gains(value: object) -> Gains:
    if not isinstance(value, Gains):
        refuse_lacking({"subbands": len(value.bands)} if isinstance(value, Network) else {})
        raise ValueError(
            f"local beams need a network's mean gains as Gains, got {value!r:.60}: use "
            "Scenario().sample_gains(seed) or Gains.load(path)"
        )
    return value
