"""Navigation: a round robot with a differential drive, odometry and a laser, on a known map."""

import math

import numpy as np

from .. import Continuous, Problem
from ..drawing.shapes import Ball, Grid, Line, Shape
from ..model import Option
from ..problems.common import Params, Vector
from ..settings.presets import CONFIG
from . import conduct, model, tables
from .maps import UNKNOWN, Map, read_map

DEMO_MAP, DEMO_GOAL = CONFIG / "maps" / "corridors.yaml", (13.0, 4.5, 0.0)
FROM_TOPIC = "topic"  # as the map: none yet

PARAMETERS = {
    "goal": Option(
        (0.0, 0.0, 0.0), "x, y and heading. There is none until it is set.", optional=True
    ),
    "goal_tolerance": Option(0.25, "Metres from the goal that count as there.", 0),
    "heading_tolerance": Option(0.25, "Radians from the goal's heading that count as there.", 0.01),
    "radius": Option(0.22, "Of the footprint.", 0.01, 1.5),
    "comfort": Option(0.3, "Distance to walls that the robot keeps where it can.", 0.01, 0.5),
    "collision_cost": Option(200.0, "In seconds of driving.", 0),
    "stop_distance": Option(0.1, "How far short of something ahead the robot stops.", 0),
    "braking_seconds": Option(1.0, "It never drives so fast as to get there sooner.", 0.1),
    "slip": Option(
        (0.05, 0.05, 0.03),
        "Odometry's deviation: metres after 1 m, radians after 1 rad, and radians after 1 m.",
        0,
    ),
    "drift": Option(0.01, "Its deviation after 1 s of standing, in metres and radians.", 0),
    "laser_pose": Option((0.0, 0.0, 0.0), "x, y and heading of the laser on the robot."),
    "laser_range": Option(5.0, "Longer readings count as this.", 0.5, 100),
    "own_parts": Option(0.0, "Readings shorter than this are of the robot itself.", 0),
    "laser_noise": Option(0.15, "Deviation of a reading from the map.", 1e-3, 0.5),
    "outliers": Option(0.1, "Share of readings that have nothing to do with the map.", 0, 0.9),
    "beam_stride": Option(1, "The filter reads one beam in this many.", 1),
    "search_beam_stride": Option(6, "The same for the search.", 1),
    "period": Option(0.1, "Seconds for one step. It follows the node's `period`.", 1e-3, 10),
    "search_step": Option(0.8, "Seconds for one step in the search.", 1e-3, 10),
    "haste": Option(0.0, "Cost of a step for each second still to go. The search sets it.", 0),
    "endless": Option(False, "Neither arrival nor collision ends an episode, as on a robot."),
}


def trip_of(problem: Problem) -> conduct.Trip:
    """What the problem's converters share. A user's own problem that borrows them gets one too."""
    return vars(problem).setdefault("trip", conduct.Trip())


def make_problem(
    map: str = "", max_speed: float = 0.5, max_turn_rate: float = 1.0, beams: int = 24
) -> Problem:
    """`map` is a map_server YAML file. Without one it is the demo's, with a goal."""
    source = Option("").parse("map", str(map)) or DEMO_MAP
    speed = Option(0.0, low=0.01, high=5).parse("max_speed", max_speed)
    turn_rate = Option(0.0, low=0.01, high=10).parse("max_turn_rate", max_turn_rate)
    beams = Option(0, low=1, high=360).parse("beams", beams)
    blank = Map(np.full((1, 1), UNKNOWN, dtype=np.int8), 1.0, (0.0, 0.0, 0.0))
    trip = conduct.Trip()
    problem = Problem(
        state=["x", "y", "heading"],
        action=[
            Continuous("speed", 0.0, speed, weight=1 / speed),
            Continuous("turn_rate", -turn_rate, turn_rate, weight=1 / turn_rate),
        ],
        observation=[*(f"beam_{beam}" for beam in range(beams)), "free_ahead"],
        parameters={
            **PARAMETERS,
            **tables.map_tables(blank if source == FROM_TOPIC else read_map(source)),
            "limits": np.array([speed, turn_rate]),
            "errands": np.empty((0, 5)),
        },
        start=model.start,
        step=model.step,
        observe=model.observe,
        likelihood=model.likelihood,
        heuristic=model.heuristic,
        propose=model.propose,
        derive=tables.derive,
        lookahead=conduct.lookahead,
        guard=trip.guard,
        idle=trip.idle,
        scene=scene,
        discount=1.0,
        max_steps=3000,
    )
    vars(problem)["trip"] = trip
    if source == DEMO_MAP:
        problem.set_parameters(goal=DEMO_GOAL)
    return problem


def scene(state: Vector, p: Params) -> list[Shape]:
    x, y, cos, sin, cell = p.placement
    place = (x, y), cell, math.atan2(sin, cos)
    nose = state[:2] + 1.8 * p.radius * np.array([math.cos(state[2]), math.sin(state[2])])
    return [
        Ball("robot", state[:2], p.radius),
        Line("robot", [state[:2], nose]),
        Grid("area", p.clearance, *place),
        Grid("obstacle", p.walls, *place),
        *([Ball("goal", p.goal[:2], p.goal_tolerance)] if p.way.size else []),
    ]
