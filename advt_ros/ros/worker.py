"""A thread for slow work, so that the executor stays free to stop the robot."""

import queue
import threading
import time
from collections.abc import Callable


class Worker:
    """Runs jobs in order. It is a daemon, since a job that hangs must not keep the process."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], None]) -> None:
        self._jobs.put(job)

    def close(self, interrupt: Callable[[], None], timeout: float = 1.0) -> None:
        self._jobs.put(None)
        deadline = time.monotonic() + timeout
        while self._thread.is_alive() and time.monotonic() < deadline:
            interrupt()
            self._thread.join(0.005)

    def _work(self) -> None:
        while job := self._jobs.get():
            job()
