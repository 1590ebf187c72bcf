"""What the view remembers of each step, within a fixed amount of memory."""

import re
import threading
import time
from collections import deque
from collections.abc import Sequence
from itertools import islice

from ..drawing.shapes import Grid
from ..planner.record import StepRecord

MOST_STEPS, MOST_BYTES = 3000, 64 << 20
_BEFORE, _AFTER = 500, 100  # steps that the charts show about the chosen one
_ALERTS = 4


class History:
    """One thread adds, and another reads. A record keeps its number when older ones are dropped."""

    def __init__(self) -> None:
        self.ground: Sequence[Grid] = ()  # the newest map, in place of the scene's own
        self.status = self.fault = ""  # that hold now
        self.heard = time.monotonic()  # infinite when no more steps are to come
        self.alerts: Sequence[str] = ()
        self.refusal = 0.0, ""  # the last of a goal, with its time
        self._records: deque[StepRecord] = deque()
        self._dropped = self._bytes = 0
        self._lock = threading.Lock()

    def add(self, record: StepRecord) -> None:
        with self._lock:
            self._records.append(record)
            self.heard = time.monotonic()
            self._bytes += record.size
            while len(self._records) > (MOST_STEPS if self._bytes <= MOST_BYTES else 1):
                self._bytes -= self._records.popleft().size
                self._dropped += 1

    def alert(self, text: str) -> None:
        """It replaces one that differs only in its numbers, so that a flood hides no other."""
        with self._lock:
            others = [each for each in self.alerts if _kind(each) != _kind(text)]
            self.alerts = [f"{time.strftime('%H:%M:%S')}  {text}", *others][:_ALERTS]

    @property
    def numbers(self) -> range:
        with self._lock:
            return range(self._dropped, self._dropped + len(self._records))

    def around(self, number: int) -> tuple[StepRecord, list[StepRecord]]:
        """The record, or else the oldest that is left, and its neighbours in the same episode."""
        with self._lock:
            index = max(number - self._dropped, 0)
            record = self._records[index]
            near = list(islice(self._records, max(index - _BEFORE, 0), index + _AFTER))
        first = last = near.index(record)
        while first > 0 and _follows(near[first - 1], near[first]):
            first -= 1
        while last + 1 < len(near) and _follows(near[last], near[last + 1]):
            last += 1
        return record, near[first : last + 1]


def _kind(alert: str) -> str:
    return re.sub(r"[\d\W]", "", alert)


def _follows(earlier: StepRecord, later: StepRecord) -> bool:
    return earlier.episode == later.episode and earlier.step < later.step
