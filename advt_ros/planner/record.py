"""One step as the planner saw it: the same for the live view, the animations and the bags."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..model.spaces import Space
from ..search.root import CANDIDATE
from .agent import Agent
from .decision import Decision, Root, root_of

MOST_PARTICLES = 500


class Figures(NamedTuple):
    """How the planner is doing."""

    expected_return: float = math.nan
    simulations: float = math.nan
    latency_ms: float = math.nan
    surprise: float = math.nan
    failure_chance: float = math.nan


@dataclass(frozen=True, eq=False)
class StepRecord:
    episode: int
    step: int
    particles: Floats
    root: Root | None = None  # There is none without a search.
    state: Floats | None = None  # Only a simulator knows it.
    figures: Figures = field(default_factory=Figures)
    status: str = ""
    action: Floats | None = None  # as sent
    observation: Floats | None = None  # the newest readings
    reward: float = math.nan  # of the step that has led here
    ending: str = ""  # at the end of an episode, its outcome and its return
    is_new_belief: bool = False
    extras: Any = ()  # shapes beside the problem's scene
    space: Space | None = None  # of the states, for its periodic axes

    @classmethod
    def of(
        cls,
        planner: Agent,
        decision: Decision,
        episode: int,
        step: int,
        latency: float,
        surprise: float,
    ) -> "StepRecord":
        particles, searched = planner.particles, decision.simulations or math.nan
        return cls(
            episode,
            step,
            particles[:: -(-len(particles) // MOST_PARTICLES)].copy(),
            root_of(decision),
            figures=Figures(
                decision.value, searched, 1000 * latency, surprise, decision.failure_chance
            ),
            status=decision.status,
            action=decision.action,
            observation=planner.belief.readings,
            space=planner.problem.state_space,
        )

    @classmethod
    def from_message(cls, m: Any, states: Space) -> "StepRecord":
        """From a Step of ROS or of a bag."""
        if len(m.particles) % len(states):
            raise ValueError(f"The recorded states do not have the {len(states)} axes of this one.")
        state, action, observation = (
            np.array(each) if len(each) else None
            for each in (m.true_state, m.action, m.observation)
        )
        root = root_from(m.candidates, m) if len(m.visits) else None
        figures = Figures(*(getattr(m, name) for name in Figures._fields))
        particles = np.reshape(m.particles, (-1, len(states)))
        told = m.status, action, observation, m.reward, m.ending, m.is_new_belief
        return cls(m.episode, m.step, particles, root, state, figures, *told, space=states)

    def as_fields(self) -> dict[str, Any]:
        """Those of a Step, but for its header."""
        nothing = np.empty(0)
        root = self.root or Root(nothing, np.empty(0, CANDIDATE), nothing)
        vectors = {"true_state": self.state, "action": self.action, "observation": self.observation}
        same = "episode", "step", "status", "reward", "ending", "is_new_belief"
        return (
            {name: getattr(self, name) for name in same}
            | {name: float(value) for name, value in self.figures._asdict().items()}
            | {name: nothing if each is None else each for name, each in vectors.items()}
            | {"particles": self.particles.ravel(), "candidates": root.actions.ravel()}
            | lists_of(root)
        )

    @cached_property
    def summary(self) -> Floats:
        """[row, axis]: the belief's 5th percentile, mean and 95th percentile, and the truth."""
        particles = self.space.unwrapped(self.particles) if self.space else self.particles
        mean, (low, high) = particles.mean(axis=0), np.percentile(particles, [5, 95], axis=0)
        truth = np.full_like(low, math.nan) if self.state is None else self.state
        return np.array([low, mean, high, self.space.wrapped(truth, mean) if self.space else truth])

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in (self.particles, *(self.root or ())))


def lists_of(root: Root) -> dict[str, Any]:
    """As the messages Step and Candidates have them, beside the actions."""
    return {
        "visits": root.rows["visits"].astype("Q"),
        "values": root.rows["value"].astype("d"),
        "cell_sizes": root.rows["cell_size"].astype("d"),
        "split_from": np.maximum(root.rows["split_from"], -1).astype("i"),
        "best_branch": root.branch.ravel(),
    }


def root_from(actions: Any, lists: Any) -> Root:
    columns = lists.visits, lists.values, lists.cell_sizes, lists.split_from
    rows = np.asarray(np.rec.fromarrays(columns, dtype=CANDIDATE))
    actions = np.reshape(actions, (len(rows), -1))
    return Root(actions, rows, np.reshape(lists.best_branch, (-1, actions.shape[1])))
