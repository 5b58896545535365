"""Solution files, as the fields of a `Solution` by name. docs/files.md describes the format."""

from typing import Any

import numpy as np

from ..network.files.arrays import ArrayFile, check_version, open_arrays, write_arrays
from ..network.limits import MAX_AP_ANTENNAS, MAX_UES
from ..support.checks import check_binary, check_choice
from ..support.storage import PathLike
from .objectives import OBJECTIVES

FORMAT_VERSION = 2  # adds data_share. A solution without it is written as version 1.
_MOST_ENTRIES = 8 * MAX_AP_ANTENNAS * MAX_UES
_SCALARS = {
    "objective": str,
    "value": float,
    "engine": str,
    "iterations": int,
    "converged": bool,
    "message": str,
}
_OPTIONAL_SCALARS = ("duality_gap", "uplink_time_share", "data_share")


def write_fields(fields: dict[str, Any], path: PathLike) -> None:
    """The trace comes as `trace_eta` and `trace_rates`."""
    entries = fields | (
        {"format_version": 1, "data_share": None}
        if fields["data_share"] == 1
        else {"format_version": FORMAT_VERSION}
    )
    write_arrays(path, {name: value for name, value in entries.items() if value is not None})


def read_array(file: ArrayFile, key: str, dtype: type, shape: tuple[int, ...]) -> np.ndarray:
    values = file.read(file.require(key), _MOST_ENTRIES)
    known = tuple(size for size in shape if size != -1)
    if not np.can_cast(values.dtype, dtype) or not np.isfinite(values).all():
        raise ValueError(f"{key} must hold finite {'numbers' if dtype is complex else 'real numbers'}")
    if len(shape) > 1 and shape[0] != -1 and (*values.shape, 1, 1)[: len(known)] != known:
        raise ValueError(f"{key} has shape {values.shape}, and should start with {known}")
    return np.array(values.reshape(shape), dtype, order="C")


def read_scalar(file: ArrayFile, key: str, kind: Any) -> Any:
    values = file.read(file.require(key), 2**14)
    if values.size != 1 or (values.dtype.kind == "U") != (kind is str) or values.dtype.kind == "c":
        raise ValueError(f"{key} must be one {kind.__name__}, got {values.dtype} of shape {values.shape}")
    return kind(values.item())


def read_outcome(file: ArrayFile, optional: tuple[str, ...]) -> dict[str, Any]:
    """The fields that a solution and a plan both have, and those of the `optional` numbers that the file has."""
    eta, rates, counted = (read_array(file, key, float, (-1,)) for key in ("eta", "rates", "counted"))
    entries = {key: read_scalar(file, key, kind) for key, kind in _SCALARS.items()}
    entries |= {key: read_scalar(file, key, float) for key in optional if file.find(key)}
    check_choice("objective", entries["objective"], OBJECTIVES)
    entries["counted"] = check_binary("counted", counted, len(rates))
    return {**entries, "eta": check_binary("eta", eta, len(eta)).astype(np.int64), "rates": rates}


def read_fields(path: PathLike) -> dict[str, Any]:
    with open_arrays(path, "eta") as file:
        check_version(file, FORMAT_VERSION)
        entries = read_outcome(file, _OPTIONAL_SCALARS)
        aps, ues = len(entries["eta"]), len(entries["rates"])
        entries |= {key: read_array(file, key, complex, (ues, aps, -1)) for key in ("w_ap", "v_ap")}
        entries |= {key: read_array(file, key, complex, (ues, -1)) for key in ("w_ue", "v_ue")}
        if file.find("trace_eta"):
            entries["trace_eta"] = read_array(file, "trace_eta", float, (-1, aps))
            entries["trace_rates"] = read_array(file, "trace_rates", float, (-1, ues))
        return entries
