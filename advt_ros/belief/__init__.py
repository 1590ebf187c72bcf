"""The particle filter and its recovery."""

from .belief import Belief

__all__ = ["Belief"]
