"""A `Scenario` or a `Traffic` from whatever gives one: itself, its fields, or a TOML file."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...support.checks import check_keywords, check_kind
from ...support.storage import PathLike
from ..placement import overridden
from ..radios import named_radio
from ..scenario import Scenario, read_scenario_file
from ..traffic import Traffic
from .text import read_sections, warn_of_keys


def is_scenario_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() == ".toml"


def warn_of_unused_keys(path: PathLike, changes: dict[str, Any], has_queues: bool) -> None:
    """Name the keys of a scenario file that have no effect, after these changes, with or without traffic."""
    settings = read_sections(path, {"scenario": Scenario, "traffic": Traffic})
    keys = settings["scenario"] | settings["traffic"]
    values = keys | changes
    if not has_queues:
        band = ["bandwidth_hz"] * (values.get("subbands", 1) == 1)
        unused: dict[str, tuple[str, ...]] = {
            "without traffic": tuple(settings["traffic"]),
            "without traffic or sub-bands": tuple(band),
        }
    elif values.get("full_buffer"):
        unused = {"with full_buffer": ("load", "uplink_share")}
    else:
        unused = {"on traffic without full_buffer, where uplink_share counts": ("uplink_fraction",)}
    if values.get("ap_antennas", 1) == values.get("ue_antennas", 1) == 1:
        unused["with single antennas"] = ("angular_spread_deg", "antenna_spacing")
    for where, names in unused.items():
        warn_of_keys(path, [name for name in names if name in keys], where)


def _fields(kind: type, section: str, given: object) -> dict[str, Any]:
    if isinstance(given, str | os.PathLike):
        return read_scenario_file(given)[section]
    if given is None or isinstance(given, dict):
        check_keywords(given or {}, [field.name for field in fields(kind)])
        return given or {}
    own_fields = fields(check_kind(section, given, kind))
    return {field.name: getattr(given, field.name) for field in own_fields if field.init}


def make_scenario(given: object, changes: dict[str, Any] | None = None) -> Scenario:
    """From a `Scenario`, its fields, a scenario file or None for Table 1, with some fields changed."""
    changes, found = changes or {}, _fields(Scenario, "scenario", given)
    found = overridden(found | named_radio(changes.get("radio")), changes)
    scenario = (type(given) if isinstance(given, Scenario) else Scenario)(**found)
    scenario.refuse_unused(changes)
    return scenario


def make_traffic(given: object, changes: dict[str, Any] | None = None) -> Traffic:
    """As `make_scenario`."""
    kind = type(given) if isinstance(given, Traffic) else Traffic
    return kind(**_fields(Traffic, "traffic", given) | (changes or {}))
