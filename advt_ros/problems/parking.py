"""Parking: drive into a narrow bay from one of three lanes, told apart only by their terrain.

It departs from the ADVT paper's text in these points:

- The steering control is a yaw rate, and not a wheel angle.
- 1/3 s is the sub-step, so an action lasts 1 s. The height changes in each sub-step, within +-5.

The sensor follows the paper, and not the authors' release, whose sensor is always right.
"""

import math

from .. import Continuous, Discrete, Problem
from ..drawing.shapes import Ball, Box, Shape, box_between
from ..model import FAILURE, RUNNING, SUCCESS, Option
from .common import DISCOUNT, Params, Rng, Vector, distance_value, wrap_angle
from .elementary import atan2, sin_cos

SUB_STEPS = 3
SUB_STEP = 1 / 3  # seconds


def make_problem(dimensions: int) -> Problem:
    end = 10.45 if dimensions == 2 else 10.5
    return Problem(
        state=[*"xyz"[:dimensions], "heading", "speed"],
        action=[
            Continuous("yaw_rate", -1.57, 1.57),
            Continuous("acceleration", -8.0, 8.0),
            Continuous("climb_rate", -3.5, 3.5),
        ][:dimensions],
        observation=[Discrete("terrain", 4)],
        parameters={
            "start_x": Option(-1.0, "Where the vehicle starts."),
            "lane_spacing": Option(3.0, "Distance between the three start lanes.", 0),
            "start_half_width": Option(0.175, "Half width of the start within a lane.", 0),
            "vehicle_size": Option((1.0, 0.5), "Length and width of the vehicle.", 0),
            "right_wall": Option((5.0, 11.0, -5.6, -0.6), "Its x range, then its y range."),
            "left_wall": Option((5.0, 11.0, 0.6, 5.6), "Its x range, then its y range."),
            "end_wall": Option((end, end + 6.0, -2.5, 2.5), "Its x range, then its y range."),
            "ceiling": Option(5.0, "The limit of z, up and down.", 0),
            "terrain_x": Option((1.0, 5.0), "The x range of the three terrains."),
            "terrain_width": Option(4.0, "Width of each terrain.", 0),
            "sensor_accuracy": Option(0.7, "How often the sensor names the true terrain.", 0, 1),
            "goal": Option((10.0, 0.0, 0.0)[:dimensions], "Centre of the goal."),
            "goal_radius": Option(0.2, "Radius of the goal.", 0),
            "step_cost": Option(1.0, "Cost of each step."),
            "goal_reward": Option(100.0, "Reward for reaching the goal."),
            "collision_cost": Option(100.0, "Cost of touching a wall."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=dict.fromkeys(["default", "paper", "distance"], paper_heuristic),
        propose=propose,
        scene=scene,
        discount=DISCOUNT,
        step_seconds=SUB_STEPS * SUB_STEP,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    lane = rng.integers(-1, 2)
    state[0] = p.start_x
    state[1] = lane * p.lane_spacing + rng.uniform(-p.start_half_width, p.start_half_width)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    x, y, heading, speed = state[0], state[1], state[-2], state[-1]
    sin, cos = sin_cos(heading)
    turn_sin, turn_cos = sin_cos(SUB_STEP * action[0])
    collided, elapsed = False, 0.0
    for _ in range(SUB_STEPS):
        x, y = x + SUB_STEP * speed * cos, y + SUB_STEP * speed * sin
        cos, sin = cos * turn_cos - sin * turn_sin, sin * turn_cos + cos * turn_sin
        speed += SUB_STEP * action[1]
        elapsed += SUB_STEP
        collided = collides(x, y, cos, sin, p)
        if collided:
            break
    after[0], after[1], after[-1] = x, y, speed
    after[-2] = wrap_angle(heading + elapsed * action[0])
    if len(action) == 3:
        after[2] = min(max(state[2] + elapsed * action[2], -p.ceiling), p.ceiling)

    arrived = goal_distance(after, p) <= p.goal_radius
    reward = p.goal_reward * arrived - p.collision_cost * collided - p.step_cost
    return reward, FAILURE if collided else SUCCESS if arrived else RUNNING


def collides(x: float, y: float, cos: float, sin: float, p: Params) -> bool:
    return (
        overlaps(x, y, cos, sin, p.right_wall, p)
        or overlaps(x, y, cos, sin, p.left_wall, p)
        or overlaps(x, y, cos, sin, p.end_wall, p)
    )


def overlaps(x: float, y: float, cos: float, sin: float, wall: Vector, p: Params) -> bool:
    """Two rectangles overlap unless a side of one of them separates them."""
    length, width = 0.5 * p.vehicle_size[0], 0.5 * p.vehicle_size[1]
    dx, dy = 0.5 * (wall[0] + wall[1]) - x, 0.5 * (wall[2] + wall[3]) - y
    half_x, half_y = 0.5 * (wall[1] - wall[0]), 0.5 * (wall[3] - wall[2])
    c, s = abs(cos), abs(sin)
    return (
        abs(dx) <= half_x + length * c + width * s
        and abs(dy) <= half_y + length * s + width * c
        and abs(dx * cos + dy * sin) <= length + half_x * c + half_y * s
        and abs(dy * cos - dx * sin) <= width + half_x * s + half_y * c
    )


def goal_distance(state: Vector, p: Params) -> float:
    total = 0.0
    for i in range(len(p.goal)):
        total += (state[i] - p.goal[i]) ** 2
    return math.sqrt(total)


def terrain(state: Vector, p: Params) -> int:
    x, y, half = state[0], state[1], 0.5 * p.terrain_width
    if not p.terrain_x[0] <= x <= p.terrain_x[1] or abs(y) > 3.0 * half:
        return 0
    return 1 if y >= half else 2 if y >= -half else 3


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    seen = terrain(state, p)
    if seen != 0 and rng.random() >= p.sensor_accuracy:
        seen = (seen + int(rng.integers(2))) % 3 + 1
    observation[0] = seen


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    truth, seen = terrain(state, p), observation[0]
    if truth == 0 or seen == 0:
        return 1.0 if truth == seen else 0.0
    return p.sensor_accuracy if truth == seen else 0.5 * (1.0 - p.sensor_accuracy)


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    """Drive to the goal as if this state were true, or to a point before the bay, or slow down."""
    kind = rng.random()
    if kind < 0.4:  # Short of the centre, since the end wall cuts the goal.
        action[0], action[1] = steer(state, p.goal[0] - 0.6 * p.goal_radius, p.goal[1])
    elif kind < 0.75:
        action[0], action[1] = steer(state, rng.uniform(p.terrain_x[0], p.goal[0]), p.goal[1])
    else:
        bearing = atan2(p.goal[1] - state[1], p.goal[0] - state[0])
        action[0] = wrap_angle(bearing - state[-2]) + rng.normal(0.0, 0.5)
        action[1] = rng.normal(-state[-1], 2.0)
    if len(action) == 3:
        action[2] = (p.goal[-1] - state[2]) / (SUB_STEPS * SUB_STEP)


def steer(state: Vector, x: float, y: float) -> tuple[float, float]:
    """The yaw rate and the acceleration that end a step near (x, y), if they are within bounds."""
    speed = state[-1]
    sin, cos = sin_cos(state[-2])
    dx, dy = (x - state[0]) / SUB_STEP, (y - state[1]) / SUB_STEP
    # No control affects the first sub-step. The second and the third must cover the rest.
    ahead, left = dx * cos + dy * sin - speed, dy * cos - dx * sin
    way = math.copysign(math.sqrt(ahead**2 + left**2), ahead)
    gain = (way - 2.0 * speed) / 3.0  # of speed, in each sub-step
    lever = 3.0 * speed + 5.0 * gain
    turn = way * math.atan(left / ahead) / lever if ahead * lever != 0.0 else 0.0
    return turn / SUB_STEP, gain / SUB_STEP


def paper_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    return distance_value(goal_distance(state, p), DISCOUNT, p.goal_reward, p.step_cost)


def scene(state: Vector, p: Params) -> list[Shape]:
    width, gap, (near, far) = p.terrain_width, 0.05, p.terrain_x
    terrains = [((k - 0.5) * width + gap, (k + 0.5) * width - gap) for k in (-1, 0, 1)]
    return [
        Box("robot", state[:-2], (*p.vehicle_size, 1.0), yaw=state[-2]),
        Ball("goal", p.goal, p.goal_radius),
        *(box_between("obstacle", *wall) for wall in (p.right_wall, p.left_wall, p.end_wall)),
        *(box_between("area", near, far, *terrain) for terrain in terrains),
    ]
