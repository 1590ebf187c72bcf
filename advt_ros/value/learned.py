"""Values from a network. It values beliefs, so it knows what information is worth."""

import numpy as np

from ..jit.calls import Model, SearchInput
from ..jit.compiler import Floats
from ..model.problem import Problem, code_of
from .backup import ROLES
from .belief_model import EXTRAS, belief_model, draw_states
from .guide import Guide
from .protocol import ValueFunction

_ROOT_STATES = 48


class NetworkValue(ValueFunction):
    def __init__(self, problem: Problem, model: Model, guide: Guide) -> None:
        super().__init__(problem)
        self._guide, self._evaluator = guide, guide.evaluator_for(problem, model)
        self._follow_parameters()
        # This loads the code, which a first decision has no time for.
        draw_states(guide.layout, guide.layout.ranges, 1, np.random.default_rng(0))

    @property
    def belief_size(self) -> int:
        return self._evaluator.branches.particles.size + len(EXTRAS)

    @property
    def model_steps(self) -> int:
        return int(self._evaluator.tally["steps"][0])

    @property
    def beliefs(self) -> int:
        return int(self._evaluator.tally["beliefs"][0])

    def begin(self, model: Model, belief: Floats, rng: np.random.Generator) -> SearchInput:
        if self._parameters is not code_of(self.problem).parameters:
            self._follow_parameters()
        self._evaluator.tally["steps"] = self._evaluator.tally["beliefs"] = 0
        states = draw_states(self._guide.layout, belief, _ROOT_STATES, rng)
        return SearchInput(*self._of_beliefs, states)

    def fault(self) -> str:
        tally = self._evaluator.tally[0]
        number, tally["fault"] = tally["fault"], 0
        return ROLES[number]

    def _follow_parameters(self) -> None:
        self._parameters = code_of(self.problem).parameters
        self._evaluator = self._guide.under(self._parameters, self._evaluator)
        self._of_beliefs = belief_model(self._evaluator)
