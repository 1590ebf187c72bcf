"""What forbids a command now, as a sentence with its cure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .gate import Gate
from .lockstep import OBSERVATION, Lockstep
from .sensor_monitor import SensorMonitor
from .sensors import Sensors
from .timeline import Timeline
from .watchdog import Watchdog


@dataclass
class Faults:
    parameters: Mapping[str, Any]
    time: Timeline
    mode: Lockstep
    gate: Gate
    sensors: Sensors
    watchdog: Watchdog
    monitor: SensorMonitor = field(default_factory=SensorMonitor)
    gap: str = ""  # why the belief is not whole
    hint: str = ""  # on the delay
    of_readings: str = ""  # as the estimator has found

    def first(self, is_in_episode: bool) -> str:
        hang = self._hang or self.sensors.hang
        if not is_in_episode:
            return hang
        return self.gap or hang or self.mode.silence or self._stale or self._complaint

    @property
    def figures(self) -> dict[str, float]:
        ages = self.sensors.ages() or {OBSERVATION: self.time.now - self.mode.heard}
        return {f"age of {topic} (s)": age for topic, age in ages.items()} | {
            f"surprise of {topic}": surprise for topic, surprise in self.monitor.surprises.items()
        }

    def forget_belief(self) -> None:
        self.gap, self.of_readings, self.monitor = "", "", SensorMonitor()

    @property
    def seconds_to_next(self) -> float:
        """Until a job may hang or the command may expire."""
        waits = self._patience, self.gate.time_left(self.mode.command_timeout)
        return min((wait for wait in waits if wait > 0), default=math.inf)

    @property
    def _patience(self) -> float:
        """The seconds until the running job counts as hung."""
        return self.parameters["search_timeout"] - self.watchdog.overdue(self.time.moment.steady)

    @property
    def _hang(self) -> str:
        return self.watchdog.job.complaint if self.watchdog.job and self._patience <= 0 else ""

    @property
    def _stale(self) -> str:
        """Whatever holds the next command up, the last one expires."""
        if self.gate.time_left(self.mode.command_timeout) > 0:
            return ""
        cure = self.watchdog.job.cure if self.watchdog.job else ""
        return f"No new command for {self.mode.command_timeout:.3g} s. {cure}".strip()

    @property
    def _complaint(self) -> str:
        """A delay that nobody has told of makes sound readings look wrong."""
        complaint = self.of_readings or self.monitor.complaint
        return complaint and f"{self.hint} {complaint}".strip()
