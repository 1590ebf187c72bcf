"""The converters that the first release offered are still there."""

import inspect
import pkgutil

import yaml
from toys import REPOSITORY

from advt_ros import load_problem

REPORT = ["particles", "decision", "message"]
ARGUMENTS = {"Odometry": ["message"], "Scan": ["message"]}
ARGUMENTS |= {
    name: ["message", "particles"] for name in ("Cancel", "Goal", "InitialPose", "NewMap")
}


def test_converters_keep_their_paths():
    names = yaml.safe_load((REPOSITORY / "test/released/names.yaml").read_text())
    problem = load_problem("navigation")
    for name in names["converters"].split():
        converter = pkgutil.resolve_name(f"advt_ros.ros.navigation:{name}")(problem)
        method = getattr(converter, "read", None) or converter.write
        assert list(inspect.signature(method).parameters) == ARGUMENTS.get(name, REPORT)
