"""Fitted value iteration in rounds: actors collect experience, and the network is fitted to it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..jit.clock import NO_TURNS, Limit
from ..jit.memory import Floats32, Records
from ..model.problem import Problem
from ..value.guide import Guide
from ..value.policy_head import make_bins
from ..value.randomisation import draw_values
from .actor import TRAINING, Actor, Experience, pack
from .demonstrations import Demonstrations, blank_guide, demonstrate
from .dual_ascent import DualAscent
from .gradients import descend, make_optimiser, make_samples

RATE, LAST_RATE = 4e-3, 0.03  # The rate falls to this share of itself at the end.
_ACTORS, _BELIEFS = 6, 48  # The latter is for each of them, in a round.
_BATCH, _REPLAYS = 128, 6
_PASSES_TO_FIT = 4  # Fitting a sample takes as long as valuing so many beliefs.
_FEWEST_REPLAYED, _REPLAYED_SHARE, _REPLAY_BYTES = 2000, 0.1, 2**26
_FIRST_SUCCESSES = 200
_AVERAGING = 0.08  # for each batch
_ON_A_PATH = 0.6  # of the collections have a demonstration's own values of the varied parameters

# It runs tasks that take a limit, in any order or side by side, and gives their results in order.
Run = Callable[[list[Callable[[Limit], Any]]], Iterable[Any]]


class Round(NamedTuple):
    beliefs: int  # that were trained
    tests: Records  # of actor.TEST_RESULT
    steps: int  # of the model
    passes: int  # through the network


class Learner:
    """It changes the guide's network. A seed fixes all that it does, however the tasks are run."""

    def __init__(
        self,
        problem: Problem,
        guide: Guide,
        shown: Demonstrations,
        seed: int,
        max_failure: float = 1.0,
    ) -> None:
        self._problem, self._guide, self._shown = problem, guide, shown
        self._rng = np.random.default_rng(seed)
        self._paths = pack(problem, shown.paths, shown.detours)
        seeds = self._rng.integers(2**63, size=_ACTORS).tolist()
        self._actors = [Actor(problem, guide, _BELIEFS, each) for each in seeds]
        self._optimiser = make_optimiser(guide.network, make_bins(problem.action_space))
        inputs = len(guide.features_for(problem).indices)
        self._replay = make_samples(
            _REPLAY_BYTES // (8 * inputs), inputs, len(problem.action_space)
        )
        self.beliefs = self._replayed = self._successes = 0
        self.ascent = DualAscent(max_failure, guide.network.unit)

    def adopt(self, weights: Floats32) -> None:
        """Go on from other weights, such as the mean of several learners'."""
        self._optimiser.network.weights[:] += weights - self._optimiser.average
        self._optimiser.average[:] = self._guide.network.weights[:] = weights

    def round(self, run: Run, rate: float) -> Round:
        """The fit is a round behind, so that no task waits for another."""
        # Old values are out of date, so the replay reaches further back only as learning settles.
        capacity = len(self._replay.values)
        batches = (_REPLAYS * self.beliefs - self._replayed) // _BATCH
        recent = max(int(_REPLAYED_SHARE * self.beliefs), _FEWEST_REPLAYED)
        ages = self._rng.integers(min(recent, self.beliefs or 1, capacity), size=(batches, _BATCH))
        rows = (self.beliefs - 1 - ages) % capacity
        self._replayed += rows.size

        def fit(_: Limit) -> None:
            descend(self._optimiser, self._replay, rows, rate, _AVERAGING)

        _, *found = run([fit, *(partial(self._collect, actor) for actor in self._actors)])
        self._guide.network.weights[:], before = self._optimiser.average, self.beliefs
        for each in found:
            places = (self.beliefs + np.arange(len(each.samples.values))) % capacity
            for name, column in each.samples._asdict().items():
                getattr(self._replay, name)[places] = column
            self.beliefs += len(places)
        tests = np.concatenate([each.tests for each in found])
        self._successes += int(tests["succeeds"].sum())
        # Before the network can succeed, a rising penalty would only teach it to stand still.
        if self._successes >= _FIRST_SUCCESSES or not self._shown.successes:
            self.ascent.observe(tests["risk"])
        passes = sum(each.beliefs for each in found) + _PASSES_TO_FIT * rows.size
        return Round(self.beliefs - before, tests, sum(each.steps for each in found), passes)

    def _collect(self, actor: Actor, limit: Limit) -> Experience:
        """Under domain randomisation it sets the problem's parameters, so tasks must take turns."""
        problem, paths, shown = self._problem, self._paths, self._shown
        if randomisation := self._guide.randomisation:
            path = shown.paths[self._rng.integers(len(shown.paths))]
            is_on_it = self._rng.random() < _ON_A_PATH
            problem.set_parameters(
                **path.values if is_on_it else draw_values(problem, randomisation, self._rng)
            )
            paths = pack(problem, [path] * is_on_it, shown.detours)
        return actor.collect(paths, TRAINING, limit, self.ascent.penalty, self.ascent.samples)


def estimate_return(tests: Records) -> tuple[float, float]:
    """The mean of the tests, by the steadier of two estimates, and its 95 % error."""
    returns = min(tests["plain"], tests["steady"], key=np.std)
    return float(returns.mean()), float(2 * returns.std() / np.sqrt(max(len(returns) - 1, 1)))


def load_code(problem: Problem) -> None:
    """So that compiling does not count as training."""
    shown = demonstrate(problem, {}, Demonstrations([], []), 0, NO_TURNS)
    guide = blank_guide(problem, {}, shown, np.random.default_rng(0))
    Learner(problem, guide, shown, 0).round(lambda tasks: [task(NO_TURNS) for task in tasks], 0.0)
