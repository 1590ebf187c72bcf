"""The viewer node: it joins the planner's topics into steps, and serves them to browsers."""

import math
import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.msg import Log, ParameterEvent
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from ..drawing.shapes import Ball, Grid, Line, Shape
from ..extras import require
from ..messages.adapters import make_adapters
from ..messages.conventions import planar
from ..msg import Belief, Step
from ..navigation.maps import WALL
from ..planner.record import StepRecord
from ..planner.slots import own_slots
from ..settings.nodes import SHARED_FIXED, VIEWER_FIXED
from ..settings.parameter_files import PLANNER, VIEWER, split_model
from ..viz.history import History
from .common import LATCHED, STEADY, Topics, header, qos_of
from .navigation.poses import pose_of
from .parameters import NodeParameters
from .wiring.reports import FOR_THE_VIEW, WORLD_FOR_THE_VIEW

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
        server = require("advt_ros.viz.server", extra="view")
        self._server = server.Server(config["view"], config["view_address"])
        self._problem = config.declare_problem()
        self._step_as_the_search()
        self._history = History()
        self._due: deque[tuple[float, StepRecord]] = deque()  # until the simulator's part has come
        self._worlds: dict[tuple[int, int], StepRecord] = {}
        self._last: StepRecord | None = None
        self._truth: Any = None
        self._path: list[Shape] = []
        self._planner = f"{self.get_namespace().rstrip('/')}/{PLANNER}"

        topics = Topics(self)
        topics.subscribe(Step, FOR_THE_VIEW, self._on_step, _LOSSY)
        topics.subscribe(Step, WORLD_FOR_THE_VIEW, self._on_world, _LOSSY)
        topics.subscribe(Belief, "true_state", self._on_truth, _LOSSY)
        topics.subscribe(Log, "/rosout", self._on_log, _LOSSY)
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
        return next((topics.publisher(each.type, each.topic, qos_of(each)) for each in goals), None)

    def _on_step(self, message: Any) -> None:
        with suppress(ValueError):  # It is of another problem.
            record = StepRecord.from_message(message, self._problem.state_space)
            # A simulator that does not count the planner's steps has told of the newest.
            record = replace(record, state=self._truth, extras=self._path)
            self._due.append((time.monotonic() + _GATHER_SECONDS, record))

    def _on_world(self, message: Any) -> None:
        world = StepRecord.from_message(message, self._problem.state_space)
        self._worlds = dict(list(self._worlds.items())[-_KEPT_STEPS:])
        self._worlds[world.episode, world.step] = world
        if world.ending:
            self._due.append((time.monotonic() + _GATHER_SECONDS, world))

    def _on_truth(self, message: Any) -> None:
        self._truth = np.array(message.mean)

    def _join(self) -> None:
        while self._due and self._due[0][0] <= time.monotonic():
            record = self._due.popleft()[1]
            if record.ending and self._last:
                self._history.add(replace(record, particles=self._last.particles))
            elif not record.ending:
                if world := self._worlds.get((record.episode, record.step)):
                    record = replace(record, state=world.state, reward=world.reward)
                self._last = record
                self._history.add(record)

    def _on_log(self, entry: Any) -> None:
        """A refusal comes here at once, and on /diagnostics late or never."""
        is_planners = "/" + entry.name.replace(".", "/") == self._planner
        if is_planners and entry.msg.startswith("Refusing") and "goal" in entry.msg:
            self._history.refusal = time.monotonic(), entry.msg

    def _on_diagnostics(self, message: Any) -> None:
        for status in (each for each in message.status if each.name == self._planner):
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
