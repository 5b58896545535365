"""The rows of a run, stored one by one so that it can resume after any kind of stop.

A run's folder has `settings.json`, and `rows.jsonl` with one JSON object on each line.
"""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ..support.storage import PathLike, as_json, hold_folder, user_path, write_json

FORMAT, FORMAT_VERSION = "cellfree-gym run", 1
SETTINGS, ROWS = "settings.json", "rows.jsonl"
ANOTHER_FOLDER = "choose another `folder=...`, or pass `overwrite=True`"
# A setting that a run has only if the engines now treat its networks otherwise than the first release did.
MEANING = "beams"
# Settings that earlier releases did not store. A folder that lacks one takes it on.
_LATER_SETTINGS = ("method_calls", "file_names_sha256")
_SPOKEN = {"count": "the number of networks or episodes", "first_seed": "the first network's seed"}
Row = dict[str, Any]


def check_new(paths: Iterable[PathLike | None], overwrite: bool) -> None:
    for path in paths:
        if path is not None and user_path(path).exists() and not overwrite:
            raise ValueError(f"{path} exists: choose another name, or pass `overwrite=True`")


def default_folder(name: str, settings: dict[str, Any]) -> Path:
    """A folder that only these settings lead to, so that the same command resumes and another starts anew."""
    digest = hashlib.sha256(json.dumps(as_json(settings), sort_keys=True).encode()).hexdigest()[:8]
    return Path("results", f"{name}-{digest}")


def read_settings(folder: PathLike) -> dict[str, Any]:
    return _read_head(folder)["settings"]


def stored_settings(folder: PathLike | None, overwrite: bool = False) -> dict[str, Any] | None:
    """Those of the run that would be resumed, if there is one."""
    return (
        read_settings(folder) if folder and not overwrite and user_path(folder, SETTINGS).exists() else None
    )


def read_notes(folder: PathLike) -> dict[str, Any]:
    """What the run's report needs beside the settings. It does not decide any row."""
    return _read_head(folder).get("notes", {})


def _read_head(folder: PathLike) -> dict[str, Any]:
    path = user_path(folder, SETTINGS)
    try:
        stored = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{folder} holds no run: it has no {SETTINGS}") from None
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if (
        not isinstance(stored, dict)
        or stored.get("format") != FORMAT
        or not isinstance(stored.get("settings"), dict)
    ):
        raise ValueError(f"{path} was not written by cellfree-gym")
    if stored.get("format_version") != FORMAT_VERSION:
        raise ValueError(f"{path} has format version {stored.get('format_version')!r}: upgrade cellfree-gym")
    return stored


def read_rows(folder: PathLike, added: bool = False) -> list[Row]:
    """Read the rows that a benchmark has stored so far. A last line that a kill cut short is left out.

    Args:
        folder: The benchmark's folder.
        added: Also give the rows of conventional TDD, which a benchmark adds to the methods that it was given.

    Returns:
        One dict for each method and network, with the keys `method`, `network`, `seed` and `eta` among others. Its
        `own` has the scores under the method's own beams, and its `common` those under the common engine's. Both
        have `geomean`, `sumrate`, `maxmin` and a list of K `rates`, all in bit/s/Hz, and the index `jain`. The rows
        of a traffic benchmark have `method`, `load`, `seed` and the fields of `Episode`.
    """
    path, rows = user_path(folder, ROWS), []
    for number, line in enumerate(path.read_bytes().split(b"\n")[:-1] if path.exists() else [], 1):
        try:
            rows.append(json.loads(line))
            rows[-1]["key"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"{path} is damaged at line {number}: delete that line to have it run again"
            ) from None
    return [row for row in rows if added or not row.get("added")]


@dataclass
class RowStore:
    """A context manager that holds the folder against other processes."""

    folder: PathLike
    settings: dict[str, Any]
    overwrite: bool = False
    keys: Collection[str] = ()  # of the rows that finish the run
    notes: dict[str, Any] | None = None
    check: Callable[[], None] | None = None  # it may refuse stored rows whose settings match
    is_closed: bool = field(default=False, init=False)  # a new row would mean something else

    def __enter__(self) -> Self:
        self._lock = hold_folder(self.folder)
        try:
            self._open()
        except BaseException:
            self._lock.release()
            raise
        return self

    def _open(self) -> None:
        folder = user_path(self.folder)
        if self.overwrite:
            (folder / ROWS).unlink(missing_ok=True)
        elif (folder / SETTINGS).exists() or (folder / ROWS).exists():
            self._check_settings(read_settings(folder))
            if self.check:
                self.check()
        elif any(folder.glob("results.*")):
            raise ValueError(f"{folder} already has results: {ANOTHER_FOLDER}")
        if not self.is_closed:
            head = {"format": FORMAT, "format_version": FORMAT_VERSION, "settings": as_json(self.settings)}
            write_json(folder / SETTINGS, head | ({"notes": self.notes} if self.notes else {}))
        self.rows = {row["key"]: row for row in read_rows(folder, added=True)}
        self._file = (folder / ROWS).open("a+b")
        self._file.seek(0)
        self._file.truncate(self._file.read().rfind(b"\n") + 1)

    def _check_settings(self, stored: dict[str, Any]) -> None:
        skipped = dict.fromkeys([MEANING, *(name for name in _LATER_SETTINGS if name not in stored)])
        if changed := _differences(stored | skipped, as_json(self.settings) | skipped):
            raise ValueError(
                f"{self.folder} holds a run with other settings ({'; '.join(changed[:4])}): {ANOTHER_FOLDER}"
            )
        self.is_closed = stored.get(MEANING) != self.settings.get(MEANING)
        if self.is_closed and set(self.keys) - {row["key"] for row in read_rows(self.folder)}:
            raise ValueError(
                f"{self.folder} was begun by a release whose engines make other beams on these networks, so "
                f"new rows would not compare with its own: {ANOTHER_FOLDER}"
            )

    def add(self, key: str, row: Row) -> None:
        if key not in self.rows:
            line = json.dumps({"key": key, **row}, allow_nan=False)
            self._file.write(line.encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())
            self.rows[key] = json.loads(line)

    def __exit__(self, *_: object) -> None:
        self._file.close()
        self._lock.release()


def _differences(stored: Any, wanted: Any, name: str = "") -> list[str]:
    if isinstance(stored, dict) and isinstance(wanted, dict):
        # A setting that a later release has added, and that is not in use, is no difference.
        return [
            text
            for key in {**stored, **wanted}
            for text in _differences(stored.get(key), wanted.get(key), _SPOKEN.get(key, key))
        ]
    return [] if stored == wanted else [f"{name} was {stored!r:.80}, and is now {wanted!r:.80}"]
