"""Where a planner's settings start from: the files in config/."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .options import Option
from .parameter_files import PLANNER, read_parameters
from .settings import AUTO, MAY_BE_AUTO, OPTIONS, Settings

if TYPE_CHECKING:  # Launch files import this module, and must not wait for Numba.
    from .model.problem import Problem

PRESET = Option(
    "default",
    "Starting values of the settings: tuned for the problem, the ADVT authors' own, or those for "
    "a plain model, which use none of the problem's heuristics and proposals.",
    choices=("default", "paper", "bare"),
)

# An installed package holds the folder; in a checkout it lies beside the package.
_HERE = Path(__file__).parent
CONFIG = _HERE / "config" if (_HERE / "config").is_dir() else _HERE.parent / "config"

# The paper's baselines, unless the caller asks for +RT or +BB.
_BASELINE = {"backup": "monte_carlo", "reuse_tree": False}


# With no tuned settings, the search finds its own scales.
_UNTUNED = dict.fromkeys(MAY_BE_AUTO, AUTO) | {
    "backup": "advantage",
    "caution": 1.0,
    "common_random_numbers": True,
}
_OF_THE_FILTER = ("particles", "first_particles", "tempering", "rejuvenation")


def resolve_settings(problem: "Problem", preset: str, overrides: Mapping[str, Any]) -> Settings:
    """The schema's defaults, then the preset, then the overrides."""
    PRESET.parse("preset", preset)
    settings = Settings().changed(_preset(problem, preset, overrides))
    solver = OPTIONS["solver"].parse("solver", overrides.get("solver", settings.solver))
    if solver in ("pomcpow", "vomcpow"):
        settings = settings.changed(_BASELINE)
    settings = settings.changed(overrides)
    problem._heuristic(settings.heuristic)
    return settings


def _preset(problem: "Problem", preset: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    if preset == "paper":
        return _read(problem.name, "paper") or _as_in_the_paper(problem, overrides)
    if preset == "bare":
        return _UNTUNED | {"heuristic": "learned", "proposals": 0.0}
    if not (tuned := _read(problem.name, "")):
        from .model.scale import try_out

        try_out(problem)
        return _UNTUNED | {"heuristic": "default" if problem._heuristic("default") else "learned"}
    if overrides.get("heuristic") in ("distance", "learned"):  # not what the search was tuned for
        return _UNTUNED | {name: tuned[name] for name in _OF_THE_FILTER if name in tuned}
    return tuned


def _as_in_the_paper(problem: "Problem", overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The paper's algorithm on a problem that the paper lacks: the bonuses follow its rewards."""
    from .model.scale import value_spread

    settings = {"proposals": 0.0}
    if not problem.observation_space.is_discrete:
        # Each observation needs many particles before its node's values mean anything.
        settings |= {"max_depth": 2, "refinement": 0.25}
    if {"exploration", "lipschitz"} <= overrides.keys():
        return settings
    spread = min(value_spread(problem), OPTIONS["exploration"].high)
    scales = {"exploration": spread / 2, "lipschitz": spread / 4}
    return settings | {name: float(f"{value:.2g}") for name, value in scales.items()}


def _read(problem: str, folder: str) -> dict[str, Any]:
    path = CONFIG / folder / f"{problem}.yaml"
    return read_parameters(path, PLANNER) if problem.isidentifier() and path.is_file() else {}
