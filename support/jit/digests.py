"""Digests of code and constants as they are in memory, which are the same in every process."""

import hashlib
import inspect
import sys
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# What comes from these is known by its name, and by the versions that the cache adds.
LIBRARIES = frozenset({"numba", "numpy", "llvmlite", *sys.stdlib_module_names})


def digest(*values: Any) -> str:
    return hashlib.sha256(repr(_content(values, ())).encode()).hexdigest()


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that the code reads, also in its inner functions."""
    inner = (name for one in code.co_consts if isinstance(one, CodeType) for name in names_in(one))
    return sorted({*code.co_names, *inner})


def _content(value: Any, callers: tuple[FunctionType, ...]) -> Any:
    """Nested lists whose `repr` shows all that compiled code could depend on."""
    if isinstance(value, tuple | list):
        return [_content(part, callers) for part in (type(value), *value)]
    if isinstance(value, np.ndarray):
        return [str(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).hexdigest()]
    if isinstance(value, np.generic):  # its `repr` follows the print options
        return [str(value.dtype), value.tobytes()]
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type):
        members = [(name, one.value) for name, one in getattr(value, "__members__", {}).items()]
        fields = [getattr(value, name, ()) for name in ("_fields", "_field_defaults")]
        return [value.__module__, value.__qualname__, fields, members]
    if isinstance(value, numba.types.Type):  # its name leaves out the fields of a named tuple
        parts = [getattr(value, name, None) for name in ("instance_class", "types", "item_type")]
        return [str(value), *(_content(part, callers) for part in parts if part)]
    if isinstance(value, CodeType):
        parts = [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames]
        return [value.co_qualname, value.co_argcount, _content(parts, callers)]
    if callable(value) and isinstance(function := inspect.unwrap(value), FunctionType):
        if function in callers or function.__module__.partition(".")[0] in LIBRARIES:
            return [function.__module__, function.__qualname__]
        read = [function.__globals__.get(name) for name in names_in(function.__code__)]
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts = [function.__module__, function.__code__, function.__defaults__, read, cells]
        return _content(parts, (*callers, function))
    return repr(value)
