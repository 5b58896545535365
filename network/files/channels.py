"""Channel files. docs/files.md describes the format."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.storage import PathLike
from ..channels import ADDED_KEYS, Channels, checked_channels
from ..forms import four_axes_shape
from ..hardware import with_hardware
from ..limits import MAX_AP_ANTENNAS, check_size
from ..units import ChannelFileWarning, doubt_about_units
from .arrays import ArrayFile, check_version, open_arrays, write_arrays
from .variables import Variable

FORMAT_VERSION = 2  # adds `ADDED_KEYS`. A network without them is written as version 1.
_SUPPLIABLE = (
    "uplink",
    "noise_w",
    "ap_power_w",
    "ue_power_w",
    "reciprocity",
    "fronthaul_bits",
    "ue_power_control",
)
FILE_OPTIONS = ("zero_interference", *_SUPPLIABLE, "ap_isolation_db")
_OPTIONAL = ("reciprocity", "ap_positions", "ue_positions", *ADDED_KEYS)
_KEYS = ("h_ue_ap", "h_ap_ap", "h_ue_ue", *_SUPPLIABLE, *_OPTIONAL)


def write_channels(channels: Channels, path: PathLike) -> None:
    entries = channels.arrays()
    write_arrays(
        path, {**entries, "format_version": FORMAT_VERSION if entries.keys() & set(ADDED_KEYS) else 1}
    )


def read_channels(
    path: PathLike,
    *,
    zero_interference: bool = False,
    uplink: ArrayLike | str | None = None,
    noise_w: float | None = None,
    ap_power_w: float | None = None,
    ue_power_w: float | None = None,
    reciprocity: str | None = None,
    fronthaul_bits: float | None = None,
    ue_power_control: bool | None = None,
    ap_isolation_db: float | None = None,
) -> Channels:
    """Read a .npz, .mat or HDF5 file.

    `zero_interference` takes a missing `h_ap_ap` or `h_ue_ue` as zero, and `ap_isolation_db` weakens `h_ap_ap`.
    The other options supply what the file lacks, or with a warning replace what it has. `uplink` may be text
    such as "0110".
    """
    given = (
        parse_bits("uplink", uplink) if isinstance(uplink, str) else uplink,
        noise_w,
        ap_power_w,
        ue_power_w,
        reciprocity,
        fronthaul_bits,
        ue_power_control,
    )
    supplied = {key: value for key, value in zip(_SUPPLIABLE, given, strict=True) if value is not None}
    with open_arrays(path, "h_ue_ap") as file:
        check_version(file, FORMAT_VERSION)
        notes = [f"{key} is replaced by the value given" for key in supplied if file.find(key)]
        entries: dict[str, Any] = {**_read_links(file, zero_interference, supplied), **supplied}
        most_entries = max(3 * MAX_AP_ANTENNAS, *(np.size(entries[key]) for key in _KEYS[:3]))
        for key in (*_SUPPLIABLE, *_OPTIONAL):
            variable = None if key in entries else file.find(key)
            if variable is not None and (variable.size or key not in _OPTIONAL):
                entries[key] = _tidy(key, file.read(variable, most_entries))
            elif key not in (*entries, *_OPTIONAL):
                file.require(key, f": add it, or pass `{key}=...`")
        for key in _KEYS:
            if (
                not file.find(key)
                and (name := file.lookalike(key, _KEYS))
                and f"{name} is ignored" not in str(notes)
            ):
                notes.append(f"{name} is ignored; did you mean {key}?")
        channels = checked_channels(entries)
    if doubt := doubt_about_units(channels):
        notes.append(doubt)
    for note in notes:
        warnings.warn(f"{path}: {note}", ChannelFileWarning, stacklevel=3)
    return with_hardware(channels, ap_isolation_db)


def parse_bits(name: str, text: str) -> np.ndarray:
    digits = text.replace(",", "").replace(" ", "")
    if not digits or set(digits) - {"0", "1"}:
        raise ValueError(f"{name} must be a row of 0 and 1, such as 0110, got {text!r}")
    return np.array([digit == "1" for digit in digits])


def _read_links(file: ArrayFile, zero_interference: bool, supplied: dict[str, Any]) -> dict[str, np.ndarray]:
    """The three channels. Their shapes are checked before any is read."""
    serving = file.require("h_ue_ap")
    ues, aps, m, n = shape = four_axes_shape("h_ue_ap", serving.shape)
    if min(shape) < 1:
        raise ValueError(f"h_ue_ap is empty: its shape is {serving.shape}")
    found = f"h_ue_ap has shape {serving.shape}, which as (K, L, M, N) means {ues} UEs and {aps} APs"
    directions = supplied.get("uplink", file.find("uplink"))
    count = (
        None
        if directions is None
        else directions.size
        if isinstance(directions, Variable)
        else np.size(directions)
    )
    if count == aps != ues:
        raise ValueError(
            f"{found}, but uplink has {count} entries: is h_ue_ap transposed? Expected {(aps, ues, *serving.shape[2:])}"
        )
    try:
        check_size(aps, ues, m, n)
    except ValueError as error:
        raise ValueError(f"{found}: {error}") from None
    expected, variables = {"h_ap_ap": (aps, aps, m, m), "h_ue_ue": (ues, ues, n, n)}, {"h_ue_ap": serving}
    for key, wanted in expected.items():
        variable = file.find(key)
        if zero_interference and (variable is None or not variable.size):
            continue
        variables[key] = variable = file.require(
            key, ": add it, or pass `zero_interference=True` to take it as zero"
        )
        if four_axes_shape(key, variable.shape) != wanted:
            raise ValueError(f"{found}, so {key} should have shape {wanted}, but it has {variable.shape}")
    zeros = {key: np.broadcast_to(0.0, wanted) for key, wanted in expected.items()}
    return zeros | {key: file.read(variable, variable.size) for key, variable in variables.items()}


def _tidy(key: str, values: np.ndarray) -> Any:
    """Text comes as bytes or padded, depending on who wrote it."""
    if key == "reciprocity" and values.size == 1 and values.dtype.kind in "SU":
        return str(values.astype(str).item()).strip().lower()
    return values
