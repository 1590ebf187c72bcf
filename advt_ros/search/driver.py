"""The Python side of the search: it owns the memory and calls the compiled parts."""

import math
import time

import numpy as np
from numpy.typing import NDArray

from ..model.calls import Model
from ..model.jit import Floats
from ..model.problem import Problem
from ..model.random import make_rng
from ..settings import Settings
from . import anytime, root
from .geometry import make_geometry
from .rules import ADVT, make_rules
from .tree import NONE, ROOT, Records, Tree, allocate, clear, pool
from .voronoi import make_cell
from .workspace import FAULTS, MOVE, TALLY, Workspace

# Python handles Ctrl-C only between compiled calls.
_LONGEST_CALL = 0.2


class Search:
    """One tree, which one thread grows."""

    def __init__(
        self, problem: Problem, model: Model, settings: Settings, predecessor: "Search | None"
    ) -> None:
        """It takes over its predecessor's memory where that fits, which is far quicker."""
        self._problem = problem
        states, observations = len(problem.state_space), len(problem.observation_space)
        geometry = make_geometry(problem.action_space)
        is_discrete = problem.observation_space.is_discrete
        # Under a lookahead, a step of the tree is not a real one.
        reuses_tree = settings.reuse_tree and is_discrete and problem._lookahead is None
        self._size: int = settings.memory_mb * 2**20 // settings.threads // (1 + reuses_tree)
        shape = (len(geometry.axes), *((0, 0) if is_discrete else (states, observations)))

        self.tree: Tree
        self._spare: Tree | None
        if predecessor and (predecessor._size, predecessor.reuses_tree) == (
            self._size,
            reuses_tree,
        ):
            self.tree, self._spare = predecessor.tree, predecessor._spare
        else:
            self.tree = allocate(self._size, *shape)
            self._spare = allocate(self._size, *shape) if reuses_tree else None
        self.work = Workspace(
            model=model,
            rules=make_rules(settings),
            geometry=geometry,
            belief=np.empty((0, states)),
            rng=pool(1, np.uint64),
            noise=pool(1, np.uint64),
            scenarios=np.uint64(0),
            committed=NONE,
            states=pool((settings.max_depth + 3, states), np.float64),
            action=pool(len(problem.action_space), np.float64),
            observation=pool(observations, np.float64),
            point=pool(len(geometry.axes), np.float32),
            path=pool(settings.max_depth + 1, MOVE),
            cell=make_cell(len(geometry.axes), settings.boundary_samples),
            tally=pool(1, TALLY),
        )
        self.forget()

    def warm_up(self) -> None:
        work, tree = self.work, self.tree
        self.run(0, time.CLOCK_MONOTONIC, 0.0, np.zeros(1, dtype=np.bool_))
        self.describe_branch(self.choice()[1])
        root.move_root(tree, self.edge_for(work.action), work.observation, tree)
        root.loosen_root(tree)

    def forget(self) -> None:
        clear(self.tree)

    @property
    def reuses_tree(self) -> bool:
        return self._spare is not None

    def edge_for(self, action: Floats) -> int:
        return root.find_action(self.tree, self.work.geometry, action, self.work.point)

    def can_commit_to(self, action: Floats) -> bool:
        is_ranked = self.tree.nodes[ROOT]["slots"] > 0
        return self.reuses_tree and is_ranked and self.edge_for(action) != NONE

    def prepare(
        self, model: Model, belief: Floats, rng: np.random.Generator, committed: int = NONE
    ) -> None:
        """Set what the next runs start from."""
        self.work.rng[0], self.work.noise[0], scenarios = make_rng(rng)[:3]
        self.work = self.work._replace(
            model=model, belief=belief, scenarios=np.uint64(scenarios), committed=committed
        )

    def run(self, count: int, clock: int, deadline: float, stop: NDArray[np.bool_]) -> int:
        """Simulate until one of the limits is reached, and return how often."""
        tally = self.work.tally
        tally[0] = 0
        try:
            while True:
                pause = min(deadline, time.clock_gettime(clock) + _LONGEST_CALL)
                anytime.run(self.tree, self.work, count, clock, pause, stop)
                if fault := tally["fault"][0]:
                    raise self._problem._fault(FAULTS[fault - 1])
                done = int(tally["simulations"][0])
                if done == count or stop[0] or pause == deadline:
                    return done
        finally:
            if tally["fault"][0]:  # The broken simulation may have left an untried edge behind.
                self.forget()

    def choice(self) -> tuple[float, int]:
        """The best root edge's score, by which trees compare, and that edge."""
        return root.choose(self.tree, self.work.rules.caution * self.work.rules.exploration)

    def describe_root(self) -> tuple[Floats, Records]:
        node = self.tree.nodes[ROOT]
        first = int(node["first_slot"])
        return self._describe(self.tree.slot_edges[first : first + int(node["edges"])])

    def describe_branch(self, edge_id: int) -> tuple[Floats, Records]:
        ids = np.empty(len(self.work.path), dtype=np.uint32)
        return self._describe(ids[: root.follow_branch(self.tree, edge_id, ids)])

    def _describe(self, ids: NDArray[np.uint32]) -> tuple[Floats, Records]:
        actions, rows = (
            np.empty((len(ids), len(self.work.action))),
            np.empty(len(ids), root.CANDIDATE),
        )
        root.describe(self.tree, self.work.geometry, ids, actions, rows)
        if self.work.rules.solver != ADVT:
            rows["split_from"] = -1
        return actions, rows

    def advance(self, action: Floats, observation: Floats) -> None:
        """Move the root past a real step, and free the rest of the tree."""
        if self._spare is None or math.isnan(observation.sum()):
            self.forget()
            return
        clear(self._spare)
        root.move_root(self.tree, self.edge_for(action), observation, self._spare)
        self.tree, self._spare = self._spare, self.tree

    def loosen(self) -> None:
        root.loosen_root(self.tree)
