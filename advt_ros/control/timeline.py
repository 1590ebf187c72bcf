"""The robot's time, with the jumps of its clock taken out."""

from typing import NamedTuple

_FASTEST_SIMULATION = 100.0  # times real time
_LEAST_LEAP = 0.5  # seconds


class Moment(NamedTuple):
    robot: float  # for periods and stamps; it may be simulated, stand still or jump
    steady: float  # for how long work takes


class Timeline:
    def __init__(self, start: Moment, is_simulated: bool) -> None:
        self.moment, self._offset = start, start.robot
        self._top_speed = _FASTEST_SIMULATION if is_simulated else 1.01

    @property
    def now(self) -> float:
        return self.at(self.moment.robot)

    def at(self, stamp: float) -> float:
        return stamp - self._offset

    def advance(self, moment: Moment, period: float) -> float:
        """Returns by how much the clock has jumped, or 0. No time passes in a jump."""
        passed = moment.robot - self.moment.robot
        possible = self._top_speed * (moment.steady - self.moment.steady) + max(period, _LEAST_LEAP)
        jump = 0.0 if 0 <= passed <= possible else passed
        self.moment, self._offset = moment, self._offset + jump
        return jump
