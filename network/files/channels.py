"""The entries of channel files, which `Channels` then checks. docs/files.md describes the format."""

import difflib
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.checks import check_flag
from ...support.storage import PathLike
from ..limits import MAX_AP_ANTENNAS, check_size
from ..links import ERRORS, LINK_KEYS, TAKEN_AS_ZERO
from .arrays import MOST_ENTRIES, ArrayFile, check_version, open_arrays, write_arrays
from .axes import CROSS_ADVICE, SERVING_ADVICE, Axes, doubt_about_axes, parse_axes
from .variables import Variable

FORMAT_VERSION = 2  # adds `_ADDED_KEYS`. A network without them is written as version 1.
_ADDED_KEYS = (*ERRORS, "fronthaul_bits", "ue_power_control", "data_share")
_REQUIRED = ("uplink", "noise_w", "ap_power_w", "ue_power_w")
_OPTIONAL = ("reciprocity", "ap_positions", "ue_positions", *_ADDED_KEYS)
_KEYS = (*LINK_KEYS, *_REQUIRED, *_OPTIONAL)
_SUPPLIABLE = (*_REQUIRED, "reciprocity", "fronthaul_bits", "ue_power_control")
FILE_OPTIONS = ("zero_interference", *_SUPPLIABLE, "ap_isolation_db", "axes", "cross_links", "carrier_ghz")
_PART_NAME = re.compile(r"(^|_|h)(im|imag|imaginary|phase|angle)($|_)")


def write_entries(path: PathLike, entries: dict[str, Any]) -> None:
    version = FORMAT_VERSION if entries.keys() & set(_ADDED_KEYS) else 1
    write_arrays(path, {**entries, "format_version": version})


def read_entries(path: PathLike, options: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The file's entries under these `FILE_OPTIONS`, and notes on what its author may not have meant."""
    entries = {key: options[key] for key in _SUPPLIABLE if options.get(key) is not None}
    if isinstance(entries.get("uplink"), str):
        entries["uplink"] = parse_bits("uplink", entries["uplink"])
    layouts = parse_axes(options.get("axes"))
    zero_interference = check_flag("zero_interference", options.get("zero_interference") or False)
    is_modelled = options.get("cross_links") is not None
    if zero_interference and is_modelled:
        raise ValueError("give only one of `cross_links=...` and `zero_interference=True`")
    if options.get("carrier_ghz") is not None and not is_modelled:
        raise ValueError("for a channel file, `carrier_ghz=...` applies only with `cross_links=...`")
    with open_arrays(path, "h_ue_ap") as file:
        check_version(file, FORMAT_VERSION)
        notes = [f"{key} is replaced by the value given" for key in entries if file.find(key)]
        variables, shapes = _find_links(
            file, layouts, zero_interference or is_modelled, entries.get("uplink")
        )
        stored = {key: file.read(variable, MOST_ENTRIES) for key, variable in variables.items()}
        missing = [key for key in shapes if key not in stored]
        entries |= {key: np.broadcast_to(0.0, shapes[key]) for key in missing}
        entries |= {key: layouts[key].arrange(key, array) for key, array in stored.items()}
        entries["stand_ins"] = tuple((key, TAKEN_AS_ZERO) for key in missing)
        most_entries = max(3 * MAX_AP_ANTENNAS, *(np.size(entries[key]) for key in LINK_KEYS))
        for key in (key for key in _KEYS if key not in entries):
            variable = (
                file.require(key, f": add it, or pass `{key}=...`") if key in _REQUIRED else file.find(key)
            )
            if variable is not None and (variable.size or key in _REQUIRED):
                entries[key] = _tidy(key, file.read(variable, most_entries), layouts)
        notes += _notes_on_unread(file, stored)
    if zero_interference and not missing:
        notes.append("`zero_interference=True` changes nothing, since the file has both cross-links")
    if not layouts["h_ue_ap"].names and (doubt := doubt_about_axes(stored)):
        notes.append(doubt)
    return entries, notes


def parse_bits(name: str, text: str) -> np.ndarray:
    digits = text.replace(",", "").replace(" ", "")
    if not digits or set(digits) - {"0", "1"}:
        raise ValueError(f"{name} must be a row of 0 and 1, such as 0110, got {text!r}")
    return np.array([digit == "1" for digit in digits])


def _find_links(
    file: ArrayFile, layouts: dict[str, Axes], may_lack: bool, uplink: ArrayLike | None
) -> tuple[dict[str, Variable], dict[str, tuple[int, ...]]]:
    """The channels that the file has, unread, and the shapes of the two cross-links."""
    serving, layout = file.require("h_ue_ap"), layouts["h_ue_ap"]
    ues, aps, m, n = shape = layout.shape("h_ue_ap", serving.shape)
    if not serving.size:
        raise ValueError(f"h_ue_ap is empty: its shape is {serving.shape}")
    found = (
        f"h_ue_ap has shape {serving.shape}, which means {ues} UEs and {aps} APs as (K, L, M, N) = {shape}"
    )
    advice = "Check `axes=...`" if layout.names else SERVING_ADVICE
    directions = file.find("uplink") if uplink is None else np.asarray(uplink, object)
    if directions is not None and directions.size != ues:
        question = ": is h_ue_ap transposed?" if directions.size == aps else "."
        raise ValueError(f"{found}, but uplink has {directions.size} entries{question} {advice}")
    try:
        check_size(aps, ues, m, n)
    except ValueError as error:
        raise ValueError(f"{found}: {error}. {advice}") from None
    shapes: dict[str, tuple[int, ...]] = {"h_ap_ap": (aps, aps, m, m), "h_ue_ue": (ues, ues, n, n)}
    variables = {"h_ue_ap": serving}
    for key, wanted in shapes.items():
        variable = file.find(key)
        if may_lack and (variable is None or not variable.size):
            continue
        variables[key] = variable = file.require(
            key,
            ": add it, or pass `cross_links=...` with office, street or free-space to model it from ap_positions "
            "and ue_positions, or pass `zero_interference=True` to take it as zero",
        )
        is_too_deep = not layouts[key].names and sum(length > 1 for length in variable.shape) > 4
        if is_too_deep or layouts[key].shape(key, variable.shape) != wanted:
            raise ValueError(
                f"{found}, so {key} should have shape {wanted}, but it has {variable.shape}. "
                + (CROSS_ADVICE if layout.names else advice)
            )
    if layouts["h_ap_ap"].names and len(variables) == 1:
        raise ValueError("`axes=...` names the axes of cross-links, and the file has none")
    return variables, shapes


def _notes_on_unread(file: ArrayFile, links: dict[str, np.ndarray]) -> list[str]:
    """On the variables that look like a part of a link, or like a misspelt or misplaced key."""
    notes, absent = [], [key for key in _KEYS if not file.find(key)]
    for variable in file.unread(_KEYS):
        name = variable.path[-1].lower()
        wholes = [
            key
            for key, array in links.items()
            if key in name
            or (array.shape == variable.shape and np.isrealobj(array) and _PART_NAME.search(name))
        ]
        if wholes:
            notes.append(
                f"{variable.name} is ignored, and looks like a part of {wholes[0]}. Save one complex array, or "
                "stack the real and imaginary parts and name that axis re_im in `axes=...`"
            )
        elif name in absent:
            notes.append(f"{variable.name} is ignored; put {name} beside h_ue_ap")
        elif name not in _KEYS and (close := difflib.get_close_matches(name, absent, 1, 0.85)):
            notes.append(f"{variable.name} is ignored; did you mean {close[0]}?")
    return notes


def _tidy(key: str, values: np.ndarray, layouts: dict[str, Axes]) -> Any:
    """Text comes as bytes or padded, depending on who wrote it."""
    if key == "reciprocity" and values.size == 1 and values.dtype.kind in "SU":
        return str(values.astype(str).item()).strip().lower()
    if key.startswith("error_"):
        return layouts[key.replace("error", "h")].arrange_errors(values)
    return values
