"""Keep a function's machine code in the package's cache, in place of Numba's own.

Numba's watches only the function's own file, trusts what it reads, and raises if it cannot write.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from numba.core.caching import NullCache
from numba.core.codegen import RuntimeLinker
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.serialize import dumps

from . import cache
from .locks import locked


class MachineCodeCache(NullCache):
    """One file for each signature and processor, so that processes share no index."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = cache.source_digest(function.__module__)
        self._name = f"{function.__module__}.{function.__qualname__}"

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Another process that wants this function meanwhile waits, and then finds it here."""
        with global_compiler_lock, ExitStack() as stack:  # In this order, or threads deadlock.
            with suppress(OSError):
                lock = cache.cache_root() / f"{self._folder}-{self._name}"
                stack.enter_context(locked(lock, waits=True))
            yield

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        if (data := cache.load(self._file(sig, target_context.codegen()))) is None:
            return None
        return CompileResult._rebuild(target_context, *pickle.loads(data))  # noqa: SLF001

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Code that holds an address is good for this process only: that of a large global array,
        # or of a function that calls itself.
        variables = cres.library._final_module.global_variables  # noqa: SLF001
        is_recursive = any(each.name.startswith(RuntimeLinker.PREFIX) for each in variables)
        if not (cres.library.has_dynamic_globals or is_recursive):
            cache.store(self._file(sig, cres.codegen), dumps(cres._reduce()))  # noqa: SLF001

    def _file(self, signature: Any, codegen: Any) -> str:
        key = hashlib.sha256(f"{signature} {codegen.magic_tuple()}".encode()).hexdigest()[:16]
        return f"{self._folder}/{self._name}-{key}.nbc"
