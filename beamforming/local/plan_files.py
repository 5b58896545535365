"""Plan files, as the fields of a `Plan` by name. docs/local.md describes the format."""

from typing import Any

from ...network.coercion import whole
from ...network.files.arrays import check_version, open_arrays, write_arrays
from ...support.checks import check_binary
from ...support.storage import PathLike
from ..solution_files import read_array, read_outcome, read_scalar

FORMAT_VERSION = 1


def write_plan(fields: dict[str, Any], settings: dict[str, Any], path: PathLike) -> None:
    """`settings` are the fields of the plan's `LocalBeams`."""
    entries = {**fields, **settings, "format_version": FORMAT_VERSION}
    write_arrays(path, {name: value for name, value in entries.items() if value is not None})


def read_plan(path: PathLike) -> tuple[dict[str, Any], dict[str, Any]]:
    """The fields and the settings."""
    with open_arrays(path, "eta") as file:
        file.require("ap_powers_w", ", so this is no plan of local beams")
        check_version(file, FORMAT_VERSION)
        fields = read_outcome(file, ("uplink_time_share",))
        shape = len(fields["rates"]), len(fields["eta"])
        clusters = read_array(file, "clusters", float, shape)
        fields["clusters"] = check_binary("clusters", clusters.ravel(), clusters.size).reshape(shape)
        fields["ap_powers_w"] = read_array(file, "ap_powers_w", float, shape)
        fields["ue_powers_w"] = read_array(file, "ue_powers_w", float, shape[:1])
        settings = {"beams": read_scalar(file, "beams", str)}
        settings |= {key: read_scalar(file, key, float) for key in ("pilot_power_w", "strong_share")}
        counts = ("coherence_length", *(key for key in ("cluster", "pilot_length") if file.find(key)))
        return fields, settings | {key: whole(key, read_scalar(file, key, float)) for key in counts}
