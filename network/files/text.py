"""Small text files as people save them, and the sections of a TOML file."""

import codecs
import tomllib
import warnings
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from ...support.checks import check_choice, spelt_as
from ...support.storage import PathLike
from .arrays import open_file

LARGEST_TEXT = 2**20
_ESCAPES = "A backslash in double quotes begins an escape, so write a path in single quotes or with /"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: PathLike, most_bytes: int = LARGEST_TEXT) -> str:
    with open_file(path) as file:
        content = file.read(most_bytes + 1)
    if len(content) > most_bytes:
        raise ValueError(f"is over {most_bytes >> 20} MiB, which no text file of this kind is")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("is a workbook or an archive, and no text")
    text = _decoded(content).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise ValueError("is not text, or is UTF-16 without a byte-order mark: save it as UTF-8")
    return text.replace("\u00a0", " ")


def _decoded(content: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return content.decode(marked, "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:  # what Windows saves in western Europe and the Americas
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = str(error).rpartition("at line ")[2].partition(",")[0]
        line = f": {text.split(chr(10))[int(number) - 1].strip()!r}" if number.isdigit() else ""
        raise ValueError(f"is not TOML: {error}{line}" + f". {_ESCAPES}" * ("\\" in line)) from None


def read_sections(path: PathLike, sections: dict[str, type]) -> dict[str, dict[str, Any]]:
    """The fields of these dataclasses that a TOML file sets. A key may stand at the top or in its section."""
    content = read_toml(path)
    homes = {field.name: section for section, kind in sections.items() for field in fields(kind)}
    settings: dict[str, dict[str, Any]] = {section: {} for section in sections}
    for name, entry in content.items():
        # A key such as cross_links may have a table as its value.
        if is_section := isinstance(entry, dict) and spelt_as(name, homes) not in homes:
            check_choice("section", spelt_as(name, sections), sections)
        for written, value in entry.items() if is_section else [(name, entry)]:
            key = check_choice("scenario key", spelt_as(written, homes), homes)
            if key in settings[homes[key]]:
                raise ValueError(f"{key} is set twice")
            if isinstance(value, str) and any(letter < " " for letter in value):
                raise ValueError(f"{key} has a control character in {value!r:.60}. {_ESCAPES}")
            settings[homes[key]][key] = value
    if not any(settings.values()):
        raise ValueError("is empty: it sets no key")
    return settings


def warn_of_keys(path: PathLike, keys: Collection[str], where: str) -> None:
    """Name the keys of a scenario file that have no effect. They are no error, since one file serves many commands."""
    if keys:
        verb = "has" if len(keys) == 1 else "have"
        warnings.warn(f"{path}: {', '.join(keys)} {verb} no effect {where}", stacklevel=1)
