"""A `Scenario` or a `Traffic` from whatever gives one: itself, its fields, or a TOML file."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ...support.checks import check_keywords, check_kind
from ..scenario import Scenario, read_scenario_file
from ..traffic import Traffic

Section = TypeVar("Section", Scenario, Traffic)


def is_scenario_file(value: object) -> bool:
    return isinstance(value, str | os.PathLike) and Path(value).suffix.lower() == ".toml"


def _changed(kind: type[Section], section: str, given: object, changes: dict[str, Any]) -> Section:
    if isinstance(given, str | os.PathLike):
        return kind(**read_scenario_file(given)[section] | changes)
    if given is None or isinstance(given, dict):
        check_keywords(given or {}, [field.name for field in fields(kind)])
        return kind(**(given or {}) | changes)
    return replace(check_kind(section, given, kind), **changes)


def make_scenario(given: object, changes: dict[str, Any] | None = None) -> Scenario:
    """From a `Scenario`, its fields, a scenario file or None for Table 1, with some fields changed."""
    return _changed(Scenario, "scenario", given, changes or {})


def make_traffic(given: object, changes: dict[str, Any] | None = None) -> Traffic:
    """As `make_scenario`."""
    return _changed(Traffic, "traffic", given, changes or {})
