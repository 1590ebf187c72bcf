"""Dependencies that may be missing: the extras, and Numba, which rosdep does not bring."""

import re
import sys
from importlib import import_module
from typing import Any

_OLDEST_NUMBA = (0, 59)


def require(module: str, extra: str) -> Any:
    """Import a module that is optional, or needs one that is, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ValueError(
            f"This needs {(error.name or module).partition('.')[0]}, which is not installed. "
            f'Install it with pip, or in the advt_ros checkout run: pip install ".[{extra}]"'
        ) from error


def numba_trouble() -> str:
    """One sentence with the cause and the remedy, or nothing if Numba works."""
    remedy = "install a current Numba as docs/install.md shows, and activate its environment"
    try:
        version = import_module("numba").__version__
    except Exception as error:  # It imports other packages, which may fail in any way.
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            cause = "is not installed"
        else:
            cause = f"fails to load ({type(error).__name__}: {' '.join(str(error).split())})"
            remedy = "upgrade it and the package that this names, as docs/install.md shows"
    else:
        if tuple(map(int, re.findall(r"\d+", version)[:2])) >= _OLDEST_NUMBA:
            return ""
        cause = f"is version {version}, older than {'.'.join(map(str, _OLDEST_NUMBA))}"
    return f"For {sys.executable}, Numba {cause}; {remedy}."
