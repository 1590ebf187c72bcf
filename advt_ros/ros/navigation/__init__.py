"""The navigation problem on standard topics. config/realtime/navigation.yaml wires these up."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .events import Cancel, Goal, InitialPose, NewMap
from .sensors import Odometry, Scan

if TYPE_CHECKING:
    from .reports import Cloud, MapInUse, PlannedPath, PoseEstimate, Status

__all__ = [
    "Cancel",
    "Cloud",
    "Goal",
    "InitialPose",
    "MapInUse",
    "NewMap",
    "Odometry",
    "PlannedPath",
    "PoseEstimate",
    "Scan",
    "Status",
]


def __getattr__(name: str) -> Any:
    """Only the reports need ROS, which reading a bag does not."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".reports", __name__), name)
