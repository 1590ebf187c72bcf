"""Optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module that is optional, or needs one that is, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ValueError(
            f"This needs {(error.name or module).partition('.')[0]}, which is not installed. "
            f'In the advt_ros checkout, run: pip install ".[{extra}]"'
        ) from error
