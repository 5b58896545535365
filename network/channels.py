"""One network's channels, checked once and then read-only."""

import functools
from dataclasses import InitVar, dataclass
from typing import Any, ClassVar

import numpy as np

from ..support.arrays import Bools, Complexes, Reals
from ..support.checks import check_choice, check_number, spelt_as
from ..support.compiled import brief_kernel
from .base import Network
from .coercion import four_axes, link_arrays, scalar, variances
from .files.formats import CHANNELS, Format
from .limits import MAX_SNR_DB
from .links import ERRORS, LINK_KEYS, Links, Statistics, link_shapes
from .radios import check_streams

RECIPROCITIES = ("hermitian", "transpose")


@dataclass(frozen=True, eq=False, repr=False)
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
        streams: The most streams of a UE, from 1 to N.
    """

    format: ClassVar[Format] = CHANNELS
    siblings: ClassVar[int] = 1  # above 1 only in a `stream_network`

    h_ue_ap: Complexes
    h_ap_ap: Complexes
    h_ue_ue: Complexes
    uplink: Bools
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    reciprocity: str = "hermitian"
    ap_positions: Reals | None = None
    ue_positions: Reals | None = None
    statistics: Statistics | None = None
    format_version: InitVar[object] = None
    error_ue_ap: Reals | None = None
    error_ap_ap: Reals | None = None
    error_ue_ue: Reals | None = None
    fronthaul_bits: float | None = None
    ue_power_control: bool = False
    data_share: float = 1.0
    stand_ins: tuple[tuple[str, str], ...] = ()
    max_rate: float | None = None
    rate_gap_db: float = 0.0
    streams: int = 1

    def _check(self) -> None:
        values = vars(self)
        values |= link_arrays({name: four_axes(name, values[name]) for name in LINK_KEYS}, np.complex128)
        reciprocity = spelt_as(scalar("reciprocity", self.reciprocity), RECIPROCITIES)
        values["reciprocity"] = check_choice("reciprocity", reciprocity, RECIPROCITIES)
        data_share = scalar("data_share", self.data_share)
        values["data_share"] = check_number("data_share", data_share, 0, 1, positive=True)
        super()._check()
        check_streams(self.streams, self.ue_antennas)
        for name in LINK_KEYS:
            self._check_values(name)
        for name, shape in zip(ERRORS, link_shapes(self.shape[:2]), strict=True):
            values[name] = errors = variances(name, getattr(self, name), shape)
            if errors is not None and errors.max() > self._largest_gain:
                raise ValueError(
                    f"{name} is over {MAX_SNR_DB:g} dB above the noise: it must be in the units of |h|²"
                )

    def _check_values(self, name: str) -> None:
        channel = getattr(self, name)
        parts = channel.reshape(-1).view(np.float64)
        if np.einsum("i,i", parts, parts) < self._largest_gain:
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
    def bands(self) -> tuple["Channels", ...]:
        """Its sub-bands: only itself."""
        return (self,)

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
        return _block_squares(self.h_ue_ap)

    @functools.cached_property
    def gain_ap_ap(self) -> Reals:  # type: ignore[override]
        """(L, L) ‖H‖² of the links between APs."""
        return _block_squares(self.h_ap_ap)

    @functools.cached_property
    def gain_ue_ue(self) -> Reals:  # type: ignore[override]
        """(K, K) ‖H‖² of the links between UEs."""
        return _block_squares(self.h_ue_ue)

    @property
    def has_errors(self) -> bool:
        """Whether the channels are estimates with error variances."""
        return not (self.error_ue_ap is None and self.error_ap_ap is None and self.error_ue_ue is None)

    @property
    def quantisation(self) -> float:
        """κ, the fronthaul's noise as a multiple of the power that passes through it."""
        return 0.0 if self.fronthaul_bits is None else 1 / (2.0**self.fronthaul_bits - 1)

    def replace(self, **changes: Any) -> "Channels":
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
            + self._describe_rates()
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


@brief_kernel
def _block_squares(channel: Complexes) -> Reals:
    first, second, rows, columns = channel.shape
    entries = channel.reshape(first * second, rows * columns)
    squares = np.zeros(first * second)
    for entry in range(rows * columns):
        for link in range(first * second):
            squares[link] += entries[link, entry].real ** 2 + entries[link, entry].imag ** 2
    return squares.reshape(first, second)


def check_channels(value: object) -> Channels:
    if not isinstance(value, Channels):
        if isinstance(value, Network) and value.format is CHANNELS:
            raise ValueError(f"this takes one sub-band, such as `network.bands[0]`, and got {value!r}")
        if isinstance(value, Network):
            raise ValueError(
                "this needs instantaneous channels, and the network has only mean gains: use local beams"
            )
        raise ValueError(
            f"a network must be Channels, got {value!r:.60}: use Scenario().sample(seed), "
            "Channels.load(path) or env.unwrapped.channels"
        )
    return value
