"""A plain model's network: from the cache, or trained now, or anew while the robot goes on."""

import hashlib
import logging
import os
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..jit.cache import cache_root, source_digest
from ..jit.locks import locked
from ..jit.sources import Sources
from ..learning.preparation import THREADS, Budget, train
from ..model.problem import Problem, code_of, snapshot_of
from ..risk.limit import samples_for
from ..settings.schema import Settings
from ..value.fingerprint import values_of
from ..value.guide import Guide
from ..value.guide_file import read_guide, write_guide
from ..value.learned import NetworkValue
from .slots import Slots, own_slots
from .validation import compare

logger = logging.getLogger("advt_ros.preparation")

_SETTLING_SECONDS = 0.5  # Parameters that change more often than this are not prepared for.
_MOST_CACHED = 200

Say = Callable[[str], None]
Flag = NDArray[np.bool_]


def say_on_stderr(text: str) -> None:
    print(f"advt: {text}", file=sys.stderr, flush=True)


def needs_preparation(problem: Problem, settings: Settings) -> bool:
    """Not where the user has chosen another way to plan, nor for a model that is slow in Python."""
    code = code_of(problem)
    if not (code.is_learned(settings.heuristic) and settings.solver == "advt"):
        return False
    code.model("rollout", code.parameters, 1.0, problem.max_steps)  # It compiles, or does not.
    is_local = (own_slots(problem) or Slots(problem)).has_local_model
    return settings.prepare_seconds > 0 and not is_local and not code.is_interpreted


def prepare(
    problem: Problem, seconds: float, max_failure: float, say: Say, stop: Flag | None = None
) -> Guide:
    """With a `stop`, it keeps to one core. The guide's record says whether it helps."""
    problem = snapshot_of(problem)
    path = cache_file(problem, seconds, max_failure)
    with locked(path, waits=True):  # Planners that start together train once.
        with suppress(ValueError):
            guide = read_guide(str(path), problem)
            with suppress(OSError):
                path.touch()
            return guide
        say(f"Preparing for {problem.name} for up to {seconds:g} s. A later start will not wait.")
        flag = np.zeros(1, dtype=np.bool_) if stop is None else stop
        with ThreadPoolExecutor(THREADS) if stop is None else nullcontext() as pool:
            budget = Budget(problem, seconds, pool, flag)
            try:
                samples = samples_for(problem, max_failure, is_of_beliefs=True)
                guide, penalty = train(problem, budget, say, 0, max_failure, samples)
                returns = compare(problem, guide, budget, max_failure, penalty)
                guide.record.unguided, guide.record.guided = returns
            except BaseException:
                flag[0] = True
                raise
        if not flag[0]:
            say(_verdict(guide, budget))
            _store(guide, path)
        return guide


class Preparation:
    """It keeps the network in step with the problem's parameters."""

    def __init__(self, problem: Problem, prepared: Guide | None, say: Say) -> None:
        self.seconds = 0.0  # none, as long as it is 0
        self._max_failure: float | None = None
        self._problem, self._say, self._guide = problem, say, prepared
        self._parameters = code_of(problem).parameters
        self._values = values_of(problem.parameters) if prepared else None
        self._prepared_for: float | None = None  # the seconds, unless the network was given
        self._pending: Future[Guide] | None = None
        self.cancel: Callable[[], object] = lambda: None

    def follow(self, seconds: float, max_failure: float) -> bool:
        """Returns whether that is another limit, for which it must train anew."""
        self.seconds = seconds
        is_new, self._max_failure = self._max_failure not in (None, max_failure), max_failure
        if is_new:
            self._values = None
        return is_new

    def guide(self, waits: bool, may_change: bool = True) -> Guide | None:
        """The network for the present parameters, if it is ready and helps."""
        if not self.seconds:
            return None
        if self._is_outdated():
            self.cancel()
            self._guide, self._pending, self._prepared_for = None, None, self.seconds
            if not waits:
                self._start()
        if waits and not self._guide and not self._pending:
            self._guide = prepare(self._problem, self.seconds, self._max_failure or 1.0, self._say)
        elif self._pending and (waits or (may_change and self._pending.done())):
            pending, self._pending = self._pending, None
            if error := pending.exception():
                logger.warning(f"The planner could not prepare for the changed model: {error}")
            else:
                self._guide = pending.result()
        return self._guide if self._guide and self._guide.record.is_of_use else None

    @property
    def latest(self) -> Guide | None:
        """Even one that is set aside, so that no other agent trains it again."""
        return self._guide

    def _is_outdated(self) -> bool:
        parameters, values = code_of(self._problem).parameters, self._values
        if parameters is not self._parameters or values is None:
            self._parameters, self._values = parameters, values_of(parameters.values)
        return values != self._values or self._prepared_for not in (None, self.seconds)

    def _start(self) -> None:
        stop, self._pending = np.zeros(1, dtype=np.bool_), Future()
        cancelled, problem = threading.Event(), snapshot_of(self._problem)
        task = partial(prepare, problem, self.seconds, self._max_failure or 1.0, self._say, stop)
        arguments = task, problem, cancelled, self._pending
        threading.Thread(None, _prepare_later, "advt_preparation", arguments, daemon=True).start()
        self.cancel = weakref.finalize(self, _cancel, stop, cancelled)


def _prepare_later(
    task: Callable[[], Guide], problem: Problem, cancelled: threading.Event, result: Future[Guide]
) -> None:
    try:
        if not cancelled.wait(_SETTLING_SECONDS):
            guide, code = task(), code_of(problem)
            model = code.model("rollout", code.parameters, 1.0, problem.max_steps)
            NetworkValue(problem, model, guide)  # Its code is loaded here, and not in a cycle.
            result.set_result(guide)
    except Exception as error:  # The model is the user's code.
        result.set_exception(error)


def _cancel(stop: Flag, cancelled: threading.Event) -> None:
    stop[0] = True
    cancelled.set()


def _verdict(guide: Guide, budget: Budget) -> str:
    record = guide.record
    verdict = "It does not help, and is set aside" if not record.is_of_use else "It is used"
    if record.guided:
        returns = np.mean(record.guided), np.mean(record.unguided)
        verdict = (
            "Returns are {:.3g} with the network and {:.3g} without. ".format(*returns) + verdict
        )
    cut = " The clock cut it short, so only the cache repeats it." * budget.is_cut_by_the_clock
    return f"Prepared in {budget.seconds:.1f} s. {verdict}.{cut}"


def cache_file(problem: Problem, seconds: float, max_failure: float) -> Path:
    """By the code that runs, and not by its source text, which may have been edited since."""
    code = [Sources(function).fingerprint for function in code_of(problem).functions.values()]
    values = values_of(problem.parameters), [v for v in problem.parameters if np.ndim(v) < 2]
    spaces = [
        s.axes for s in (problem.state_space, problem.action_space, problem.observation_space)
    ]
    task = problem.discount, problem.max_steps, problem.safe_action.tolist(), float(seconds)
    identity = repr((code, values, spaces, task, max_failure, source_digest(__name__)))
    name = f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.npz"
    try:
        return cache_root() / "networks" / name
    except OSError:  # Storing it will fail too, and say so.
        return Path(os.devnull, name)


def _store(guide: Guide, path: Path) -> None:
    try:
        write_guide(guide, path)
        newest_first = sorted(path.parent.glob("*.npz"), key=lambda file: -file.stat().st_mtime)
        for old in newest_first[_MOST_CACHED:]:
            old.unlink(missing_ok=True)
    except OSError as error:
        logger.warning(f"The network cannot be cached, so each start trains anew: {error}.")
