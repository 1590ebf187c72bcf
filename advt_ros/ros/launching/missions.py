"""Which nodes a mission starts, and with which parameters: the same for launch files and demo."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...settings.nodes import (
    ADAPTER_PREFIXES,
    BASE_FIXED,
    NODE_NAMES,
    PLANNER_FIXED,
    PLANNER_LIVE,
    PLANNER_TIMING,
    QOS_PREFIX,
    SIMULATOR_FIXED,
    VIEWER_FIXED,
    check_names,
)
from ...settings.options import UNSET, unknown_name
from ...settings.parameter_files import (
    MODEL_PREFIX,
    PLANNER,
    SIMULATOR,
    VIEWER,
    format_parameters,
    parse_assignment,
    read_parameters,
)
from ...settings.presets import CONFIG, read_preset, standard_wiring
from ...settings.schema import OPTIONS

_OPTIONS = OPTIONS | PLANNER_FIXED | PLANNER_TIMING | PLANNER_LIVE | SIMULATOR_FIXED | BASE_FIXED
_OPTIONS |= VIEWER_FIXED
# A user who gives one of these means it for the preset, and so gets that.
_OF_THE_SEARCH = {*OPTIONS, "preset", "simulations"} - {"seed", "threads", "memory_mb"}
_OWN_ARGUMENTS = {
    "namespace": "The namespace of both nodes.",
    "params_file": "A ROS parameter file for both nodes. Other arguments win over it.",
    "simulator": "false starts only the planner, for a real robot.",
    "rviz": "true opens RViz.",
    "map": "Navigation: a map_server YAML file. With no simulator, the default is the topic.",
    "slam": "Navigation: true follows the map and the pose of a SLAM node, which you start.",
    "log_level": "The nodes' level of logging, such as debug or warn.",
    "use_respawn": "true starts the planner again if it dies, under `ros2 launch`.",
}
_UNDER_SLAM = {  # slam_toolbox has a topic `pose` too.
    "model.map": "topic",
    "model.allow_unknown": True,
    "tf_broadcast": False,
    "reports.pose.topic": "planner_pose",
}
_LISTED = (
    "problem",
    "guide",
    "episodes",
    "seed",
    "seconds",
    "simulations",
    "preset",
    "mode",
    "period",
    "view",
    "record",
)
# Any other parameter of either node is an argument too.
ARGUMENTS = {name: _OPTIONS[name].description for name in _LISTED} | _OWN_ARGUMENTS


class Process(NamedTuple):
    package: str
    executable: str
    arguments: list[str]
    ends_mission: bool = True
    respawns: bool = False


def is_argument(name: str) -> bool:
    is_parameter = name in NODE_NAMES or name == "use_sim_time"
    prefixes = MODEL_PREFIX, QOS_PREFIX, *ADAPTER_PREFIXES
    return is_parameter or name in ARGUMENTS or name.startswith(prefixes)


def plan_mission(problem: str, arguments: Mapping[str, str], folder: Path) -> list[Process]:
    """An empty argument counts as not given. The nodes' parameter files go into `folder`."""
    given = {name: text for name, text in arguments.items() if text != ""}
    for name in given:
        if not is_argument(name):
            raise unknown_name("argument", name, sorted({*ARGUMENTS, *_OPTIONS}))
    namespace = "/" + given.pop("namespace", "").strip("/")
    if not re.fullmatch(r"/|(/[A-Za-z_]\w*)+", namespace, re.ASCII):
        raise ValueError(f"namespace must be a ROS name such as robot1, not {namespace!r}.")
    params_file = given.pop("params_file", None)
    has_simulator = _flag("simulator", given.pop("simulator", "true"))
    has_rviz = _flag("rviz", given.pop("rviz", "false"))
    has_slam, respawns = (_flag(name, given.pop(name, "false")) for name in ("slam", "use_respawn"))
    level = ["--log-level", given.pop("log_level")] if "log_level" in given else []
    values: dict[str, Any] = {"model.map": given.pop("map")} if "map" in given else {}
    if has_slam and problem == "navigation":
        if has_simulator:
            raise ValueError("slam:=true needs a real robot and a SLAM node: add simulator:=false.")
        values |= _UNDER_SLAM
    values |= {name: _value(name, text) for name, text in given.items()}

    processes, place = [], ["-r", f"__ns:={namespace}"]

    def start(executable: str, node: str, parameters: dict[str, Any]) -> None:
        check_names(parameters)
        path = folder / f"{node}.yaml"
        path.write_text(format_parameters(node, parameters), encoding="utf-8")
        ros_arguments = ["--ros-args", *place, *level, "--params-file", str(path)]
        is_restarted = respawns and node == PLANNER
        ends_mission = node != VIEWER and not is_restarted
        processes.append(Process("advt_ros", executable, ros_arguments, ends_mission, is_restarted))

    def stored_for(node: str) -> dict[str, Any]:
        return read_parameters(params_file, node, namespace) if params_file else {}

    def parameters_of(node: str) -> dict[str, Any]:
        own = {"problem": problem} | stored_for(node) | values
        parameters = standard_wiring(own, node) | own
        if has_simulator and not own.keys() & _OF_THE_SEARCH:
            parameters |= read_preset(str(own["problem"]), "demo", node)
        if _drives(parameters) and not own.get("model.map"):
            # Only a simulated robot gets the demo's map, and starts out lost.
            parameters["model.map"] = "" if has_simulator else "topic"
            parameters.setdefault("start_deviation", 0.0)
        return parameters

    planned = parameters_of(PLANNER)
    if _drives(planned) and namespace != "/":
        place += ["-r", "/tf:=tf", "-r", "/tf_static:=tf_static"]  # as Nav2 does
    start("planner", PLANNER, planned)
    if has_simulator:
        simulated = parameters_of(SIMULATOR)
        start("base_simulator" if _drives(simulated) else "simulator", SIMULATOR, simulated)
    own = {
        name: value for name, value in (stored_for(VIEWER) | values).items() if name in VIEWER_FIXED
    }
    if (planned | own).get("view"):
        start("viewer", VIEWER, _for_viewer(planned | own))
    if has_rviz:
        layout = [
            "-d",
            str(CONFIG / ("navigation.rviz" if _drives(planned) else "advt.rviz")),
            "--ros-args",
            *place,
            *["-p", "use_sim_time:=true"] * (planned.get("use_sim_time") is True),
        ]
        processes.append(Process("rviz2", "rviz2", layout, ends_mission=False))
    return processes


def _drives(parameters: Mapping[str, Any]) -> bool:
    return (parameters["problem"], parameters.get("mode")) == ("navigation", "realtime")


def _for_viewer(planned: dict[str, Any]) -> dict[str, Any]:
    """For navigation it shows the map that the planner reports."""
    return planned | {"model.map": "topic", "model.goal": UNSET} if _drives(planned) else planned


def _value(name: str, text: str) -> Any:
    if name not in _OPTIONS:
        return parse_assignment(f"{name}={text}")[1]
    option = _OPTIONS[name]
    is_text = isinstance(option.default, str)
    return option.parse(name, text if is_text else parse_assignment(f"{name}={text}")[1])


def _flag(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, not {text!r}.")
    return text.lower() == "true"
