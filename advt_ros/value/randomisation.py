"""Ranges of a problem's parameters, all of which one guide serves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..jit.compiler import Floats
from ..model.problem import Problem
from ..settings.options import unknown_name

Randomisation = Mapping[
    str, tuple[list[float], list[float]]
]  # the low and the high end, by parameter


def make_randomisation(problem: Problem, ends: Mapping[str, tuple[Any, Any]]) -> Randomisation:
    randomisation = {}
    for name in sorted(ends):
        if (option := problem.options.get(name)) is None:
            raise unknown_name("problem parameter", name, problem.options)
        if isinstance(option.default, bool | np.ndarray):
            raise ValueError(f"Only numbers and lists of them can vary, and {name} is neither.")
        low, high = (np.array(option.parse(name, end), float, ndmin=1) for end in ends[name])
        if np.any(low > high) or np.all(low == high):
            raise ValueError(f"The range of {name} must run from a lower value to a higher one.")
        randomisation[name] = low.tolist(), high.tolist()
    return randomisation


def size_of(randomisation: Randomisation) -> int:
    return sum(len(low) for low, _ in randomisation.values())


def draw_values(
    problem: Problem, randomisation: Randomisation, rng: np.random.Generator
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, (low, high) in randomisation.items():
        if isinstance(default := problem.options[name].default, tuple):
            values[name] = tuple(rng.uniform(low, high))
        elif isinstance(default, int):
            values[name] = rng.integers(int(low[0]), int(high[0]) + 1)
        else:
            values[name] = rng.uniform(low[0], high[0])
    return values


def places_in(randomisation: Randomisation, parameters: Any) -> dict[str, Floats]:
    """Where each number stands in its range: -1 at the low end and 1 at the high one."""
    places = {}
    for name, (low, high) in randomisation.items():
        twice = 2 * np.array(getattr(parameters, name), ndmin=1) - low - np.array(high)
        places[name] = twice / np.maximum(np.subtract(high, low), 1e-12)
    return places
