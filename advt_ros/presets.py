"""Where a planner's settings start from: the files in config/."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import Option
from .parameter_files import PLANNER, read_parameters
from .settings import OPTIONS, Settings

if TYPE_CHECKING:  # Launch files import this module, and must not wait for Numba.
    from .model.problem import Problem

PRESET = Option(
    "default",
    "Starting values of the settings: tuned for the problem, or the ADVT authors' own.",
    choices=("default", "paper"),
)

# An installed package holds the folder; in a checkout it lies beside the package.
_HERE = Path(__file__).parent
CONFIG = _HERE / "config" if (_HERE / "config").is_dir() else _HERE.parent / "config"

# The paper's baselines, unless the caller asks for +RT or +BB.
_BASELINE = {"backup": "monte_carlo", "reuse_tree": False}


def resolve_settings(problem: "Problem", preset: str, overrides: Mapping[str, Any]) -> Settings:
    """The schema's defaults, then the problem's preset, then the overrides."""
    PRESET.parse("preset", preset)
    folder = "" if preset == "default" else preset
    settings = Settings().changed(
        _read(problem.name, folder) or _derive(problem, preset, overrides)
    )
    solver = OPTIONS["solver"].parse("solver", overrides.get("solver", settings.solver))
    if solver in ("pomcpow", "vomcpow"):
        settings = settings.changed(_BASELINE)
    settings = settings.changed(overrides)
    problem._heuristic(settings.heuristic)
    return settings


def _derive(problem: "Problem", preset: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Starting values for a problem that has no preset: the bonuses follow its reward scale."""
    from .model.scale import value_spread

    additions = {"caution": 1.0} if preset == "default" else {"proposals": 0.0}
    if not problem.observation_space.is_discrete:
        # Each observation needs many particles before its node's values mean anything.
        additions |= {"max_depth": 2, "refinement": 0.25}
    if {"exploration", "lipschitz"} <= overrides.keys():
        return additions
    spread = min(value_spread(problem), OPTIONS["exploration"].high)
    scales = {"exploration": spread / 2, "lipschitz": spread / 4}
    return additions | {name: float(f"{value:.2g}") for name, value in scales.items()}


def _read(problem: str, folder: str) -> dict[str, Any]:
    path = CONFIG / folder / f"{problem}.yaml"
    return read_parameters(path, PLANNER) if problem.isidentifier() and path.is_file() else {}
