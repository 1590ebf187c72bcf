"""The viewer node: it joins the planner's topics into moments, and serves them to browsers."""

import math
import os
import time
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.msg import ParameterEvent
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from ..drawing.shapes import Ball, Grid, Line, Shape
from ..extras import require
from ..msg import Belief, Candidates, Statistics
from ..navigation.maps import WALL
from ..planner.slots import own_slots
from ..settings.nodes import SHARED_FIXED, VIEWER_FIXED
from ..settings.parameter_files import PLANNER, VIEWER, split_model
from ..view.history import Figures, History, Moment
from .common import LATCHED, STEADY, Topics, header
from .navigation.poses import planar, pose_of
from .parameters import NodeParameters
from .wiring.adapters import make_adapters
from .wiring.reports import FOR_THE_VIEW, root_from

# Best effort, so that the planner never waits for this node.
_LOSSY = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
_GATHER_SECONDS = 0.1  # for all the messages of one step to come
_KEPT_STEPS = 200
_NICENESS = 10
_END = 0.15  # metres of the dot at a path's end


class ViewerNode(Node):
    is_finished = False

    def __init__(self) -> None:
        super().__init__(VIEWER)
        self._config = config = NodeParameters(self)
        config.declare(SHARED_FIXED | VIEWER_FIXED, read_only=True)
        server = require("advt_ros.view.server", extra="view")
        self._server = server.Server(config["view"], config["view_address"])
        self._problem = config.declare_problem()
        self._step_as_the_search()
        self._history = History()
        self._steps: dict[tuple[int, int], dict[str, Any]] = {}  # the messages, by their topic
        self._due: dict[tuple[int, int], float] = {}
        self._truth: Any = None
        self._surprise = math.nan
        self._path: list[Shape] = []
        self._planner = f"{self.get_namespace().rstrip('/')}/{PLANNER}"

        topics = Topics(self)
        for kind, name in (
            (Belief, "belief"),
            (Candidates, "candidates"),
            (Statistics, "statistics"),
        ):
            topics.subscribe(kind, FOR_THE_VIEW + name, partial(self._keep, name), _LOSSY)
        topics.subscribe(Belief, "true_state", partial(self._keep, "true_state"), _LOSSY)
        topics.subscribe(DiagnosticArray, "/diagnostics", self._on_diagnostics, _LOSSY)
        topics.subscribe(ParameterEvent, "/parameter_events", self._on_parameters, _LOSSY)
        self._goals = self._follow_wiring(topics, config.declare_adapters())
        self.create_timer(_GATHER_SECONDS, self._join, clock=STEADY)

    def start(self) -> None:
        os.nice(_NICENESS)
        self._server.start(self._problem, self._history, self._goals and self._set_goal)
        print(f"See what the planner thinks at {self._server.url}", flush=True)

    def finish(self) -> None:
        pass

    def _follow_wiring(self, topics: Topics, parameters: dict[str, Any]) -> Any:
        """Show the map, path and status that the planner reports. Returns the goals' publisher."""
        reports, events = (
            make_adapters(group, parameters, self._problem, False)
            for group in ("reports", "events")
        )
        handlers = {OccupancyGrid: self._on_map, Path: self._on_path, String: self._on_status}
        for each in reports:
            if each.type in handlers:
                qos = LATCHED if each.is_latched else _LOSSY
                topics.subscribe(each.type, each.topic, handlers[each.type], qos)
        goals = (each for each in events if each.name == "goal_pose" and each.type is PoseStamped)
        return next((topics.publisher(each.type, each.topic, each.qos) for each in goals), None)

    def _keep(self, topic: str, message: Any) -> None:
        key = message.episode, message.step
        if len(self._steps) > _KEPT_STEPS:
            self._steps = dict(list(self._steps.items())[_KEPT_STEPS // 2 :])
        self._steps.setdefault(key, {"newest truth": self._truth})[topic] = message
        if topic == "belief":
            self._due[key] = time.monotonic() + _GATHER_SECONDS
        elif topic == "true_state":
            self._truth = message

    def _join(self) -> None:
        for key in [key for key, due in self._due.items() if due <= time.monotonic()]:
            del self._due[key]
            messages = self._steps.pop(key, {})
            if "belief" in messages and messages["belief"].names == self._problem.state_space.names:
                self._history.add(self._moment_of(messages))

    def _moment_of(self, messages: dict[str, Any]) -> Moment:
        belief, figures = messages["belief"], Figures(surprise=self._surprise)
        if told := messages.get("statistics"):
            figures = Figures(told.value, told.simulations, 1000 * told.latency, self._surprise)
        # A simulator that does not count the planner's steps has told of the newest.
        truth = messages.get("true_state") or messages["newest truth"]
        candidates = messages.get("candidates")
        return Moment(
            belief.episode,
            belief.step,
            np.reshape(belief.particles, (-1, len(belief.names))),
            candidates and root_from(candidates),
            truth and np.array(truth.mean),
            figures,
            self._history.status,
            self._path,
            self._problem.state_space,
        )

    def _on_diagnostics(self, message: Any) -> None:
        for status in (each for each in message.status if each.name == self._planner):
            surprises = (each for each in status.values if each.key.startswith("surprise of"))
            self._surprise = max((float(each.value) for each in surprises), default=math.nan)
            self._history.fault = status.message * (status.level == DiagnosticStatus.ERROR)
            if status.level != DiagnosticStatus.OK:
                self._history.alert(status.message)

    def _on_parameters(self, event: Any) -> None:
        changed = event.changed_parameters if event.node == self._planner else ()
        values = {each.name: parameter_value_to_python(each.value) for each in changed}
        with suppress(ValueError):  # as for a goal on a map that only the planner has
            self._problem.set_parameters(**split_model(values)[0])
        self._step_as_the_search()

    def _step_as_the_search(self) -> None:
        """A local model takes longer steps than the robot, and its branch is drawn with them."""
        if slots := own_slots(self._problem):
            self._problem.set_parameters(period=slots.search_seconds(self._problem.parameters))

    def _on_map(self, message: Any) -> None:
        info, (x, y, yaw) = message.info, planar(message.info.origin)
        cells = np.asarray(message.data, dtype=np.int8).reshape(info.height, info.width)
        place = (x, y), info.resolution, yaw
        self._history.ground = (
            Grid("area", cells >= 0, *place),
            Grid("obstacle", cells < WALL, *place),
        )

    def _on_path(self, message: Any) -> None:
        points = [(each.pose.position.x, each.pose.position.y) for each in message.poses]
        self._path = [Line("goal", points), Ball("goal", points[-1], _END)] if points else []

    def _on_status(self, message: Any) -> None:
        self._history.status = message.data

    def _set_goal(self, x: float, y: float) -> None:
        """The robot is to face the way that it has come, as seen from where it is now."""
        numbers = self._history.numbers
        here = self._history.around(numbers[-1])[0].summary[1] if numbers else (x, y)
        pose = pose_of(x, y, math.atan2(y - here[1], x - here[0]))
        self._goals.publish(PoseStamped(header=header(self, self._config["frame_id"]), pose=pose))


make_node = ViewerNode
