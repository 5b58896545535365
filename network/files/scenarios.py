"""A `Scenario` or a `Traffic` from whatever gives one: itself, its fields, or a TOML file."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...support.checks import check_keywords, check_kind
from ..scenario import Scenario, read_scenario_file
from ..traffic import Traffic


def is_scenario_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() == ".toml"


def _fields(kind: type, section: str, given: object) -> dict[str, Any]:
    if isinstance(given, str | os.PathLike):
        return read_scenario_file(given)[section]
    if given is None or isinstance(given, dict):
        check_keywords(given or {}, [field.name for field in fields(kind)])
        return given or {}
    return {
        field.name: getattr(given, field.name)
        for field in fields(check_kind(section, given, kind))
        if field.init
    }


def make_scenario(given: object, changes: dict[str, Any] | None = None) -> Scenario:
    """From a `Scenario`, its fields, a scenario file or None for Table 1, with some fields changed."""
    changes, found = changes or {}, _fields(Scenario, "scenario", given)
    if changes.get("ap_positions") is not None:  # they replace the earlier number of APs
        found = {name: value for name, value in found.items() if name != "num_aps"}
    scenario = (type(given) if isinstance(given, Scenario) else Scenario)(**found | changes)
    scenario.refuse_unused(changes)
    return scenario


def make_traffic(given: object, changes: dict[str, Any] | None = None) -> Traffic:
    """As `make_scenario`."""
    kind = type(given) if isinstance(given, Traffic) else Traffic
    return kind(**_fields(Traffic, "traffic", given) | (changes or {}))
