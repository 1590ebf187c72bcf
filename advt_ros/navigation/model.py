"""The robot as a problem: a differential drive and a laser on a map."""

import math

from ..model import FAILURE, RUNNING, SUCCESS
from ..problems.common import Params, Rng, Vector, wrap_angle
from ..problems.elementary import atan2, sin_cos
from .fields import cast, interpolate
from .footprint import gap
from .grids import stride_of, to_grid, to_world
from .planning.costs import STRIDE, clearance_cost, steer, steering_cost, time_for

FIRST_STD = 0.05  # of an initial pose that comes with none
_OUT_OF_RANGE = 0.01  # Even an impossible reading must not rule out every pose.
_OFF_THE_MAP = 1e-12  # Nothing is in sight from there, which would explain any open space.


def start(state: Vector, p: Params, rng: Rng) -> None:
    """At the initial pose, or with none anywhere that the robot fits."""
    if len(p.first_pose):
        for i in range(3):
            state[i] = rng.normal(p.first_pose[i], FIRST_STD)
        return
    row = column = 0
    for _ in range(50 if len(p.floor) else 0):
        row, column = divmod(p.floor[rng.integers(len(p.floor))], p.clearance.shape[1])
        if p.clearance[row, column] >= p.radius:
            break
    state[0], state[1] = to_world(row + rng.random(), column + rng.random(), p)
    state[2] = rng.uniform(-math.pi, math.pi)


def odometry_variances(
    length: float, turn: float, seconds: float, p: Params
) -> tuple[float, float]:
    """Of the position and of the heading, after such a move on wheels that roll."""
    drift = p.drift**2 * seconds
    heading = p.slip[1] ** 2 * abs(turn) + p.slip[2] ** 2 * abs(length) + drift
    return p.slip[0] ** 2 * abs(length) + drift, heading


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    x, y, yaw = state[0], state[1], state[2]
    length, turn = action[0] * p.period, action[1] * p.period
    slip, spin = odometry_variances(length, turn, p.period, p)
    turn += rng.normal(0.0, math.sqrt(spin))
    slip_x, slip_y = rng.normal(0.0, math.sqrt(slip)), rng.normal(0.0, math.sqrt(slip))

    cost = p.period * (1.0 + steering_cost(action, p))
    collides, parts = False, 1 + int(abs(length) / STRIDE)
    for _ in range(parts):
        sin, cos = sin_cos(yaw + 0.5 * turn / parts)
        x, y = x + (length * cos + slip_x) / parts, y + (length * sin + slip_y) / parts
        yaw += turn / parts
        row, column = to_grid(x, y, p)
        bearing = yaw - atan2(p.placement[3], p.placement[2]) if len(p.outline) else 0.0
        room = gap(p.clearance, row, column, bearing, p.placement[4], math.inf, p)
        collides |= room < 0.0
        cost += clearance_cost(room, p.comfort) * abs(length) / parts / p.limits[0]
    after[0], after[1], after[2] = x, y, wrap_angle(yaw)

    if p.endless:
        return -cost, RUNNING
    if collides:  # An early end must not look like time saved.
        return -cost - p.collision_cost - (1 + 2 * p.haste) * time_to_go(state, p), FAILURE
    is_still = action[0] == 0.0 and action[1] == 0.0
    if is_still and p.way.size and math.hypot(x - p.goal[0], y - p.goal[1]) < p.goal_tolerance:
        return -cost, SUCCESS
    return -cost - (p.haste * time_to_go(after, p) if p.haste else 0.0), RUNNING


def displacement(state: Vector, p: Params) -> tuple[float, float]:
    """The metres still to go, and how far to turn for it. Both are 0 where there is no way."""
    (row, column), stride = to_grid(state[0], state[1], p), stride_of(p.way, p)
    metres, up, right = interpolate(
        p.way, (row - 0.5) / stride + 0.5, (column - 0.5) / stride + 0.5
    )
    if not 0.0 < metres < math.inf:
        return 0.0, 0.0
    return metres, wrap_angle(atan2(-up, -right) + atan2(p.placement[3], p.placement[2]) - state[2])


def time_to_go(state: Vector, p: Params) -> float:
    metres, turn = displacement(state, p)
    return time_for(metres, turn, p)


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    return -time_to_go(state, p)


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    metres, turn = displacement(state, p)
    steer(action, metres, turn, p.period, p, rng)


def laser_in_grid(state: Vector, p: Params) -> tuple[float, float, float]:
    """Its row and column, and the direction of its first beam."""
    sin, cos = sin_cos(state[2])
    x = state[0] + p.laser_pose[0] * cos - p.laser_pose[1] * sin
    y = state[1] + p.laser_pose[0] * sin + p.laser_pose[1] * cos
    row, column = to_grid(x, y, p)
    return row, column, state[2] + p.laser_pose[2] - atan2(p.placement[3], p.placement[2])


def expected_range(row: float, column: float, direction: float, p: Params) -> float:
    sin, cos = sin_cos(direction)
    reach = p.laser_range / p.placement[4]
    cells = cast(p.walls, complex(column, row), complex(cos, sin), reach)
    return float(cells * p.placement[4] if cells < reach else p.laser_range)


def free_run(bearing: float, reading: float, p: Params) -> float:
    """How far the robot can go straight on before it touches what one beam has hit."""
    sin, cos = sin_cos(bearing + p.laser_pose[2])
    ahead, aside = p.laser_pose[0] + reading * cos, p.laser_pose[1] + reading * sin
    if ahead <= 0.0 or abs(aside) >= p.radius:
        return float(p.laser_range)
    return float(min(max(ahead - math.sqrt(p.radius**2 - aside**2), 0.0), p.laser_range))


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    """A beam that is left out reads 0."""
    row, column, first = laser_in_grid(state, p)
    beams = len(observation) - 1
    observation[beams] = p.laser_range
    for beam in range(0, beams, p.beam_stride):
        bearing = beam * math.tau / beams
        reading = expected_range(row, column, first + bearing, p)
        observation[beams] = min(observation[beams], free_run(bearing, reading, p))
        if rng.random() < p.outliers:
            observation[beam] = rng.uniform(0.0, p.laser_range)
        else:
            observation[beam] = rng.normal(reading, p.laser_noise)


def log_likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    """Each beam hits the map with Gaussian noise, or else is an outlier at any range."""
    row, column, first = laser_in_grid(state, p)
    beams = len(observation) - 1
    peak = (1 - p.outliers) * p.laser_range / (p.laser_noise * math.sqrt(math.tau))
    is_on_map = 0 <= row < p.walls.shape[0] and 0 <= column < p.walls.shape[1]
    total = 0.0 if is_on_map else math.log(_OFF_THE_MAP)
    for beam in range(0, beams, p.beam_stride):
        reading = observation[beam]
        if not math.isnan(reading):
            expected = expected_range(row, column, first + beam * math.tau / beams, p)
            error = (reading - expected) / p.laser_noise
            stray = p.outliers * (1.0 if 0.0 <= reading <= p.laser_range else _OUT_OF_RANGE)
            total += math.log(math.exp(-0.5 * error * error) + stray / peak)
    return total
