"""The simulator's `gif`: its true states, joined with what the planner tells of each step."""

from functools import partial
from typing import Any

import numpy as np

from ...drawing.animation import Animation
from ...evaluation.world import World
from ...jit.compiler import Floats
from ...model.problem import Problem
from ...msg import Belief, Candidates
from ...planner.record import StepRecord, root_from
from ..common import RELIABLE


class Gif:
    """Of the first episode. The drawing waits until `save`, so that it delays no step."""

    def __init__(self, node: Any, problem: Problem, path: str) -> None:
        self._animation, self._path = Animation(problem, path), path
        self._states: list[tuple[int, Floats, str]] = []  # with the planner's step, and a remark
        self.report = ""
        self._beliefs: dict[int, Any] = {}
        self._candidates: dict[int, Any] = {}
        self._is_saved = False
        for kind, topic, store in (
            (Belief, "belief", self._beliefs),
            (Candidates, "candidates", self._candidates),
        ):
            node.create_subscription(kind, topic, partial(self._keep, store), RELIABLE)

    def add(self, world: World) -> None:
        self._states.append((world.steps, world.state, ""))
        self.report = world.report()

    def add_moment(self, state: Floats, remark: str) -> None:
        """For a simulator that does not count the planner's steps: it gets the newest."""
        self._states.append((next(reversed(self._candidates), -1), state, remark))

    def save(self) -> None:
        self._is_saved = True
        for step, state, remark in self._states[:-1]:
            belief, found = self._beliefs.get(step), self._candidates.get(step)
            if belief and found:
                particles = np.reshape(belief.particles, (-1, len(belief.names)))
                root = root_from(found.actions, found)
                self._animation.add(StepRecord(0, step, particles, root, state, status=remark))
        if self._states:
            self._animation.save(self._states[-1][1], self.report)
            print(f"Wrote {self._path}.", flush=True)

    def _keep(self, store: dict[int, Any], message: Any) -> None:
        if message.episode == 0 and not self._is_saved:
            store[message.step] = message
