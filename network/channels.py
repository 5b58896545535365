"""One network's channels, checked once and then read-only."""

import functools
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Complexes, Reals
from ..support.checks import check_choice, check_flag, check_number, spelt_as
from .base import Network
from .coercion import cross_link, four_axes, scalar, variances
from .cross_links import Missing, model_cross_links
from .files.formats import CHANNELS, Format
from .limits import MAX_SNR_DB, check_bits, check_size
from .links import ERRORS, LINK_KEYS, Links, Statistics
from .squares import block_squares, sum_of_squares
from .units import doubt_about_units

RECIPROCITIES = ("hermitian", "transpose")


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Channels(Network):
    """The instantaneous channels of one network, which has L APs with M antennas and K UEs with N.

    The entries are complex linear amplitudes, not divided by noise. Trailing axes of length 1 may be left out, and
    the diagonal blocks of `h_ap_ap` and `h_ue_ue` are ignored. The arrays are copied and are then read-only.

    If an `error_*` array is given, the channels are estimates. See docs/impairments.md for the model of the errors
    and of the fronthaul.

    Args:
        format_version: Not used. It lets `Channels(**np.load(path))` take the project's own files.
        stand_ins: What stands in for cross-links that were not measured, as a saved file has it.

    Attributes:
        h_ue_ap: (K, L, M, N) the channel from UE k to AP ℓ.
        h_ap_ap: (L, L, M, M) the channels between APs, as [receiver, sender].
        h_ue_ue: (K, K, N, N) the channels between UEs, as [receiver, sender].
        reciprocity: With "hermitian" the channel from AP to UE is the conjugate transpose of `h_ue_ap`, and with
            "transpose" it is the plain transpose.
        statistics: The mean gains and correlations that pilots use as their prior. A scenario sets them, and files
            do not store them.
        error_ue_ap: (K, L) the error variance of each entry of a link's estimate, in the units of |h|².
        error_ap_ap: (L, L) the same for the links between APs.
        error_ue_ue: (K, K) the same for the links between UEs.
        fronthaul_bits: The bits for each complex sample and AP antenna. None is an ideal fronthaul.
        ue_power_control: Whether single-antenna UEs may send below their limit.
        data_share: The fraction of the time that the pilots leave for data, above 0 and up to 1.
    """

    format: ClassVar[Format] = CHANNELS

    h_ue_ap: Complexes
    h_ap_ap: Complexes
    h_ue_ue: Complexes
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    reciprocity: str
    ap_positions: Reals | None
    ue_positions: Reals | None
    statistics: Statistics | None
    error_ue_ap: Reals | None = None
    error_ap_ap: Reals | None = None
    error_ue_ue: Reals | None = None
    fronthaul_bits: float | None = None
    ue_power_control: bool = False
    data_share: float = 1.0
    stand_ins: tuple[tuple[str, str], ...] = ()

    def __init__(
        self,
        h_ue_ap: ArrayLike,
        h_ap_ap: ArrayLike,
        h_ue_ue: ArrayLike,
        uplink: ArrayLike,
        noise_w: ArrayLike,
        ap_power_w: ArrayLike,
        ue_power_w: ArrayLike,
        reciprocity: ArrayLike = "hermitian",
        ap_positions: ArrayLike | None = None,
        ue_positions: ArrayLike | None = None,
        statistics: Statistics | None = None,
        format_version: object = None,
        error_ue_ap: ArrayLike | None = None,
        error_ap_ap: ArrayLike | None = None,
        error_ue_ue: ArrayLike | None = None,
        fronthaul_bits: ArrayLike | None = None,
        ue_power_control: ArrayLike = False,
        data_share: ArrayLike = 1.0,
        stand_ins: Any = (),
    ) -> None:
        self._take(locals())
        self._warn_of_units()

    def _take(self, given: dict[str, Any]) -> None:
        serving = four_axes("h_ue_ap", given["h_ue_ap"])
        ues, aps, m, n = serving.shape
        if not serving.size:
            raise ValueError(f"h_ue_ap is empty: its shape (K, L, M, N) is {serving.shape}")
        check_size(aps, ues, m, n)
        reciprocity = scalar("reciprocity", given.get("reciprocity", "hermitian"))
        vars(self).update(
            h_ue_ap=np.array(serving, np.complex128, order="C"),
            h_ap_ap=cross_link("h_ap_ap", given["h_ap_ap"], "(L, L, M, M)", aps, m, serving.shape),
            h_ue_ue=cross_link("h_ue_ue", given["h_ue_ue"], "(K, K, N, N)", ues, n, serving.shape),
            reciprocity=check_choice("reciprocity", spelt_as(reciprocity, RECIPROCITIES), RECIPROCITIES),
            statistics=given.get("statistics"),
            error_ue_ap=variances("error_ue_ap", given.get("error_ue_ap"), (ues, aps)),
            error_ap_ap=variances("error_ap_ap", given.get("error_ap_ap"), (aps, aps)),
            error_ue_ue=variances("error_ue_ue", given.get("error_ue_ue"), (ues, ues)),
            fronthaul_bits=check_bits(scalar("fronthaul_bits", given.get("fronthaul_bits"))),
            ue_power_control=check_flag(
                "ue_power_control", scalar("ue_power_control", given.get("ue_power_control", False))
            ),
            data_share=check_number(
                "data_share", scalar("data_share", given.get("data_share", 1.0)), 0, 1, positive=True
            ),
        )
        super()._take(given)
        for name in LINK_KEYS:
            self._check_values(name)
        for name in ERRORS:
            if getattr(self, name) is not None and getattr(self, name).max() > self._largest_gain:
                raise ValueError(
                    f"{name} is over {MAX_SNR_DB:g} dB above the noise: it must be in the units of |h|²"
                )

    def _doubt_about_units(self) -> str | None:
        return doubt_about_units(self)

    def _modelled(self, missing: Missing) -> dict[str, Any]:
        return model_cross_links(self, missing)

    def _check_values(self, name: str) -> None:
        channel = getattr(self, name)
        energy = sum_of_squares(channel.reshape(-1).view(np.float64))
        if energy < self._largest_gain:
            return
        bad = np.argwhere(~np.isfinite(channel))
        if len(bad):
            raise ValueError(f"{name} has NaN or infinity, first at index {tuple(bad[0].tolist())}")
        raise ValueError(
            f"{name} gives an SNR above {MAX_SNR_DB:g} dB: gains must be linear amplitudes, not divided by noise"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """(K, L, M, N)."""
        return self.h_ue_ap.shape

    @property
    def ap_antennas(self) -> int:
        """M, the antennas of an AP."""
        return self.h_ue_ap.shape[2]

    @property
    def ue_antennas(self) -> int:
        """N, the antennas of a UE."""
        return self.h_ue_ap.shape[3]

    @functools.cached_property
    def gain_ue_ap(self) -> Reals:  # type: ignore[override]
        """(K, L) ‖H‖², the linear power gain of each link, summed over its pairs of antennas."""
        return block_squares(self.h_ue_ap)

    @functools.cached_property
    def gain_ap_ap(self) -> Reals:  # type: ignore[override]
        """(L, L) ‖H‖² of the links between APs."""
        return block_squares(self.h_ap_ap)

    @functools.cached_property
    def gain_ue_ue(self) -> Reals:  # type: ignore[override]
        """(K, K) ‖H‖² of the links between UEs."""
        return block_squares(self.h_ue_ue)

    @property
    def has_errors(self) -> bool:
        """Whether the channels are estimates with error variances."""
        return not (self.error_ue_ap is None and self.error_ap_ap is None and self.error_ue_ue is None)

    @property
    def quantisation(self) -> float:
        """κ, the fronthaul's noise as a multiple of the power that passes through it."""
        return 0.0 if self.fronthaul_bits is None else 1 / (2.0**self.fronthaul_bits - 1)

    def arrays(self) -> dict[str, Any]:
        """The entries of this network's file. `Channels(**arrays)` rebuilds it."""
        entries = super().arrays()
        for name in ("ue_power_control", "data_share"):
            if entries[name] == getattr(Channels, name):
                del entries[name]
        return entries

    def replace(self, **changes: Any) -> "Channels":
        """A copy with some entries changed. Links that stay as they are keep their mean gains and origin.

        Args:
            **changes: New values for parameters of `Channels`, such as `noise_w=1e-12`.
        """
        changed = super().replace(**changes)
        if changes.keys() & set(LINK_KEYS) and self.statistics is not None and "statistics" not in changes:
            before, after = (Links(one.h_ue_ap, one.h_ap_ap, one.h_ue_ue) for one in (self, changed))
            vars(changed)["statistics"] = self.statistics.after_change(before, after)
        return changed

    def describe(self) -> str:
        """The network's sizes and impairments in words."""
        return (
            f"L = {self.num_aps} APs of M = {self.ap_antennas} antennas, K = {self.num_ues} UEs of "
            f"N = {self.ue_antennas} antennas, {int(self.uplink.sum())} of them in uplink"
            + ("; estimates with errors" if self.has_errors else "")
            + (f"; {self.fronthaul_bits:g} bits of fronthaul" if self.fronthaul_bits else "")
            + ("; UE power control" if self.ue_power_control else "")
        )

    def _isolated(self, gain: float) -> dict[str, Any]:
        changes: dict[str, Any] = {"h_ap_ap": self.h_ap_ap * gain**0.5}
        if self.error_ap_ap is not None:
            changes["error_ap_ap"] = self.error_ap_ap * gain
        if (known := self.statistics) is not None:
            amplitudes = known.amplitudes._replace(ap_ap=known.amplitudes.ap_ap * gain**0.5)
            changes["statistics"] = known._replace(amplitudes=amplitudes)
        return changes

    def without_errors(self) -> "Channels":
        """The same estimates, not copied, taken for the truth."""
        return self._with(dict.fromkeys(ERRORS)) if self.has_errors else self

    def __repr__(self) -> str:
        return (
            f"Channels(L={self.num_aps}, K={self.num_ues}, M={self.ap_antennas}, N={self.ue_antennas}, "
            f"uplink UEs={int(self.uplink.sum())})"
        )


checked_channels = Channels.checked


def check_channels(value: object) -> Channels:
    if not isinstance(value, Channels):
        if isinstance(value, Network):
            raise ValueError(
                "this needs instantaneous channels, and the network has only mean gains: use local beams"
            )
        raise ValueError(
            f"a network must be Channels, got {value!r:.60}: use Scenario().sample(seed), "
            "Channels.load(path) or env.unwrapped.channels"
        )
    return value
