"""An experiment's true worlds. A parameter with a range is drawn anew for each episode."""

import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..model.actuator import steps_of
from ..model.problem import Problem
from ..problems import load_problem
from ..settings.options import UNSET, unknown_name
from ..settings.schema import LATENESS
from .world import World


class Range(NamedTuple):
    """It is stored as a mapping, which no parameter's value can be."""

    low: Any
    high: Any


def checked_world(
    planned: Problem, model: Mapping[str, Any], world: Mapping[str, Any]
) -> dict[str, Any]:
    """As an experiment stores it. Bad input raises a ValueError."""
    ranges = {name: value for name, value in world.items() if isinstance(value, Range)}
    ends = [{**world, **{name: each[end] for name, each in ranges.items()}} for end in (0, 1)]
    low = _checked(planned, model, ends[0])
    high = _checked(planned, model, ends[1]) if ranges else low
    for name in ranges:
        if name not in planned.options | LATENESS:
            raise unknown_name("parameter", name, planned.options | LATENESS)
        if type(low[name]) not in (int, float) or not low[name] < high[name]:
            raise ValueError(f"A range of {name} needs two numbers, the lower one first.")
    return low | {name: {"low": low[name], "high": high[name]} for name in ranges}


def _checked(
    planned: Problem, model: Mapping[str, Any], world: Mapping[str, Any]
) -> dict[str, Any]:
    values, lateness = _split_lateness(planned, world)
    for name, seconds in lateness.items():
        steps_of(name, seconds, planned.step_seconds)
    return as_read(load_problem(planned.name, **{**model, **values}), values) | lateness


def as_read(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """The values as the problem read them, so that `1` and `1.0` are the same experiment."""
    values = problem.parameters._asdict()
    given = {
        k: v for k, v in given.items() if not (k in values and isinstance(v, str) and v == UNSET)
    }
    return {name: np.asarray(values.get(name, value)).tolist() for name, value in given.items()}


def _split_lateness(problem: Problem, world: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
    """The world's parameters of the problem, and how late its robot is."""
    late = {
        n: LATENESS[n].parse(n, world[n]) for n in world if n in LATENESS.keys() - problem.options
    }
    return {name: value for name, value in world.items() if name not in late}, late


def ranges_of(world: Mapping[str, Any]) -> dict[str, Range]:
    return {name: Range(**each) for name, each in world.items() if isinstance(each, dict)}


def drawn_values(world: Mapping[str, Any], seed: int, episode: int) -> dict[str, Any]:
    """Uniformly. Each name has a stream of its own, which other ranges leave alone."""
    values = {}
    for name, (low, high) in ranges_of(world).items():
        rng = np.random.default_rng([seed, episode, zlib.crc32(name.encode())])
        is_whole = isinstance(low, int)
        values[name] = int(rng.integers(low, high + 1)) if is_whole else rng.uniform(low, high)
    return values


class Worlds:
    def __init__(
        self, planned: Problem, model: Mapping[str, Any], world: Mapping[str, Any], seed: int
    ) -> None:
        self._world, self._seed = world, seed
        fixed = {name: value for name, value in world.items() if name not in ranges_of(world)}
        self.fixed_values, self._lateness = _split_lateness(planned, fixed)
        self.truth = load_problem(planned.name, **{**model, **self.fixed_values})

    def of(self, episode: int, settings: Mapping[str, Any]) -> World:
        """Unless the world is said to differ, it is as late as the planner takes it to be."""
        drawn, late = _split_lateness(self.truth, drawn_values(self._world, self._seed, episode))
        if drawn:
            self.truth.set_parameters(**drawn)
        believed = {name: value for name, value in settings.items() if name in LATENESS}
        return World(self.truth, self._seed, episode, **believed | self._lateness | late)
