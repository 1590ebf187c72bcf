"""What a search asks of the value beyond its tree."""

import numpy as np

from ..jit.calls import NO_KERNELS, Model, SearchInput
from ..jit.clock import Limit
from ..jit.compiler import Floats
from ..model.problem import Problem


class ValueFunction:
    """One thread's. As it stands, it leaves the values to the problem's own heuristic."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    def belief_size(self) -> int:
        """If the search's states are whole beliefs, the numbers in one; else 0."""
        return 0

    @property
    def model_steps(self) -> int:
        """Those that it has made itself since `begin`."""
        return 0

    @property
    def beliefs(self) -> int:
        """Those that it has valued since `begin`."""
        return 0

    def begin(self, model: Model, belief: Floats, rng: np.random.Generator) -> SearchInput:
        """What the search for the next decision runs on."""
        return SearchInput(model, NO_KERNELS, belief)

    def improve(self, limit: Limit) -> None:
        """Before the search, it may spend a part of the decision's budget."""

    def advance(self) -> None:
        """A real step has passed."""

    def reset(self) -> None:
        """A new episode begins, which must not depend on the last."""

    def fault(self) -> str:
        """The problem's function that has failed inside one of its kernels, if it knows."""
        return ""
