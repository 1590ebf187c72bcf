"""How soon `advt train` reaches a return on one core, here and in another checkout.

Run it as: scripts/in-env python benchmarks/bench_learner.py FOLDER PROBLEM RETURN --minutes 1

A checkout that lacks the problem can be given the same model as a file, with --as.
"""

import argparse
import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np


def learning_curve(checkout: Path, problem: str, minutes: float, seed: int) -> list[list[float]]:
    """Seconds, beliefs, the training return and its error, as the guide's record has them."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "guide.npz")
        command = [sys.executable, "-m", "advt_ros", "train", problem, f"--minutes={minutes}"]
        command += ["--jobs=1", "--episodes=2", "--simulations=5", "--set=heuristic=rollout"]
        subprocess.run(
            [*command, f"--seed={seed}", f"--out={out}"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
            stdout=subprocess.DEVNULL,
            check=True,
            timeout=60 * minutes + 600,
        )
        with np.load(out) as guide:
            return list(json.loads(guide["about"].tobytes())["record"]["curve"])


def seconds_until(curve: list[list[float]], target: float) -> float:
    """Two reports in a row must reach it in the mean, so that no lucky one counts."""
    pairs = itertools.pairwise(curve)
    return next((a[0] for a, b in pairs if min(a[2], (a[2] + b[2]) / 2) >= target), math.inf)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, metavar="FOLDER")
    parser.add_argument("problem")
    parser.add_argument("target", type=float, metavar="RETURN")
    parser.add_argument("--as", dest="alias", metavar="FILE.py")
    parser.add_argument("--minutes", type=float, default=1.0, help="there; here it is a third")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    runs = {
        "here": (Path(__file__).parents[1], arguments.problem, arguments.minutes / 3),
        "there": (arguments.other, arguments.alias or arguments.problem, arguments.minutes),
    }
    for name, run in runs.items():
        curve = learning_curve(*run, arguments.seed)
        seconds, beliefs, last, error = curve[-1]
        print(
            f"{name:6}{seconds_until(curve, arguments.target):6.1f} s; after {seconds:.0f} s and "
            f"{beliefs:.0f} beliefs it returns {last:.1f} ± {error:.1f}",
            flush=True,
        )
