"""The navigation simulator node with ir-sim as its robot: another simulator, with other noise.

Run it like a node: python test/ros/irsim_base.py --ros-args -p model.map:=FILE.yaml -p episodes:=3
"""

import math
import sys
import tempfile
from pathlib import Path

import irsim
import numpy as np
import shapely
import yaml
from nav_msgs.msg import Odometry
from PIL import Image
from room import as_time
from sensor_msgs.msg import LaserScan

from advt_ros import load_problem
from advt_ros.navigation.simulation import Base
from advt_ros.ros.main import run
from advt_ros.ros.navigation.poses import pose_of
from advt_ros.ros.simulators import base_node

LASER_POSE = [-0.06, 0.0, math.pi]  # mounted backwards, behind the axle
RAYS = 120
WHEEL_ERROR = 1.03, 0.97  # The odometry overrates distances and underrates turns.


class IrSimBase(Base):
    """Its motors have limits on acceleration and noise of their own, unknown to the odometry."""

    OBSTACLES = ()

    def __init__(self, seed, **parameters):
        self.problem = load_problem("navigation", **parameters)
        self.odometry = np.zeros(3)
        with tempfile.TemporaryDirectory() as folder:
            world = describe_world(self.problem.parameters, self.OBSTACLES, Path(folder))
            self._env = irsim.make(str(world), headless=True, log_level="ERROR", seed=seed)

    def place(self, pose):
        self._env.robot.set_state(list(pose), init=True)
        self._env.reset()
        # The same tests for collisions, in a fraction of the time.
        shapely.prepare([each.geometry for each in self._env.objects if each.shape == "map"])
        self.pose, self.has_collided = pose, False

    def drive(self, speed, turn_rate):
        robot, period = self._env.robot, self.problem.parameters.period
        self._env.step(np.array([[speed], [turn_rate]]))
        self.pose = robot.state[:3, 0].copy()
        self.has_collided |= self._has_crashed()
        self.count(*robot.velocity[:2, 0] * period * WHEEL_ERROR)
        scan = robot.get_lidar_scan()
        ranges = np.where(scan["valid"], scan["ranges"], math.inf)
        return np.roll(ranges[:-1], RAYS // 2)  # Its rays run from -pi to pi, both included.

    def _has_crashed(self):
        return self._env.robot.collision


class Sensors:
    """A base as the body of a harness, on a virtual clock."""

    def __init__(self, base):
        self._base, self._ranges = base, np.empty(0)

    def move(self, speed, turn_rate, seconds):
        self._ranges = self._base.drive(speed, turn_rate)

    def odometry(self, stamp):
        message = Odometry()
        message.header.stamp, message.pose.pose = as_time(stamp), pose_of(*self._base.odometry)
        return message

    def scan(self, stamp):
        message = LaserScan(range_max=5.0, ranges=self._ranges.tolist())
        message.header.stamp, message.angle_increment = as_time(stamp), math.tau / len(self._ranges)
        return message


def describe_world(p, shapes, folder):
    x, y, _, _, cell = p.placement.tolist()
    Image.fromarray(255 * (p.walls[::-1] > 0).astype(np.uint8)).save(folder / "walls.png")
    laser = {"name": "lidar2d", "number": RAYS + 1, "angle_range": math.tau, "offset": LASER_POSE}
    laser |= {"range_max": p.laser_range, "noise": True, "std": 0.03, "angle_std": 0.01}
    robot = {
        "kinematics": {"name": "diff", "noise": True, "alpha": [0.03, 0.001, 0.02, 0.03]},
        "shape": {"name": "circle", "radius": p.radius},
        "state": [x - 1, y - 1, 0],
        "goal": [x - 9, y - 9, 0],
        "vel_max": [1, 2],
        "vel_min": [-1, -2],
        "acce": [1.5, 3.2],
        "sensors": [laser],
    }
    world = {
        "height": cell * p.walls.shape[0],
        "width": cell * p.walls.shape[1],
        "offset": [x, y],
        "step_time": p.period,
        "collision_mode": "unobstructed",  # It tells of a collision, and stops nothing.
        "obstacle_map": str(folder / "walls.png"),
    }
    path = folder / "world.yaml"
    others = {"obstacle": [{"shape": shape} for shape in shapes]} if shapes else {}
    path.write_text(yaml.safe_dump({"world": world, "robot": [robot]} | others))
    return path


if __name__ == "__main__":
    base_node.make_node = lambda: base_node.BaseSimulatorNode(IrSimBase)
    sys.exit(run("base_simulator"))
