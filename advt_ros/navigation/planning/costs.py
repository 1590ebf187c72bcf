"""What driving costs, part by part, in seconds."""

import math

from ...problems.common import Params, Rng, Vector
from ..fields import helper

STRIDE = 0.1  # metres between two tests for a collision
# The extra time that a metre counts for right at a wall: across the comfort zone, and steeply
# across its inner third, so that even an unlikely pose keeps the robot away.
_NEAR_WALL, _AT_WALL = 3.0, 30.0
_TURN_SHARE = 0.7  # of the time for turning on the spot; the rest is saved by driving meanwhile
_STEERING, _REVERSING = 0.3, 0.5  # for each second at the highest turn rate, and backwards
_RISK = 0.1  # of a collision's cost: for each second of touching a track, or of speeding
_UNCERTAINTY, _UNCERTAINTY_RATE = 0.1, 0.15  # of a track's place: metres, and m/s ahead


@helper()
def clearance_cost(gap: float, comfort: float) -> float:
    """The extra time that a metre counts for with this gap beside the robot, as a share."""
    if gap >= comfort:
        return 0.0
    share = max(gap, 0.0) / comfort
    return _NEAR_WALL * (1 - share) ** 2 + _AT_WALL * max(1 - 3 * share, 0.0) ** 2


def steering_cost(action: Vector, p: Params) -> float:
    """For each second. It keeps paths smooth."""
    return float(_STEERING * (action[1] / p.limits[1]) ** 2)


def reversing_cost(action: Vector) -> float:
    """For each second."""
    return _REVERSING if action[0] < 0 else 0.0


def braking_cost(p: Params) -> float:
    """Of a step after which the robot could not stop in time."""
    return float(_RISK / 2 * p.collision_cost)


def track_cost(place: complex, velocity: complex, time: float, p: Params) -> float:
    """For each second, over all that the tracks may do by then. Driving at one costs more."""
    total, std = 0.0, _UNCERTAINTY + _UNCERTAINTY_RATE * time
    for i in range(len(p.tracks)):
        x, y, rate_x, rate_y, radius = p.tracks[i]
        dx, dy = x + time * rate_x - place.real, y + time * rate_y - place.imag
        distance = math.sqrt(dx * dx + dy * dy) + 1e-9
        edge = 1 - (distance - radius - p.outer) / (3 * std)
        if edge > 0:
            closing = max(velocity.real * dx + velocity.imag * dy, 0.0) / (distance * p.limits[0])
            total += (edge**3 if edge < 1 else edge) * (1 + closing) / (1 + time)
    return float(total * _RISK * p.collision_cost)


def time_for(metres: float, turn: float, p: Params) -> float:
    # At the goal, every direction is as good as another.
    return metres / p.limits[0] + _TURN_SHARE * min(metres / STRIDE, 1.0) * abs(turn) / p.limits[1]


def steer(action: Vector, metres: float, turn: float, seconds: float, p: Params, rng: Rng) -> None:
    action[0] = min(p.limits[0] * max(math.cos(turn), 0.0) ** 4, metres / seconds)
    action[1] = min(max(rng.uniform(0.5, 2.0) * turn / seconds, -p.limits[1]), p.limits[1])
