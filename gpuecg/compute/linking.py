"""Letting a kernel call a function that has no machine code of its own.

numba optimises and assembles each function, and then again inside each of its callers, and once
more for each literal that it is given. Here a function is only translated, once, and LLVM sees it
when the whole kernel is there. That compiles several times as fast.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.core.typed_passes import InlineOverloads
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Unassembled(JITCodeLibrary):
    """These are numba's private steps. If it renames them, compiling is only slower."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(FunctionPass):
    """numba lets any index count from the end, which costs three instructions at each access.

    In these kernels only a constant can.
    """

    _name = "gpuecg_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for node, call in list(state.calltypes.items()):
            is_access = isinstance(node, ir.SetItem) or getattr(node, "op", "") == "getitem"
            if is_access and call and isinstance(call.args[0], types.Array):
                array, _, *value = call.args
                index = _unsigned(state.typemap[node.index.name])
                del state.calltypes[node]
                state.calltypes[node] = call.replace(args=(array, index, *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.BaseTuple.from_types(list(map(_unsigned, index)))
    is_from_end = isinstance(index, types.IntegerLiteral) and index.literal_value < 0
    return (
        types.uintp
        if isinstance(index, types.Integer) and not is_from_end
        else types.unliteral(index)
    )


class Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndices, InlineOverloads)
        passes.finalize()
        return [passes]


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
            cpu_target.typing_context,
            target,
            function,
            arguments,
            None,
            flags,
            {},
            library,
            pipeline_class=Pipeline,
        )

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(*signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, callee.signature, arguments)

    define(name, lambda *arguments: translated(*arguments).signature, emit)
