"""How the package compiles its own code, and where that code is cached."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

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
    return cast(Function, numba.njit(_nrt=False, **INLINED)(function))


def entry_point(function: Function) -> Function:
    """Compile and cache a function for Python to call. It runs without the GIL."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    with cached_under(function.__module__.split(".")[1]):
        return cast(Function, numba.njit(cache=True, **options)(function))


@contextmanager
def cached_under(folder: str) -> Iterator[None]:
    """Give the functions decorated in this block a cache that edits of `folder` or model/ void.

    Numba itself only watches the file of the cached function, not the files of those it calls.
    """
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root() / _source_digest(folder) / folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


@cache
def _source_digest(compiled: str) -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for folder in "model", compiled:
        for source in sorted((Path(__file__).parents[1] / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    preferred = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "advt_ros"
    for folder in preferred, Path(tempfile.gettempdir()) / f"advt_ros-{os.getuid()}":
        with suppress(OSError):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder that someone else made will not do.
            if folder.stat().st_uid == os.getuid() and os.access(folder, os.W_OK):
                return folder
    return Path(tempfile.mkdtemp(prefix="advt_ros-"))
