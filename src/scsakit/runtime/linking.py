"""Functions that only kernels call. They are optimised once, as part of the kernel.

Numba would optimise each and emit its machine code, again for every literal argument, and once more
within each of its callers. That is most of the time of a compilation.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unoptimised(JITCodeLibrary):
    """LLVM code that is fit for linking, and never runs by itself."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def align_stack(builder: Any) -> None:
    """Let the function being built align the vectors that it spills to the stack.

    LLVM needs a frame pointer for that. Without, a kernel takes up to twice as long in a process
    whose stack happens to start badly.
    """
    # llvmlite's own `add` refuses the attributes that have a value.
    set.add(builder.function.attributes, '"frame-pointer"="all"')


def link_into_callers(function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Let kernels call `function`, with positional arguments. `options` are those of `njit`."""

    @cache
    def lowered(arguments: tuple[Any, ...]) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), {"nopython": True, **options})
        flags.no_compile = flags.no_cpython_wrapper = True
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _Unoptimised(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

    class Call(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple[Any, ...], keywords: Any) -> Any:
            return None if keywords else lowered(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Call))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # The callee may be merged into this function, whose frame it then uses.
        align_stack(builder)
        callee = lowered(signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, arguments)
