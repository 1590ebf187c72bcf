"""The parameters that are fitted, and the scales on which they are searched."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..jit.compiler import Floats
from ..model.actuator import MOST_STEPS
from ..model.problem import Problem
from ..settings.options import unknown_name
from ..settings.parameter_files import MODEL_PREFIX

DELAYS = "command_delay", "command_lag"
_LONGEST_DELAY, _DECADES = 2.0, 6  # seconds; and to each side of a positive parameter's start


class Unknown(NamedTuple):
    """A positive one is searched by its logarithm, which is its `position`."""

    parameter: str  # as a parameter file has it
    entry: int | None  # in a list of numbers
    start: float
    low: float
    high: float
    unit: float  # a telling change of its position
    is_positive: bool = False

    @property
    def name(self) -> str:
        return self.parameter + ("" if self.entry is None else f"[{self.entry}]")

    def position(self, value: float) -> float:
        return math.log(value) if self.is_positive else value

    def value(self, position: float) -> float:
        return min(max(math.exp(position) if self.is_positive else position, self.low), self.high)

    def scan(self, position: float) -> Floats:
        """Positions near and far, among which to look for the likelihood's main peak."""
        if self.parameter in DELAYS:
            return np.linspace(0, 1, 14) ** 2 * self.high
        steps = np.array(
            [0.15, 0.5, 1.2, 2.5, 5, 9] if self.is_positive else [0.1, 0.3, 1, 3, 10, 100]
        )
        around = position + self.unit * np.concatenate([steps, -steps])
        return np.unique(around.clip(self.position(self.low), self.position(self.high)))


def unknowns_of(
    names: Sequence[str], problem: Problem, parameters: Mapping[str, Any], period: float
) -> list[Unknown]:
    found: list[Unknown] = []
    for given in names:
        if given in DELAYS:
            longest = min(max(_LONGEST_DELAY, 5 * period), MOST_STEPS * period)
            found.append(Unknown(given, None, float(parameters.get(given, 0)), 0, longest, period))
        else:
            found += _of_the_model(given, problem)
    return list({each.name: each for each in found}.values())


def _of_the_model(given: str, problem: Problem) -> list[Unknown]:
    match = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", given.removeprefix(MODEL_PREFIX))
    assert match
    if (name := match[1]) not in problem.options:
        known = [MODEL_PREFIX + each for each in problem.options]
        raise unknown_name("parameter", given, [*known, *DELAYS])
    option, value = problem.options[name], getattr(problem.parameters, name)
    if not isinstance(value, float | tuple):
        raise ValueError(
            f"{given} cannot be fitted, since it is {option.expectation}. A real number needs a "
            "default such as 1.0, and not 1."
        )
    entries = dict(enumerate(value)) if isinstance(value, tuple) else {None: value}
    if match[2] and int(match[2]) not in entries:
        raise ValueError(f"{MODEL_PREFIX}{name} has no entry {match[2]}.")
    found = []
    for index, start in entries.items():
        # One that has no bounds and starts above 0 is most likely a gain or a standard deviation.
        if start > 0 and (option.low >= 0 or option.low == -math.inf):
            low, high = (
                max(start / 10**_DECADES, option.low),
                min(start * 10**_DECADES, option.high),
            )
            found.append(Unknown(MODEL_PREFIX + name, index, start, low, high, 1.0, True))
        else:
            unit = min(abs(start) or 1.0, (option.high - option.low) / 4)
            found.append(Unknown(MODEL_PREFIX + name, index, start, option.low, option.high, unit))
    return [each for each in found if not match[2] or each.entry == int(match[2])]


def parameters_at(unknowns: Sequence[Unknown], positions: Any, problem: Problem) -> dict[str, Any]:
    """As a parameter file has them. A list keeps its entries that are not fitted."""
    values: dict[str, Any] = {}
    for each, position in zip(unknowns, positions, strict=True):
        value = float(each.value(position))
        if each.entry is None:
            values[each.parameter] = value
        else:
            own = getattr(problem.parameters, each.parameter.removeprefix(MODEL_PREFIX))
            values.setdefault(each.parameter, list(own))[each.entry] = value
    return values
