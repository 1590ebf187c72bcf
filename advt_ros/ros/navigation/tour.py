"""The goals of one action, set one after another."""

import math
from collections.abc import Generator
from functools import partial
from typing import Any

import numpy as np

from ... import Problem
from ...control.health import Health
from ...messages.conventions import planar
from ...navigation.geometry import spot
from ...navigation.navigator import Navigator
from ...navigation.planning.goals import GoalError
from ...navigation.planning.trip import ARRIVED
from ..common import now
from ..wiring.events import Events, FrameError
from .events import goal_changes

# Nav2's codes: those of its planner and its controller, which its navigator passes on.
NONE, NO_PROGRESS, TIMED_OUT, UNKNOWN, TF_ERROR, NO_WAY = 0, 105, 107, 200, 202, 208
_CODES = {"no map": NO_WAY, "off the map": 204, "occupied": 206, "no way": NO_WAY}
_PASSING = 0.5  # metres from a pose on the way, at which the next one takes over


class Failure(Exception):
    """Of one goal. `is_final` ends a tour that would otherwise go on to the next."""

    def __init__(self, code: int, text: str, is_final: bool = False) -> None:
        super().__init__(text)
        self.code, self.is_final = code, is_final


def code_of(error: BaseException) -> int:
    if isinstance(error, GoalError):
        return _CODES[error.kind]
    return TF_ERROR if isinstance(error, FrameError) else UNKNOWN


class Tour:
    """`visit` is a generator, which the caller advances several times a second."""

    def __init__(
        self, problem: Problem, navigator: Navigator, events: Events, health: Health, node: Any
    ) -> None:
        self._problem, self._navigator, self._events = problem, navigator, events
        self._health, self._node = health, node
        self.goal: Any = None  # the problem's own object for it, once it is set
        self.recoveries = 0

    def visit(self, pose: Any, only_passes: bool = False) -> Generator[None, None, None]:
        request = self._events.request(partial(goal_changes, self._problem), pose)
        while not request.done():
            yield
        if error := request.exception():
            raise Failure(code_of(error), str(error))
        yield from self.follow(request.result().goal, only_passes)

    def follow(self, goal: Any, only_passes: bool = False) -> Generator[None, None, None]:
        """One that the problem has already."""
        self.goal, before, sound_at = goal, self.recoveries, now(self._node)
        while True:
            yield
            p, trip, fix = self._problem.parameters, self._navigator.trip, self._navigator.known.fix
            if p.goal is not self.goal:
                raise Failure(NONE, "Another goal has taken its place.", is_final=True)
            if not p.way.size:
                raise Failure(NO_WAY, "cancel_goal or a new map has dropped the goal.", True)
            sound_at = sound_at if self._health.fault else now(self._node)
            if 0 < p.patience < now(self._node) - sound_at:
                raise Failure(TIMED_OUT, self._health.fault, is_final=True)
            if trip is None or trip.goal is not self.goal:
                continue
            self.recoveries = before + trip.recoveries
            is_near = fix.is_sure and math.dist(fix.pose[:2], self.goal[:2]) < _PASSING
            if trip.outcome == ARRIVED or (only_passes and is_near):
                return
            if trip.outcome:
                raise Failure(NO_PROGRESS if trip.way else NO_WAY, trip.reason)

    def metres_left(self, poses: list[Any]) -> float:
        """Along the way to the first of them, and as the crow flies to the others."""
        way = self._navigator.path(self._problem.parameters)
        stops = [spot(planar(each.pose)) for each in poses] if self.goal else []
        return float(abs(np.diff([spot(self._navigator.known.fix.pose), *way, *stops])).sum())
