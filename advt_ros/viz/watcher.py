"""The live view of steps that are played or read in this process."""

import math
import time
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ..jit.compiler import Floats
from ..logs.log import Changed, Event, Item
from ..messages.adapters import BELIEF
from ..model.problem import Problem
from ..planner.record import StepRecord
from ..planner.slots import own_slots
from ..settings.parameter_files import split_model
from .history import History
from .server import Server


class Watcher:
    def __init__(self, server: Server, problem: Problem) -> None:
        self._problem, self._history = problem, History()
        self._followed = problem.parameters
        self._step_as_the_search()
        server.start(problem, self._history)

    def add(self, record: StepRecord, source: Problem | None = None) -> None:
        """The scene follows the `source`'s parameters, such as its map."""
        if source and source.parameters is not self._followed:
            self._followed = source.parameters
            self._problem.set_parameters(**source.parameters._asdict())
            self._step_as_the_search()
        self._history.add(record)

    def show_recorded(self, items: Iterable[Item]) -> None:
        problem = self._problem
        particles: Floats = np.empty((0, len(problem.state_space)))
        for item in items:
            if isinstance(item, StepRecord):
                particles = item.particles
                self.add(item)
            with suppress(ValueError):  # The planner has refused it too.
                if isinstance(item, Changed):
                    model = split_model(item.parameters)[0].items()
                    problem.set_parameters(**{k: v for k, v in model if k in problem.options})
                elif isinstance(item, Event):
                    changes = item.adapter.read(item.message, particles)
                    problem.set_parameters(**{k: v for k, v in changes.items() if k != BELIEF})
        self._step_as_the_search()

    def linger(self) -> None:
        self._history.heard = math.inf
        print("The view stays open until Ctrl-C.", flush=True)
        try:
            while True:
                time.sleep(60)
        except KeyboardInterrupt:
            print()

    def _step_as_the_search(self) -> None:
        if slots := own_slots(self._problem):
            self._problem.set_parameters(period=slots.search_seconds(self._problem.parameters))
