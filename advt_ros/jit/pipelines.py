"""How Numba is made to compile each piece of code once.

By itself it optimises and assembles each function together with all that it calls, so in a chain
of calls the innermost code is compiled again at each level. Here only the outermost caller is.
"""

import gc
from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from . import progress
from .references import as_passed


class Inlined(CPUDispatcher):
    """A function that has no machine code of its own."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        super().__init__(function, {}, {"nopython": True, **options}, pipeline_class=_Inner)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class InlinedByReference(Inlined):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(as_passed, args)), kws)


class Outermost(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        progress.announce(function.__module__)
        collects = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and nearly all of them stay.
        try:
            result = super().compile_extra(function)
        finally:
            if collects:
                gc.enable()
        # What an inlined `print` needs of Python. Numba does the same after loading from a cache.
        result.library._ensure_finalized()  # noqa: SLF001
        for environment in result._find_referenced_environments():  # noqa: SLF001
            result.library.codegen.set_env(environment.env_name, environment)
        return result


class WithoutAliasing(Outermost):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)


class _Inner(Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.library = library = _Unassembled(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        result = super().compile_extra(function)._replace(entry_point=library)
        context.insert_user_function(library, result.fndesc, [library])
        return result


class _Unassembled(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout  # noqa: SLF001

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
