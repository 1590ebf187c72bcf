"""The thread that filters and searches, so that the executor stays free to stop the robot."""

import math
import queue
import threading
import time
from collections.abc import Callable


class Worker:
    """Runs jobs in order. It is a daemon, since a job that hangs must not keep the process."""

    def __init__(self, on_fault: Callable[[Exception], None]) -> None:
        self._on_fault = on_fault
        self._jobs: queue.SimpleQueue[tuple[Callable[[], None], float] | None] = queue.SimpleQueue()
        self._due = math.inf
        self._extended = -math.inf
        self._thread = threading.Thread(target=self._work, name="advt_worker", daemon=True)
        self._thread.start()

    def submit(self, job: Callable[[], None], seconds: float = 0.0) -> None:
        """Queue a job that should take about `seconds`."""
        self._jobs.put((job, seconds))

    @property
    def backlog(self) -> int:
        return self._jobs.qsize()

    @property
    def overdue(self) -> float:
        """For how many seconds the running job has outlasted its time."""
        return max(time.monotonic() - max(self._due, self._extended), 0.0)

    def extend(self) -> None:
        """Count the running job as on time until now."""
        self._extended = time.monotonic()

    def allow(self, seconds: float) -> None:
        """Give the running job more time. Only that job may ask."""
        self._due += seconds

    def close(self, interrupt: Callable[[], None], timeout: float = 1.0) -> None:
        self._jobs.put(None)
        deadline = time.monotonic() + timeout
        while self._thread.is_alive() and time.monotonic() < deadline:
            interrupt()
            self._thread.join(0.005)

    def _work(self) -> None:
        while (entry := self._jobs.get()) is not None:
            job, seconds = entry
            self._due = time.monotonic() + seconds
            try:
                job()
            except Exception as error:
                self._on_fault(error)
            self._due = math.inf
