"""Letting a kernel call a function that has no machine code of its own.

numba optimises and assembles each function, and then again inside each of its callers, and once
more for each literal that it is given. Here a function is only translated, once, and LLVM sees it
when the whole kernel is there. That compiles several times as fast.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unassembled(JITCodeLibrary):
    """These are numba's private steps. If it renames them, compiling is only slower."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def skip_set_up_on_loading(dispatcher: Any) -> None:
    """Before it reads its cache numba readies its whole compiler, which takes most of a second.

    A kernel that never allocates runs without that. This too goes through private names.
    """
    if load := getattr(getattr(dispatcher, "_cache", None), "_load_overload", None):
        dispatcher._cache.load_overload = load


def define(name: Any, typer: Callable[..., Any], emit: Callable[..., Any], *kinds: Any) -> None:
    """Teach numba a call. `typer` gives its signature for some types of argument, or None."""

    class Template(AbstractTemplate):
        key = name
        metadata = {"target": "cpu"}  # noqa: RUF012 - so it is tried before numba's own

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else typer(*map(types.unliteral, arguments))

    infer_global(name, types.Function(Template))
    for arguments in kinds or [[types.VarArg(types.Any)]]:
        lower_builtin(name, *arguments)(emit)


def link_where_called(name: Any, function: Callable[..., Any]) -> None:
    @cache
    def translated(*arguments: Any) -> Any:
        flags, target = compiler.Flags(), cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.no_rewrites = True
        flags.nrt, flags.error_model = False, "numpy"
        library = _Unassembled(target.codegen(), function.__name__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, library
        )

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, arguments)

    define(name, lambda *arguments: translated(*arguments).signature, emit)
