"""The kinematics of SensorPlacement's arm, on tuples, which compiled code keeps in registers."""

from .common import Params, Vector
from .elementary import sin_cos

Triple = tuple[float, float, float]
Frame = tuple[Triple, Triple, Triple]  # a link's x, y and z axes

BASE: Frame = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
LINK_HALF_WIDTH = 0.075
REACH_ROUNDS = 2
DAMPING = 0.01


def pitches(joint: int) -> bool:
    """Whether the joint, counted from 0, turns about its y axis. The others turn about z."""
    return joint == 1 or joint == 2 or joint == 5


def turn(frame: Frame, joint: int, angle: float) -> Frame:
    x, y, z = frame
    sin, cos = sin_cos(angle)
    if pitches(joint):
        return mix(cos, x, -sin, z), y, mix(sin, x, cos, z)
    return mix(cos, x, sin, y), mix(-sin, x, cos, y), z


def reach(angles: Vector, target: Triple, limit: float, turns: Vector, p: Params) -> None:
    """Write small turns, each within `limit`, that bring the tip near the target."""
    for joint in range(len(angles)):
        turns[joint] = angles[joint]
    for _ in range(REACH_ROUNDS):
        approach(turns, target, p)
        for joint in range(len(angles)):
            turns[joint] = min(max(turns[joint], angles[joint] - limit), angles[joint] + limit)
    for joint in range(len(angles)):
        turns[joint] -= angles[joint]


def approach(angles: Vector, target: Triple, p: Params) -> None:
    """One step of damped least squares: add J' (J J' + damping)^-1 (target - tip) in place."""
    tip = tip_of(angles, p)
    a, b, c = (DAMPING, 0.0, 0.0), (0.0, DAMPING, 0.0), (0.0, 0.0, DAMPING)
    frame, lever = BASE, tip
    for joint in range(len(angles)):
        column = cross(frame[1] if pitches(joint) else frame[2], lever)
        a = mix(1.0, a, column[0], column)
        b = mix(1.0, b, column[1], column)
        c = mix(1.0, c, column[2], column)
        frame = turn(frame, joint, angles[joint])
        lever = mix(1.0, lever, -p.link_length, frame[0])
    scale = 1.0 / dot(a, cross(b, c))
    error = mix(scale, target, -scale, tip)
    pull = dot(error, cross(b, c)), dot(error, cross(c, a)), dot(error, cross(a, b))
    frame, lever = BASE, tip
    for joint in range(len(angles)):
        column = cross(frame[1] if pitches(joint) else frame[2], lever)
        frame = turn(frame, joint, angles[joint])
        lever = mix(1.0, lever, -p.link_length, frame[0])
        angles[joint] += dot(column, pull)


def tip_of(angles: Vector, p: Params) -> Triple:
    frame, end = BASE, (0.0, 0.0, 0.0)
    for joint in range(len(angles)):
        frame = turn(frame, joint, angles[joint])
        end = mix(1.0, end, p.link_length, frame[0])
    return mix(1.0, end, p.tip_offset, frame[0])


def joints_of(angles: Vector, p: Params) -> list[Triple]:
    """The base and the end of each link, for drawing."""
    frame, ends = BASE, [(0.0, 0.0, 0.0)]
    for joint, angle in enumerate(angles):
        frame = turn(frame, joint, angle)
        ends.append(mix(1.0, ends[-1], p.link_length, frame[0]))
    return ends


def any_link_overlaps(angles: Vector, links: int, centre: Triple, half: Triple, p: Params) -> bool:
    """Whether one of the first `links` overlaps an axis-aligned box."""
    frame, end = BASE, (0.0, 0.0, 0.0)
    link_half = (0.5 * p.link_length, LINK_HALF_WIDTH, LINK_HALF_WIDTH)
    for joint in range(links):
        frame = turn(frame, joint, angles[joint])
        middle = mix(1.0, end, link_half[0], frame[0])
        if boxes_overlap(mix(1.0, middle, -1.0, centre), frame, link_half, half):
            return True
        end = mix(1.0, end, p.link_length, frame[0])
    return False


def boxes_overlap(offset: Triple, frame: Frame, half: Triple, aligned_half: Triple) -> bool:
    """Two boxes overlap unless a face's normal, or the normal to two edges, separates them."""
    for i in range(3):
        u, v, w = cross(BASE[i], frame[0]), cross(BASE[i], frame[1]), cross(BASE[i], frame[2])
        for axis in (BASE[i], frame[i], u, v, w):
            extent = 0.0
            for j in range(3):
                extent += half[j] * abs(dot(frame[j], axis)) + aligned_half[j] * abs(axis[j])
            if abs(dot(offset, axis)) > extent:
                return False
    return True


def mix(s: float, a: Triple, t: float, b: Triple) -> Triple:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
