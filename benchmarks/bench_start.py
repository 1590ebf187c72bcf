"""The time from the start of a mission to the planner's first action.

Run it as: ADVT_NAV2=1 ADVT_EXTRAS=maps scripts/in-env python benchmarks/bench_start.py
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from advt_ros.msg import Action

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 900  # seconds


def first_action(checkout: Path, cache: Path, *mission: str) -> float:
    """With both nodes, and with the Python code of that checkout."""
    node, heard = rclpy.create_node("benchmark"), []
    node.create_subscription(Action, "action", lambda a: a.safe or heard.append(a), 10)
    path = f"{checkout}{os.pathsep}{os.environ['PYTHONPATH']}"
    env, started = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": path}, time.time()
    command = [sys.executable, "-m", "advt_ros.ros.launching.demo", *mission]
    with (cache.parent / "log").open("w") as log:
        demo = subprocess.Popen(command, cwd=checkout, env=env, stdout=log, stderr=log)
    try:
        while not heard:
            if demo.poll() is not None or time.time() > started + PATIENCE:
                raise SystemExit(f"No action came:\n{Path(log.name).read_text()[-2000:]}")
            rclpy.spin_once(node, timeout_sec=0.2)
        return time.time() - started
    finally:
        demo.send_signal(signal.SIGINT)
        demo.wait(60)
        node.destroy_node()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT", help="of another release")
    other = parser.parse_args().against
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model = Path(shutil.copy(ROOT / "examples/my_robot/my_robot/docking.py", folder))
        missions = ["parking"], ["parking", "preset:=default"], ["navigation"], [str(model)]
        for number, mission in enumerate(missions):
            seconds = first_action(ROOT, cache := folder / f"own{number}", *mission)
            line = f"{Path(' '.join(mission)).name}: {seconds:.1f} s"
            if other and len(mission) == 1:
                before = first_action(other.resolve(), folder / f"other{number}", *mission)
                line += f", {seconds / before:.2f} of {before:.1f} s"
            print(f"{line}; a second start {first_action(ROOT, cache, *mission):.1f} s", flush=True)

        unprepared = str(model), "prepare_seconds:=0"
        model.write_text(model.read_text().replace("return -100.0", "return -101.0"))
        print(f"after an edit of step: {first_action(ROOT, cache, *unprepared):.1f} s", flush=True)
        shutil.rmtree(cache)
        env = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-m", "advt_ros", "prepare", str(model)]
        subprocess.run(command, env=env, check=True, timeout=PATIENCE, capture_output=True)
        files = {*cache.rglob("*")}
        seconds, new = first_action(ROOT, cache, str(model)), {*cache.rglob("*")} - files
        print(f"after advt prepare: {seconds:.1f} s, with {len(new)} new files in the cache")


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    rclpy.init()
    main()
