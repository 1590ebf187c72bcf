"""`scripts/demo`: a mission through `ros2 launch`, or, where that is missing, started directly."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix

from .missions import ARGUMENTS, Process, plan_mission

_SHUTDOWN_SECONDS = 10


def main(words: list[str]) -> int:
    if not words or words[0].startswith("-") or ":=" in words[0]:
        lines = (f"  {name + ':=':15}{description}" for name, description in ARGUMENTS.items())
        print("Usage: scripts/demo PROBLEM [name:=value ...]", *lines, sep="\n")
        return 0 if words[:1] in (["-h"], ["--help"]) else 2
    problem, *assignments = words
    try:
        if malformed := [word for word in assignments if ":=" not in word]:
            raise ValueError(f"Expected name:=value, not {malformed[0]!r}.")
        arguments = dict(word.split(":=", 1) for word in assignments)
        with tempfile.TemporaryDirectory(prefix="advt_ros-") as folder:
            processes = plan_mission(problem, arguments, Path(folder))
            commands = [command_of(process) for process in processes]
            if not (shutil.which("ros2") and importlib.util.find_spec("launch_ros")):
                return _supervise(processes, commands)
    except ValueError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    launch = ["ros2", "launch", "advt_ros", "mission.launch.py", f"problem:={problem}"]
    os.execvp("ros2", [*launch, *(word for word in assignments if not word.endswith(":="))])


def command_of(process: Process) -> list[str]:
    try:
        prefix = Path(get_package_prefix(process.package))
    except PackageNotFoundError:
        raise ValueError(f"The ROS package {process.package} is not installed.") from None
    return [str(prefix / "lib" / process.package / process.executable), *process.arguments]


def _supervise(processes: list[Process], commands: list[list[str]]) -> int:
    """Run until a node ends or a signal comes, then end the others."""
    signals: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: signals.append(received))
    children = [subprocess.Popen(command) for command in commands]
    nodes = [child for child, p in zip(children, processes, strict=True) if p.ends_mission]
    while not signals and all(node.poll() is None for node in nodes):
        time.sleep(0.02)
    for child in children:
        child.send_signal(signal.SIGINT)
    for child in children:
        try:
            child.wait(_SHUTDOWN_SECONDS)
        except subprocess.TimeoutExpired:
            child.kill()
    # A node that the interrupt reached before it could install its handler has not failed.
    return int(any(node.wait(_SHUTDOWN_SECONDS) not in (0, -signal.SIGINT) for node in nodes))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
