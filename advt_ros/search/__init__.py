"""The compiled tree search. `simulation.simulate` is the algorithm; `Search` runs it."""

from .driver import Search

__all__ = ["Search"]
