"""A search with one kind of value beyond it. Each thread has a tree and a value function."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor, wait

import numpy as np

from ..jit.calls import Model, SearchInput
from ..jit.clock import Limit
from ..jit.compiler import Floats
from ..model.problem import code_of
from ..search.driver import PolicySearch, Search
from ..search.penalty import Penalty
from ..settings.schema import Settings
from ..value.protocol import ValueFunction


class Solver:
    def __init__(
        self,
        values: Sequence[ValueFunction],
        model: Model,
        settings: Settings,
        size: int,
        predecessor: "Solver | None",
    ) -> None:
        """Its trees take `size` bytes in all: its predecessor's, where they fit."""
        kind = PolicySearch if settings.solver == "lceopt" else Search
        old = [*(predecessor.searches if predecessor else ()), *[None] * len(values)]
        self.values, self._active = values, len(values)
        self.searches: list[Search] = [
            kind(value.problem, model, settings, size // len(values), tree, value.belief_size)
            for value, tree in zip(values, old, strict=False)
        ]
        self.searches[0].warm_up()  # on no data, so that no later step waits for the compiler

    @property
    def model_steps(self) -> int:
        """Of the first thread, in the running or the last search."""
        return int(self.searches[0].work.tally["steps"][0]) + self.values[0].model_steps

    def begin(self, model: Model, belief: Floats, rng: np.random.Generator, threads: int) -> None:
        self._active = min(threads, len(self.searches))
        for search, value in zip(self.searches[:threads], self.values, strict=False):
            search.begin(value.begin(model, belief, rng), rng)

    def penalise(self, penalty: Penalty) -> None:
        for search in self.searches:
            search.work = search.work._replace(penalty=penalty)

    def commit(
        self, model: Model, belief: Floats, rng: np.random.Generator, action: Floats
    ) -> bool:
        """Search on below this action alone, whose subtree has a branch for each observation."""
        able = [search.can_commit_to(action) for search in self.searches]
        order = sorted(range(len(able)), key=lambda index: not able[index])
        self.searches = [self.searches[i] for i in order]
        self.values = [self.values[i] for i in order]
        self._active = sum(able)
        for search in self.searches[: self._active]:
            search.begin(
                SearchInput(model, search.work.kernels, belief), rng, search.edge_for(action)
            )
        return any(able)

    def run(self, limit: Limit, pool: Executor | None) -> int:
        """Run the first search in this thread and the others beside it; count the simulations."""
        allowance = limit.deadline - time.clock_gettime(limit.clock)

        def grow(index: int) -> int:
            search, value = self.searches[index], self.values[index]
            own = limit._replace(turns=(limit.turns + index) // self._active)
            if index and limit.clock == time.CLOCK_THREAD_CPUTIME_ID:
                own = own._replace(deadline=time.clock_gettime(limit.clock) + allowance)
            value.improve(own)
            done = search.run(own)
            if search.fault:
                raise code_of(value.problem).fault(value.fault() or search.fault)
            return done

        helpers = [pool.submit(grow, i) for i in range(1, self._active)] if pool else []
        try:
            return grow(0) + sum(helper.result() for helper in helpers)
        except BaseException:
            was_stopped, limit.stop[0] = limit.stop[0], True
            wait(helpers)
            limit.stop[0] = was_stopped
            raise

    def best(self) -> tuple[Search, int]:
        """The best root edge of any tree, and that tree."""
        choices = [(search.choice(), search) for search in self.searches[: self._active]]
        (_, edge), search = max(choices, key=lambda pair: pair[0])
        return search, edge

    def advance_values(self) -> None:
        for value in self.values:
            value.advance()

    def forget(self) -> None:
        for search in self.searches:
            search.forget()

    def reset(self) -> None:
        """No episode may depend on the one before."""
        for search, value in zip(self.searches, self.values, strict=True):
            search.work.tally[0] = 0
            value.reset()
