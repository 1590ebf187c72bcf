"""The Python side of the search: it owns the memory and calls the compiled parts."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..jit.calls import NO_KERNELS, Model, SearchInput
from ..jit.clock import NO_TURNS, Limit, spend
from ..jit.compiler import Floats
from ..jit.memory import Records, pool
from ..jit.random import make_rng
from ..model.problem import Problem, horizon_of
from ..model.spaces import Continuous
from ..settings.schema import AUTO, Settings
from . import anytime, lceopt, root
from .geometry import make_geometry
from .penalty import Penalty
from .rules import ADVT, make_rules
from .tree import NONE, ROOT, Tree, allocate, clear
from .voronoi import make_cell
from .workspace import FAULTS, MOVE, TALLY, Workspace

_KEPT_BASELINES = 2048


class Search:
    """One tree, which one thread grows."""

    keeps_subtrees = True

    def __init__(
        self,
        problem: Problem,
        model: Model,
        settings: Settings,
        size: int,
        predecessor: "Search | None",
        belief_size: int = 0,
    ) -> None:
        """It takes `size` bytes: its predecessor's where they fit, which is far quicker.

        Unless `belief_size` is 0, each state is a belief of that size, observed as one number.
        """
        states = belief_size or len(problem.state_space)
        observations = 1 if belief_size else len(problem.observation_space)
        is_discrete = bool(belief_size) or problem.observation_space.is_discrete
        geometry = make_geometry(problem.action_space, is_unitless=settings.refinement == AUTO)
        rules = make_rules(settings, horizon_of(problem), geometry, problem.observation_space)
        reuses_tree = settings.reuse_tree and self.keeps_subtrees and is_discrete
        self.size: int = size // (1 + reuses_tree)
        shape = (len(geometry.axes), *((0, 0) if is_discrete else (states, observations)))

        self.tree: Tree
        self.spare: Tree | None
        if predecessor and (predecessor.size, predecessor.reuses_tree) == (
            self.size,
            reuses_tree,
        ):
            self.tree, self.spare = predecessor.tree, predecessor.spare
        else:
            self.tree = allocate(self.size, *shape)
            self.spare = allocate(self.size, *shape) if reuses_tree else None
        self.work = Workspace(
            model=model,
            kernels=NO_KERNELS,
            penalty=Penalty(0.0, 0, model, np.empty((0, 0))),
            rules=rules,
            geometry=geometry,
            belief=np.empty((0, states)),
            rng=pool(1, np.uint64),
            noise=pool(1, np.uint64),
            scenario=pool(1, np.uint64),
            scenarios=np.uint64(0),
            committed=NONE,
            expected=0,
            baselines=pool(_KEPT_BASELINES, np.float64),
            states=pool((rules.max_depth + 4, states), np.float64),
            action=pool(len(problem.action_space), np.float64),
            rollout_action=pool(len(problem.action_space), np.float64),
            observation=pool(observations, np.float64),
            point=pool(len(geometry.axes), np.float32),
            path=pool(rules.max_depth + 1, MOVE),
            cell=make_cell(len(geometry.axes), settings.boundary_samples),
            tally=pool(1, TALLY),
        )
        self.forget()

    def warm_up(self) -> None:
        work, tree = self.work, self.tree
        self.run(NO_TURNS)
        self.describe_branch(self.choice()[1])
        root.move_root(tree, self.edge_for(work.action), work.observation, tree)
        root.loosen_root(tree)

    def forget(self) -> None:
        clear(self.tree)

    @property
    def reuses_tree(self) -> bool:
        return self.spare is not None

    def edge_for(self, action: Floats) -> int:
        return root.find_action(self.tree, self.work.geometry, action, self.work.point)

    def can_commit_to(self, action: Floats) -> bool:
        is_ranked = self.tree.nodes[ROOT]["slots"] > 0
        return self.reuses_tree and is_ranked and self.edge_for(action) != NONE

    def begin(self, given: SearchInput, rng: np.random.Generator, committed: int = NONE) -> None:
        """Set what the next runs start from."""
        self.work.rng[0], self.work.noise[0], scenarios = make_rng(rng)[:3]
        self.work = self.work._replace(
            model=given.model,
            kernels=given.kernels,
            belief=given.states,
            scenarios=np.uint64(scenarios),
            committed=committed,
            expected=int(self.work.tally["simulations"][0]),
        )

    def run(self, limit: Limit) -> int:
        """Simulate until the limit is reached, and return how often."""
        self.work.tally[0], self.work.baselines[:] = 0, math.nan
        try:
            done = spend(limit, self._simulate)
        finally:
            if self.fault:
                self.forget()  # The broken simulation may have left an untried edge behind.
        return done

    @property
    def fault(self) -> str:
        """The problem's function that has failed in the last run, if one has."""
        return ("", *FAULTS)[self.work.tally["fault"][0]]

    def _simulate(self, limit: Limit) -> int:
        return anytime.run(self.tree, self.work, limit)

    def choice(self) -> tuple[float, int]:
        """The best root edge's score, by which trees compare, and that edge."""
        return root.choose(self.tree, self.work.rules)

    def describe_root(self) -> tuple[Floats, Records]:
        node = self.tree.nodes[ROOT]
        ids = self.tree.slot_edges[node["first_slot"] :][: node["edges"]]
        return self._describe(ids, node["baseline"])

    def describe_branch(self, edge_id: int) -> tuple[Floats, Records]:
        ids, baselines = np.empty(len(self.work.path), np.uint32), np.empty(len(self.work.path))
        length = root.follow_branch(self.tree, edge_id, ids, baselines)
        return self._describe(ids[:length], baselines[:length])

    def _describe(self, ids: NDArray[np.uint32], baselines: ArrayLike) -> tuple[Floats, Records]:
        actions, rows = (
            np.empty((len(ids), len(self.work.action))),
            np.empty(len(ids), root.CANDIDATE),
        )
        root.describe(self.tree, self.work.geometry, ids, actions, rows)
        rows["value"] += baselines  # from which advantages count
        if self.work.rules.solver != ADVT:
            rows["split_from"] = -1
        return actions, rows

    def advance(self, action: Floats, observation: Floats) -> None:
        """Move the root past a real step, and free the rest of the tree."""
        if self.spare is None or math.isnan(observation.sum()):
            self.forget()
            return
        clear(self.spare)
        root.move_root(self.tree, self.edge_for(action), observation, self.spare)
        self.tree, self.spare = self.spare, self.tree

    def loosen(self) -> None:
        root.loosen_root(self.tree)


class PolicySearch(Search):
    """LCEOPT. Its tree is one policy, so the root has a single action."""

    keeps_subtrees = False

    def __init__(self, problem: Problem, *others: Any) -> None:
        is_real = all(isinstance(axis, Continuous) for axis in problem.action_space.axes)
        if not (is_real and problem.observation_space.is_discrete):
            raise ValueError(
                "The solver lceopt needs continuous action axes and discrete observation axes, "
                f"and {problem.name} has others."
            )
        super().__init__(problem, *others)
        self._population = lceopt.make_population(self.tree)

    def _simulate(self, limit: Limit) -> int:
        if self.tree.nodes[ROOT]["visits"] == 0:
            self._population.round[0] = 0
        return lceopt.run(self.tree, self.work, self._population, limit)

    def choice(self) -> tuple[float, int]:
        edge_id = int(self.tree.nodes[ROOT]["first_edge"])
        return float(self.tree.edges[edge_id]["value"]), edge_id

    def describe_root(self) -> tuple[Floats, Records]:
        return self._describe(np.array([self.choice()[1]], dtype=np.uint32), 0.0)

    def loosen(self) -> None:
        self.forget()
