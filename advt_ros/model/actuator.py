"""How a robot follows its commands: after a dead time, and with a first-order lag."""

import math
from typing import NamedTuple

import numpy as np

from ..jit.compiler import Floats
from .particle_sets import real_axes
from .problem import Problem
from .spaces import Space

MOST_STEPS = 100  # of any delay, and of the history that is kept


def steps_of(name: str, seconds: float, period: float) -> float:
    if (steps := round(seconds / period, 9)) > MOST_STEPS:
        raise ValueError(
            f"{name} is {seconds:g} s, but the history holds at most {MOST_STEPS} steps, "
            f"which at a period of {period:g} s is {MOST_STEPS * period:g} s."
        )
    return steps


class Actuator(NamedTuple):
    """Times are in steps. A real axis mixes the commands that share a step."""

    space: Space
    delay: float
    lag: float
    means: Floats  # [step, axis]: what it would have executed with no dead time, newest first
    output: Floats  # where that had got to at the end of the newest step

    @classmethod
    def at_rest(cls, problem: Problem) -> "Actuator":
        return cls(problem.action_space, 0.0, 0.0, problem.safe_action[None], problem.safe_action)

    def timed(self, delay: float, lag: float, period: float) -> "Actuator":
        """The same commands under way, with these seconds."""
        steps = steps_of("command_delay", delay, period), steps_of("command_lag", lag, period)
        return self._replace(delay=steps[0], lag=steps[1])

    @property
    def is_late(self) -> bool:
        return self.delay + self.lag > 0

    def after(self, command: Floats) -> "Actuator":
        """Once this command has been in force for a step."""
        mean = output = command = self.space.wrapped(command, self.output)
        if self.lag:
            gap, left = (self.output - command) * real_axes(self.space), math.exp(-1 / self.lag)
            mean, output = command + gap * self.lag * (1 - left), command + gap * left
        means = np.vstack([mean, self.means[: math.ceil(self.delay)]])
        return self._replace(means=means, output=output)

    def executed(self, delays: Floats | None = None) -> Floats:
        """In the newest step. Given other delays than its own, it gives one row for each."""
        if delays is None:
            return self.executed(np.array([self.delay]))[0]
        return self._mean(self.means, delays, delays % 1)

    def executed_series(self, commands: Floats) -> Floats:
        """In each step, if these commands come one after another to a robot at rest."""
        means, follower = np.vstack([self.means[:1], commands]), self._replace(delay=0.0)
        for index, command in enumerate(commands if self.lag else ()):
            follower = follower.after(command)
            means[1 + index] = follower.means[0]
        ages = np.arange(len(commands))[::-1] + self.delay
        return self._mean(means[::-1], ages, np.full(len(ages), self.delay % 1))

    def pending(self) -> list[tuple[Floats, float]]:
        """What it will execute before a new command takes hold, and for what share of a step.

        A lag counts as so much more dead time, which is how far a steady motion carries on.
        """
        length = round(self.delay + self.lag, 9)
        spans = np.arange(math.ceil(length))
        shares = np.minimum(length - spans, 1.0)
        held = math.ceil(self.lag)
        rows = np.vstack([np.tile(self.output, (held, 1)), self.means])
        ends = np.maximum(held + self.delay - spans - shares, 0.0).round(9)
        older = np.maximum(ends % 1 + shares - 1, 0.0) / shares
        return list(zip(self._mean(rows, ends, older), shares.tolist(), strict=True))

    def _mean(self, rows: Floats, ages: Floats, older: Floats) -> Floats:
        """Of spans that end so many steps ago, and of which these shares lie in the step before."""
        new, old = (rows.take(ages.astype(int) + i, axis=0, mode="clip") for i in (0, 1))
        shares = np.where(real_axes(self.space), older[:, None], older[:, None] > 0.5)
        return np.clip(
            self.space.wrapped(new + shares * (old - new)), self.space.low, self.space.high
        )
