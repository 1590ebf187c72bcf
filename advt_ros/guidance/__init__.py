"""What stands in for a hand-written heuristic: a control law and an atlas, learned online."""

from .guidance import Guidance

__all__ = ["Guidance"]
