"""The presets, which are files in config/."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .options import Option
from .parameter_files import PLANNER, read_parameters

PRESET = Option(
    "default",
    "Starting values of the settings: tuned for the problem, the ADVT authors' own, or those for "
    "a plain model, which use none of the problem's heuristics and proposals.",
    choices=("default", "paper", "bare"),
)

SHORT_NAMES = {"pushbox": "pushbox2d", "parking": "parking2d"}

# An installed package holds the folder; in a checkout it lies beside the package.
_PACKAGE = Path(__file__).parents[1]
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"


def read_preset(problem: str, folder: str = "", node: str = PLANNER) -> dict[str, Any]:
    """What a bundled problem's file gives the node. Other problems have none."""
    path = CONFIG / folder / f"{SHORT_NAMES.get(problem, problem)}.yaml"
    return read_parameters(path, node) if problem.isidentifier() and path.is_file() else {}


def standard_wiring(parameters: Mapping[str, Any], node: str) -> dict[str, Any]:
    """A bundled problem's standard topics in real time, unless the user has wired others."""
    wiring = read_preset(str(parameters["problem"]), "realtime", node)
    if "mode" in wiring:  # The mission is made of this wiring, and a user's own adds to it.
        return wiring if parameters.get("mode", "realtime") == "realtime" else {}
    is_wired = any(re.fullmatch(r"(in|out)puts\.\w+\.type", key) for key in parameters)
    return wiring if parameters.get("mode") == "realtime" and not is_wired else {}
