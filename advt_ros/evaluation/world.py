"""The true world of one episode, which the planner never sees."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..jit.calls import FAILURE, RUNNING
from ..jit.compiler import Floats
from ..model.actuator import Actuator
from ..model.problem import Problem
from ..planner.record import StepRecord


class LateRobot:
    """It turns commands into what is executed. The arguments are seconds."""

    def __init__(
        self,
        problem: Problem,
        period: float,
        seed: int,
        command_delay: float = 0.0,
        command_lag: float = 0.0,
        command_jitter: float = 0.0,
    ) -> None:
        longest = command_delay + command_jitter
        self._actuator = Actuator.at_rest(problem).timed(longest, command_lag, period)
        shortest = min(max(command_delay - command_jitter, 0.0) / period, self._actuator.delay)
        self._delays = shortest, self._actuator.delay
        self._rng = np.random.default_rng([seed, 0x1A7E])

    def execute(self, command: Floats) -> Floats:
        if not self._actuator.is_late:
            return command
        self._actuator = self._actuator.after(command)
        return self._actuator.executed(self._rng.uniform(*self._delays, size=1).round(9))[0]


class World:
    """A seed and an episode's number fix its start and its noise, whichever solver acts."""

    def __init__(
        self, problem: Problem, seed: int, episode: int, period: float = 0.0, **lateness: float
    ) -> None:
        self._robot = LateRobot(problem, period or problem.step_seconds, episode, **lateness)
        self.executed: Floats = problem.safe_action
        self._problem = problem
        self._rng = np.random.default_rng([seed, episode])
        self.state = problem.initial_state(self._rng)
        self.observation: Floats = np.empty(0)  # of the last step, like the reward
        self.reward = 0.0
        self.steps = 0
        self.discounted_return = 0.0
        self.outcome = "running"  # then success, failure or timeout

    @property
    def is_over(self) -> bool:
        return self.outcome != "running"

    def step(self, action: ArrayLike) -> Floats:
        """Send the command, and return the observation."""
        problem = self._problem
        self.executed = action = self._robot.execute(problem.action_space.vector(action))
        self.state, observation, reward, outcome = problem.transition(self.state, action, self._rng)
        self.discounted_return += problem.discount**self.steps * reward
        self.observation, self.reward, self.steps = observation, reward, self.steps + 1
        if outcome != RUNNING:
            self.outcome = "failure" if outcome == FAILURE else "success"
        elif self.steps == problem.max_steps:
            self.outcome = "timeout"
        return observation

    def told(self, record: StepRecord) -> StepRecord:
        """With what only the world knows."""
        reward, ending = self.reward if self.steps else math.nan, self.report() * self.is_over
        seen = self.observation if self.steps else None
        return replace(
            record,
            step=self.steps,
            state=self.state,
            observation=seen,
            reward=reward,
            ending=ending,
        )

    def report(self) -> str:
        return (
            f"{self.outcome} after {self.steps} steps, "
            f"discounted return {self.discounted_return:.2f}"
        )
