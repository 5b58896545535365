"""The one importer of a user's own code: functions, environments and kinds."""

import functools
import importlib
import importlib.util
import inspect
import sys
import sysconfig
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from .storage import user_path


class Source(NamedTuple):
    """The file of a module."""

    root: Path  # the folder in which the import found it, or its package
    relative: Path

    @property
    def file(self) -> Path:
        return self.root / self.relative


_searched: set[Path] = set()  # every folder from which this module has imported
_seen: set[Source] = set()  # also of modules that have been forgotten
_written: dict[Path, int | None] = {}  # when each file was last written before its import


@functools.cache
def _source(name: str, file: str) -> Source | None:
    """None for this project, for Python's own modules and for those of installed libraries."""
    path = Path(file)
    if not path.is_absolute() or name.partition(".")[0] in ("cellfree_gym", "__main__", "__mp_main__"):
        return None
    root = path.parents[min(name.count(".") + (path.stem == "__init__"), len(path.parents) - 1)]
    is_installed = {"site-packages", "dist-packages"} & set(path.parts) or any(root.glob("*.dist-info"))
    is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
    return None if is_installed or is_standard else Source(root, path.relative_to(root))


def own_modules() -> dict[str, Source]:
    """The user's modules that are loaded. A package with compiled parts counts as a library."""
    found = {}
    for name, module in list(sys.modules.items()):
        with suppress(AttributeError):  # not `getattr`, which would wake a lazy module
            file = object.__getattribute__(module, "__dict__").get("__file__")
            if isinstance(file, str) and (source := _source(name, file)):
                found[name] = source
    compiled = {name.partition(".")[0] for name, source in found.items() if source.relative.suffix != ".py"}
    found = {name: source for name, source in found.items() if name.partition(".")[0] not in compiled}
    _seen.update(found.values())
    return found


def used_sources() -> set[Source]:
    """Those of all the user's modules that this process has imported."""
    own_modules()
    return set(_seen)


def _last_written(file: Path) -> int | None:
    return file.stat().st_mtime_ns if file.exists() else None


def forget_modules(folders: Sequence[Path] = ()) -> None:
    """Make the next import read the user's modules from their files again."""
    _searched.update(folders)
    for name, source in own_modules().items():
        if source.root in _searched:
            del sys.modules[name]
            package, _, attribute = name.rpartition(".")
            if package in sys.modules:  # or `from package import module` would still find it
                vars(sys.modules[package]).pop(attribute, None)
            with suppress(OSError):  # Python would trust its bytecode after an edit within the same second
                Path(importlib.util.cache_from_source(str(source.file))).unlink()
    _written.clear()
    importlib.invalidate_caches()


def edited_files() -> list[Path]:
    """Those that `import_own` has read, and that have changed since."""
    return [file for file, then in _written.items() if _last_written(file) != then]


@contextmanager
def importing_from(folders: Sequence[Path]) -> Iterator[None]:
    sys.path[:0] = map(str, folders)
    try:
        yield
    finally:
        for folder in folders:
            with suppress(ValueError):
                sys.path.remove(str(folder))


def import_own(location: str, folders: Sequence[Path]) -> ModuleType:
    """A module by its name, or by the path of its file. It may import others from the folders."""
    if location in sys.modules:
        return importlib.import_module(location)  # which waits for another thread's import
    _searched.update(folders)
    try:
        with importing_from(folders):
            module = _run_file(location) if location.endswith(".py") else importlib.import_module(location)
    except (Exception, SystemExit) as error:  # whatever the user's module does
        raise ValueError(f"cannot import {location}: {error!r}") from error
    for source in own_modules().values():
        if source.root in _searched:
            _written.setdefault(source.file, _last_written(source.file))
    return module


def _run_file(file: str) -> ModuleType:
    spec: Any = importlib.util.spec_from_file_location(f"own_{uuid.uuid4().hex}", file)
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))
    return module


def after_import(name: str) -> str:
    """The rest of `module:name`, after that module is imported. It may be in the working folder."""
    module, _, rest = name.rpartition(":")
    if module:
        if str(Path.cwd()) not in sys.path:  # for good, since an environment may import more at any time
            sys.path.insert(0, str(Path.cwd()))
        import_own(module, [Path.cwd()])
    return rest


def usual_folders() -> list[Path]:
    """That of the running script, and the working folder."""
    return [Path(sys.path[0]).resolve(), Path.cwd()]


class OwnFunction:
    """`target` is its name as `module:function` or `file.py:function`, if a process can import it by that."""

    def __init__(
        self, function: Callable[..., Any], label: str, target: str = "", folders: Sequence[Path] = ()
    ) -> None:
        self.function, self.label, self._target = function, label, target
        self.folders = list(folders) or usual_folders()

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
        if not in_memory:
            forget_modules(folders)
        module = import_own(location, folders)
        if not callable(function := getattr(module, name, None)):
            raise ValueError(f"{location} has no function {name!r}")
        return OwnFunction(function, target, "" if in_memory else f"{location}:{name}", folders)

    def takes(self, parameter: str) -> bool:
        try:
            return parameter in inspect.signature(self.function).parameters
        except ValueError:  # some built-in callables have no signature
            return False

    def __call__(self, *args: Any, **options: Any) -> Any:
        try:
            with importing_from(self.folders):  # it may import a helper only now
                return self.function(*args, **options)
        except (Exception, SystemExit) as error:  # whatever the user's function does
            raise ValueError(f"{self.label} {describe_error(error)}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        if self._target:
            return OwnFunction.named, (self._target, self.folders[-1])
        return OwnFunction, (self.function, self.label, "", self.folders)

    def __deepcopy__(self, _memo: object) -> "OwnFunction":
        return self


def describe_error(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]  # code that was sent by value has no file's name
    return f"raised {error!r} at {place.filename}, line {place.lineno}, in {place.name}"


def callable_name(function: Any) -> str:
    inner = function.func if isinstance(function, functools.partial) else function
    return getattr(inner, "__name__", type(inner).__name__).strip("<>")
