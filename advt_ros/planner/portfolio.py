"""The solvers that an agent has, and which of them serves a belief.

A given guide comes first, then the prepared network, and then the values that need no network.
"""

from collections.abc import Callable

from ..jit.calls import Model
from ..jit.compiler import Floats
from ..model.problem import Problem, code_of
from ..settings.schema import Settings
from ..value.guide import Guide
from ..value.learned import NetworkValue
from ..value.protocol import ValueFunction
from ..value.rollout import RolloutValue
from . import precompile
from .defaults import ONE_STEP, UNTUNED
from .preparation import Preparation, needs_preparation
from .slots import Slots
from .solver import Solver
from .validity import GivenGuide, Reach

_NETWORK_SHARE = 8  # It gets one part in so many of the memory: its simulations are slow.


class Portfolio:
    def __init__(
        self, problem: Problem, slots: Slots, prepared: Guide | None, say: Callable[[str], None]
    ) -> None:
        self._problem, self._slots, self._reach = problem, slots, Reach(problem)
        self._preparation = Preparation(problem, prepared, say)
        self._given: GivenGuide | None = None
        self._guide: Guide | None = None  # that `_learned` has
        self._learned: Solver | None = None
        self.plain: Solver

    def configure(self, settings: Settings, model: Model, reads_guide: bool) -> None:
        """All or nothing. The first call waits for the preparation."""
        given, is_first = self._given, not hasattr(self, "plain")
        if reads_guide:
            given = GivenGuide(settings.guide, self._problem) if settings.guide else None
        surrogate, size = self._slots.local_model, settings.memory_mb * 2**20
        code, prepares = code_of(surrogate), needs_preparation(self._problem, settings)
        local = code.model(
            settings.heuristic, code.parameters, surrogate.discount, surrogate.max_steps
        )
        if is_first and not given:  # The search compiles meanwhile.
            self._preparation.follow(settings.prepare_seconds * prepares, settings.max_failure)
            self._preparation.guide(waits=True)
        is_learned = code.is_learned(settings.heuristic)
        values = [
            RolloutValue(surrogate, local) if is_learned else ValueFunction(surrogate)
            for _ in range(settings.threads)
        ]
        own = settings.changed({"reuse_tree": False} if self._slots.has_local_model else {})
        size -= size // _NETWORK_SHARE * bool(given or prepares)
        precompile.wait()
        self.plain = Solver(values, local, own, size, None if is_first else self.plain)
        self.local_model, self._model, self._settings = local, model, settings
        self._given, self._guide = given, None
        seconds = settings.prepare_seconds * prepares
        has_new_limit = self._preparation.follow(seconds, settings.max_failure)
        if given and given.is_sound:
            self._solver_with(given.guide)
        elif guide := self._preparation.guide(waits=is_first or has_new_limit):
            self._solver_with(guide)

    def choose(self, belief: Floats, waits: bool, may_change: bool) -> Solver:
        """A network that is being prepared is waited for, or taken if it is ready, or neither."""
        if self._given and self._given.fits_parameters():
            guide: Guide | None = self._given.guide
        else:
            guide = self._preparation.guide(waits, may_change)
        return (
            self._solver_with(guide) if guide and self._reach.holds(guide, belief) else self.plain
        )

    @property
    def guide(self) -> Guide | None:
        """The one that was used last."""
        return self._guide

    @property
    def prepared(self) -> Guide | None:
        return self._preparation.latest

    def reset(self) -> None:
        for solver in filter(None, (self.plain, self._learned)):
            solver.reset()

    def close(self) -> None:
        self._preparation.cancel()

    def _solver_with(self, guide: Guide) -> Solver:
        if self._learned and guide is self._guide:
            return self._learned
        settings, threads = self._settings, self._settings.threads
        is_given = self._given is not None and guide is self._given.guide
        # The policy head proposes actions, and beside it the problem may.
        model = (
            self._model._replace(propose=0) if is_given or not settings.proposals else self._model
        )
        own = Settings().changed(UNTUNED) if is_given else settings
        own = own.changed({"reuse_tree": False, "proposals": own.proposals or 1.0})
        own = own.changed(ONE_STEP if settings.max_failure < 1 else {})
        values = [NetworkValue(self._problem, model, guide) for _ in range(threads)]
        size = settings.memory_mb * 2**20 // _NETWORK_SHARE
        self._guide, self._learned = guide, Solver(values, model, own, size, self._learned)
        return self._learned
