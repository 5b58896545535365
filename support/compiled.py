"""The decorators of every compiled kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from .jit.kernel import JIT_IS_DISABLED, Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

GENERAL = True  # a kernel's `plain_form` is compiled with False here, and so without what it guards


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return function if JIT_IS_DISABLED else cast(Function, Kernel(function, nogil=True))


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it ends sooner than a thread could get the GIL back."""
    return function if JIT_IS_DISABLED else cast(Function, Kernel(function, nogil=False))


def plain_form(general: Function) -> Function:
    """The same kernel with `GENERAL` false in all that it calls. It compiles sooner."""
    if not isinstance(general, Kernel):
        return general
    return cast(Function, Kernel(general.function, general.nogil, is_general=False))
