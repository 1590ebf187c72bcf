import importlib.util
import os

import pytest


def has_ros():
    return all(importlib.util.find_spec(name) for name in ("rclpy", "advt_ros.msg"))


def pytest_pycollect_makemodule(module_path, parent):
    if not has_ros():
        if os.environ.get("ADVT_REQUIRE_ROS") or os.environ.get("CI"):
            raise pytest.UsageError("rclpy or the built messages are missing: use scripts/test.")
        return NeedsRos.from_parent(parent, path=module_path)
    return None


class NeedsRos(pytest.File):
    def collect(self):
        pytest.skip("needs rclpy and the built messages: use scripts/test")


@pytest.fixture
def graph(tmp_path):
    from graph import Graph

    with Graph(tmp_path) as graph:
        yield graph
