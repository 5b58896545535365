"""A user's function or other object as it is in memory: its fingerprint, and its way to other processes."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from .own_files import is_own

# Bookkeeping in a class's or a module's dictionary, which differs from one process to the next.
_NOT_CODE = {
    "__dict__",
    "__weakref__",
    "__module__",
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__doc__",
}
# The state in which a run left an object, and the fingerprint under which that run began.
_left_as: dict[str, str] = {}


def _is_own_module(name: str | None) -> bool:
    module = sys.modules.get(name or "")
    return name == "__main__" or module is None or is_own(str(name), getattr(module, "__file__", None))


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code, and all that it can reach by name: of a user's module too, only what it names."""
    names = sorted(_names_in(function.__code__))
    reached = [function.__globals__[name] for name in names if name in function.__globals__]
    reached += [cell.cell_contents for cell in function.__closure__ or () if cell != type(cell)()]
    for value in reached:
        if isinstance(value, ModuleType) and _is_own_module(value.__name__):
            found = [vars(value)[name] for name in names if name in vars(value)]
            reached += [one for one in found if not any(one is known for known in reached)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *reached]


def _parts(value: Any) -> list[Any]:
    """What decides how the value behaves."""
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(map(_digest, value))
    if isinstance(value, np.ndarray):
        return [value.shape, str(value.dtype), value.tolist() if value.dtype.hasobject else value.tobytes()]
    if isinstance(value, CodeType):  # without its file and lines, which each run of a notebook's cell changes
        return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, FunctionType | type):
        if not _is_own_module(value.__module__):
            return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
        if isinstance(value, FunctionType):
            return _function_parts(value)
        return [value.__bases__, {name: part for name, part in vars(value).items() if name not in _NOT_CODE}]
    for inner in ("py_func", "__wrapped__", "fget"):  # of numba's functions, caches and properties
        if callable(getattr(value, inner, None)):
            return [getattr(value, inner)]
    if type(value).__module__.startswith("torch") and hasattr(value, "numpy"):
        return [value.detach().cpu().double().numpy()]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:  # such as a lock or an open file, which has no content to compare
        return []
    return (
        [reduced]
        if isinstance(reduced, str)
        else [list(one) if isinstance(one, Iterator) else one for one in reduced]
    )


def _digest(root: Any) -> str:
    digest, pending = hashlib.sha256(), [root]
    seen: dict[int, tuple[int, Any]] = {}  # it also keeps each value alive, so that no id is used again
    while pending:
        value = pending.pop()
        digest.update(type(value).__name__.encode())
        if value is None or isinstance(value, bool | int | float | complex | str | bytes):
            digest.update(value if isinstance(value, bytes) else ascii(value).encode())
        elif id(value) in seen and not isinstance(value, tuple):
            digest.update(str(seen[id(value)][0]).encode())
        else:
            if not isinstance(value, tuple):
                seen[id(value)] = (len(seen), value)
            parts = _parts(value)
            digest.update(str(len(parts)).encode())
            pending += parts
    return digest.hexdigest()


def fingerprint(value: Any) -> str:
    """Changes with the user's code and data that the value reaches, but not with what a run itself changed."""
    digest = _digest(value)
    return _left_as.get(digest, digest)


@contextmanager
def running(value: Any) -> Iterator[None]:
    """Around a run, so that the value's own counters and caches do not make it another one."""
    before = fingerprint(value)
    try:
        yield
    finally:
        _left_as[_digest(value)] = before


def pack(value: Any) -> bytes:
    """The value with the user's code itself, not its name, since a worker may import other code by that name."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in already
        and isinstance(module, ModuleType)
        and vars(module).get("__name__") == name
        and is_own(name, vars(module).get("__file__"))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(value)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
