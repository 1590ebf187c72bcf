"""Online planning under uncertainty, with continuous actions."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

from . import extras

if TYPE_CHECKING:
    from .model.problem import ModelError, Problem
    from .model.spaces import Continuous, Discrete
    from .planner.decision import Decision
    from .planner.planner import Planner
    from .problems import load_problem

# In a checkout this folder shadows the built package, which holds the generated `msg`.
__path__ = extend_path(__path__, __name__)

# Loaded on first use: a node that only wants the messages must not pay for Numba.
_HOMES = {
    "Continuous": ".model.spaces",
    "Decision": ".planner.decision",
    "Discrete": ".model.spaces",
    "ModelError": ".model.problem",
    "Planner": ".planner.planner",
    "Problem": ".model.problem",
    "load_problem": ".problems",
}
__all__ = ["Continuous", "Decision", "Discrete", "ModelError", "Planner", "Problem", "load_problem"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if trouble := extras.numba_trouble():
        raise ImportError(trouble)
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
