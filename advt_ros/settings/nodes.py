"""The nodes' own parameters, beside the planner's settings. This file needs no ROS."""

import difflib
import logging
from collections.abc import Iterable
from typing import Any

from .options import Option
from .presets import PRESET
from .schema import BUDGET, LATENESS, OPTIONS

logger = logging.getLogger("advt_ros.settings")

# Fixed once the node is up. `problem` names code to import, and the others shape the node.
SHARED_FIXED = {
    "problem": Option(
        "parking2d", "A bundled problem, FILE.py, FILE.pomdp or package.module:function."
    ),
    "mode": Option(
        "lockstep",
        "Answer each observation, or act every period.",
        choices=("lockstep", "realtime"),
    ),
    "frame_id": Option("map", "The frame in the header of what the node publishes."),
    "enable_stamped_cmd_vel": Option(False, "Use TwistStamped wherever an output names Twist."),
}
PLANNER_FIXED = SHARED_FIXED | {
    "preset": PRESET,
    "autostart": Option(True, "Configure and activate without a lifecycle manager."),
    "wait_for_task": Option(False, "Stand until a task is started on `run_task`."),
    "record": Option("", "Write a bag of the run to this folder."),
    "record_mb": Option(1000.0, "The most MiB of that bag. Its oldest part goes first.", 1),
    "nav2": Option(False, "Navigation: offer TF, and the actions and services of Nav2 and AMCL."),
    "tf_broadcast": Option(True, "With nav2: publish map → odom. If false, follow another node's."),
}
SIMULATOR_FIXED = (
    SHARED_FIXED
    | LATENESS
    | {
        "episodes": Option(0, "End after this many episodes; 0 never ends.", 0, 2**32 - 1),
        "seed": Option(0, "Fixes the episodes' start states and noise.", 0, 2**32 - 1),
        "gif": Option("", "Save an animation of the first episode to this file."),
    }
)

BASE_FIXED = {
    "start_deviation": Option(
        0.3, "Navigation: metres to which the planner is told each start; 0 tells nothing.", 0, 100
    ),
    "carry_after": Option(
        0.0, "Navigation: seconds into each trip at which the robot is carried off; 0 never.", 0
    ),
}

VIEWER_FIXED = {
    "view": Option(0, "The port of the live view in a browser; 0 is none.", 0, 65535),
    "view_address": Option("127.0.0.1", "Where it listens. Beyond this machine it is read-only."),
}

PERIOD = Option(0.0, "Seconds for one step in real time; 0 takes the problem's own.", 0, 3600)

# Read at activation, so they can change while the planner is not active.
PLANNER_TIMING = {
    "period": PERIOD,
    "command_rate": Option(20.0, "Hz at which outputs repeat the command; 0 never.", 0, 1000),
}
PLANNER_LIVE = BUDGET | {
    "final_seconds": Option(
        0.004,
        "In real time, the part of `seconds` that follows the observation. Unless it is given, it "
        "is kept between 0.1 and 0.3 periods.",
        0,
        3600,
    ),
    "sensor_timeout": Option(
        0.0,
        "Seconds of silence before the safe action; 0 means 5 in lockstep, and in real time "
        "5 periods but at least 0.5.",
        0,
        86400,
    ),
    "surprise_limit": Option(
        6.0,
        "An input whose surprise stays above this stops the robot; 0 never stops it.",
        0,
        1000,
    ),
    "search_timeout": Option(
        1.0, "Seconds beyond its budget after which a step counts as hung.", 0.01, 86400
    ),
}
SAFE_ACTION = "The action for every fault. The default is the problem's own."

ADAPTER_KEYS = {
    "topic": Option("", "The topic. The default is the adapter's own name."),
    "type": Option("", "The message type, such as sensor_msgs/msg/Imu."),
    "converter": Option("", "package.module:Class, for what field paths cannot say."),
    "frame_id": Option("base_link", "The frame of written messages that have a header."),
    "max_age": Option(0.0, "Inputs: seconds until a reading is too old; 0 is `sensor_timeout`.", 0),
    "delay": Option(0.0, "Inputs: seconds by which a reading is older than its stamp.", 0, 3600),
    "nearest": Option(
        "",
        "Inputs: a point in each entry of a list, by which it is sorted, as in poses[].position.",
    ),
    "transform": Option(False, "Inputs: take points and poses into the node's frame_id, by TF."),
    "required": Option(False, "Inputs: stop when this one falls silent, even if others go on."),
    "latched": Option(False, "Events and reports: the last message is kept for late joiners."),
    "rate": Option(10.0, "Inputs: Hz at which the simulator node publishes it.", 0.01, 1000),
}
ADAPTER_GROUPS = ("inputs", "outputs", "events", "reports")
ADAPTER_PREFIXES = tuple(f"{group}." for group in ADAPTER_GROUPS)
QOS_PREFIX = "qos_overrides."
_ROS_PREFIXES = ("use_sim_time", "start_type_description_service", QOS_PREFIX)
_PLANNER_NODE = PLANNER_FIXED.keys() | PLANNER_TIMING.keys() | PLANNER_LIVE.keys() | {"safe_action"}

PLANNER_NAMES = frozenset(_PLANNER_NODE | OPTIONS.keys())
SIMULATOR_NAMES = frozenset(SIMULATOR_FIXED.keys() | BASE_FIXED.keys() | {"period"})
NODE_NAMES = PLANNER_NAMES | SIMULATOR_NAMES | VIEWER_FIXED.keys()


def budget_for(period: float) -> dict[str, float]:
    """What a cycle in real time gets, where no budget is given."""
    seconds, final = (PLANNER_LIVE[name].default for name in ("seconds", "final_seconds"))
    final = min(max(final, 0.1 * period), 0.3 * period)
    return {"seconds": min(seconds, 0.8 * period), "final_seconds": final}


def is_node_only(name: str) -> bool:
    """Whether the parameter means something to a node, and nothing to a bare planner."""
    if name in OPTIONS or name in BUDGET or name == "preset":
        return False
    return name in NODE_NAMES or name.startswith(ADAPTER_PREFIXES + _ROS_PREFIXES)


def check_names(names: Iterable[str]) -> list[str]:
    """Refuse a misspelt parameter. Returns those that resemble none: perhaps another node's."""
    known = sorted(NODE_NAMES | {"use_sim_time"})
    strangers = []
    for name in names:
        if name in known or is_node_only(name) or name.startswith("model."):
            continue
        group, dot, rest = name.partition(".")
        groups = difflib.get_close_matches(group, ["model", *ADAPTER_GROUPS], n=1) if dot else []
        nearest = (
            [f"{groups[0]}.{rest}"] if groups else difflib.get_close_matches(name, known, 1, 0.7)
        )
        # Another node's `base_frame_id` or `max_particles` is no slip of the pen.
        if nearest and not name.endswith(f"_{nearest[0]}"):
            raise ValueError(f"There is no parameter {name!r}. Did you mean {nearest[0]!r}?")
        strangers.append(name)
    return strangers


def drop_strangers(parameters: dict[str, Any]) -> None:
    for name in check_names(parameters):
        logger.warning(f"There is no parameter {name!r}, so it has no effect.")
        del parameters[name]
