"""A run's jobs as they go to other processes, and the proof that those ran the caller's code.

The user's objects go by value, as they are in memory. Whatever a worker imports from the user's files it reports
with each answer, and the caller compares that with its own files before a row is stored.
"""

import functools
import hashlib
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from ..support.own_code import (
    Source,
    describe_error,
    edited_files,
    importing_from,
    own_modules,
    used_sources,
    usual_folders,
)

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_EDITED = "was edited during the run; the same command resumes if its code answers as before"


def _digest(file: Path) -> str | None:
    with suppress(OSError):
        return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return None


def _project_version() -> str:
    """By its source, since the number of the version stays the same from commit to commit."""
    packages = (marker.parent for marker in Path(__file__).parents[1].glob("*/py.typed"))
    digests = sorted(str(_digest(file)) for package in packages for file in package.rglob("[!.]*.py"))
    source = hashlib.sha256("".join(digests).encode()).hexdigest()[:8]
    return f"source {source} on Python {sys.version_info.major}.{sys.version_info.minor}"


_VERSION, _IMPORTED_AT = _project_version(), time.time()


def _written_since(moment: float, file: Path) -> bool:
    """A time in the future says only that the file server's clock is wrong."""
    return file.exists() and moment < file.stat().st_mtime <= time.time()


def _pickled(calls: object) -> bytes:
    own, registered = own_modules(), cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in own.keys() - registered if sys.modules[name].__name__ == name]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        with suppress(Exception):  # a module of the user's may hold a lock or an open file
            return cloudpickle.dumps(calls)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    # By name, the workers get the code of the files. That is the caller's only if no file is newer than it.
    advice = "pass `workers=...` of 1, or name a function as module:function"
    try:
        content = cloudpickle.dumps(calls)
    except Exception as error:  # whatever the user's object does when it is copied
        raise ValueError(f"the jobs cannot be sent to other processes ({error}): {advice}") from None
    for name, source in own.items():
        if name.encode() in content and any(_written_since(_IMPORTED_AT, one.file) for one in own.values()):
            raise ValueError(
                f"{source.file} cannot be sent to other processes as it is in memory, and your files were edited "
                f"after this process began: start it again, {advice}"
            )
    return content


class Parcel:
    """The caller's side. A worker gives `content` and a job's index to `answer`."""

    def __init__(self, calls: Sequence[Callable[[], Any]]) -> None:
        if edited := edited_files():
            raise ValueError(f"{edited[0]} {_EDITED}")
        self.count, self._began, folders = len(calls), time.time(), usual_folders()
        self._roots = [*folders, *(Path(one).absolute() for one in sys.path)]
        self._roots += sorted({source.root for source in used_sources()})
        self.content = pickle.dumps((_VERSION, [str(folder) for folder in folders], _pickled(calls)))

    def result_of(self, answer: bytes) -> Any:
        result, failure, sources = pickle.loads(answer)
        for source, digest in sources.items():  # first, since an edit may be the cause of a failure
            self._check(source, digest)
        if failure:
            raise failure
        return result

    def _check(self, source: Source, digest: str | None) -> None:
        roots = [source.root] if source.root in self._roots else self._roots
        file = next(
            (root / source.relative for root in roots if (root / source.relative).exists()), source.file
        )
        if _written_since(self._began, file) or (digest is None and source.root in self._roots):
            raise ValueError(f"{file} {_EDITED}")
        if _digest(file) not in (digest, None):
            raise ValueError(f"{file} differs from the {source.file} of a worker")


@functools.lru_cache(maxsize=1)
def _opened(content: bytes) -> tuple[list[Path], Sequence[Callable[[], Any]]]:
    version, names, calls = pickle.loads(content)
    if version != _VERSION:
        raise ValueError(
            f"a worker has another version of cellfree-gym: {_VERSION} in {Path(__file__).parents[1]}, where this "
            f"process has {version}. Install the same on both, and restart a process whose source has changed"
        )
    folders = [Path(name) for name in names]
    with suppress(OSError):
        os.chdir(folders[-1])
    with importing_from(folders):
        return folders, pickle.loads(calls)


def answer(content: bytes, index: int) -> bytes:
    """The worker's side. Its process serves one parcel. A failure goes back as a plain error with its cause."""
    try:
        folders, calls = _opened(content)
        with importing_from(folders):
            return _with_sources(calls[index](), None)
    except BaseException as error:  # the user's own error might not survive pickling
        cause = str(error) if isinstance(error, ValueError | OSError) else f"a worker {describe_error(error)}"
        failure = OSError(cause) if isinstance(error, OSError) else ValueError(cause)
        failure.add_note("On the worker: " + traceback.format_exc())
        return _with_sources(None, failure)


def _with_sources(result: object, failure: Exception | None) -> bytes:
    return pickle.dumps((result, failure, {source: _digest(source.file) for source in used_sources()}))


def describe_end(status: int | None) -> str:
    """Of a process that gave no answer, by its exit status."""
    if status is None:
        return "died"
    if status >= 0:
        return f"exited with status {status}"
    if status == -9:
        return "was killed, perhaps for lack of memory"
    return f"died of the signal '{signal.strsignal(-status)}'"
