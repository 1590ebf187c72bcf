"""Nav2's three actions. Their types differ a little between Jazzy and Kilted."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any

import nav2_msgs.msg
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowWaypoints, NavigateThroughPoses, NavigateToPose
from rclpy.duration import Duration

from ...messages.conventions import planar
from ..action_servers import Aborted, ActionServers, Cancelled, Displaced, Script
from ..common import header, now
from .poses import pose_of, poses_in
from .tour import NONE, UNKNOWN, Failure, Tour

_STATUS = getattr(nav2_msgs.msg, "WaypointStatus", None)  # from Kilted on
FROM_TOPIC = "goal_pose"  # as the behaviour tree of the goal that stands for one on that topic


class Actions:
    """`host` is the Nav2 interface that they belong to."""

    def __init__(self, node: Any, host: Any, servers: ActionServers) -> None:
        self._node, self._host = node, host
        scripts = {
            "navigate_to_pose": (NavigateToPose, self._navigate),
            "navigate_through_poses": (NavigateThroughPoses, self._navigate),
            "follow_waypoints": (FollowWaypoints, self._follow),
        }
        for name, (kind, script) in scripts.items():
            servers.serve(kind, name, partial(self._begin, kind, script))

    def _begin(self, kind: Any, script: Callable[..., Script], request: Any, result: Any) -> Script:
        poses = poses_in(request.poses) if hasattr(request, "poses") else [request.pose]
        is_adopted = getattr(request, "behavior_tree", "") == FROM_TOPIC
        try:
            if not poses:
                raise ValueError("The goal has no poses.")
            for pose in poses:
                planar(pose.pose)
            if is_adopted and not self._host.has_goal(poses[0]):
                raise ValueError("The goal of goal_pose has been replaced already.")
        except ValueError as error:
            result.error_code, result.error_msg = UNKNOWN, str(error)
            raise Aborted(str(error)) from None
        # A pose in the robot's own frame means where the robot is now.
        poses = [self._host.onto_map(pose) for pose in poses]
        return self._run(script(kind, request, poses, result), result, is_adopted)

    def _run(self, script: Script, result: Any, is_adopted: bool) -> Script:
        """A goal of `goal_pose` is under way already, and only a cancellation drops it."""
        if not is_adopted:
            self._host.start_task()
        try:
            yield from script
            return
        except Cancelled:
            dropped = self._host.drop_goal()
            while not dropped.done():  # The robot stands meanwhile.
                yield None
            raise
        except Displaced as reason:
            text = str(reason) or "Another goal has taken its place."
            failure = Failure(UNKNOWN if str(reason) else NONE, text)
        except Failure as error:
            failure = error
        result.error_code, result.error_msg = failure.code, str(failure)
        if failure.code != NONE and not is_adopted:
            self._node.get_logger().warning(f"Aborting the action. {failure}")
            self._host.drop_goal()
        raise Aborted

    def _navigate(self, kind: Any, request: Any, poses: list[Any], result: Any) -> Script:
        host, began = self._host, now(self._node)
        tour: Tour = host.make_tour()
        statuses = [_status(i, pose, "PENDING") for i, pose in enumerate(poses) if _STATUS]
        for index, pose in enumerate(poses):
            try:
                is_adopted, is_last = request.behavior_tree == FROM_TOPIC, index + 1 == len(poses)
                for _ in tour.follow(host.goal) if is_adopted else tour.visit(pose, not is_last):
                    metres = tour.metres_left(poses[index:])
                    feedback = kind.Feedback(
                        current_pose=PoseStamped(
                            header=header(self._node, host.frame_id), pose=pose_of(*host.pose)
                        ),
                        navigation_time=_duration(now(self._node) - began),
                        estimated_time_remaining=_duration(metres / host.top_speed),
                        number_of_recoveries=min(tour.recoveries, 2**15 - 1),
                        distance_remaining=metres,
                    )
                    left = min(len(poses) - index, 2**15 - 1)
                    yield _fill(
                        feedback, number_of_poses_remaining=left, waypoint_statuses=statuses
                    )
                statuses[index : index + 1] = [_status(index, pose, "COMPLETED")] * bool(_STATUS)
            except Failure as failure:
                statuses[index : index + 1] = [_status(index, pose, "FAILED", failure)] * bool(
                    _STATUS
                )
                raise
            finally:
                _fill(result, waypoint_statuses=statuses)

    def _follow(self, kind: Any, request: Any, poses: list[Any], result: Any) -> Script:
        """It goes on past a waypoint that it cannot reach, and tells of it in the result."""
        tour: Tour = self._host.make_tour()
        if request.goal_index >= len(poses):
            raise Failure(kind.Result.UNKNOWN, f"There is no waypoint {request.goal_index}.")
        later_loops = (i for _ in range(request.number_of_loops) for i in range(len(poses)))
        for index in itertools.chain(range(request.goal_index, len(poses)), later_loops):
            try:
                for _ in tour.visit(poses[index]):
                    yield kind.Feedback(current_waypoint=index)
            except Failure as failure:
                if failure.is_final:
                    raise
                self._host.drop_goal()
                result.missed_waypoints.append(_status(index, poses[index], "FAILED", failure))
                yield kind.Feedback(current_waypoint=index)


def goal_for_topic(pose: Any) -> Any:
    return NavigateToPose.Goal(pose=pose, behavior_tree=FROM_TOPIC)


def _status(index: int, pose: Any, state: str, failure: Failure | None = None) -> Any:
    code = failure.code if failure else NONE
    if _STATUS is None:
        return nav2_msgs.msg.MissedWaypoint(index=index, goal=pose, error_code=code)
    return _STATUS(
        waypoint_status=getattr(_STATUS, state),
        waypoint_index=index,
        waypoint_pose=pose,
        error_code=code,
        error_msg=str(failure or ""),
    )


def _fill(message: Any, **values: Any) -> Any:
    """Those of the fields that this action has in this distribution."""
    for name in values.keys() & message.get_fields_and_field_types().keys():
        setattr(message, name, values[name])
    return message


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(max(seconds, 0.0), 1e9)).to_msg()
