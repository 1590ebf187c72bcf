"""Navigation: a robot with a differential drive, odometry and a laser, on a map."""

import math
from typing import Any

import numpy as np

from .. import Continuous, Problem
from ..drawing.shapes import Ball, Grid, Line, Shape
from ..model import Option
from ..planner.slots import SlottedProblem
from ..problems.common import Params, Vector
from ..settings.presets import CONFIG
from . import grids, model
from .footprint import inner_radius, outline_of, read_footprint
from .geometry import outward, spots
from .maps import UNKNOWN, Map, read_map
from .navigator import Navigator
from .planning.goals import nearest_goal, way_to

DEMO_MAP, DEMO_GOAL = CONFIG / "maps" / "corridors.yaml", (13.0, 4.5, 0.0)
PARAMETERS = {
    "goal": Option(
        (0.0, 0.0, 0.0), "x, y and heading. There is none until it is set.", optional=True
    ),
    "initial_pose": Option(
        (0.0, 0.0, 0.0), "Where a new belief has the robot. Unless set, anywhere.", optional=True
    ),
    "goal_tolerance": Option(0.25, "Metres from the goal that count as there.", 0),
    "goal_search_radius": Option(
        0.0, "A goal that has no room is moved by up to so many metres; 0 refuses it.", 0, 5
    ),
    "heading_tolerance": Option(0.25, "Radians from the goal's heading that count as there.", 0.01),
    "radius": Option(0.22, "Of a round robot. A `footprint` replaces it.", 0.01, 1.5),
    "max_acceleration": Option(0.0, "In m/s², also for braking; 0 is no limit.", 0),
    "max_turn_acceleration": Option(0.0, "In rad/s²; 0 is no limit.", 0),
    "patience": Option(30.0, "Seconds without progress until it gives up; 0 never does.", 0),
    "comfort": Option(0.3, "Distance to walls that the robot keeps where it can.", 0.01, 0.5),
    "collision_cost": Option(200.0, "In seconds of driving.", 0),
    "stop_distance": Option(0.1, "How far short of something ahead the robot stops.", 0),
    "braking_seconds": Option(1.0, "It slows so that such a stop is this many seconds away.", 0.1),
    "slip": Option(
        (0.05, 0.05, 0.03),
        "Odometry's standard deviation: m after 1 m, rad after 1 rad, and rad after 1 m.",
        0,
    ),
    "drift": Option(
        0.01, "Its standard deviation after 1 s of standing, in metres and radians.", 0
    ),
    "laser_pose": Option(
        (0.0, 0.0, 0.0), "x, y and heading on the robot. Unless set, TF tells.", optional=True
    ),
    "laser_range": Option(5.0, "Longer readings count as this.", 0.5, 100),
    "own_parts": Option(0.0, "Readings shorter than this are of the robot itself.", 0),
    "laser_noise": Option(0.15, "Standard deviation of a reading from the map.", 1e-3, 0.5),
    "outliers": Option(0.1, "Share of readings that have nothing to do with the map.", 0, 0.9),
    "beam_stride": Option(1, "An observation holds one beam in this many.", 1),
    "period": Option(0.1, "Seconds for one step. It follows the node's `period`.", 1e-3, 10),
    "search_step": Option(0.8, "Seconds for one step in the search, up to 0.8 m.", 1e-3, 10),
    "endless": Option(False, "Neither arrival nor collision ends an episode, as on a robot."),
}
# The search has a model of its own. These stay for the programs and files that name them.
_RETIRED = {
    "haste": Option(0.0, "An extra cost of a step, for each second still to go.", 0),
    "search_beam_stride": Option(6, "It has no effect.", 1),
    "errands": np.empty((0, 5)),
}


def make_problem(
    map: str = "",
    max_speed: float = 0.5,
    max_turn_rate: float = 1.0,
    beams: int = 24,
    max_reverse_speed: float = 0.0,
    footprint: str = "",
    allow_unknown: bool = False,
) -> Problem:
    """`map` is a map_server YAML file, or "topic" for none yet. By default it is the demo's."""
    source = Option("").parse("map", str(map)) or DEMO_MAP
    speed = Option(0.0, low=0.01, high=5).parse("max_speed", max_speed)
    reverse = Option(0.0, low=0, high=5).parse("max_reverse_speed", max_reverse_speed)
    turn_rate = Option(0.0, low=0.01, high=10).parse("max_turn_rate", max_turn_rate)
    beams = Option(0, low=1, high=360).parse("beams", beams)
    allow_unknown = Option(False).parse("allow_unknown", allow_unknown)
    corners = read_footprint(footprint)
    blank = Map(np.full((1, 1), UNKNOWN, dtype=np.int8), 1.0, (0.0, 0.0, 0.0))
    grid, allows = (blank, False) if source == "topic" else (read_map(source), allow_unknown)
    problem = SlottedProblem(
        Navigator,
        state=["x", "y", "heading"],
        action=[
            Continuous("speed", 0.0 - reverse, speed, weight=1 / speed),
            Continuous("turn_rate", -turn_rate, turn_rate, weight=1 / turn_rate),
        ],
        observation=[*(f"beam_{beam}" for beam in range(beams)), "free_ahead"],
        parameters={
            **PARAMETERS,
            **_RETIRED,
            **grids.map_tables(grid, allows),
            "surfaces": np.empty((0, 0), dtype=np.uint8),
            "limits": np.array([speed, turn_rate]),
            "allows_unknown": np.array([allow_unknown]),
            "corners": corners,
            "outline": outline_of(corners),
            "first_pose": np.empty(0),
        },
        start=model.start,
        step=model.step,
        observe=model.observe,
        log_likelihood=model.log_likelihood,
        heuristic=model.heuristic,
        propose=model.propose,
        derive=_derive,
        scene=scene,
        discount=1.0,
        max_steps=3000,
    )
    if source == DEMO_MAP:
        problem.set_parameters(goal=DEMO_GOAL)
    return problem


def _derive(p: Params, changed: set[str]) -> dict[str, Any]:
    """A new goal needs a new way, and so does a new size of the robot."""
    derived: dict[str, Any] = {"radius": inner_radius(p.corners)} if len(p.corners) else {}
    if "walls" in changed:
        derived["surfaces"] = grids.surfaces_of(p.walls)
    is_resized = p.way.size and changed & {"radius", "comfort"}
    if "way" not in changed and ("goal" in changed or is_resized):
        derived["goal"] = goal = nearest_goal(p.goal, p._replace(**derived))
        derived["way"] = way_to(goal, p._replace(**derived))
    if "first_pose" not in changed and "initial_pose" in changed:
        derived["first_pose"] = np.array(p.initial_pose)
    return derived


def scene(state: Vector, p: Params) -> list[Shape]:
    x, y, cos, sin, cell = p.placement
    place = (x, y), cell, math.atan2(sin, cos)
    ring = spots(p.corners)
    lines = [outward(np.array([0, 1.8 * p.radius + 0j]), state)]
    lines += [outward(np.append(ring, ring[0]), state)] if len(ring) else []
    return [
        Ball("robot", state[:2], p.radius),
        *(Line("robot", list(np.column_stack([line.real, line.imag]))) for line in lines),
        Grid("area", p.clearance, *place),
        Grid("obstacle", p.walls, *place),
        *([Ball("goal", p.goal[:2], p.goal_tolerance)] if p.way.size else []),
    ]
