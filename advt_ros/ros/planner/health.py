"""What has gone wrong lately: as throttled warnings, and on /diagnostics."""

import math
import time
from collections import deque
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

_THROTTLE_SECONDS = 2.0
_WARN_SECONDS = 5.0  # how long an incident keeps the level at WARN


class Health:
    """ERROR means that a fault holds the robot stopped; WARN, that it runs on with some loss."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._logged: dict[str, float] = {}
        self._incident = (-math.inf, "")
        self.fault = ""
        self.missed_ticks = 0
        self.rejected = 0
        self.recoveries = 0
        self.effective_sample_size = math.nan
        self.latencies: deque[float] = deque(maxlen=100)

    def note(self, text: str) -> None:
        """An incident that has been logged already."""
        self._incident = (time.monotonic(), text)

    def warn(self, kind: str, text: str) -> None:
        """Each kind has its own throttle, so that a flood of one hides no other."""
        self.note(text)
        now = time.monotonic()
        if now - self._logged.get(kind, -math.inf) >= _THROTTLE_SECONDS:
            self._logged[kind] = now
            self._logger.warning(text)

    def reject(self, kind: str, text: str) -> None:
        self.rejected += 1
        self.warn(kind, text)

    def miss(self, ticks: int) -> None:
        if ticks:
            self.missed_ticks += ticks
            self.warn("overrun", f"A tick was missed ({self.missed_ticks} so far).")

    def fail(self, fault: str) -> None:
        if fault != self.fault:
            self.fault = fault
            self._logger.error(f"Sending the safe action. {fault}")

    def resume(self) -> None:
        if self.fault:
            self.fault = ""
            self._logger.info("Planning again.")

    def status(self, name: str, activity: str, input_ages: Mapping[str, float]) -> Any:
        level, message = DiagnosticStatus.OK, activity
        if self.fault:
            level, message = DiagnosticStatus.ERROR, self.fault
        elif time.monotonic() - self._incident[0] < _WARN_SECONDS:
            level, message = DiagnosticStatus.WARN, self._incident[1]
        latencies = list(self.latencies) or [math.nan]
        values = {
            "latency (s)": latencies[-1],
            "worst latency of 100 (s)": max(latencies),
            "missed ticks": self.missed_ticks,
            "rejected inputs": self.rejected,
            "effective sample size": self.effective_sample_size,
            "recoveries": self.recoveries,
            **{f"age of {source} (s)": age for source, age in input_ages.items()},
        }
        pairs = [KeyValue(key=key, value=f"{value:.6g}") for key, value in values.items()]
        return DiagnosticStatus(level=level, name=name, message=message, values=pairs)
