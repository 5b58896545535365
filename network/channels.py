"""One network's channels, checked once and then read-only."""

import functools
import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Complexes, Reals
from .checks import check_binary, check_choice, check_power, check_size
from .compiled import brief_kernel
from .links import Statistics
from .storage import PathLike

RECIPROCITIES = ("hermitian", "transpose")
# Beyond this a link's noise is lost in the rounding of its signal, and rates would mean nothing.
MAX_SNR_DB = 250.0


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Channels:
    """L APs with M antennas and K UEs with N. Gains are linear amplitudes, not divided by noise.

    Trailing axes of length 1 may be left out, and the diagonal blocks of `h_ap_ap` and `h_ue_ue` are ignored.
    The channel from AP to UE is the conjugate transpose of `h_ue_ap`, or with `reciprocity="transpose"` its
    plain transpose.
    """

    h_ue_ap: Complexes  # (K, L, M, N), from UE k to AP ℓ
    h_ap_ap: Complexes  # (L, L, M, M), [receiver, sender]
    h_ue_ue: Complexes  # (K, K, N, N), [receiver, sender]
    uplink: Bools  # (K,), true where the UE sends
    noise_w: float
    ap_power_w: float
    ue_power_w: float
    reciprocity: str
    ap_positions: Reals | None  # (L, 3) metres
    ue_positions: Reals | None  # (K, 3) metres
    statistics: Statistics | None  # known for a scenario's networks, and not stored in files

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
    ) -> None:
        """`format_version` is not used. It lets `Channels(**np.load(path))` take the project's own files."""
        serving = _four_axes("h_ue_ap", h_ue_ap)
        ues, aps, m, n = serving.shape
        if not serving.size:
            raise ValueError(f"h_ue_ap is empty: its shape (K, L, M, N) is {serving.shape}")
        check_size(aps, ues, m, n)
        vars(self).update(
            h_ue_ap=np.array(serving, np.complex128, order="C"),
            h_ap_ap=_interference("h_ap_ap", h_ap_ap, "(L, L, M, M)", aps, m, serving.shape),
            h_ue_ue=_interference("h_ue_ue", h_ue_ue, "(K, K, N, N)", ues, n, serving.shape),
            uplink=check_binary("uplink", np.atleast_1d(uplink), ues),
            noise_w=check_power("noise_w", _scalar("noise_w", noise_w)),
            ap_power_w=check_power("ap_power_w", _scalar("ap_power_w", ap_power_w)),
            ue_power_w=check_power("ue_power_w", _scalar("ue_power_w", ue_power_w)),
            reciprocity=check_choice("reciprocity", _scalar("reciprocity", reciprocity), RECIPROCITIES),
            ap_positions=_positions("ap_positions", ap_positions, aps),
            ue_positions=_positions("ue_positions", ue_positions, ues),
            statistics=statistics,
        )
        for array in (self.h_ue_ap, self.h_ap_ap, self.h_ue_ue, self.uplink):
            array.flags.writeable = False
        for name in ("h_ue_ap", "h_ap_ap", "h_ue_ue"):
            self._check_values(name)

    def _check_values(self, name: str) -> None:
        channel = getattr(self, name)
        energy = _energy(channel.reshape(-1).view(np.float64))
        if energy * max(self.ap_power_w, self.ue_power_w) / self.noise_w < 10 ** (MAX_SNR_DB / 10):
            return
        bad = np.argwhere(~np.isfinite(channel))
        if len(bad):
            raise ValueError(f"{name} has NaN or infinity, first at index {tuple(bad[0].tolist())}")
        raise ValueError(
            f"{name} gives an SNR above {MAX_SNR_DB:g} dB: gains must be linear amplitudes, not divided by noise"
        )

    @property
    def num_ues(self) -> int:
        return self.h_ue_ap.shape[0]

    @property
    def num_aps(self) -> int:
        return self.h_ue_ap.shape[1]

    @property
    def ap_antennas(self) -> int:
        return self.h_ue_ap.shape[2]

    @property
    def ue_antennas(self) -> int:
        return self.h_ue_ap.shape[3]

    @functools.cached_property
    def gain_ue_ap(self) -> Reals:
        """(K, L): ‖H‖², the power gain of each link summed over its antenna pairs."""
        return _block_energies(self.h_ue_ap)

    @functools.cached_property
    def gain_ap_ap(self) -> Reals:
        """(L, L): as `gain_ue_ap`."""
        return _block_energies(self.h_ap_ap)

    @functools.cached_property
    def gain_ue_ue(self) -> Reals:
        """(K, K): as `gain_ue_ap`."""
        return _block_energies(self.h_ue_ue)

    @functools.cached_property
    def reachable(self) -> Bools:
        """(K,): true for the UEs that have a path to some AP. Only they count in an objective."""
        return self.gain_ue_ap.sum(axis=1) > 0

    def arrays(self) -> dict[str, Any]:
        """The entries of this network's file. `Channels(**arrays)` rebuilds it."""
        entries = {
            field.name: getattr(self, field.name) for field in fields(self) if field.name != "statistics"
        }
        return {name: value for name, value in entries.items() if value is not None}

    def replace(self, **changes: Any) -> "Channels":
        """A copy with some entries changed."""
        return Channels(**{**self.arrays(), **changes})

    def with_directions(self, uplink: ArrayLike) -> "Channels":
        """The same channels, not copied, with other UEs sending."""
        return adopt_channels({**vars(self), "uplink": check_binary("uplink", uplink, self.num_ues)})

    def save(self, path: PathLike) -> None:
        """Write a channel file, .npz or .mat."""
        from .channel_files import write_channels

        write_channels(self, path)

    @staticmethod
    def load(path: PathLike, **options: Any) -> "Channels":
        """Read a channel file, .npz or .mat. The options are those of `read_channels`."""
        from .channel_files import read_channels

        return read_channels(path, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that the copy's arrays are read-only too.
        return Channels, tuple(getattr(self, field.name) for field in fields(self))

    def __repr__(self) -> str:
        return (
            f"Channels(L={self.num_aps}, K={self.num_ues}, M={self.ap_antennas}, N={self.ue_antennas}, "
            f"uplink UEs={int(self.uplink.sum())})"
        )


def adopt_channels(entries: dict[str, Any]) -> Channels:
    """Channels from all their fields, which are known to be valid and are neither checked nor copied."""
    channels = object.__new__(Channels)
    vars(channels).update(entries)
    for name in ("h_ue_ap", "h_ap_ap", "h_ue_ue", "uplink"):
        entries[name].setflags(write=False)
    return channels


@brief_kernel
def _energy(values: Reals) -> float:
    total = 0.0
    for index in range(len(values)):
        total += values[index] * values[index]
    return total


@brief_kernel
def _block_energies(channel: Complexes) -> Reals:
    first, second, rows, columns = channel.shape
    entries = channel.reshape(first * second, rows * columns)
    energies = np.zeros(first * second)
    for entry in range(rows * columns):
        for link in range(first * second):
            energies[link] += entries[link, entry].real ** 2 + entries[link, entry].imag ** 2
    return energies.reshape(first, second)


def _numbers(name: str, value: ArrayLike, kinds: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is no array: its rows differ in length") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise ValueError(f"{name} must hold {wanted}, got values of type {array.dtype}")
    return array


def _four_axes(name: str, value: ArrayLike) -> np.ndarray:
    array = _numbers(name, value, "iufc")
    if array.ndim == 4:
        return array
    if array.ndim > 4:
        raise ValueError(f"{name} must have at most 4 axes, got shape {array.shape}")
    return array.reshape(array.shape + (1,) * (4 - array.ndim))


def _interference(
    name: str, value: ArrayLike, axes: str, nodes: int, antennas: int, serving_shape: tuple[int, ...]
) -> Complexes:
    array = _four_axes(name, value)
    expected = (nodes, nodes, antennas, antennas)
    if array.shape != expected:
        swapped = serving_shape[0] != serving_shape[1] and array.shape[0] in set(serving_shape[:2]) - {nodes}
        raise ValueError(
            f"{name} has shape {array.shape}, but h_ue_ap's (K, L, M, N) = {serving_shape} needs "
            f"{axes} = {expected}" + ("; is h_ue_ap transposed?" if swapped else "")
        )
    channel = np.array(array, np.complex128, order="C")
    channel.reshape(nodes * nodes, -1)[:: nodes + 1] = 0
    return channel


def _scalar(name: str, value: ArrayLike) -> object:
    if isinstance(value, (float, str)):
        return value
    array = np.asarray(value)
    if array.size != 1:
        raise ValueError(f"{name} must be one value, got shape {array.shape}")
    return array.item()


def _positions(name: str, value: ArrayLike | None, nodes: int) -> Reals | None:
    if value is None:
        return None
    positions = np.array(_numbers(name, value, "iuf"), np.float64, order="C")
    if positions.shape != (nodes, 3):
        raise ValueError(f"{name} must have shape ({nodes}, 3), got {positions.shape}")
    if not math.isfinite(_energy(positions.reshape(-1))):
        raise ValueError(f"{name} has NaN or infinity")
    positions.flags.writeable = False
    return positions
