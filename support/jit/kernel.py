"""A kernel, which is compiled with our own linking, or by numba's public interface if that fails."""

import functools
import importlib
import threading
import warnings
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numba

from .cache import KernelCache
from .digests import LIBRARIES, digest, names_in

JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))
# No fastmath: it rounds a kernel differently in each caller that inlines it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_LINKING = Path(__file__).with_name("linking.py").read_bytes()
_lock = threading.RLock()


class PublicNumbaWarning(UserWarning):
    """numba's internals are not as `linking.py` expects."""


class _Callee(NamedTuple):
    """What other kernels find under a kernel's name, and the digest of its code."""

    stand_in: Any
    digest: str


class Kernel:
    """Its first call copies the function with all the globals that it reads. That copy is hashed and compiled, so
    the cache's key is that of the code which runs, whatever has happened to the files since the import.
    """

    links_itself = True  # for all kernels, until that has failed once

    def __init__(self, function: Any, nogil: bool, is_general: bool = True) -> None:
        functools.update_wrapper(self, function)
        self.function, self.nogil, self.is_general = function, nogil, is_general
        self._dispatchers: dict[bool, Any] = {}
        self._callees: dict[tuple[bool, bool], _Callee] = {}

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        if not Kernel.links_itself:
            return self._dispatcher(False)(*args, **keywords)
        try:
            return self._dispatcher(True)(*args, **keywords)
        except Exception as error:  # another numba may fail in any way
            if self._has_code_for((*args, *keywords.values())):
                raise
            cause = repr(error)
        result = self._dispatcher(False)(*args, **keywords)  # a fault of the kernel itself shows here too
        Kernel.links_itself = False
        warnings.warn(
            f"numba {numba.__version__} is not as cellfree-gym expects ({cause:.100}). The results are the same, "
            "but compiling takes longer.",
            PublicNumbaWarning,
            stacklevel=2,
        )
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, (self.function, self.nogil, self.is_general)

    def _has_code_for(self, args: tuple[Any, ...]) -> bool:
        known = self._dispatchers[True].signatures if True in self._dispatchers else ()
        return tuple(map(numba.typeof, args)) in known

    def _dispatcher(self, links: bool) -> Any:
        if links not in self._dispatchers:
            with _lock:
                function, key = self._frozen(self.is_general, links)
                more = _linking().WHOLE if links else {}
                dispatcher: Any = numba.njit(function, nogil=self.nogil, **_OPTIONS, **more)
                dispatcher._cache = KernelCache(self.function.__name__, digest(key, self.nogil))
                self._dispatchers.setdefault(links, dispatcher)
        return self._dispatchers[links]

    def _callee(self, is_general: bool, links: bool) -> _Callee:
        if (is_general, links) not in self._callees:
            function, key = self._frozen(is_general, links)
            stand_in = _linking().callee(function, _OPTIONS) if links else numba.njit(function, **_OPTIONS)
            self._callees[is_general, links] = _Callee(stand_in, key)
        return self._callees[is_general, links]

    def _frozen(self, is_general: bool, links: bool) -> tuple[FunctionType, str]:
        """The function with its own copy of the globals, and the digest of both."""
        names = names_in(self.function.__code__)

        def freeze(space: dict[str, Any], within: tuple[ModuleType, ...]) -> tuple[dict[str, Any], list[Any]]:
            values, contents = {}, []
            for name in (name for name in names if name in space):
                value = content = is_general if name == "GENERAL" else space[name]
                if isinstance(value, Kernel):
                    value, content = value._callee(is_general, links)
                elif isinstance(value, ModuleType) and not (value in within or _is_library(value)):
                    attributes, content = freeze(vars(value), (*within, value))
                    vars(value := ModuleType(value.__name__)).update(attributes)
                values[name] = value
                contents.append((name, content))
            return values, contents

        values, contents = freeze(self.function.__globals__, ())
        key = digest(_copy(self.function, {}), contents, _OPTIONS, links and _LINKING)
        function = _copy(self.function, values)
        function.__qualname__ += f"_{key[:12]}"  # LLVM takes two functions of one name for the same
        return function, key


def _copy(function: FunctionType, space: dict[str, Any]) -> FunctionType:
    space = space | {"__name__": function.__module__}
    return FunctionType(function.__code__, space, None, function.__defaults__, function.__closure__)


def _is_library(module: ModuleType) -> bool:
    return module.__name__.partition(".")[0] in LIBRARIES


def _linking() -> Any:
    """Imported late, since even its imports may fail."""
    return importlib.import_module(".linking", __package__)
