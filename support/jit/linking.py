"""How the code of a kernel and of all that it calls becomes one program.

numba would link and optimise each kernel with all that it calls, and again inside each of its callers. Here a
kernel that another one calls stays as it is. Only the kernel that Python calls is linked and optimised, once
and as a whole. That more than halves the first run's wait.
"""

import functools
import gc
from collections.abc import Callable
from typing import Any

from numba.core import compiler, types
from numba.core.codegen import JITCodeLibrary
from numba.core.imputils import impl_ret_new_ref
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer
from numba.extending import lower_builtin


class Part(JITCodeLibrary):
    """Code that is only ever linked into a `Whole`."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class Whole(JITCodeLibrary):
    """The code of a kernel that Python calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def finalize(self) -> None:
        callees_first: dict[Any, None] = {}

        def visit(library: Any) -> None:
            if library not in callees_first:
                for callee in library._linking_libraries if isinstance(library, Part) else ():
                    visit(callee)
                callees_first[library] = None

        for library in self._linking_libraries:
            visit(library)
        self._linking_libraries = list(reversed(callees_first))  # the linker drops what nothing calls yet
        super().finalize()


class WholeCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # compiling makes millions of objects that stay alive
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


WHOLE = {"pipeline_class": WholeCompiler, "no_cfunc_wrapper": True}  # further options of `numba.njit`


def callee(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """What kernels call in place of `function`, with positional arguments."""

    @functools.cache
    def translate(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        cpu_target.options.parse_as_flags(flags, {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = Part(target.codegen(), function.__qualname__)
        return compiler.Compiler(typing, target, library, arguments, None, flags, {}).compile_extra(function)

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

    return _Callee(types.Function(Template))


class _Callee:
    def __init__(self, numba_type: Any) -> None:
        self._numba_type_ = numba_type
