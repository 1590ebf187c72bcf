"""The rest of what BasicNavigator can call. Each call works, or fails at once with a reason."""

import array
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from nav2_msgs import action, srv

from ...messages.conventions import planar
from ...navigation.maps import read_map
from ...navigation.planning.goals import nearest_goal, way_to
from ...navigation.planning.route import path_along
from ..wiring.events import FrameError
from .events import InitialPose, map_changes
from .offers import Answer, Offers
from .poses import poses_in
from .reports import origin_of, write_map, write_path
from .tour import UNKNOWN, code_of

_REFUSED = {
    "spin": "Spin",
    "backup": "BackUp",
    "drive_on_heading": "DriveOnHeading",
    "assisted_teleop": "AssistedTeleop",
    "follow_path": "FollowPath",
    "smooth_path": "SmoothPath",
    "follow_gps_waypoints": "FollowGPSWaypoints",
    "follow_object": "FollowObject",
    "compute_route": "ComputeRoute",
    "compute_and_track_route": "ComputeAndTrackRoute",
    "dock_robot": "DockRobot",
    "undock_robot": "UndockRobot",
}
_CLEARING = {
    "clear_entirely_{}": "ClearEntireCostmap",
    "clear_costmap_except_region": "ClearCostmapExceptRegion",
    "clear_costmap_around_robot": "ClearCostmapAroundRobot",
    "clear_costmap_around_pose": "ClearCostmapAroundPose",
}
_LOADING_SECONDS = 120.0
_INSCRIBED, _LETHAL, _NO_INFORMATION = 253, 254, 255  # Nav2's costs


class Services:
    """`host` is the Nav2 interface that they belong to. A type that nav2_msgs lacks is left out."""

    def __init__(self, host: Any, offers: Offers, is_localiser: Callable[[], bool]) -> None:
        self._host, self._logger = host, offers.node.get_logger()
        offers.service(srv.SetInitialPose, "set_initial_pose", self._set_pose, is_localiser)
        services: dict[str, tuple[str, Answer]] = {
            "map_server/load_map": ("LoadMap", self._load_map),
            "collision_monitor/toggle": ("Toggle", self._refuse_toggle),
        }
        for map_ in "global_costmap", "local_costmap":
            services[f"{map_}/get_costmap"] = "GetCostmap", self._tell_costs
            for name, kind in _CLEARING.items():
                services[f"{map_}/{name.format(map_)}"] = kind, self._clear
        actions: dict[str, tuple[str, Answer]] = {
            "compute_path_to_pose": ("ComputePathToPose", self._compute_path),
            "compute_path_through_poses": ("ComputePathThroughPoses", self._compute_path),
        }
        actions |= {name: (kind, partial(self._refuse, name)) for name, kind in _REFUSED.items()}
        for module, table, offer in (
            (srv, services, offers.service),
            (action, actions, offers.action),
        ):
            for name, (kind, answer) in table.items():
                if hasattr(module, kind):
                    offer(getattr(module, kind), name, answer)

    def _set_pose(self, request: Any, response: Any) -> None:
        read = InitialPose(self._host.problem).read
        self._host.events.request(read, request.pose, "set_initial_pose")

    def _clear(self, request: Any, response: Any) -> None:
        self._host.navigator.should_forget = True
        if hasattr(response, "success"):  # from Lyrical on
            response.success = True

    def _load_map(self, request: Any, response: Any) -> None:
        host, path = self._host, Path(request.map_url.removeprefix("file://"))
        try:
            grid = read_map(path)
            loading = host.events.request(lambda *_: map_changes(host.problem, grid), None)
            write_map(loading.result(_LOADING_SECONDS), response.map)
        except (ValueError, TimeoutError) as error:
            self._logger.warning(f"Refusing to load a map. {error}")
            is_there = path.expanduser().is_file()
            failures = response.RESULT_MAP_DOES_NOT_EXIST, response.RESULT_INVALID_MAP_DATA
            response.result = failures[is_there]
        else:
            response.map.header, host.has_own_map = host.header(), True

    def _tell_costs(self, request: Any, response: Any) -> None:
        """Those of the map alone, with no inflation beyond the robot's radius."""
        p, grid, about = self._host.problem.parameters, response.map, response.map.metadata
        kinds = p.walls == 0, p.clearance == 0, p.clearance < p.radius
        costs = np.select(kinds, [_LETHAL, _NO_INFORMATION, _INSCRIBED]).astype(np.uint8)
        grid.header, grid.data = self._host.header(), array.array("B", costs.tobytes())
        (about.size_y, about.size_x), about.resolution = p.walls.shape, float(p.placement[4])
        about.origin = origin_of(p)

    def _compute_path(self, request: Any, result: Any) -> None:
        """Over the map alone."""
        host, p = self._host, self._host.problem.parameters
        goals = poses_in(request.goals) if hasattr(request, "goals") else [request.goal]
        try:
            if not (goals and (request.use_start or host.navigator.known.localiser.is_placed)):
                raise ValueError("It needs a goal, and a start while the robot's pose is unknown.")
            stops = [self._on_map(request.start) if request.use_start else host.pose]
            stops += [np.array(nearest_goal(self._on_map(goal), p)) for goal in goals]
            parts = [path_along(way_to(b, p, a[None]), a, b, p) for a, b in pairwise(stops)]
        except ValueError as error:
            result.error_code, result.error_msg = (
                result.UNKNOWN + code_of(error) - UNKNOWN,
                str(error),
            )
        else:
            result.path.header = host.header()
            write_path(np.hstack(parts), result.path)

    def _on_map(self, pose: Any) -> Any:
        pose = self._host.onto_map(pose)
        if pose.header.frame_id.lstrip("/") not in ("", self._host.frame_id):
            raise FrameError(f"TF has no way from the frame {pose.header.frame_id!r} to the map's.")
        return planar(pose.pose)

    def _refuse(self, name: str, request: Any, result: Any) -> None:
        reason = f"advt_ros has no {name}. Send it a goal, or start the Nav2 server that has it."
        self._logger.warning(reason)
        values = {
            "error_code": getattr(result, "UNKNOWN", 1),
            "error_msg": reason,
            "success": False,
        }
        for field in values.keys() & result.get_fields_and_field_types().keys():
            setattr(result, field, values[field])

    def _refuse_toggle(self, request: Any, response: Any) -> None:
        response.success, response.message = (
            request.enable,
            "advt_ros always checks for collisions.",
        )
