"""Pushbox: bump a puck into a goal, knowing only a coarse bearing to it.

It departs from the ADVT paper's text in these points:

- The impact speed is a.n, where the paper prints (a_x, a_x).n.
- The 2D goal is a unit square, and not the drawn circle. The 3D goal is a cylinder that ignores z.
- The 3D puck's z starts as its other axes do, which the paper does not state.
- Bearings wrap into [0, 360) degrees, and the collision's cost comes on top of the step's.
- The filter weights by the exact likelihood, where the authors reject samples.
"""

import math

from .. import Continuous, Discrete, Problem
from ..drawing.shapes import Ball, Box, Shape, box_between
from ..model import FAILURE, RUNNING, SUCCESS, Option, truncated_normal
from .common import DISCOUNT, Params, Rng, Vector, distance_value
from .elementary import atan2, truncated_normal_below

SECTOR = 30.0  # degrees

# What the heuristic counts, in steps. Fitted to the returns of episodes on seeds of their own.
AIMING = 2.0
PER_MOVE, PER_METRE = 0.95, 0.38  # of the robot's way: along its longest axis, and straight
PER_PUCK_METRE = 1.45
CIRCLING = 3.4  # from the wrong side of the puck
OVERLAP = -3.0  # Discs that overlap do not push, so the robot can cut through.
WALL_MARGIN, PER_MARGIN = 0.9, 8.0  # A puck this near a wall leaves the robot no room behind it.


def make_problem(dimensions: int) -> Problem:
    axes = "xyz"[:dimensions]
    return Problem(
        state=[*(f"robot_{a}" for a in axes), *(f"puck_{a}" for a in axes), Discrete("pushed", 2)],
        action=[Continuous(f"move_{a}", -1.0, 1.0) for a in axes],
        observation=[
            Discrete("pushed", 2),
            *(Discrete(f"bearing_{j}", 12) for j in range(1, dimensions)),
        ],
        parameters={
            "robot_start": Option((5.5, 9.5, 0.0)[:dimensions], "Where the robot starts."),
            "puck_start": Option((5.5, 5.5, 0.0)[:dimensions], "Mean of the puck's start."),
            "puck_spread": Option(2.0, "Scale of the puck's start on each axis.", 0),
            "contact_distance": Option(1.0, "Sum of the robot's and the puck's radii.", 1e-3),
            "arena": Option((1.0, 11.0), "Lowest and highest x and y that are not wall."),
            "corners": Option(
                (8.0, 10.0, 9.0, 9.0), "Two points; beyond either in x and y is wall."
            ),
            "goal": Option((8.5, 9.5), "Centre of the goal."),
            "goal_radius": Option(0.5, "Half side of the 2D goal; radius of the 3D one.", 0),
            "push_gain": Option(5.0, "How far the puck goes for each unit of impact speed.", 1e-3),
            "push_noise": Option(0.1, "Scale of the noise on a push's speed and direction.", 0),
            "bearing_noise": Option(10.0, "Scale of the bearing's noise, in degrees.", 1e-9, 90),
            "step_cost": Option(10.0, "Cost of each step."),
            "goal_reward": Option(1000.0, "Reward for the puck in the goal."),
            "collision_cost": Option(1000.0, "Cost of robot or puck in the wall."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic={"default": heuristic, "paper": paper_heuristic, "distance": paper_heuristic},
        scene=scene,
        discount=DISCOUNT,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    n = len(state) // 2
    for i in range(n):
        state[i] = p.robot_start[i]
        state[n + i] = p.puck_start[i] + p.puck_spread * truncated_normal(rng)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    n = len(action)
    for i in range(n):
        after[i], after[n + i] = state[i] + action[i], state[n + i]
    contact = contact_time(state, action, p)
    if 0.0 <= contact <= 1.0:
        impact = 0.0
        for i in range(n):
            impact += action[i] * contact_normal(state, action, contact, i, p)
        speed = p.push_gain * impact * (1.0 + p.push_noise * truncated_normal(rng))
        for i in range(n):
            normal = contact_normal(state, action, contact, i, p)
            after[n + i] += speed * (normal + p.push_noise * truncated_normal(rng))
        after[2 * n] = 1.0

    scored = in_goal(after[n], after[n + 1], n, p)
    collided = in_wall(after[0], after[1], p) or in_wall(after[n], after[n + 1], p)
    reward = p.goal_reward * scored - p.collision_cost * collided - p.step_cost
    return reward, FAILURE if collided else SUCCESS if scored else RUNNING


def contact_time(state: Vector, action: Vector, p: Params) -> float:
    """The share of the move at which the robot first touches the puck; negative for never."""
    n = len(action)
    length2 = along = distance2 = 0.0
    for i in range(n):
        gap = state[n + i] - state[i]
        length2 += action[i] ** 2
        along += gap * action[i]
        distance2 += gap**2
    discriminant = along**2 - length2 * (distance2 - p.contact_distance**2)
    return (along - math.sqrt(discriminant)) / length2 if discriminant > 0.0 else -1.0


def contact_normal(state: Vector, action: Vector, contact: float, i: int, p: Params) -> float:
    return (state[len(action) + i] - state[i] - contact * action[i]) / p.contact_distance


def in_goal(x: float, y: float, dimensions: int, p: Params) -> bool:
    dx, dy, radius = x - p.goal[0], y - p.goal[1], p.goal_radius
    if dimensions == 2:
        return -radius <= dx < radius and -radius <= dy < radius
    return dx**2 + dy**2 <= radius**2


def in_wall(x: float, y: float, p: Params) -> bool:
    if min(x, y) < p.arena[0] or max(x, y) >= p.arena[1]:
        return True
    return (x >= p.corners[0] and y >= p.corners[1]) or (x >= p.corners[2] and y >= p.corners[3])


def bearing(state: Vector, j: int) -> float:
    """From the robot to the puck, in degrees, in the plane of the axes j - 1 and j."""
    n = len(state) // 2
    return math.degrees(atan2(state[n + j] - state[j], state[n + j - 1] - state[j - 1]))


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = state[-1]
    for j in range(1, len(observation)):
        angle = bearing(state, j) + p.bearing_noise * truncated_normal(rng)
        observation[j] = math.floor(angle / SECTOR) % 12


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    if observation[0] == 1.0 - state[-1]:
        return 0.0
    probability = 1.0
    for j in range(1, len(observation)):
        if not math.isnan(observation[j]):
            edge = SECTOR * observation[j] - bearing(state, j)
            edge -= 360.0 * math.floor(edge * (1 / 360) + 0.5)
            low, high = edge / p.bearing_noise, (edge + SECTOR) / p.bearing_noise
            probability *= max(truncated_normal_below(high) - truncated_normal_below(low), 0.0)
    return probability


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    """By the steps to get behind the puck and to follow it to the goal, at any height."""
    n = len(state) // 2
    x, y = state[n], state[n + 1]
    way = (p.goal[0] - x, p.goal[1] - y, 0.0)
    to_goal = max(math.sqrt(way[0] ** 2 + way[1] ** 2), 1e-12)
    moves = metres2 = gap2 = along = 0.0
    for i in range(n):
        offset = state[n + i] - state[i]
        miss = offset - p.contact_distance * way[i] / to_goal
        moves, metres2 = max(moves, abs(miss)), metres2 + miss**2
        gap2, along = gap2 + offset**2, along + offset * way[i] / to_goal
    gap = max(math.sqrt(gap2), 1e-12)
    low, high = p.arena[0] + WALL_MARGIN, p.arena[1] - WALL_MARGIN
    cornered = max(low - min(x, y), 0.0) + max(x - high, 0.0) + max(y - high, 0.0)
    steps = AIMING + PER_MOVE * moves + PER_METRE * math.sqrt(metres2) + PER_PUCK_METRE * to_goal
    steps += CIRCLING * (1.0 - along / gap) / 2 + OVERLAP * max(p.contact_distance - gap, 0.0)
    steps += PER_MARGIN * cornered
    return distance_value(steps, DISCOUNT, p.goal_reward, p.step_cost)


def paper_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    """By the way from the robot to behind the puck, and from the puck to the goal."""
    n = len(state) // 2
    goal = (p.goal[0], p.goal[1], 0.0)
    to_goal2 = to_puck2 = 0.0
    for i in range(n):
        to_goal2 += (state[n + i] - goal[i]) ** 2
    to_goal = max(math.sqrt(to_goal2), 1e-12)
    for i in range(n):
        to_puck2 += (state[n + i] + (state[n + i] - goal[i]) / to_goal - state[i]) ** 2
    return distance_value(to_goal + math.sqrt(to_puck2), DISCOUNT, p.goal_reward, p.step_cost)


def scene(state: Vector, p: Params) -> list[Shape]:
    n, radius, (low, high) = len(state) // 2, p.contact_distance / 2, p.arena
    walls = [
        (low - 1, low, low - 1, high + 1),
        (high, high + 1, low - 1, high + 1),
        (low, high, low - 1, low),
        (low, high, high, high + 1),
        (p.corners[0], high, p.corners[1], high),
        (p.corners[2], high, p.corners[3], high),
    ]
    square = Box("goal", p.goal, (2 * p.goal_radius,) * 2)
    return [
        Ball("robot", state[:n], radius),
        Ball("object", state[n:-1], radius),
        square if n == 2 else Ball("goal", p.goal, p.goal_radius),
        *(box_between("obstacle", *wall) for wall in walls),
    ]
