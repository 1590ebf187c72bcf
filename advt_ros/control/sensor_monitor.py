"""Which inputs have stopped making sense."""

from collections import defaultdict
from collections.abc import Mapping

_SECONDS, _READINGS = 1.0, 5  # of surprise, both, before an input is distrusted; and the way back
_SILENT_SECONDS = 3.0


class SensorMonitor:
    """Each input's level rises with a surprising reading, and falls with any other."""

    def __init__(self) -> None:
        self.surprises: dict[str, float] = {}  # the newest
        self.distrusted: frozenset[str] = frozenset()
        self._levels: dict[str, float] = defaultdict(float)  # from 0 to 1
        self._waited: dict[str, float] = {}  # seconds since each input's last reading
        self._patience = _SILENT_SECONDS

    def weigh(self, surprises: Mapping[str, float], period: float, limit: float) -> None:
        """Take in one step. A limit of 0 trusts everything."""
        self._patience = max(_SILENT_SECONDS, 2 * period)
        self.surprises = {**self.surprises, **surprises}  # Another thread may be reading it.
        self._waited = {topic: self._waited.get(topic, 0.0) + period for topic in self.surprises}
        for topic, surprise in surprises.items():
            weight = min(self._waited.pop(topic) / _SECONDS, 1 / _READINGS)
            level = self._levels[topic] + (weight if 0 < limit < surprise else -weight)
            self._levels[topic] = min(max(level, 0.0), 1.0)
            if level > 1 - weight / 2:
                self.distrusted |= {topic}
            elif level < weight / 2 or not limit:
                self.distrusted -= {topic}

    @property
    def complaint(self) -> str:
        """Of those that still talk. The rules for silence take care of the others."""
        talking = (t for t in self.distrusted if self._waited.get(t, 0.0) <= self._patience)
        topics = ", ".join(sorted(talking))
        return topics and (
            f"The readings on {topics} do not fit the belief and the motion. If the sensor works "
            "and has not frozen, reset the belief; if it is noisier than its model, raise "
            "`surprise_limit`."
        )
