"""The decorator of every compiled kernel, and where compiled code is cached."""

import contextlib
import functools
import hashlib
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it rounds a kernel differently in each caller that inlines it, so results would depend on
# which copy a process had loaded first.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _digest(module: Path) -> str:
    """Of a module, the siblings that it imports, and the compiler's options.

    numba checks only a function's own file, so an upgrade of a callee would leave stale callers.
    """
    source = module.read_bytes()
    siblings = re.findall(rb"^from \.(\w+) import", source, re.MULTILINE)
    imported = "".join(_digest(module.with_name(f"{name.decode()}.py")) for name in siblings)
    return hashlib.sha256(source + f"{imported}{_OPTIONS}".encode()).hexdigest()[:16]


def _ignore_literals(compiled: Any) -> None:
    """Compile once for `f(x, 0)` and `f(x, 1)`. numba would take each constant for a type of its own."""
    resolve = getattr(compiled, "get_call_template", None)
    if resolve is not None:
        compiled.get_call_template = lambda args, kws: resolve(tuple(map(numba.types.unliteral, args)), kws)


def _guard_saving(compiled: Any) -> None:
    """Let one process at a time add to a kernel's cache, and go on without it if the disk refuses."""
    cache: Any = getattr(compiled, "_cache", None)
    if getattr(cache, "cache_path", None) is None:
        return
    save = cache.save_overload

    def save_alone(*entry: Any) -> None:
        with contextlib.suppress(OSError), FileLock(Path(cache.cache_path, ".lock"), timeout=60):
            save(*entry)

    cache.save_overload = save_alone


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compile(function, {**_OPTIONS, "nogil": True})


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it ends sooner than a thread could get the GIL back."""
    return _compile(function, _OPTIONS)


def _compile(function: Function, options: dict[str, Any]) -> Function:
    users_folder = getattr(numba.config, "CACHE_DIR", "")
    root = users_folder or platformdirs.user_cache_dir("cellfree-gym")
    vars(numba.config)["CACHE_DIR"] = str(Path(root, _digest(Path(inspect.getfile(function)))))
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it may write to
        compiled = numba.njit(**options)(function)
    finally:
        vars(numba.config)["CACHE_DIR"] = users_folder
    _ignore_literals(compiled)
    _guard_saving(compiled)
    return cast(Function, compiled)
