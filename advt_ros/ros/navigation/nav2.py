"""What programs written for Nav2 and AMCL expect beside the topics: TF, actions and services."""

import importlib.util
import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from std_srvs.srv import Empty, Trigger

from ... import Problem
from ...control.events import Event, Hold, StartTask
from ...control.health import Health
from ...control.tasks import Task
from ...jit.compiler import Floats
from ...messages.adapters import BELIEF
from ...messages.conventions import planar
from ...navigation.navigator import Navigator
from ...planner.slots import own_slots
from ..action_servers import ActionServers
from ..common import Topics, header
from ..wiring.events import Events
from .chassis import chassis_of
from .events import Cancel
from .offers import Offers, SideOffers
from .poses import estimate_of, pose_of
from .reports import write_map
from .tour import Tour

_PERIOD = 0.1
_WAIT_SECONDS = 10.0  # for a user's own localiser, which may have AMCL's names
_LEFT_OUT = {
    "tf2_msgs": "it neither publishes nor reads TF",
    "nav2_msgs": "it offers no actions, and neither set_initial_pose nor the clearing of obstacles",
}


class Nav2:
    """It lives while the node is configured, in the executor's thread."""

    def __init__(
        self,
        node: Any,
        topics: Topics,
        config: Any,
        problem: Problem,
        events: Events,
        health: Health,
        servers: ActionServers,
        tell: Callable[[Event], None],
    ) -> None:
        if not isinstance(navigator := own_slots(problem), Navigator):
            raise ValueError("nav2 needs the problem navigation.")
        self.problem, self.navigator, self.events = problem, navigator, events
        self.frame_id: str = config["frame_id"]
        self.has_own_map = config.given.get("model.map") != "topic"
        self._node, self._health, self._servers, self._tell = node, health, servers, tell
        self._waits_until = time.monotonic() + _WAIT_SECONDS * (not config["tf_broadcast"])
        self._tf: Any = None
        self._client: Any = None
        self._told: dict[str, tuple[Any, Any]] = {}  # by topic: what was sent, and by whom
        self._timer = node.create_timer(_PERIOD, self._tick)
        self._offers, self._side = own, side = Offers(node), SideOffers(node)
        is_localiser = self._is_localiser
        self._poses = own.topic(topics, PoseWithCovarianceStamped, "amcl_pose", is_localiser)
        self._maps = own.topic(topics, OccupancyGrid, "map", lambda: self.has_own_map)
        side.service(GetState, "bt_navigator/get_state", self._tell_state)
        side.service(GetState, "amcl/get_state", self._tell_state, is_localiser)
        side.service(Empty, "reinitialize_global_localization", self._forget_pose, is_localiser)
        managers = {
            "lifecycle_manager_navigation": lambda: True,
            "lifecycle_manager_localization": is_localiser,
        }
        for name, when in managers.items():
            side.service(Trigger, f"{name}/is_active", self._tell_activity, when)
        if self._has("tf2_msgs"):
            from .tf import Tf

            self._tf = Tf(node, topics, config, navigator, chassis_of(problem))
            events.reframe = self._tf.onto_map
        if self._has("nav2_msgs"):
            from nav2_msgs.action import NavigateToPose
            from nav2_msgs.srv import ManageLifecycleNodes

            from .actions import Actions
            from .services import Services

            Actions(node, self, servers)
            Services(self, side, is_localiser)
            self._client = ActionClient(side.node, NavigateToPose, "navigate_to_pose")
            for name, when in managers.items():
                own.service(ManageLifecycleNodes, f"{name}/manage_nodes", self._manage, when)
        side.start()

    @property
    def is_active(self) -> bool:
        return self._servers.is_active

    @property
    def pose(self) -> Floats:
        return self.navigator.known.fix.pose

    @property
    def goal(self) -> Any:
        return self.problem.parameters.goal

    @property
    def top_speed(self) -> float:
        return float(self.problem.parameters.limits[0])

    def header(self) -> Any:
        return header(self._node, self.frame_id)

    def has_goal(self, pose: Any) -> bool:
        is_there = math.dist(planar(pose.pose)[:2], self.goal[:2]) < 1e-6
        return is_there and self.problem.parameters.way.size > 0

    def onto_map(self, pose: Any) -> Any:
        return self.events.reframe(pose)

    def make_tour(self) -> Tour:
        return Tour(self.problem, self.navigator, self.events, self._health, self._node)

    def start_task(self) -> None:
        self._tell(StartTask(Task()))

    def drop_goal(self) -> Future[Any]:
        """The robot stands at once, since a map may keep the events busy for seconds."""
        self._tell(Hold())
        dropped = self.events.request(Cancel(self.problem).read, None)
        dropped.add_done_callback(lambda _: self._tell(Hold(is_release=True)))
        return dropped

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._offers.close()
        self._side.close(self._client)

    def _is_localiser(self) -> bool:
        """AMCL has its names before it sends a transform, so that is the time to look for them."""
        is_heard = self.navigator.external_correction is not None
        return is_heard or time.monotonic() >= self._waits_until

    def _tick(self) -> None:
        self._tell_map()
        if not self.is_active:
            return
        if self._tf:
            self._tf.tick(is_sound=not self._health.fault)
        self._adopt_goal()
        # BasicNavigator repeats its initial pose until this comes, so a guess must not be told.
        fix, publisher = self.navigator.known.fix, self._poses.entity
        if fix.is_sure and self._is_news("amcl_pose", fix, publisher):
            estimate = estimate_of(fix.pose, fix.particles)
            publisher.publish(PoseWithCovarianceStamped(header=self.header(), pose=estimate))

    def _tell_map(self) -> None:
        """In the thread of the events, since a map may be large."""
        p, publisher = self.problem.parameters, self._maps.entity
        if not self._is_news("map", p.walls, publisher):
            return
        message = OccupancyGrid(header=self.header())
        chassis_of(self.problem).own_map_stamp = message.header.stamp

        def publish(*_: Any) -> dict[str, Any]:
            write_map(p, message)
            publisher.publish(message)
            return {}

        self.events.request(publish, None)

    def _is_news(self, topic: str, value: Any, publisher: Any) -> bool:
        last, self._told[topic] = self._told.get(topic, (None, None)), (value, publisher)
        return publisher is not None and (last[0] is not value or last[1] is not publisher)

    def _adopt_goal(self) -> None:
        """As Nav2 does, it makes an action goal of one on `goal_pose`, which can be cancelled."""
        chassis = chassis_of(self.problem)
        if self._client and chassis.topic_goal == self.goal:
            from .actions import goal_for_topic

            chassis.topic_goal = None
            if self._servers.running != "run_task":
                pose = PoseStamped(header=self.header(), pose=pose_of(*self.goal))
                self._client.send_goal_async(goal_for_topic(pose))

    def _has(self, package: str) -> bool:
        if not (is_there := importlib.util.find_spec(package) is not None):
            self._node.get_logger().warning(f"{package} is not installed, so {_LEFT_OUT[package]}.")
        return is_there

    def _tell_state(self, request: Any, response: Any) -> None:
        label = "active" if self.is_active else "inactive"
        response.current_state = State(
            id=getattr(State, f"PRIMARY_STATE_{label.upper()}"), label=label
        )

    def _tell_activity(self, request: Any, response: Any) -> None:
        response.success = self.is_active

    def _manage(self, request: Any, response: Any) -> None:
        """The node stays configured, since it must go on serving this."""
        should_run = request.command in (request.STARTUP, request.RESUME)
        if should_run != self.is_active and request.command <= request.SHUTDOWN:
            (self._node.trigger_activate if should_run else self._node.trigger_deactivate)()
        response.success = should_run == self.is_active

    def _forget_pose(self, request: Any, response: Any) -> None:
        self.events.request(lambda *_: {BELIEF: None, "first_pose": ()}, None)
