"""A user's own function, named in text or given as an object, ready to run in any process."""

import functools
import inspect
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from .own_files import OwnFiles
from .own_objects import fingerprint, pack, running
from .storage import user_path


class OwnFunction:
    """`fingerprint` names exactly the code that a call runs."""

    def __init__(
        self, function: Callable[..., Any], label: str, files: OwnFiles | None = None, name: str = ""
    ) -> None:
        """`name` is the function's in the `files`, if it comes from any."""
        self.function, self.label, self._files = function, label, files
        self.fingerprint = files.fingerprint if files and files.sources else fingerprint(function)
        self._name = name

    @staticmethod
    def named(target: str) -> "OwnFunction":
        """From `module:function` or `file.py:function`, as the files are now."""
        location, _, name = target.rpartition(":")
        if not location:
            raise ValueError(
                f"one's own function is named as module:function or file.py:function, got {target!r}"
            )
        if location.endswith(".py") and not user_path(location).is_file():
            raise ValueError(f"{location}: no such file")
        files = None
        try:
            if location != "__main__":  # a notebook or the running script, whose functions are in memory
                files = OwnFiles(str(user_path(location).resolve()) if location.endswith(".py") else location)
        except Exception as error:  # whatever the user's module raises
            raise ValueError(f"cannot import {location}: {error!r}") from error
        function = files.attribute(name) if files else getattr(sys.modules["__main__"], name, None)
        if not callable(function):
            raise ValueError(f"{location} has no function {name!r}")
        return OwnFunction(function, target, files, name)

    def takes(self, parameter: str) -> bool:
        try:
            return parameter in inspect.signature(self.function).parameters
        except ValueError:  # some built-in callables have no signature
            return False

    def running(self) -> AbstractContextManager[None]:
        """To be held for a whole run."""
        return nullcontext() if self._files else running(self.function)

    def __call__(self, *args: Any, **options: Any) -> Any:
        try:
            with self._files.active() if self._files else nullcontext():
                return self.function(*args, **options)
        except Exception as error:  # whatever the user's function raises
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise ValueError(
                f"{self.label} raised {error!r} at {place.filename}, line {place.lineno}"
            ) from error

    @functools.cached_property
    def packed(self) -> bytes:
        """For the worker processes of this run. It is never stored."""
        if self._files:
            return pickle.dumps((self._files, self._name))
        try:
            return pack((None, self.function))
        except Exception as error:  # whatever the user's object does when it is copied
            raise ValueError(
                f"{self.label} cannot be sent to other processes ({error}): pass `workers=...` of 1"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, (self.packed, self.label)


@functools.lru_cache(maxsize=32)
def _unpack(packed: bytes, label: str) -> OwnFunction:
    files, content = pickle.loads(packed)
    if files is None:
        return OwnFunction(content, label)
    return OwnFunction(files.attribute(content), label, files, content)


def callable_name(function: Any) -> str:
    inner = function.func if isinstance(function, functools.partial) else function
    return getattr(inner, "__name__", type(inner).__name__).strip("<>")
