"""The fields of a `Scenario` that place its APs and UEs, from rows or files to plain values."""

import os
from collections.abc import Collection
from typing import Any

import numpy as np

from .files.layouts import NO_POSITIONS, Stations, read_stations
from .files.ue_columns import is_uplink
from .geometry import check_layout

LAYOUTS = {"ap_positions": "AP", "ue_positions": "UE"}
COUNTS = {"ap_positions": "num_aps", "ue_positions": "num_ues", "ue_directions": "num_ues"}
UP, DOWN = "up", "down"


def _opened(name: str, value: object) -> object:
    """`Stations` in place of a file's name."""
    if not isinstance(value, str | os.PathLike):
        return value
    # Layouts of APs were read before their names were, and those must stay readable.
    stations = read_stations(value, LAYOUTS[name], names_may_repeat=name == "ap_positions")
    if stations.positions is None:
        raise ValueError(f"{value}: {NO_POSITIONS}")
    return stations


def _check_directions(given: object) -> tuple[str, ...]:
    listed = given.split(",") if isinstance(given, str) else np.ravel(np.array(given, object)).tolist()
    sends = [is_uplink(str(one).strip(), "uplink") for one in listed]
    if not sends or None in sends:
        raise ValueError(f"ue_directions must say up or down for each UE, got {given!r:.60}")
    return tuple(UP if one else DOWN for one in sends)


def read_layouts(values: dict[str, Any], keep_directions: bool = True) -> dict[str, tuple[str, ...]]:
    """Put checked rows in place of the layouts given, and return the names that came with them.

    A table's directions become `ue_directions`, unless there are some already that are to be kept.
    """
    names = {}
    for name, kind in LAYOUTS.items():
        if (layout := _opened(name, values.get(name))) is None:
            continue
        if isinstance(layout, Stations):
            has_own = keep_directions and values.get("ue_directions") is not None
            if kind == "UE" and layout.uplink is not None and not has_own:
                values["ue_directions"] = layout.uplink
            names[name], layout = layout.names, layout.positions
        values[name] = check_layout(name, kind, layout)
    if values.get("ue_directions") is not None:
        values["ue_directions"] = _check_directions(values["ue_directions"])
    return names


def take_counts(values: dict[str, Any], given: Collection[str]) -> None:
    """Layouts decide the numbers of APs and UEs, and must agree with those that were `given`."""
    origins = {name: name for name in given}
    for name, count in COUNTS.items():
        if values[name] is None:
            continue
        if count in origins and len(values[name]) != values[count]:
            raise ValueError(
                f"`{name}=...` has {len(values[name])} {LAYOUTS.get(name, 'UE')}s, and `{origins[count]}=...` "
                f"gives {values[count]}" + ": leave out the second" * (origins[count] == count)
            )
        values[count], origins[count] = len(values[name]), name


def overridden(earlier: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A scenario's fields after these changes, without the earlier ones that a new layout replaces."""
    replaced = {count for name, count in COUNTS.items() if changes.get(name) is not None}
    if (directions := {"uplink_fraction", "ue_directions"}) & earlier.keys():
        ues = _opened("ue_positions", changes.get("ue_positions"))
        if changes.get("ue_directions") is not None or (isinstance(ues, Stations) and ues.uplink is not None):
            replaced |= directions
    return {name: value for name, value in earlier.items() if name not in replaced} | changes
