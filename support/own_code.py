"""A user's own function, named in text or given as an object, ready to run in any process.

A named function is imported afresh in each process, and any other goes there by value. So no process runs a
module as it was when that process last imported it.
"""

import functools
import importlib
import importlib.util
import inspect
import pickle
import sys
import sysconfig
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .storage import user_path

_searched: set[Path] = set()  # every folder that has held a user's code in this process


def _own_modules() -> dict[str, ModuleType]:
    """The loaded modules that were imported from those folders themselves, and so from no library below them."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.endswith(".py") and not name.startswith(("cellfree_gym", "__")):
            parents = Path(file).parents
            if parents[min(name.count(".") + file.endswith("__init__.py"), len(parents) - 1)] in _searched:
                found[name] = module
    return found


def _note_folders(folders: Sequence[Path]) -> None:
    """All but Python's own, and those of installed packages."""
    standard = Path(sysconfig.get_path("stdlib"))
    _searched.update(one for one in folders if one != standard and not any(one.glob("*.dist-info")))


def forget_modules(folders: Sequence[Path]) -> None:
    """Make the next import read the user's modules from their files again."""
    _note_folders(folders)
    for name, module in _own_modules().items():
        del sys.modules[name]
        package, _, attribute = name.rpartition(".")
        if package in sys.modules:  # or `from package import module` would still find it
            vars(sys.modules[package]).pop(attribute, None)
        with suppress(OSError):  # Python would trust its bytecode after an edit within the same second
            Path(importlib.util.cache_from_source(str(module.__file__))).unlink()
    importlib.invalidate_caches()


@contextmanager
def importing_from(folders: Sequence[Path]) -> Iterator[None]:
    sys.path[:0] = map(str, folders)
    try:
        yield
    finally:
        for folder in folders:
            with suppress(ValueError):
                sys.path.remove(str(folder))


def _import(location: str) -> ModuleType:
    if not location.endswith(".py"):
        return importlib.import_module(location)
    spec: Any = importlib.util.spec_from_file_location(f"own_{uuid.uuid4().hex}", location)
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    exec(compile(Path(location).read_bytes(), location, "exec"), vars(module))
    return module


class OwnFunction:
    """`target` is its name as `module:function` or `file.py:function`, if a process can import it by that."""

    def __init__(
        self, function: Callable[..., Any], label: str, target: str = "", folders: Sequence[Path] = ()
    ) -> None:
        self.function, self.label, self._target = function, label, target
        self._source = b""  # of the target's module, by which a worker notices an edit during the run
        self._folders = list(folders) or [Path(sys.path[0]).resolve(), Path.cwd()]

    @staticmethod
    def named(target: str, working_folder: Path | None = None) -> "OwnFunction":
        """From `module:function` or `file.py:function`, as the files are now."""
        location, _, name = target.rpartition(":")
        if not location:
            raise ValueError(
                f"one's own function is named as module:function or file.py:function, got {target!r}"
            )
        folders = [working_folder or Path.cwd()]
        if location.endswith(".py"):
            if not user_path(location).is_file():
                raise ValueError(f"{location}: no such file")
            location = str(user_path(location).resolve())
            folders.insert(0, Path(location).parent)
        in_memory = location == "__main__"  # a notebook or the running script
        try:
            if not in_memory:
                forget_modules(folders)
            with importing_from(folders):
                module = _import(location)
        except Exception as error:  # whatever the user's module raises
            raise ValueError(f"cannot import {location}: {error!r}") from error
        if not callable(function := getattr(module, name, None)):
            raise ValueError(f"{location} has no function {name!r}")
        own = OwnFunction(function, target, "" if in_memory else f"{location}:{name}", folders)
        with suppress(AttributeError, OSError, TypeError):  # it may have no file
            own._source = Path(module.__file__).read_bytes()  # type: ignore[arg-type]
        return own

    def takes(self, parameter: str) -> bool:
        try:
            return parameter in inspect.signature(self.function).parameters
        except ValueError:  # some built-in callables have no signature
            return False

    def __call__(self, *args: Any, **options: Any) -> Any:
        try:
            with importing_from(self._folders):  # it may import a helper only now
                return self.function(*args, **options)
        except Exception as error:  # whatever the user's function raises
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise ValueError(
                f"{self.label} raised {error!r} at {place.filename}, line {place.lineno}"
            ) from error

    @functools.cached_property
    def packed(self) -> tuple[Any, ...]:
        """For the worker processes, each of which unpacks it once in a run. It is never stored."""
        content = self._source if self._target else self._by_value()
        return uuid.uuid4().hex, self.label, self._target, tuple(self._folders), content

    def _by_value(self) -> bytes:
        _note_folders(self._folders)
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [
            one for name, one in _own_modules().items() if one.__name__ == name and name not in registered
        ]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(self.function)
        except Exception as error:  # whatever the user's object does when it is copied
            raise ValueError(
                f"{self.label} cannot be sent to other processes ({error}): pass `workers=...` of 1, or name "
                "it as module:function"
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpack, self.packed

    def __deepcopy__(self, _memo: object) -> "OwnFunction":
        return self


@functools.lru_cache(maxsize=32)
def _unpack(_run: str, label: str, target: str, folders: tuple[Path, ...], content: bytes) -> OwnFunction:
    if target:
        own = OwnFunction.named(target, folders[-1])
        if own._source != content:
            raise ValueError(f"the file of {label} was edited during the run, or differs on a worker")
        return own
    forget_modules(folders)
    with importing_from(folders):
        return OwnFunction(pickle.loads(content), label, folders=folders)


def callable_name(function: Any) -> str:
    inner = function.func if isinstance(function, functools.partial) else function
    return getattr(inner, "__name__", type(inner).__name__).strip("<>")
