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
from advt_ros.evaluation.variants import published
assert importlib.util.find_spec("rclpy") is None
assert published("parking2d")["advt"].mean_return == 35.2
print(Planner(load_problem("parking2d"), solver="lceopt").plan(simulations=1000).action.tolist())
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
        shipped = {
            "advt_ros/py.typed",
            "advt_ros/viz/page.html",
            "advt_ros/config/paper/vdp_tag.yaml",
        }
        assert shipped <= set(archive.namelist())
    run(sys.executable, "-m", "venv", "clean")
    run("clean/bin/pip", "install", "--no-compile", wheel, f"numpy=={np.__version__}")

    env["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    planner = Planner(load_problem("parking2d"), solver="lceopt")  # the quickest to compile
    assert (
        run("clean/bin/python", "-c", PLAN) == f"{planner.plan(simulations=1000).action.tolist()}\n"
    )
    options = "--solver=lceopt", "--episodes=2", "--simulations=99", "--jobs=1"
    assert "2 episodes" in run("clean/bin/advt", "evaluate", "parking2d", *options)
    # All of the cache lies outside the install, which may therefore be read-only.
    assert list((tmp_path / "cache").rglob("*.nbc"))
    assert not list((tmp_path / "clean").rglob("*.nbc"))


BROKEN_NUMBAS = {
    "raise ModuleNotFoundError(name='numba')": "is not installed; install",
    "__version__ = '0.56.4'": "is version 0.56.4, older than 0.59; install",
    "import os; os.Tracer": "has no attribute 'Tracer'); upgrade",
}


@pytest.mark.parametrize("program", ["advt", "planner", "simulator"])
@pytest.mark.parametrize(("source", "words"), BROKEN_NUMBAS.items())
def test_a_numba_that_will_not_do_gets_one_sentence(tmp_path, program, source, words):
    (tmp_path / "numba.py").write_text(source)
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{REPOSITORY}"}
    command = [sys.executable, REPOSITORY / "scripts/nodes" / program]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    (sentence,) = done.stderr.splitlines()
    assert words in sentence
