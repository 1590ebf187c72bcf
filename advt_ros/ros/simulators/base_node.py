"""The simulator node of the navigation mission: a robot on standard topics, and its user."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from ...evaluation.world import LateRobot
from ...msg import Action, Belief
from ...navigation.simulation import HEADING_STD, Base, Task, draw_task, time_limit
from ...settings.nodes import BASE_FIXED, PERIOD, SIMULATOR_FIXED
from ...settings.parameter_files import SIMULATOR, split_model
from ...settings.schema import LATENESS
from ..common import LATCHED, SENSOR, TF, TF_STATIC, Topics, header, now
from ..navigation.poses import pose_of, spatial, transform_of
from ..parameters import NodeParameters
from ..wiring.reports import belief_of
from .gif import Gif

_COMMAND_TIMEOUT = 0.5
_SETTLING_STEPS = 5  # for the planner to take in a new place, and then a new belief
_RESTING_STEPS = 5  # at the goal, which make an arrival
_ANYWHERE = 1e6  # metres


class BaseSimulatorNode(Node):
    """It sets random trips, until someone else sends a goal. Then it only plays the robot."""

    def __init__(self, make_base: Any = Base) -> None:
        super().__init__(SIMULATOR)
        self._config = config = NodeParameters(self)
        config.declare(SIMULATOR_FIXED | BASE_FIXED | {"period": PERIOD}, read_only=True)
        model = split_model(config.given)[0] | {"endless": False}
        model |= {"period": config["period"]} if config["period"] else {}
        self._base = base = make_base(config["seed"], **model)
        self._problem = base.problem
        self._gif = Gif(self, base.problem, config["gif"]) if config["gif"] else None
        self.is_finished = False
        self._command, self._commanded_at = (0.0, 0.0), -math.inf
        lateness = {name: config[name] for name in LATENESS}
        self._robot = LateRobot(base.problem, base.problem.parameters.period, 0, **lateness)
        self._own_goal: Any = None
        self._has_planner, self._status = False, ""

        topics = Topics(self)
        self._scans = topics.publisher(LaserScan, "scan", SENSOR)
        self._odometry = topics.publisher(Odometry, "odom")
        self._truths = topics.publisher(Belief, "true_state")
        self._tell_pose = _broadcaster(self, topics, base.problem.parameters.laser_pose)
        self._starts = topics.publisher(PoseWithCovarianceStamped, "initialpose")
        self._goals = topics.publisher(PoseStamped, "goal_pose")
        topics.subscribe(PoseStamped, "goal_pose", self._on_goal)
        topics.subscribe(Action, "action", self._on_action)
        topics.subscribe(String, "navigation_status", self._on_status, LATCHED)
        kind = TwistStamped if config["enable_stamped_cmd_vel"] else Twist
        topics.subscribe(kind, "cmd_vel", self._on_command)

    def start(self) -> None:
        self._script = self._play()
        next(self._script)
        self.create_timer(self._problem.parameters.period, lambda: next(self._script, None))

    def finish(self) -> None:
        self._save_gif()

    def _play(self) -> Iterator[None]:
        """Yields at the end of each period."""
        episode = 0
        while not self.is_finished:
            rng = np.random.default_rng([self._config["seed"], episode])
            task = draw_task(self._problem.parameters, rng)
            yield from self._brief(task, rng)
            report = yield from self._trip(task, rng)
            print(f"episode {episode}: {report}", flush=True)
            self._save_gif()
            episode += 1
            self.is_finished = episode == self._config["episodes"]

    def _brief(self, task: Task, rng: np.random.Generator) -> Iterator[None]:
        """Carry the robot to the start, and tell the planner about where that is, and the goal."""
        self._problem.set_parameters(goal=task.goal)
        self._base.place(task.start)
        while not self._has_planner:  # It may start later.
            yield from self._hold(1)
        yield from self._hold(_SETTLING_STEPS)
        std = self._config["start_deviation"]
        stds = np.array([std, std, HEADING_STD])
        start = PoseWithCovarianceStamped(header=header(self, self._config["frame_id"]))
        start.pose.pose = pose_of(*(rng.normal(task.start, stds) if std else (0, 0, 0)))
        start.pose.covariance = spatial(np.diag(stds if std else [_ANYWHERE] * 3) ** 2)
        self._starts.publish(start)
        yield from self._hold(_SETTLING_STEPS)
        self._own_goal = PoseStamped(header=start.header, pose=pose_of(*task.goal))
        self._goals.publish(self._own_goal)
        yield from self._hold(_SETTLING_STEPS)

    def _trip(self, task: Task, rng: np.random.Generator) -> Generator[None, None, str]:
        base, p = self._base, self._problem.parameters
        driven, resting, steps, outcome = 0.0, 0, 0, ""
        while not outcome:
            if steps and steps == round(self._config["carry_after"] / p.period):
                onward = draw_task(p, rng, task.goal)  # It ends where the goal is within reach.
                base.place(onward.goal)
                task = task._replace(shortest=driven + onward.shortest)
            before, command = base.pose, self._command_in_force()
            self._drive(*command)
            left = math.dist(base.pose[:2], task.goal[:2])
            driven, steps = driven + math.dist(before[:2], base.pose[:2]), steps + 1
            resting = resting + 1 if left < p.goal_tolerance and not any(command) else 0
            if self._gif:
                self._gif.add_moment(base.pose, self._status)
            if base.has_collided:
                outcome = "failure"
            elif resting == _RESTING_STEPS:
                outcome = "success"
            elif steps * p.period > time_limit(task, p):
                outcome = "timeout"
            yield
        ratio = (driven + left) / task.shortest
        report = f"{outcome} after {steps} steps, path {ratio:.2f} times the shortest"
        if self._gif:
            self._gif.report = report
        return report

    def _obey(self) -> Iterator[None]:
        while True:
            self._drive(*self._command_in_force())
            yield

    def _command_in_force(self) -> tuple[float, ...]:
        return self._command if now(self) - self._commanded_at < _COMMAND_TIMEOUT else (0.0, 0.0)

    def _hold(self, steps: int) -> Iterator[None]:
        for _ in range(steps):
            self._drive(0.0, 0.0)
            yield

    def _drive(self, speed: float, turn_rate: float) -> None:
        speed, turn_rate = self._robot.execute(np.array([speed, turn_rate])).tolist()
        ranges = self._base.drive(speed, turn_rate)
        odometry = Odometry(header=header(self, "odom"), child_frame_id="base_link")
        odometry.pose.pose = pose_of(*self._base.odometry)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = speed, turn_rate
        self._odometry.publish(odometry)
        self._tell_pose(odometry.header, self._base.odometry)
        if self._truths.get_subscription_count():
            space, stamped = self._problem.state_space, header(self, self._config["frame_id"])
            self._truths.publish(belief_of(space, self._base.pose[None], header=stamped))
        increment = math.tau / len(ranges)
        scan = LaserScan(
            angle_max=math.tau - increment,
            angle_increment=increment,
            range_max=self._problem.parameters.laser_range,
            ranges=ranges.tolist(),
        )
        scan.header.stamp, scan.header.frame_id = odometry.header.stamp, "laser"
        self._scans.publish(scan)

    def _on_action(self, message: Any) -> None:
        self._has_planner = True

    def _on_status(self, message: Any) -> None:
        self._status = message.data

    def _on_command(self, message: Any) -> None:
        twist, space = getattr(message, "twist", message), self._problem.action_space
        command = np.clip([twist.linear.x, twist.angular.z], space.low, space.high)
        if np.isfinite(command).all():
            self._command, self._commanded_at = tuple(command.tolist()), now(self)

    def _on_goal(self, message: Any) -> None:
        if message != self._own_goal and not self._config["episodes"]:
            self.get_logger().info("The goals are yours from now on.")
            self._script = self._obey()

    def _save_gif(self) -> None:
        if self._gif:
            self._gif.save()
            self._gif = None


def _broadcaster(node: Any, topics: Topics, mount: Any) -> Callable[[Any, Any], None]:
    """Tell TF of the laser now, and return what tells it of the robot."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return lambda stamped, pose: None
    laser = transform_of(header(node, "base_link"), "laser", mount)
    topics.publisher(TFMessage, "/tf_static", TF_STATIC).publish(TFMessage(transforms=[laser]))
    publisher = topics.publisher(TFMessage, "/tf", TF)
    return lambda stamped, pose: publisher.publish(
        TFMessage(transforms=[transform_of(stamped, "base_link", pose)])
    )


make_node = BaseSimulatorNode
