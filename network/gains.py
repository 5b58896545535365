"""One network's mean gains, which are all that local beams need."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Reals
from ..support.checks import check_integer
from .base import Network
from .coercion import gain_matrix, whole
from .cross_links import Missing, model_cross_gains
from .files.formats import GAINS, Format
from .files.gains import LACKING, refuse_lacking
from .limits import MAX_AP_ANTENNAS, MAX_SNR_DB, check_nodes
from .units import doubt_about_gains


@dataclass(frozen=True, eq=False, repr=False, init=False)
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
    stand_ins: tuple[tuple[str, str], ...] = ()

    def __init__(
        self,
        gain_ue_ap: ArrayLike,
        gain_ap_ap: ArrayLike,
        gain_ue_ue: ArrayLike,
        uplink: ArrayLike,
        noise_w: ArrayLike,
        ap_power_w: ArrayLike,
        ue_power_w: ArrayLike,
        ap_antennas: ArrayLike,
        ap_positions: ArrayLike | None = None,
        ue_positions: ArrayLike | None = None,
        format_version: object = None,
        stand_ins: Any = (),
    ) -> None:
        self._take(locals())
        self._warn_of_units()

    def _take(self, given: dict[str, Any]) -> None:
        refuse_lacking(given)
        serving = gain_matrix("gain_ue_ap", given["gain_ue_ap"])
        ues, aps = serving.shape
        if not serving.size:
            raise ValueError(f"gain_ue_ap is empty: its shape (K, L) is {serving.shape}")
        check_nodes(aps, ues)
        vars(self)["gain_ue_ap"] = np.array(serving, np.float64, order="C")
        for name, nodes, others in (("gain_ap_ap", aps, ues), ("gain_ue_ue", ues, aps)):
            between = gain_matrix(name, given[name])
            if between.shape != (nodes, nodes):
                raise ValueError(
                    f"{name} has shape {between.shape}, but gain_ue_ap's (K, L) = {serving.shape} needs "
                    f"{(nodes, nodes)}" + "; is gain_ue_ap transposed?" * (between.shape == (others, others))
                )
            vars(self)[name] = np.array(between, np.float64, order="C")
            np.fill_diagonal(vars(self)[name], 0)
        antennas = whole("ap_antennas", given["ap_antennas"])
        vars(self)["ap_antennas"] = check_integer("ap_antennas", antennas, 1, MAX_AP_ANTENNAS)
        super()._take(given)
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

    def _doubt_about_units(self) -> str | None:
        return doubt_about_gains(self)

    def _isolated(self, gain: float) -> dict[str, Any]:
        return {"gain_ap_ap": self.gain_ap_ap * gain}

    def _modelled(self, missing: Missing) -> dict[str, Any]:
        return model_cross_gains(self, missing)

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        return (*self.gain_ue_ap.shape, self.ap_antennas, self.ue_antennas)

    def replace(self, **changes: Any) -> "Gains":
        """A copy with some entries changed. Links that stay as they are keep their origin.

        Args:
            **changes: New values for parameters of `Gains`, such as `noise_w=1e-12`.
        """
        refuse_lacking(changes)
        return super().replace(**{name: value for name, value in changes.items() if name not in LACKING})

    def describe(self) -> str:
        """The network's sizes in words."""
        return (
            f"L = {self.num_aps} APs of M = {self.ap_antennas} antennas, K = {self.num_ues} UEs of one antenna, "
            f"{int(self.uplink.sum())} of them in uplink; mean gains only"
        )

    def __repr__(self) -> str:
        return f"Gains(L={self.num_aps}, K={self.num_ues}, M={self.ap_antennas}, uplink UEs={int(self.uplink.sum())})"


def check_gains(value: object) -> Gains:
    if not isinstance(value, Gains):
        raise ValueError(
            f"local beams need a network's mean gains as Gains, got {value!r:.60}: use "
            "Scenario().sample_gains(seed) or Gains.load(path)"
        )
    return value
