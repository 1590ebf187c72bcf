"""A user's code, run on a thread of its own, so that no hang of it can hold up a stop."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from ..control.sensors import Hang


class BoundedCall:
    """One thread at a time may call it."""

    def __init__(self, name: str, seconds: Callable[[], float]) -> None:
        self._name, self._seconds = name, seconds
        self._stuck: list[Future[Any]] = []
        self._idle: queue.SimpleQueue[queue.SimpleQueue[Any]] = queue.SimpleQueue()

    def __call__(self, function: Callable[..., Any], *arguments: Any, insists: bool = False) -> Any:
        """While an earlier call hangs, one more gets through if it `insists`, as a stop does."""
        self._stuck = [future for future in self._stuck if not future.done()]
        if len(self._stuck) <= insists:
            future: Future[Any] = Future()
            self._submit((partial(function, *arguments), future))
            try:
                future.exception(self._seconds())
            except TimeoutError:
                self._stuck.append(future)
            else:
                return future.result()
        raise Hang(f"{self._name} hangs or is too slow.")

    def _submit(self, job: Any) -> None:
        try:
            self._idle.get_nowait().put(job)
        except queue.Empty:
            threading.Thread(target=self._work, args=[job], name="advt_call", daemon=True).start()

    def _work(self, job: Any) -> None:
        jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while job:
            call, future = job
            try:
                outcome = partial(future.set_result, call())
            except Exception as error:
                outcome = partial(future.set_exception, error)
            self._idle.put(jobs)
            outcome()
            job = jobs.get()

    def close(self) -> None:
        while not self._idle.empty():
            self._idle.get().put(None)
