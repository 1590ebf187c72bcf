"""A robot with a laser among straight walls, written from the message definitions alone."""

import math
from collections import deque

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from PIL import Image
from sensor_msgs.msg import LaserScan

CELL, RAYS = 0.05, 360


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return [(*a, *b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]


def write_room(folder, width=9.0, height=6.0, furniture=()):
    """Returns the map's file and the walls. A pillar makes the room look different both ways."""
    pixels = np.zeros((round(height / CELL) + 4, round(width / CELL) + 4), dtype=np.uint8)
    pixels[2:-2, 2:-2] = 254
    walls = box(0, 0, width, height)
    for corners in (0, 0, 1, 1), *furniture:
        left, bottom, right, top = (2 + round(each / CELL) for each in corners)
        pixels[-top:-bottom, left:right] = 0
        walls += box(*corners)
    Image.fromarray(pixels).save(folder / "room.pgm")
    text = f"image: room.pgm\nresolution: {CELL}\norigin: [{-2 * CELL}, {-2 * CELL}, 0]\n"
    (folder / "room.yaml").write_text(text)
    return str(folder / "room.yaml"), walls


class Body:
    """`mount` is the laser's x, y and heading. A `side` of -1 has it upside down.

    The attributes after those of the arguments are its troubles.
    """

    def __init__(
        self, walls, pose, range_max=5.0, no_return=math.inf, mount=(0, 0, 0), side=1, late_steps=0
    ):
        self.walls, self.pose, self.counted = list(walls), np.array(pose, dtype=float), np.zeros(3)
        self.range_max, self.no_return, self.is_blind = range_max, no_return, False
        self.mount, self.side = mount, side
        self.glass = []  # walls that the laser looks through
        self.grip = np.ones(2)  # the shares of the wheels' speed and turn that move the robot
        self.dead_band = 0.0, 0.0
        self.sweep = 0.0  # seconds. The stamp is that of the last ray.
        self.distort = lambda ranges: ranges
        self.rim, self.least_gap = 0.22 * np.exp(1j * np.linspace(0, math.tau, 30)), math.inf
        self._pipe, self._turn_rate = deque([(0.0, 0.0)] * late_steps), 0.0
        self.rng = np.random.default_rng(0)

    @property
    def has_collided(self):
        return self.least_gap <= 0

    def move(self, speed, turn_rate, seconds):
        self._pipe.append((speed, turn_rate))
        wheels = np.array(self._pipe.popleft())
        wheels *= abs(wheels) >= self.dead_band
        for pose, (speed, turn_rate) in (self.counted, wheels), (self.pose, wheels * self.grip):
            heading = pose[2] + turn_rate * seconds / 2
            pose += seconds * np.array(
                [speed * math.cos(heading), speed * math.sin(heading), turn_rate]
            )
        self._turn_rate, solid = turn_rate, self.walls + self.glass
        ranges = cast(solid, self.pose[:2], self.pose[2] + np.angle(self.rim))
        self.least_gap = min(self.least_gap, (ranges - abs(self.rim)).min())

    def odometry(self, stamp):
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = as_time(stamp), "odom"
        pose, (x, y, yaw) = message.pose.pose, self.counted.tolist()
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        return message

    def scan(self, stamp):
        eye = complex(*self.pose[:2]) + complex(*self.mount[:2]) * np.exp(1j * self.pose[2])
        own = np.arange(RAYS) * math.tau / RAYS - math.pi
        headings = self.pose[2] - self._turn_rate * np.linspace(self.sweep, 0, RAYS)
        ranges = cast(self.walls, (eye.real, eye.imag), headings + self.mount[2] + self.side * own)
        ranges += self.rng.normal(0, 0.01, RAYS)
        ranges[(ranges >= self.range_max) | self.is_blind] = self.no_return
        ranges = self.distort(ranges)
        message = LaserScan(angle_min=-math.pi, angle_increment=math.tau / RAYS, range_min=0.12)
        message.header.stamp, message.header.frame_id = as_time(stamp), "laser"
        message.time_increment = self.sweep / RAYS
        message.range_max, message.ranges = float(np.float32(self.range_max)), ranges.tolist()
        return message


def cast(walls, eye, angles):
    x, y, end_x, end_y = np.reshape(walls, (-1, 4)).T - np.tile(eye, 2)[:, None]
    dx, dy, cos, sin = end_x - x, end_y - y, np.cos(angles)[:, None], np.sin(angles)[:, None]
    with np.errstate(all="ignore"):
        across = cos * dy - sin * dx
        far, along = (x * dy - y * dx) / across, (x * sin - y * cos) / across
    meets = (far > 0) & (along >= 0) & (along <= 1)
    return np.where(meets, far, np.inf).min(axis=1, initial=np.inf)


def specks(rng, share, nearest=0.15, farthest=1.5):
    """A `distort` for dust or drops."""
    return lambda ranges: np.where(
        rng.random(RAYS) < share, np.fmin(ranges, rng.uniform(nearest, farthest, RAYS)), ranges
    )


def as_time(seconds):
    return Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))
