"""A user's module, frozen with the user's other modules that it imports.

The frozen source is what runs, in every process. So neither an edit during a run nor a module that a process
imported earlier can put other code under the same fingerprint.
"""

import ast
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import sys
import sysconfig
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

_LIBRARIES = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")]
_importing = threading.RLock()  # sys.modules is shared by a worker's threads


@functools.cache
def _holds_installed_packages(folder: Path) -> bool:
    return any(folder.glob("*.dist-info"))


def is_own(name: str, file: str | None) -> bool:
    """Whether the module of this name and file is the user's, and not Python's, a library's or ours."""
    if not file or not file.endswith(".py") or name.partition(".")[0] == "cellfree_gym":
        return False
    parents = Path(file).resolve().parents
    import_root = parents[min(name.count(".") + file.endswith("__init__.py"), len(parents) - 1)]
    return not (any(library in parents for library in _LIBRARIES) or _holds_installed_packages(import_root))


class Source(NamedTuple):
    file: str
    text: bytes


def _imported_names(name: str, source: Source) -> Iterator[str]:
    """What the import statements may name, also those inside functions."""
    package = name if source.file.endswith("__init__.py") else name.rpartition(".")[0]
    for node in ast.walk(ast.parse(source.text, source.file)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def _locate(name: str, folders: Sequence[str] | None) -> importlib.machinery.ModuleSpec | None:
    """Where a module is, without running it. `folders` are its package's, or None at the top level."""
    if folders is not None:  # by its last part, since PathFinder would look for the package in sys.modules
        return importlib.machinery.PathFinder.find_spec(name.rpartition(".")[2], folders)
    finders = [finder for finder in sys.meta_path if not isinstance(finder, OwnFiles)]
    return next(filter(None, (finder.find_spec(name, None) for finder in finders)), None)


class OwnFiles:
    """`location` is a .py file, or a module's name. While it is `active`, it is Python's first module finder."""

    def __init__(self, location: str) -> None:
        self.sources: dict[str, Source] = {}
        self._modules: dict[str, ModuleType] = {}
        self._hidden: dict[str, ModuleType] = {}
        self._frozen = False
        is_file = location.endswith(".py")
        self.name = (
            f"cellfree_gym_user_{hashlib.sha256(location.encode()).hexdigest()[:8]}" if is_file else location
        )
        self.folders = [str(Path(location).parent), str(Path.cwd())] if is_file else [str(Path.cwd())]
        importlib.invalidate_caches()
        with self.active():
            if is_file:
                self._add(self.name, location)
            else:
                self._add_with_parents(location, even_if_installed=True)
            importlib.import_module(self.name)
        self._frozen = True

    @property
    def fingerprint(self) -> str:
        digests = [hashlib.sha256(self.sources[name].text).hexdigest() for name in sorted(self.sources)]
        return digests[0] if len(digests) == 1 else hashlib.sha256("".join(digests).encode()).hexdigest()

    def _add(self, name: str, file: str) -> None:
        if name not in self.sources:
            self.sources[name] = Source(file, Path(file).read_bytes())
            self._hide(name)
            for imported in _imported_names(name, self.sources[name]):
                self._add_with_parents(imported)

    def _add_with_parents(self, name: str, even_if_installed: bool = False) -> None:
        parts, folders = name.split("."), None
        for depth in range(1, len(parts) + 1):
            prefix = ".".join(parts[:depth])
            spec = None if parts[0] in sys.stdlib_module_names else _locate(prefix, folders)
            if spec is None:
                return
            wanted = even_if_installed and prefix == name and str(spec.origin).endswith(".py")
            if wanted or is_own(prefix, spec.origin):
                self._add(prefix, str(spec.origin))
            elif spec.origin is None:  # a folder without __init__.py would hand out its earlier modules
                self._hide_namespace(prefix)
            folders = list(spec.submodule_search_locations or ())

    def _hide(self, name: str) -> None:
        if name in sys.modules:
            self._hidden.setdefault(name, sys.modules.pop(name))

    def _hide_namespace(self, name: str) -> None:
        for attribute, module in list(vars(sys.modules[name]).items()) if name in sys.modules else ():
            if isinstance(module, ModuleType) and is_own(module.__name__, getattr(module, "__file__", None)):
                delattr(sys.modules[name], attribute)

    @contextmanager
    def active(self) -> Iterator[None]:
        """Inside, imports of these modules give the frozen ones. Outside, the process has its own again."""
        with _importing:
            search_path = sys.path.copy()
            for name in self.sources:
                self._hide(name)
            sys.modules.update(self._modules)
            sys.path[:0] = self.folders
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                sys.path[:] = search_path
                self._modules = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
                sys.modules.update(self._hidden)
                self._hidden = {}

    def attribute(self, name: str) -> Any:
        with self.active():
            return getattr(importlib.import_module(self.name), name, None)

    def find_spec(self, name: str, folders: Sequence[str] | None, _target: object = None) -> Any:
        if name not in self.sources:
            found = None if name.partition(".")[0] in sys.stdlib_module_names else _locate(name, folders)
            if found is None or not is_own(name, found.origin):
                return None
            if self._frozen:
                raise ImportError(f"{name} is not in the fingerprint: import it at the top of your file")
            self._add(name, str(found.origin))
        file = self.sources[name].file
        inside = [str(Path(file).parent)] if file.endswith("__init__.py") else None
        loader: Any = self
        return importlib.util.spec_from_file_location(
            name, file, loader=loader, submodule_search_locations=inside
        )

    def create_module(self, _spec: object) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        source = self.sources[module.__name__]
        exec(compile(source.text, source.file, "exec"), vars(module))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_modules": {}}
