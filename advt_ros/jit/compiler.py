"""How the package compiles its own code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.ccallback import CFunc
from numpy.typing import NDArray

from .machine_code import MachineCodeCache
from .pipelines import Inlined, InlinedByReference, Outermost, WithoutAliasing

Floats = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

INLINED = {
    "error_model": "numpy",
    "fastmath": {"contract"},  # Fused multiply-add only: NaN must keep its meaning.
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def inlined(function: Function) -> Function:
    """Compile a part of a hot loop. It cannot allocate, and only compiled code may call it."""
    return cast(Function, InlinedByReference(function, _nrt=False, **INLINED))


def helper(function: Callable[..., Any], **options: Any) -> Any:
    """As `inlined`, for a problem's code: it may allocate, and its tuples are real ones."""
    return Inlined(function, **INLINED, **options)


def assembled_helper(function: Callable[..., Any], **options: Any) -> Any:
    """It is optimised by itself too, and has machine code at which it can call itself."""
    return numba.njit(function, **INLINED, **options)


def reduction(function: Function) -> Function:
    """As `inlined`, but its sums may be reordered, which lets them use vector instructions."""
    options = INLINED | {"fastmath": {"reassoc", "nsz"}}
    return cast(Function, InlinedByReference(function, _nrt=False, **options))


def entry_point(function: Function) -> Function:
    """Compile and cache a function for Python to call. It runs without the GIL."""
    return cast(Function, cached(function, no_cfunc_wrapper=True, _nrt=False))


def cached(function: Callable[..., Any], signature: Any = None, **options: Any) -> Any:
    """As `entry_point`, but it may allocate. With a signature it compiles at once, and only so."""
    dispatcher = numba.njit(nogil=True, pipeline_class=Outermost, error_model="numpy", **options)(
        function
    )
    dispatcher._cache = cache = MachineCodeCache(function)  # noqa: SLF001
    dispatcher.compile = cache.exclusive()(dispatcher.compile)
    if signature is not None:
        dispatcher.compile(signature)
        dispatcher.disable_compile()
    return dispatcher


def callback(function: Callable[..., Any], signature: Any, are_disjoint: bool = False) -> Any:
    """Compile and cache a C function. Its `address` is valid for as long as the result is held.

    `are_disjoint` promises that what it writes through one argument it reaches through no other.
    """
    types = signature.args, signature.return_type
    pipeline = WithoutAliasing if are_disjoint else Outermost
    compiled = CFunc(function, types, {}, {"error_model": "numpy"}, pipeline_class=pipeline)
    compiled._cache = cache = MachineCodeCache(function)  # noqa: SLF001
    with cache.exclusive():
        compiled.compile()
    return compiled
