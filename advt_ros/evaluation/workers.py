"""Where episodes run: in local processes, or on a Dask cluster."""

import ctypes
import logging
import multiprocessing
import os
import signal
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager

from ..extras import require
from .experiment import Experiment, Result, run_episode

_CONNECT_SECONDS = 15
_PR_SET_PDEATHSIG = 1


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
            yield client.get_executor(pure=False)
        return
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(processes, context, initializer=_prepare_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()  # An episode can take minutes, and nobody wants its result now.
            raise


def run_episodes(
    executor: Executor, experiment: Experiment, episodes: Iterable[int]
) -> Iterator[Result]:
    """Yield results as they come."""
    futures = [executor.submit(run_episode, experiment, episode) for episode in episodes]
    for future in as_completed(futures):
        yield future.result()


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.
    logging.getLogger("advt_ros").setLevel(logging.ERROR)  # Results count the recoveries.
    if sys.platform == "linux":  # A worker must not outlive a parent that was killed.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
