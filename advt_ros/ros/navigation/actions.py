"""Nav2's three actions. Their types differ a little between Jazzy and Kilted."""

import itertools
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import nav2_msgs.msg
from geometry_msgs.msg import PoseStamped
from nav2_msgs.action import FollowWaypoints, NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.duration import Duration
from rclpy.task import Future

from ..common import header, now
from .poses import pose_of
from .tour import NONE, UNKNOWN, Failure, Tour

Script = Generator[Any, None, None]  # It yields feedback, and fills in the result.
_STATUS = getattr(nav2_msgs.msg, "WaypointStatus", None)  # from Kilted on


class Actions:
    """One goal is under way at a time. `host` is the Nav2 interface that they belong to."""

    def __init__(self, node: Any, host: Any) -> None:
        self._node, self._host = node, host
        self._running: tuple[Any, Script, Any, Future] | None = None
        scripts = {
            "navigate_to_pose": (NavigateToPose, self._navigate),
            "navigate_through_poses": (NavigateThroughPoses, self._navigate),
            "follow_waypoints": (FollowWaypoints, self._follow),
        }
        self._servers = [
            ActionServer(
                node,
                kind,
                name,
                execute_callback=partial(self._execute, kind, script),
                goal_callback=lambda _: (
                    GoalResponse.ACCEPT if host.is_active else GoalResponse.REJECT
                ),
                cancel_callback=lambda _: CancelResponse.ACCEPT,
            )
            for name, (kind, script) in scripts.items()
        ]

    def tick(self) -> None:
        if self._running is None:
            return
        handle, script, _, _ = self._running
        if handle.is_cancel_requested:
            self._host.drop_goal()
            self._end(handle.canceled)
            return
        try:
            handle.publish_feedback(next(script))
        except StopIteration:
            self._end(handle.succeed)
        except Failure as failure:
            self.abort(failure)

    def abort(self, failure: Failure) -> None:
        if self._running:
            handle, _, result, _ = self._running
            result.error_code, result.error_msg = failure.code, str(failure)
            if failure.code != NONE:
                self._node.get_logger().warning(f"Aborting the action. {failure}")
                self._host.drop_goal()
            self._end(handle.abort)

    def close(self) -> None:
        for server in self._servers:
            server.destroy()

    async def _execute(self, kind: Any, script: Callable[..., Script], handle: Any) -> Any:
        self.abort(Failure(NONE, "Another goal has taken its place."))
        request, result, ended = handle.request, kind.Result(), Future(executor=self._node.executor)
        poses = getattr(request, "poses", None)
        poses = [request.pose] if poses is None else getattr(poses, "goals", poses)
        # A pose in the robot's own frame means where the robot is now.
        poses = [self._host.onto_map(pose) for pose in poses]
        self._running = handle, script(kind, request, poses, result), result, ended
        if not poses:
            self.abort(Failure(UNKNOWN, "The goal has no poses."))
        self.tick()
        await ended
        return result

    def _end(self, verdict: Callable[[], None]) -> None:
        assert self._running
        ended, self._running = self._running[3], None
        verdict()
        ended.set_result(True)

    def _navigate(self, kind: Any, request: Any, poses: list[Any], result: Any) -> Script:
        host, began = self._host, now(self._node)
        tour: Tour = host.make_tour()
        statuses = [_status(i, pose, "PENDING") for i, pose in enumerate(poses) if _STATUS]
        for index, pose in enumerate(poses):
            try:
                for _ in tour.visit(pose, only_passes=index + 1 < len(poses)):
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
