"""The limit within an episode: the search's penalty, and the check of the action that it chose."""

import logging
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..jit.calls import Model
from ..jit.compiler import Floats
from ..jit.memory import Records
from ..jit.random import make_rng
from ..model.problem import Problem, code_of
from ..model.scale import value_spread
from ..search.penalty import Penalty, measure
from .forecast import Forecast
from .multiplier import SPREAD, Multiplier

logger = logging.getLogger("advt_ros.risk")

_WORTH = 0.2  # A first guess at what the whole limit is worth, in spreads of the problem's values.
# Samples in each simulation. A search over beliefs affords this many steps of a model of one axis.
_STATE_SAMPLES, _BELIEF_SAMPLES, _AXIS_STEPS = 8, 64, 6000
_CHECK_SAMPLES, _SAMPLES_IN_PYTHON = (1000, 20_000), 50
_ALTERNATIVES = 16


class Calibration(NamedTuple):
    multiplier: Multiplier
    forecast: Forecast


class Chances(NamedTuple):
    """Of one action's own step."""

    failure: float
    running: float


def first_log_penalty(problem: Problem, limit: float) -> float:
    spread = value_spread(problem, 3) if code_of(problem).is_interpreted else value_spread(problem)
    return math.log(_WORTH * spread / limit)


def samples_for(problem: Problem, limit: float, is_of_beliefs: bool) -> int:
    """A search takes any risk that its samples miss, and may do so in every step."""
    axes = len(problem.state_space) + len(problem.action_space) + len(problem.observation_space)
    affordable = max(min(20 / limit, _AXIS_STEPS / axes), _BELIEF_SAMPLES)
    return int(affordable) if is_of_beliefs else _STATE_SAMPLES


def alternatives(problem: Problem, actions: Floats, rows: Records) -> Iterator[Floats]:
    """The root's best, then ever sparser ones of the worse, and the safe action."""
    ranks = np.unique(np.geomspace(1, len(rows), _ALTERNATIVES).round().astype(int)) - 1
    yield from actions[np.argsort(-rows["value"])[ranks]]
    yield problem.safe_action.copy()


class FailureLimit:
    """With a calibration the limit holds over episodes, some of which risk more than others.

    Without one that keeps it, and once the penalty fades, no episode may risk more than the limit.
    """

    def __init__(self, problem: Problem, limit: float, calibration: Calibration | None) -> None:
        self.limit, self.calibration, self._problem = limit, calibration, problem
        suffices = calibration and calibration.multiplier.failure <= limit
        self._calibrated_for = code_of(problem).parameters if suffices else None
        self._log = calibration.multiplier.log if calibration else first_log_penalty(problem, limit)
        is_slow = code_of(problem).is_interpreted
        self._samples = _SAMPLES_IN_PYTHON if is_slow else int(np.clip(20 / limit, *_CHECK_SAMPLES))
        self._after = np.empty(len(problem.state_space))
        self._steps, self._spent, self._has_warned = 0, 0.0, False
        self.offset = 0.0  # of this episode's log penalty
        self.last = Chances(0.0, 1.0)  # of the action that was chosen last

    def begin_episode(self, rng: np.random.Generator) -> None:
        self._steps, self._spent, self._has_warned = 0, 0.0, False
        self.offset = rng.uniform(-SPREAD, SPREAD)

    def begin_task(self, rng: np.random.Generator) -> None:
        """A new task has a limit of its own, even if the belief goes on."""
        if self._steps:
            self.begin_episode(rng)

    def advance(self, rng: np.random.Generator) -> None:
        self._steps, self._spent = self._steps + 1, self._spent + self.last.failure
        if self._steps >= self._problem.max_steps:
            self.begin_episode(rng)

    def penalty(self, model: Model, belief: Floats, is_of_beliefs: bool) -> Penalty:
        """It fades over the second half of `max_steps`, so that waiting cannot win for ever."""
        fading = min(2 * (1 - self._steps / self._problem.max_steps), 1.0) ** 2
        scarcity = self.limit / max(self._allowance, self.limit / 100)
        weight = math.exp(self._log + self.offset) * fading * scarcity
        return Penalty(weight, samples_for(self._problem, self.limit, is_of_beliefs), model, belief)

    def choose(
        self, actions: Iterable[Floats], searched: Penalty, rng: np.random.Generator
    ) -> tuple[Floats, float, bool]:
        """From actions in order of merit: one, its chance of failure, and whether that will do."""
        penalty, noise = searched._replace(samples=self._samples), make_rng(rng)
        tried: list[tuple[Floats, Chances]] = []
        for action in actions:
            tried.append((action, Chances(*measure(penalty, action, noise.copy(), self._after))))
            if is_possible := tried[-1][1].failure <= self._allowance:
                break
        if is_possible:
            action, self.last = tried[0 if self._is_calibrated else -1]
        else:
            action, self.last = min(tried, key=lambda each: each[1].failure)
        if self.calibration:
            later = self.calibration.forecast.at(penalty.belief)
        else:
            later = max(self._allowance - self.last.failure, 0.0)
        chance = self.last.failure + self.last.running * later
        is_beyond = bool(self.calibration and self.calibration.multiplier.failure > self.limit)
        keeps = is_possible and not (is_beyond and chance > self.limit)
        if not keeps and not self._has_warned:
            self._has_warned = True
            logger.warning(cannot_keep(self.limit, chance))
        return action, chance, keeps

    @property
    def _is_calibrated(self) -> bool:
        is_early = 2 * self._steps <= self._problem.max_steps
        return is_early and self._calibrated_for is code_of(self._problem).parameters

    @property
    def _allowance(self) -> float:
        return self.limit if self._is_calibrated else max(self.limit - self._spent, 0.0)


def cannot_keep(limit: float, chance: float) -> str:
    return (
        f"No action keeps max_failure at {100 * limit:g} %. The planner takes the safest, "
        f"which fails with a chance of {100 * chance:.3g} %."
    )
