"""The navigation problem on standard topics. config/realtime/navigation.yaml wires these up."""

from .events import Cancel, Goal, InitialPose, NewMap
from .reports import Cloud, MapInUse, PlannedPath, PoseEstimate, Status
from .sensors import Odometry, Scan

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
