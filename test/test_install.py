"""The package as pip delivers it, with no ROS and no checkout in reach."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from toys import REPOSITORY

from advt_ros import Planner, load_problem

PLAN = """
import importlib.util
from advt_ros import Planner, load_problem
assert importlib.util.find_spec("rclpy") is None
print(Planner(load_problem("parking2d")).plan(simulations=1000).action.tolist())
"""


def test_a_wheel_built_from_the_sdist_plans_from_another_folder(tmp_path):
    pytest.importorskip("build")
    foreign = ("PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "NUMBA_CACHE_DIR")
    env = {name: value for name, value in os.environ.items() if name not in foreign}

    def run(*command, env=env):
        options = {"cwd": tmp_path, "env": env, "capture_output": True, "text": True}
        done = subprocess.run(command, timeout=400, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    junk = shutil.ignore_patterns(".*", "build", "install", "log", "results", "*.egg-info")
    shutil.copytree(REPOSITORY, tmp_path / "source", ignore=junk)
    run(sys.executable, "-m", "build", "source", "--outdir", "dist")
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = {"advt_ros/py.typed", "advt_ros/config/paper/vdp_tag.yaml"}
        assert shipped <= set(archive.namelist())
    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", wheel, f"numpy=={np.__version__}")

    env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    expected = Planner(load_problem("parking2d")).plan(simulations=1000).action.tolist()
    assert run("clean/bin/python", "-c", PLAN) == f"{expected}\n"
    assert "published" in run(
        "clean/bin/advt", "evaluate", "parking2d", "--episodes=2", "--simulations=99"
    )
    # All of the cache lies outside the install, which may therefore be read-only.
    assert list((tmp_path / "cache").rglob("*.nbi"))
    assert not list((tmp_path / "clean").rglob("*.nbi"))
