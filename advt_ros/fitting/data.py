"""Logs as arrays, with each late reading at its own step."""

import array
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..control.history import History
from ..control.jobs import Step
from ..jit.compiler import Floats
from ..logs.csv_file import Start
from ..logs.log import Item
from ..model.actuator import MOST_STEPS
from ..model.problem import Problem
from ..planner.slots import own_slots


class Data(NamedTuple):
    """One row for each step. A few numbers a step are all that is kept of a log."""

    commands: Floats
    measured: Floats  # of the action as executed; NaN where that is not known
    readings: Floats
    starts: list[int]  # the first row of each episode
    extra: Any = None  # what a problem's own estimator has made of the steps

    @property
    def episodes(self) -> list[slice]:
        ends = [*self.starts[1:], len(self.commands)]
        return [slice(*pair) for pair in zip(self.starts, ends, strict=True) if pair[0] < pair[1]]

    @property
    def has_readings(self) -> Any:
        return ~(np.isnan(self.readings).all(axis=1) & np.isnan(self.measured).all(axis=1))


def collect(items: Iterable[Item], problem: Problem) -> Data:
    numbers, starts, size = array.array("d"), [], len(problem.action_space)
    slots, unknown, rows = own_slots(problem), np.full(size, np.nan), 0
    calibration = slots and slots.calibration()
    for item in _made_good(_settled(items)):
        if isinstance(item, Start):
            starts.append(rows)
            continue
        for part in (
            item.command,
            unknown if item.measured is None else item.measured,
            item.observation,
        ):
            numbers.extend(part.tolist())
        if calibration:
            calibration.add(
                rows, rows in starts[-1:], item.action, item.details, problem.parameters
            )
        rows += 1
    table = np.reshape(numbers, (rows, 2 * size + len(problem.observation_space)))
    commands, measured, readings = map(np.ascontiguousarray, np.hsplit(table, [size, 2 * size]))
    data = Data(commands, measured, readings, starts, calibration and calibration.result())
    if not data.has_readings.any():
        raise ValueError("The logs hold no reading that the problem could use.")
    return data


def _made_good(items: Iterable[Start | Step]) -> Iterator[Start | Step]:
    """Guessed motions and the one that corrects them share their sum evenly."""
    held: list[Step] = []
    for item in items:
        if isinstance(item, Step) and item.measured is not None and len(held) < MOST_STEPS:
            held.append(item)
            if not item.is_assumed:
                mean = (
                    np.mean([each.action for each in held], axis=0) if held[1:] else item.measured
                )
                yield from (each._replace(measured=mean) for each in held)
                held = []
        else:
            yield from (*(each._replace(measured=None) for each in held), item)
            held = []


def _settled(items: Iterable[Item]) -> Iterator[Start | Step]:
    history = History()
    for item in items:
        if isinstance(item, Start):
            yield from (entry.step for entry in history.settle(0))
            yield item
        elif isinstance(item, Step):
            history.add(item, frozenset())
            yield from (entry.step for entry in history.settle(MOST_STEPS))
    yield from (entry.step for entry in history.settle(0))
