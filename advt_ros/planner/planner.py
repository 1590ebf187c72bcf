"""The planner as users see it: a belief and a search behind plan, update and reset."""

from typing import Any

from numpy.typing import ArrayLike

from ..jit.compiler import Floats
from ..model.problem import Problem
from ..settings.schema import Settings
from .agent import Agent
from .decision import Decision


class Planner:
    """Chooses actions for a problem. Keywords override the preset's settings.

    If the problem has no heuristic, the planner first trains in it, unless the cache has the
    result. One thread at a time may use it; only `stop` may be called from another.
    """

    def __init__(self, problem: Problem, preset: str = "default", **settings: Any) -> None:
        if not isinstance(problem, Problem):
            raise TypeError(f"Planner needs a Problem, as from load_problem, not {problem!r}.")
        self._agent = Agent(problem, preset, **settings)

    @property
    def problem(self) -> Problem:
        return self._agent.problem

    @property
    def settings(self) -> Settings:
        return self._agent.settings

    @property
    def particles(self) -> Floats:
        """The belief: equally likely states, one to a row. Read-only."""
        return self._agent.particles

    @property
    def effective_sample_size(self) -> float:
        """How many particles the last update's weights were worth, before resampling."""
        return self._agent.belief.effective_size

    @property
    def recoveries(self) -> int:
        """Updates since the last reset that left a reading out, or gave the belief up."""
        return self._agent.belief.recoveries

    @property
    def log_evidence(self) -> float:
        """The log probability of all observations since the last reset, except for outliers."""
        return self._agent.belief.log_evidence

    def plan(
        self,
        seconds: float | None = None,
        simulations: int | None = None,
        *,
        cpu_time: bool = False,
    ) -> Decision:
        """Search until the first of the given budgets is spent; with none, for 0.1 s.

        A number of simulations repeats exactly for a seed. With `cpu_time`, seconds count each
        thread's own CPU time. Another call before `update` goes on with the same tree.
        """
        self._agent.resume()
        return self._agent.plan(seconds, simulations, cpu_time=cpu_time)

    def plan_ahead(self, action: ArrayLike, seconds: float) -> int:
        """Search for the next decision while `action` is being executed, before its `update`.

        It may be called again to go on. Returns the number of simulations.
        """
        self._agent.resume()
        return self._agent.plan_ahead(action, seconds)

    def update(self, action: ArrayLike, observation: ArrayLike) -> None:
        """Take in the command that was sent, and what was observed after it.

        NaN marks a missing reading. Bad input raises a ValueError and changes nothing.
        """
        self._agent.update(action, observation)

    def reset(self, particles: ArrayLike | None = None, *, seed: int | None = None) -> None:
        """Start anew from the problem's prior, or from these states, one to a row."""
        self._agent.reset(particles, seed=seed)

    def configure(self, **settings: Any) -> None:
        """Change settings between steps, all or none. The belief stays, and the tree goes."""
        self._agent.configure(**settings)

    def stop(self) -> None:
        """Make a running `plan` return its best action so far."""
        self._agent.stop()
