"""Scenarios in TOML: the fields of `Scenario`, and for the traffic environment those of `Traffic`."""

import codecs
import os
import tomllib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeVar

from ...support.checks import check_choice, check_keywords, check_kind
from ...support.storage import PathLike, user_path
from ..scenario import Scenario
from ..traffic import Traffic

SECTIONS = {"scenario": Scenario, "traffic": Traffic}
Section = TypeVar("Section", Scenario, Traffic)
_LARGEST_FILE = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(content) > _LARGEST_FILE:
        raise ValueError("is over 1 MiB, so it is no scenario file")
    # Every key and value is ASCII, so bytes of another code page can only be in comments.
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8-sig")
    text = content.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("is not text, or is UTF-16 without a byte-order mark: save it as UTF-8")
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = str(error).rpartition("at line ")[2].partition(",")[0]
        line = f": {text.split(chr(10))[int(number) - 1].strip()!r}" if number.isdigit() else ""
        raise ValueError(f"is not TOML: {error}{line}") from None


def read_scenario_file(path: PathLike) -> dict[str, dict[str, Any]]:
    """The checked fields that the file sets, by section. A key may stand at the top or in its section."""
    homes = {field.name: section for section, kind in SECTIONS.items() for field in fields(kind)}
    settings: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    try:
        for name, entry in _parse(user_path(path)).items():
            if isinstance(entry, dict):
                check_choice("section", name, SECTIONS)
            for key, value in entry.items() if isinstance(entry, dict) else [(name, entry)]:
                if check_choice("scenario key", key, homes) in settings[homes[key]]:
                    raise ValueError(f"{key} is set twice")
                settings[homes[key]][key] = value
        if not any(settings.values()):
            raise ValueError("is empty: it sets no key")
        for section, kind in SECTIONS.items():
            kind(**settings[section])
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return settings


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
