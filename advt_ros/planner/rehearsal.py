"""Episodes of the whole planner in its own model, which find the penalty for `max_failure`."""

import hashlib
import io
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ..jit import cache
from ..jit.calls import FAILURE, RUNNING
from ..jit.compiler import Floats
from ..jit.locks import locked
from ..learning.preparation import THREADS
from ..model.problem import Problem
from ..risk.forecast import Forecast, moments_of
from ..risk.limit import Calibration, FailureLimit, first_log_penalty
from ..risk.multiplier import FEWEST_EPISODES, SPREAD, Multiplier, find_multiplier
from ..settings.schema import Settings
from .preparation import Say, cache_file
from .slots import Slots, own_slots
from .validation import quietly

_STATE_SIMULATIONS, _BELIEF_SIMULATIONS = 2000, 150  # a few milliseconds of either
_OF_NO_ACCOUNT = {"seed": 0, "threads": 1, "memory_mb": 16}


def check_limit(problem: Problem, settings: Settings) -> None:
    if settings.max_failure < 1 and (own_slots(problem) or Slots(problem)).has_local_model:
        raise ValueError(
            f"{problem.name} searches in a local model, which cannot tell a whole episode's chance "
            "of failure, so it takes no max_failure."
        )


def calibrate(
    problem: Problem, settings: Settings, make_agent: Callable[..., Any], identity: Any, say: Say
) -> Calibration | None:
    """From the cache, or within `prepare_seconds`. `identity` is all else that it depends on."""
    settings, limit = settings.changed(_OF_NO_ACCOUNT), settings.max_failure
    about = repr((settings, identity, cache.source_digest(make_agent.__module__)))
    path = cache_file(problem, settings.prepare_seconds, limit)
    name = f"penalties/{hashlib.sha256((path.name + about).encode()).hexdigest()[:24]}"
    # Planners that start together rehearse once. The agents may take the network's own lock.
    with locked(path.with_suffix(".penalty"), waits=True):
        if (data := cache.load(name)) is None:
            say(f"Finding the penalty for max_failure, for up to {settings.prepare_seconds:g} s.")
            agents = [make_agent(settings) for _ in range(THREADS)]
            multiplier, rows = _Rehearsal(agents, settings.prepare_seconds).run(limit)
            np.savez(file := io.BytesIO(), multiplier=multiplier, rows=rows)
            cache.store(name, data := file.getvalue())
    stored = np.load(io.BytesIO(data), allow_pickle=False)
    log, failure, error, episodes = stored["multiplier"].tolist()
    multiplier = Multiplier(log, failure, error, int(episodes))
    say(_verdict(multiplier, limit))
    return Calibration(multiplier, Forecast.of(stored["rows"])) if _counts(multiplier) else None


class _Rehearsal:
    def __init__(self, agents: list[Any], seconds: float) -> None:
        self._agents, self._seconds = agents, [seconds] * len(agents)  # of CPU time, that are left
        self._problem: Problem = agents[0].problem
        self._rows: list[tuple[float, Floats]] = []  # of each episode, by its log penalty
        self._played, self._is_stopped = 0, False

    def run(self, limit: float) -> tuple[Multiplier, Floats]:
        nothing = np.empty((0, 2 * len(self._problem.state_space) + 1))
        trial = Calibration(Multiplier(0.0, 0.0, 0.0, 0), Forecast.of(nothing))
        for agent in self._agents:
            agent.limit = FailureLimit(agent.problem, limit, trial)
        with ThreadPoolExecutor(len(self._agents)) as pool:
            try:
                start = first_log_penalty(self._problem, limit)
                found = find_multiplier(partial(self._play_all, pool), start, limit)
            finally:
                self._is_stopped = True
        near = [rows for log, rows in self._rows if abs(log - found.log) <= 1.5 * SPREAD]
        return found, np.vstack([nothing, *near])

    def _play_all(self, pool: ThreadPoolExecutor, logs: Floats) -> list[float]:
        numbered, count = list(enumerate(logs.tolist(), self._played)), len(self._agents)
        self._played += len(logs)
        parts = [
            *pool.map(self._play_some, range(count), [numbered[i::count] for i in range(count)])
        ]
        risks: list[float] = []
        for index, log in enumerate(logs.tolist()):
            if not (episode := parts[index % count][index // count]):
                break
            risks.append(episode[0])
            self._rows.append((log, episode[1]))
        return risks

    def _play_some(self, thread: int, numbered: list[tuple[int, float]]) -> list[Any]:
        deadline = time.thread_time() + self._seconds[thread]
        with quietly():
            episodes = [self._play(self._agents[thread], *each, deadline) for each in numbered]
        self._seconds[thread] = deadline - time.thread_time()
        return episodes

    def _play(
        self, agent: Any, number: int, log: float, deadline: float
    ) -> tuple[float, Floats] | None:
        """Its risk is the sum of each step's chance of failure, which is steadier than its end."""
        problem, world = self._problem, np.random.default_rng([number, 0x715C])
        agent.reset(seed=number)
        agent.limit.offset, state = log, problem.initial_state(world)
        moments, risks = [], []
        for _ in range(problem.max_steps):
            if self._is_stopped or time.thread_time() > deadline:
                return None
            count = _BELIEF_SIMULATIONS if agent.uses_network else _STATE_SIMULATIONS
            command = agent.plan(simulations=count).action
            executed = agent.executed(command, None)
            again = problem.transition(state, executed, world)[3]
            state, observation, _, outcome = problem.transition(state, executed, world)
            moments.append(moments_of(agent.particles))
            # A failure that the belief has ruled out counts in full, unless it was mere bad luck.
            risks.append(agent.limit.last.failure or float(outcome == again == FAILURE))
            if outcome != RUNNING:
                break
            agent.update(command, observation)
        later = np.cumsum(risks[::-1])[::-1]
        return float(later[0]), np.column_stack([np.array(moments)[:-1], later[1:]])


def _counts(multiplier: Multiplier) -> bool:
    return multiplier.episodes >= FEWEST_EPISODES


def _verdict(found: Multiplier, limit: float) -> str:
    if not _counts(found):
        return (
            f"There was time for only {found.episodes} episodes, so each episode keeps max_failure "
            "by itself, which is more careful than need be. Raise prepare_seconds."
        )
    rate = f"{100 * found.failure:.2f} ± {200 * found.error:.2f} %"
    missed = " That is the least that it has found: max_failure cannot be kept."
    return (
        f"With a penalty of {math.exp(found.log):.3g} on failure it fails {rate} of the time, "
        f"by {found.episodes} episodes in the model.{missed * (found.failure > limit)}"
    )
