"""The decorators of every compiled kernel.

numba would optimise each kernel with all that it calls, and again inside each of its callers. Here a
kernel that another one calls stays unoptimised, and only the kernel that Python calls is optimised, once
and as a whole. That halves the first run's wait.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import impl_ret_new_ref
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import AbstractTemplate, infer
from numba.extending import lower_builtin

from .kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))
# No fastmath: it rounds a kernel differently in each caller that inlines it.
_OPTIONS: dict[str, Any] = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache on disk where that is possible."""
    return _compile(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the GIL, since it ends sooner than a thread could get the GIL back."""
    return _compile(function, nogil=False)


class _Kernel(CPUDispatcher):
    """To Python it is numba's dispatcher, and to other kernels it is a `_callee`."""

    callee_type: Any

    @property
    def _numba_type_(self) -> Any:
        return self.callee_type


def _compile(function: Function, nogil: bool) -> Function:
    if JIT_IS_DISABLED:
        return function
    compiled: Any = _Kernel(function, locals={}, targetoptions={**_OPTIONS, "nogil": nogil})
    compiled._cache, compiled.callee_type = KernelCache(function), _callee(function)
    return cast(Function, compiled)


class _Unoptimised(JITCodeLibrary):
    """Code that is only ever linked into a caller."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _callee(function: Callable[..., Any]) -> Any:
    """The numba type under which kernels call `function`, with positional arguments."""

    @functools.cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, dict(_OPTIONS))
        flags.no_compile = flags.no_cpython_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library=library)

    @infer
    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            # Without `unliteral`, f(x, 0) and f(x, 1) would each be compiled.
            return None if kws else translate(tuple(map(types.unliteral, args))).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        translated = translate(signature.args)
        context.add_linking_libs([translated.library])
        result = context.call_internal(builder, translated.fndesc, signature, args)
        return impl_ret_new_ref(context, builder, signature.return_type, result)

    return types.Function(Template)
