"""ir-sim with boxes that the map lacks, and walkers who give way to nobody. Run it like irsim_base.

Both gather along the robot's way, so that it does meet them. A walker who runs into the robot
passes through it. The trip fails if the robot was driving at the walker, or touches anything else.
"""

import cmath
import math
import sys

import numpy as np
from irsim_base import IrSimBase

from advt_ros.navigation.geometry import spot
from advt_ros.navigation.grids import look_up
from advt_ros.navigation.planning.route import Route
from advt_ros.ros.main import run
from advt_ros.ros.simulators import base_node

BOXES, BOX, WALKERS, WALKER, PACE = 10, 0.6, 5, 0.25, 1.0
CREEPING = 0.05  # m/s toward a walker, below which the robot counts as standing
CIRCLE = {"name": "circle", "radius": WALKER}
SQUARE = {"name": "rectangle", "length": BOX, "width": BOX}


class CrowdBase(IrSimBase):
    OBSTACLES = (SQUARE,) * BOXES + (CIRCLE,) * WALKERS

    def __init__(self, seed, **parameters):
        super().__init__(seed, **parameters)
        self._rng = np.random.default_rng(seed)
        things = self._env.obstacle_list
        self._boxes, self._walkers = things[:BOXES], things[BOXES : BOXES + WALKERS]

    def place(self, pose):
        super().place(pose)
        p = self.problem.parameters
        self._way, self._touching, self._taken = Route(p).path(pose, p), [], []
        ends = self._way[[0, -1]]
        for index, box in enumerate(self._boxes):
            # The first stand on the way itself. None shuts it: each has room on all sides.
            spread, tries = 0.2 if index < 3 else 2.0, 0
            while True:
                place, tries = self._near_the_way(spread + tries / 50), tries + 1
                if self._room(place) > 1.1 and min(abs(ends - place)) > 1.1:
                    break
            self._taken.append(place)
            box.set_state([place.real, place.imag, self._rng.uniform(0, math.pi)])
        self._walks = []
        while len(self._walks) < WALKERS:
            place = self._near_the_way(3.0)
            if self._room(place) > WALKER and abs(place - ends[0]) > 2:
                self._walks.append([place, place])

    def drive(self, speed, turn_rate):
        stride = PACE * self.problem.parameters.period
        for walker, walk in zip(self._walkers, self._walks, strict=True):
            if abs(walk[1] - walk[0]) < stride:
                walk[1] = self._next_stop(walk[0])
            walk[0] += cmath.rect(stride, cmath.phase(walk[1] - walk[0]))
            walker.set_state([walk[0].real, walk[0].imag, 0.0])
        return super().drive(speed, turn_rate)

    def _has_crashed(self):
        robot, before = self._env.robot, self._touching
        self._touching = [each for each in robot.collision_obj if each in self._walkers]
        for walker in (each for each in self._touching if each not in before):
            bearing = cmath.phase(spot(walker.state[:, 0]) - spot(self.pose)) - self.pose[2]
            if robot.velocity[0, 0] * math.cos(bearing) > CREEPING:
                return True
            print("a walker has run into the robot", flush=True)
        return len(robot.collision_obj) > len(self._touching)

    def _near_the_way(self, spread):
        return self._rng.choice(self._way) + complex(*self._rng.normal(0, spread, 2))

    def _room(self, places):
        p, places = self.problem.parameters, np.atleast_1d(places)
        boxes = abs(places - np.array([*self._taken, 1e9])[:, None]).min() - BOX / math.sqrt(2)
        return min(look_up(p.clearance, places, p, outside=0.0).min(), boxes)

    def _next_stop(self, here):
        for tries in range(1000):
            there = (
                self._near_the_way(3.0)
                if tries < 20
                else here + self._rng.normal(0, 2, 2) @ [1, 1j]
            )
            if (
                abs(there - here) > 2 - tries / 100
                and self._room(np.linspace(here, there, 200)[5:]) > WALKER
            ):
                break
        return there


if __name__ == "__main__":
    base_node.make_node = lambda: base_node.BaseSimulatorNode(CrowdBase)
    sys.exit(run("base_simulator"))
