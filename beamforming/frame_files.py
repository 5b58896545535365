"""The files of frames, solutions and plans, as their attributes by name. docs/files.md describes the format."""

from typing import Any

import numpy as np

from ..network.coercion import whole
from ..network.files.arrays import ArrayFile, check_version, open_arrays, write_arrays
from ..network.limits import MAX_AP_ANTENNAS, MAX_UES
from ..support.checks import check_binary, check_choice, check_integer
from ..support.fields import stored
from ..support.storage import PathLike
from .objectives import OBJECTIVES

# The format versions, of which a file has the lowest that can hold it. The last also brought streams.
_WITH_DATA_SHARE, _WITH_SLOTS = 2, 3
_MOST_ENTRIES = 64 * MAX_AP_ANTENNAS * MAX_UES
_SCALARS = {
    "objective": str,
    "value": float,
    "engine": str,
    "iterations": int,
    "converged": bool,
    "message": str,
}
_OPTIONAL_SCALARS = ("duality_gap", "uplink_time_share", "data_share")
# Each array's type and axes. L and K count the APs and UEs, S the slots, T the streams, and * is any length.
Layout = dict[str, tuple[type, str]]
_OF_FRAME: Layout = {"eta": (np.int64, "L"), "rates": (float, "K"), "counted": (bool, "K")}
_OF_SLOT: Layout = {"eta": (np.int64, "L"), "silent": (bool, "L"), "idle": (bool, "K"), "rates": (float, "K")}
_CENTRAL: Layout = {
    "w_ap": (complex, "KL*"),
    "v_ap": (complex, "KL*"),
    "w_ue": (complex, "K*"),
    "v_ue": (complex, "K*"),
}
_LOCAL: Layout = {"ap_powers_w": (float, "KL"), "ue_powers_w": (float, "K"), "clusters": (bool, "KL")}
_PLACE: Layout = {"share": (float, ""), "band": (float, "")}


def write_frame(frame: Any, path: PathLike, with_slots: bool) -> None:
    """Without `with_slots` it is a view, whose own arrays are written."""
    local = getattr(frame.slots[0], "local", None)
    arrays = _LOCAL if local else _CENTRAL
    entries = {name: getattr(frame, name) for name in (*_OF_FRAME, *_SCALARS, *_OPTIONAL_SCALARS)}
    if local or frame.data_share == 1:
        del entries["data_share"]
    if frame.trace is not None:
        entries |= {"trace_eta": frame.trace.eta, "trace_rates": frame.trace.rates}
    if with_slots:
        for name in (*_PLACE, *_OF_SLOT, *arrays):
            entries[f"slot_{name}"] = np.array([getattr(slot, name) for slot in frame.slots])
    else:
        entries |= {name: getattr(frame, name) for name in arrays}
        entries["silent"] = frame.silent if np.any(frame.silent) else None
    if not local and frame.slots[0].w_ue.ndim > 2:
        entries["streams"] = frame.slots[0].w_ue.shape[2]
    is_new = with_slots or "streams" in entries
    entries["format_version"] = _WITH_SLOTS if is_new else _WITH_DATA_SHARE if "data_share" in entries else 1
    entries |= stored(local) if local else {}
    write_arrays(path, {name: value for name, value in entries.items() if value is not None})


def read_frame(path: PathLike, needed: str = "") -> dict[str, Any]:
    """`slots` is a list of dicts if the file has it, and `local` a dict. `needed` names an array of the beams."""
    with open_arrays(path, "eta") as file:
        prefix = "slot_" if file.find("slot_share") else ""
        is_local = bool(file.find(f"{prefix}ap_powers_w"))
        if needed:
            file.require(prefix + needed, f", so this is no {'solution' if needed in _CENTRAL else 'plan'}")
        check_version(
            file, _WITH_SLOTS if prefix or file.find("streams") else 1 if is_local else _WITH_DATA_SHARE
        )
        sizes = {"L": file.require("eta").size, "K": file.require("rates").size, "*": -1}
        entries = _read_arrays(file, _OF_FRAME, sizes)
        entries |= {key: _read_scalar(file, key, kind) for key, kind in _SCALARS.items()}
        entries |= {key: _read_scalar(file, key, float) for key in _OPTIONAL_SCALARS if file.find(key)}
        check_choice("objective", entries["objective"], OBJECTIVES)
        if file.find("trace_eta"):
            trace = _read_arrays(file, {"trace_eta": (float, "*L"), "trace_rates": (float, "*K")}, sizes)
            entries["trace"] = tuple(trace.values())
        if is_local:
            entries["local"] = _read_local_beams(file)
        arrays = _LOCAL if is_local else _CENTRAL
        if file.find("streams") and not is_local:
            sizes["T"] = check_integer("streams", whole("streams", _read_scalar(file, "streams", float)), 2)
            arrays = {key: (kind, axes + "T") for key, (kind, axes) in arrays.items()}
        if not prefix:
            silent: Layout = {"silent": (bool, "L")} if file.find("silent") else {}
            return (
                entries | {"silent": np.zeros(sizes["L"], bool)} | _read_arrays(file, arrays | silent, sizes)
            )
        sizes["S"] = file.require("slot_share").size
        layout = {
            prefix + key: (kind, "S" + axes) for key, (kind, axes) in (_PLACE | _OF_SLOT | arrays).items()
        }
        stacked = {key.removeprefix(prefix): rows for key, rows in _read_arrays(file, layout, sizes).items()}
        stacked |= {"share": stacked["share"].tolist(), "band": stacked["band"].astype(int).tolist()}
        return entries | {
            "slots": [dict(zip(stacked, row, strict=True)) for row in zip(*stacked.values(), strict=True)]
        }


def _read_local_beams(file: ArrayFile) -> dict[str, Any]:
    settings = {"beams": _read_scalar(file, "beams", str)}
    settings |= {key: _read_scalar(file, key, float) for key in ("pilot_power_w", "strong_share")}
    counts = ("coherence_length", *(key for key in ("cluster", "pilot_length") if file.find(key)))
    return settings | {key: whole(key, _read_scalar(file, key, float)) for key in counts}


def _read_arrays(file: ArrayFile, layout: Layout, sizes: dict[str, int]) -> dict[str, Any]:
    return {
        key: _read_array(file, key, kind, tuple(sizes[axis] for axis in axes))
        for key, (kind, axes) in layout.items()
    }


def _read_array(file: ArrayFile, key: str, kind: type, shape: tuple[int, ...]) -> np.ndarray:
    values = file.read(file.require(key), _MOST_ENTRIES)
    known = shape[: shape.index(-1)] if -1 in shape else shape
    if not np.can_cast(values.dtype, complex if kind is complex else float) or not np.isfinite(values).all():
        raise ValueError(f"{key} must hold finite {'numbers' if kind is complex else 'real numbers'}")
    start = (values.size,) if len(shape) == 1 else (*values.shape, 1, 1, 1)[: len(known)]
    if known and start != known:
        raise ValueError(f"{key} has shape {values.shape}, and should start with {known}")
    if kind in (bool, np.int64):
        check_binary(key, values.ravel(), values.size)
    return np.array(values.reshape(shape), kind, order="C")


def _read_scalar(file: ArrayFile, key: str, kind: Any) -> Any:
    values = file.read(file.require(key), 2**14)
    if values.size != 1 or (values.dtype.kind == "U") != (kind is str) or values.dtype.kind == "c":
        raise ValueError(f"{key} must be one {kind.__name__}, got {values.dtype} of shape {values.shape}")
    return kind(values.item())
