"""Where episodes run: in local processes, or on a Dask cluster."""

import asyncio
import ctypes
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, TypeVar

from ..extras import require
from ..planner.agent import Prepared
from .experiment import Experiment, Result, run_episode

logger = logging.getLogger("advt_ros.workers")
Outcome = TypeVar("Outcome")

_CONNECT_SECONDS, _PATROL_SECONDS, _STAFFING_SECONDS = 15, 2, 20
_PR_SET_PDEATHSIG = 1
_SILENCE = (OSError, TimeoutError, asyncio.TimeoutError, AttributeError)  # of a scheduler
_DYING = "A worker process has died, as it does when memory runs out or the model crashes it."
_RESUMING = "What has finished is kept in the file of --out, and the same command resumes from it."


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def workers(processes: int, scheduler: str | None = None) -> Iterator[Executor]:
    if scheduler:
        distributed = require("distributed", extra="cluster")
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise ValueError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
        with client:
            yield _Cluster(client, distributed)
        return
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS":  # A worker stands for one core.
        os.environ.setdefault(name, "1")
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_prepare_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()  # An episode can take minutes, and nobody wants its result now.
            raise


class _Cluster(Executor):
    def __init__(self, client: Any, distributed: Any) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs whole tracebacks.
        self._client, self._executor = client, client.get_executor(pure=False)
        self._killed, self._staffed_at = distributed.KilledWorker, time.monotonic()
        self._patrolled_at = self._staffed_at

    def submit(self, function: Any, /, *arguments: Any, **keywords: Any) -> Future[Any]:
        return self._executor.submit(function, *arguments, **keywords)

    def share(self, value: Any) -> Any:
        """As a task, which the scheduler can run again if its worker is lost."""
        return self._client.submit(pickle.loads, pickle.dumps(value), pure=False)

    def staff(self) -> int:
        """How many tasks can run at once. It raises if the scheduler does not answer."""
        if self._client.status != "running":
            raise OSError
        threads = self._client.sync(
            self._client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS
        )
        return int(sum(threads.values()))

    def trouble(self, error: BaseException | None) -> str:
        """Why no result will come, or nothing."""
        if isinstance(error, self._killed):
            return _DYING
        try:
            staff = self.staff()
        except _SILENCE:
            return "The Dask scheduler has gone away."
        if staff or time.monotonic() - self._patrolled_at > 2 * _PATROL_SECONDS:  # Results came.
            self._staffed_at = time.monotonic()
        self._patrolled_at = time.monotonic()
        if staff:
            return ""
        if time.monotonic() - self._staffed_at > _STAFFING_SECONDS:
            return f"The Dask scheduler has had no worker for {_STAFFING_SECONDS} s."
        _say_once("The Dask scheduler has no worker. Start one with `dask worker ADDRESS`.")
        return ""


@cache
def _say_once(text: str) -> None:
    logger.warning(text)


def capacity(executor: Executor, processes: int) -> int:
    """How many tasks keep these workers busy now. A cluster's may come and go."""
    if isinstance(executor, _Cluster):
        with suppress(*_SILENCE):
            return max(executor.staff(), 1)
    return processes


def run_episodes(
    executor: Executor, experiment: Experiment, episodes: Iterable[int], prepared: Prepared | None
) -> Iterator[Result]:
    tasks: list[Callable[..., Result]] = [partial(run_episode, experiment, n) for n in episodes]
    return gather(executor, tasks, prepared)


def gather(
    executor: Executor, tasks: list[Callable[..., Outcome]], *shared: Any
) -> Iterator[Outcome]:
    """Yield results as they come. Where the workers fail, all that have finished come first.

    Each task is called with what is `shared`, which travels to a cluster only once.
    """
    error: BaseException | None = None
    try:
        if isinstance(executor, _Cluster):
            shared = tuple(each and executor.share(each) for each in shared)
        pending = {executor.submit(task, *shared) for task in tasks}
    except Exception as refusal:  # The workers have failed since the last tasks.
        pending, error = set(), refusal
    while pending or error:
        done, pending = wait(pending, _PATROL_SECONDS, FIRST_COMPLETED)
        for future in done:
            if failure := CancelledError() if future.cancelled() else future.exception():
                error = failure
            else:
                yield future.result()
        trouble = _DYING if isinstance(error, BrokenExecutor) else ""
        if isinstance(executor, _Cluster) and (error or not done):
            trouble = executor.trouble(error)
        if trouble:
            raise ValueError(f"{trouble} {_RESUMING}")
        if error:
            raise error


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    logging.getLogger("advt_ros").setLevel(logging.ERROR)  # Results count the recoveries.
    if sys.platform == "linux":  # A worker must not outlive a parent that was killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
