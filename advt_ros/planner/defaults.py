"""The settings that a planner starts from, where the user gives none."""

from collections.abc import Mapping
from typing import Any

from ..model.problem import Problem, code_of
from ..model.scale import try_out, value_spread
from ..settings.presets import PRESET, read_preset
from ..settings.schema import AUTO, MAY_BE_AUTO, OPTIONS, Settings

# The paper's baselines, unless the caller asks for +RT or +BB.
_BASELINE = {"backup": "monte_carlo", "reuse_tree": False}


# With no tuned settings, the search finds its own scales.
UNTUNED = dict.fromkeys(MAY_BE_AUTO, AUTO) | {
    "backup": "advantage",
    "caution": 1.0,
    "common_random_numbers": True,
}
# Under a limit, for a network: its few particles would miss a small risk in any later step.
# The policy head has learned under a milder penalty, so it proposes less.
ONE_STEP = {"max_depth": 1, "proposals": 0.3}
_OF_THE_FILTER = ("particles", "first_particles", "tempering", "rejuvenation")


def resolve_settings(problem: Problem, preset: str, overrides: Mapping[str, Any]) -> Settings:
    """The schema's defaults, then the preset, then the overrides."""
    PRESET.parse("preset", preset)
    settings = Settings().changed(_preset(problem, preset, overrides))
    solver = OPTIONS["solver"].parse("solver", overrides.get("solver", settings.solver))
    if solver in ("pomcpow", "vomcpow"):
        settings = settings.changed(_BASELINE)
    settings = settings.changed(overrides)
    code_of(problem).heuristic(settings.heuristic)
    return settings


def _preset(problem: Problem, preset: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    name = code_of(problem).bundled_as
    if not (tuned := read_preset(name)):
        try_out(problem)
    if preset == "paper":
        return read_preset(name, "paper") or _as_in_the_paper(problem, overrides)
    if preset == "bare":
        return UNTUNED | {"heuristic": "learned", "proposals": 0.0}
    if not tuned:
        return UNTUNED | {"heuristic": "default" if code_of(problem).heuristic() else "learned"}
    if overrides.get("heuristic") in ("distance", "learned"):  # not what the search was tuned for
        return UNTUNED | {key: tuned[key] for key in _OF_THE_FILTER if key in tuned}
    return tuned


def _as_in_the_paper(problem: Problem, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The paper's algorithm on a problem that the paper lacks: the bonuses follow its rewards."""
    settings = {"proposals": 0.0}
    if not problem.observation_space.is_discrete:
        # Each observation needs many particles before its node's values mean anything.
        settings |= {"max_depth": 2, "refinement": 0.25}
    if {"exploration", "lipschitz"} <= overrides.keys():
        return settings
    spread = min(value_spread(problem), OPTIONS["exploration"].high)
    scales = {"exploration": spread / 2, "lipschitz": spread / 4}
    return settings | {name: float(f"{value:.2g}") for name, value in scales.items()}
