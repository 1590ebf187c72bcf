"""The handles on a planner that the control cycle and the benchmarks need. They are not public."""

import copy

from ..belief import Belief
from ..model.calls import Model
from .planner import Planner
from .solver import Solver


class OpenPlanner(Planner):
    @property
    def belief(self) -> Belief:
        return self._belief

    @property
    def model(self) -> Model:
        return self._model

    @property
    def solvers(self) -> list[Solver]:
        return self._solvers

    def checkpoint(self) -> Belief:
        return copy.copy(self._belief)

    def restore(self, checkpoint: Belief) -> None:
        self._belief, checkpoint.settings = checkpoint, self._settings
        self._forget_trees()
