"""A mission as a launch description."""

import atexit
import shutil
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription

from ...settings.nodes import check_names
from .missions import ARGUMENTS, is_argument, plan_mission


def describe(problem: str, defaults: dict[str, str]) -> Any:
    declarations = [
        DeclareLaunchArgument(name, default_value=defaults.get(name, ""), description=description)
        for name, description in (dict.fromkeys(defaults, "A parameter.") | ARGUMENTS).items()
    ]
    start = OpaqueFunction(function=partial(_start, problem))
    # A group has its own scope, so our defaults cannot hide those of a file included later.
    return LaunchDescription([GroupAction([*declarations, start])])


def _start(problem: str, context: Any) -> list[Any]:
    folder = tempfile.mkdtemp(prefix="advt_ros-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    # An including launch file's arguments show here too, so a strange name is no error.
    given = context.launch_configurations
    arguments = {name: text for name, text in given.items() if is_argument(name)}
    actions = []
    for name in given.keys() - arguments.keys() - {"ros_namespace"}:
        try:
            check_names([name])
        except ValueError as error:
            actions.append(LogInfo(msg=f"Warning: {error}"))
    if taken := [f"{name}:={text}" for name, text in arguments.items() if text]:
        actions.append(LogInfo(msg=f"advt_ros takes the arguments {' '.join(taken)}"))
    if outer := given.get("ros_namespace"):  # from a PushRosNamespace around this file
        own = arguments.get("namespace", "")
        # A bring-up file pushes the very argument that we see too.
        own = "" if outer.endswith(f"/{own.strip('/')}") else own
        arguments["namespace"] = own if own.startswith("/") else f"{outer.rstrip('/')}/{own}"
    return actions + [
        Node(
            package=process.package,
            executable=process.executable,
            arguments=process.arguments,
            output="screen",
            on_exit=_end if process.ends_mission else None,
            respawn=process.respawns,
            respawn_delay=2.0,
        )
        for process in plan_mission(problem, arguments, Path(folder))
    ]


def _end(event: Any, context: Any) -> Any:
    if context.is_shutdown:
        return None
    if event.returncode:  # Only an exception gives the launch a failing status.
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}.")
    return [Shutdown(reason="The mission is over.")]
