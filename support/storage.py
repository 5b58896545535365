"""Paths as users give them, and atomic writing for every file that the project stores."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout

PathLike = str | os.PathLike[str]


def user_path(path: PathLike, *parts: str) -> Path:
    """Every path that is read or written comes through here, so that `~` means the home folder."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"a path must be text or a Path, got {path!r:.60}")
    return Path(os.path.expanduser(path), *parts)


@contextmanager
def atomic_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary file that replaces `path` only once it is whole. Missing folders are made."""
    target = user_path(path)
    if target.is_dir():
        raise ValueError(f"{target} is a folder, so no file can be written there")
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("w+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with atomic_file(path) as file:
        file.write(text.encode())


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise ValueError(f"{value!r:.60} cannot be stored as a setting: use numbers, text and lists of them")


def as_json(content: object) -> Any:
    """The content as it will be read back: with lists for tuples and arrays, and text for paths."""
    return json.loads(json.dumps(content, default=_plain))


def write_json(path: PathLike, content: object) -> None:
    write_text(path, json.dumps(as_json(content), indent=2, allow_nan=False, ensure_ascii=False) + "\n")


def hold_folder(folder: PathLike) -> BaseFileLock:
    """Make a run's folder, and lock it. The lock ends with `release()`, or with the process."""
    folder = user_path(folder)
    if folder.is_file():
        raise ValueError(f"{folder} is a file, and a folder is needed")
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise ValueError(f"{folder} is in use by another run") from None
    return lock
