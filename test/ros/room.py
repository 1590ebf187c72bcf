"""A robot with a laser among straight walls, written from the message definitions alone."""

import math

import numpy as np
from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from PIL import Image
from sensor_msgs.msg import LaserScan

CELL, RAYS = 0.05, 360


def box(left, bottom, right, top):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    return [(*a, *b) for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]


def write_room(folder, width=9.0, height=6.0):
    """Returns the map's file and the walls. A pillar makes the room look different both ways."""
    pixels = np.zeros((round(height / CELL) + 4, round(width / CELL) + 4), dtype=np.uint8)
    pixels[2:-2, 2:-2] = 254
    pixels[-22:-2, 2:22] = 0
    Image.fromarray(pixels).save(folder / "room.pgm")
    text = f"image: room.pgm\nresolution: {CELL}\norigin: [{-2 * CELL}, {-2 * CELL}, 0]\n"
    (folder / "room.yaml").write_text(text)
    return str(folder / "room.yaml"), box(0, 0, width, height) + box(0, 0, 1, 1)


class Body:
    def __init__(self, walls, pose, range_max=5.0, no_return=math.inf):
        self.walls, self.pose, self.start = list(walls), np.array(pose, dtype=float), pose
        self.range_max, self.no_return, self.is_blind = range_max, no_return, False
        self._rng = np.random.default_rng(0)

    def move(self, speed, turn_rate, seconds):
        heading = self.pose[2] + turn_rate * seconds / 2
        self.pose += seconds * np.array(
            [speed * math.cos(heading), speed * math.sin(heading), turn_rate]
        )

    def odometry(self, stamp):
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = as_time(stamp), "odom"
        pose = message.pose.pose
        pose.position.x, pose.position.y = (self.pose[:2] - self.start[:2]).tolist()
        pose.orientation.z, pose.orientation.w = (
            math.sin(self.pose[2] / 2),
            math.cos(self.pose[2] / 2),
        )
        return message

    def scan(self, stamp):
        angles = self.pose[2] - math.pi + np.arange(RAYS)[:, None] * math.tau / RAYS
        x, y, end_x, end_y = np.array(self.walls).T - np.tile(self.pose[:2], 2)[:, None]
        dx, dy = end_x - x, end_y - y
        with np.errstate(all="ignore"):
            across = np.cos(angles) * dy - np.sin(angles) * dx
            far, along = (
                (x * dy - y * dx) / across,
                (x * np.sin(angles) - y * np.cos(angles)) / across,
            )
        ranges = np.where((far > 0) & (along >= 0) & (along <= 1), far, np.inf).min(axis=1)
        ranges += self._rng.normal(0, 0.01, RAYS)
        ranges[(ranges >= self.range_max) | self.is_blind] = self.no_return
        message = LaserScan(angle_min=-math.pi, angle_increment=math.tau / RAYS, range_min=0.12)
        message.header.stamp, message.header.frame_id = as_time(stamp), "laser"
        message.range_max, message.ranges = float(np.float32(self.range_max)), ranges.tolist()
        return message


def as_time(seconds):
    return Time(sec=int(seconds), nanosec=int(seconds % 1 * 1e9))
