"""SensorPlacement: bring an arm's tip to a spot between four walls, by touch alone.

It departs from the ADVT paper's text in these points:

- There is no control noise, the start is +-0.075, and only the tip collides.
- There are five observations, counting no contact.
- The action's bounds, the step's cost, the touch's width and the heuristic are those of the
  authors' release; the paper states none.
"""

import math

from .. import Continuous, Discrete, Problem
from ..drawing.shapes import Ball, Box, Line, Shape
from ..model import FAILURE, RUNNING, SUCCESS, Option
from .arm import LINK_HALF_WIDTH, Triple, any_link_overlaps, joints_of, reach, tip_of
from .common import DISCOUNT, Params, Rng, Vector, distance_value

MAX_TURN = 0.5
TRIES, TRIES_PER_METRE = 2.0, 6.0
WALL_BEHIND_GOAL = 0.025
WALL_HALF_SIZE = (0.25, 10.0, 10.0)  # of the four walls taken together


def make_problem(joints: int) -> Problem:
    return Problem(
        state=[f"joint_{i + 1}" for i in range(joints)],
        action=[Continuous(f"turn_{i + 1}", -MAX_TURN, MAX_TURN) for i in range(joints)],
        observation=[Discrete("wall", 5)],
        parameters={
            "initial_angles": Option((0.0, -1.57, 1.57) + (0.0,) * (joints - 3), "Mean start."),
            "initial_half_width": Option(0.075, "Half width of the start on each joint.", 0),
            "control_noise_variance": Option(0.0, "Variance of each joint's turn.", 0),
            "link_collisions": Option(False, "Whether links, the last apart, can hit the walls."),
            "link_length": Option(1.0, "Length of each link.", 1e-3),
            "tip_offset": Option(0.0625, "From the end of the last link to the tip.", 0),
            "goal": Option((joints - 0.775, 0.0, 1.5), "Centre of the goal."),
            "goal_radius": Option(0.15, "Radius of the goal.", 0),
            "touch_half_width": Option(0.15, "The tip touches within this of the goal's x.", 0),
            "collision_depth": Option(0.1, "The tip collides this far beyond the goal's x."),
            "step_cost": Option(1.0, "Cost of each step."),
            "goal_reward": Option(1000.0, "Reward for reaching the goal."),
            "collision_cost": Option(500.0, "Cost of a collision."),
        },
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic={"default": heuristic, "paper": paper_heuristic, "distance": distance_heuristic},
        propose=propose,
        scene=scene,
        discount=DISCOUNT,
    )


def start(state: Vector, p: Params, rng: Rng) -> None:
    for i in range(len(state)):
        state[i] = p.initial_angles[i] + rng.uniform(-p.initial_half_width, p.initial_half_width)


def step(state: Vector, action: Vector, after: Vector, p: Params, rng: Rng) -> tuple[float, int]:
    for i in range(len(state)):
        after[i] = state[i] + action[i]
        if p.control_noise_variance > 0.0:
            after[i] += rng.normal(0.0, math.sqrt(p.control_noise_variance))
    tip = tip_of(after, p)
    if tip[0] > p.goal[0] + p.collision_depth or (p.link_collisions and links_collide(after, p)):
        return -p.collision_cost - p.step_cost, FAILURE
    if goal_distance(tip, p) < p.goal_radius:
        return p.goal_reward - p.step_cost, SUCCESS
    return -p.step_cost, RUNNING


def wall_centre(p: Params) -> Triple:
    return p.goal[0] + WALL_BEHIND_GOAL + WALL_HALF_SIZE[0], p.goal[1], p.goal[2]


def links_collide(angles: Vector, p: Params) -> bool:
    return any_link_overlaps(angles, len(angles) - 1, wall_centre(p), WALL_HALF_SIZE, p)


def goal_distance(tip: Triple, p: Params) -> float:
    dx, dy, dz = tip[0] - p.goal[0], tip[1] - p.goal[1], tip[2] - p.goal[2]
    return math.sqrt(dx * dx + dy * dy + dz * dz)


def touched_wall(tip: Triple, p: Params) -> int:
    if abs(tip[0] - p.goal[0]) >= p.touch_half_width:
        return 0
    return (1 if tip[1] < p.goal[1] else 3) + (0 if tip[2] > p.goal[2] else 1)


def observe(state: Vector, action: Vector, observation: Vector, p: Params, rng: Rng) -> None:
    observation[0] = touched_wall(tip_of(state, p), p)


def likelihood(state: Vector, action: Vector, observation: Vector, p: Params) -> float:
    return 1.0 if observation[0] == touched_wall(tip_of(state, p), p) else 0.0


def propose(state: Vector, action: Vector, p: Params, rng: Rng) -> None:
    """Reach for the goal as if this state were true, and stay a little short of the wall."""
    target = (p.goal[0] - rng.uniform(0.0, p.touch_half_width), p.goal[1], p.goal[2])
    reach(state, target, MAX_TURN, action, p)


def heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    """A few more tries will find the goal, and fewer from nearby."""
    tries = TRIES + TRIES_PER_METRE * goal_distance(tip_of(state, p), p)
    return distance_value(tries, DISCOUNT, p.goal_reward, p.step_cost)


def paper_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    return distance_value(goal_distance(tip_of(state, p), p), 0.001, p.goal_reward, p.step_cost)


def distance_heuristic(state: Vector, depth: int, p: Params, rng: Rng) -> float:
    return distance_value(goal_distance(tip_of(state, p), p), DISCOUNT, p.goal_reward, p.step_cost)


def scene(state: Vector, p: Params) -> list[Shape]:
    x, y, z = wall_centre(p)
    thickness, side = 2 * WALL_HALF_SIZE[0], WALL_HALF_SIZE[1]
    corners = [(y + i * side / 2, z + j * side / 2) for i in (-1, 1) for j in (-1, 1)]
    return [
        Ball("robot", tip_of(state, p), 0.06),
        Line("robot", joints_of(state, p), width=2 * LINK_HALF_WIDTH),
        Ball("goal", p.goal, p.goal_radius),
        *(Box("obstacle", (x, *corner), (thickness, side, side)) for corner in corners),
    ]
