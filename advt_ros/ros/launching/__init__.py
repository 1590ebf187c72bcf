"""How a mission's nodes are started: by `ros2 launch`, or by the demo where that is missing."""

from typing import Any

__all__ = ["describe_mission"]


def describe_mission(problem: str, **defaults: str) -> Any:
    """The planner and the simulator for a problem. Keywords give launch arguments a default."""
    from .description import describe  # The demo uses this package too, and needs no `launch`.

    return describe(problem, defaults)
