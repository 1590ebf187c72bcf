"""Every setting of the planner, once: its type, range, default and meaning."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .options import Option, unknown_name

SOLVERS = ("advt", "advt_r", "pomcpow", "vomcpow", "lceopt")
AUTO = -1  # leaves a setting to the planner
MAY_BE_AUTO = ("exploration", "lipschitz", "refinement", "max_depth", "rejuvenation")


def _setting(default: Any, description: str, *limits: float, choices: tuple[str, ...] = ()) -> Any:
    option = Option(default, description, *limits, choices=choices)  # type: ignore[arg-type, misc]
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Settings:
    solver: str = _setting(
        "advt",
        "Where new actions come from: Voronoi cells, boxes, uniform or Voronoi widening, or the "
        "cross-entropy method.",
        choices=SOLVERS,
    )
    backup: str = _setting(
        "bellman",
        "What a node passes up: its best Q, the sampled return, or its surest gain on the "
        "heuristic.",
        choices=("bellman", "monte_carlo", "advantage"),
    )
    reuse_tree: bool = _setting(
        True, "Keep the subtree that a step leads to. Applies to discrete observations."
    )
    exploration: float = _setting(
        10.0, "C: weight of the bonus for rarely tried actions, in units of reward.", AUTO, 1e9
    )
    lipschitz: float = _setting(
        5.0, "L: weight of the bonus for large cells, in units of reward.", AUTO, 1e9
    )
    refinement: float = _setting(
        1.0, "C_r: a cell splits once C_r * visits * diameter^2 reaches 1.", AUTO, 1e6
    )
    boundary_samples: int = _setting(
        10, "k: boundary points from which a cell's diameter is estimated. Even.", 2, 256
    )
    max_depth: int = _setting(3, "Most actions in one simulation.", AUTO, 1000)
    heuristic: str = _setting(
        "default",
        "Which of the problem's heuristics values a leaf. With `learned` the planner finds its "
        "own, and `rollout` acts at random.",
    )
    guide: str = _setting(
        "", "A file from `advt train`. It replaces the heuristic and the settings of the search."
    )
    prepare_seconds: float = _setting(
        30.0,
        "The most that a planner with no heuristic trains by itself before its first decision, "
        "on each of two cores. 0 is none.",
        0,
        3600,
    )
    max_failure: float = _setting(
        1.0,
        "The highest allowed chance that an episode ends in FAILURE, such as 0.01. 1 is no limit.",
        1e-4,
        1,
    )
    proposals: float = _setting(
        1.0, "A node takes this times sqrt(visits) actions from the problem's `propose`.", 0, 1000
    )
    caution: float = _setting(
        0.0, "The executed action has the best Q - caution * C / sqrt(visits).", 0, 1000
    )
    common_random_numbers: bool = _setting(
        False, "Compare the root's actions on the same particles and the same noise."
    )
    observation_widening: float = _setting(
        4.0, "k_o: an action has up to k_o * visits^alpha_o continuous observations.", 0, 1e6
    )
    observation_exponent: float = _setting(0.1, "alpha_o: see observation_widening.", 0, 1)
    action_widening: float = _setting(
        10.0, "k_a: a POMCPOW or VOMCPOW node has up to k_a * visits^alpha_a actions.", 0, 1e6
    )
    action_exponent: float = _setting(0.3, "alpha_a: see action_widening.", 0, 1)
    uniform_share: float = _setting(
        0.5, "omega: how often VOMCPOW draws uniformly, and not near the best action.", 0, 1
    )
    voronoi_spread: float = _setting(
        0.1, "Standard deviation of VOMCPOW's draws, as a share of each axis.", 0, 1
    )
    particles: int = _setting(5000, "Particles in the belief.", 1, 1_000_000)
    first_particles: int = _setting(
        0,
        "Unless 0, the prior has this many particles, and the first observation is taken in "
        "gradually: for a sharp sensor and a wide prior.",
        0,
        5_000_000,
    )
    tempering: float = _setting(
        1.0,
        "Power on the filter's likelihood. Below 1 it trusts readings less, as it should where "
        "their errors go together, and alternative hypotheses live longer.",
        0.001,
        1,
    )
    rejuvenation: float = _setting(
        0.0,
        "How far resampled duplicates are moved apart, relative to the belief's spread.",
        AUTO,
        1,
    )
    command_delay: float = _setting(
        0.0, "Seconds until the robot starts to act on a command; at most 100 steps.", 0, 3600
    )
    command_lag: float = _setting(
        0.0,
        "The time constant, in seconds, with which the robot then follows the command.",
        0,
        3600,
    )
    threads: int = _setting(1, "Cores that work on one decision, each on its own tree.", 1, 64)
    memory_mb: int = _setting(256, "Cap on the search trees of all threads, in MiB.", 1, 16384)
    seed: int = _setting(0, "Seed of the planner's random numbers.", 0, 2**32 - 1)

    def changed(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with these changes, or a ValueError that names the bad one."""
        values = dict(vars(self))
        for name, value in changes.items():
            if name not in OPTIONS:
                raise unknown_name("setting", name, OPTIONS)
            values[name] = OPTIONS[name].parse(name, value)
        settings = Settings(**values)
        for name in MAY_BE_AUTO:
            least = int(name == "max_depth")
            if AUTO != values[name] < least:
                raise ValueError(
                    f"{name} must be at least {least}, or {AUTO} to leave it to the planner, "
                    f"not {values[name]}."
                )
        if settings.boundary_samples % 2:
            raise ValueError(f"boundary_samples must be even, not {settings.boundary_samples}.")
        if settings.max_failure < 1 and settings.solver == "lceopt":
            raise ValueError("The solver lceopt cannot keep a max_failure.")
        if settings.memory_mb < settings.threads:
            raise ValueError(f"memory_mb must be at least threads ({settings.threads}).")
        return settings


OPTIONS: dict[str, Option] = {entry.name: entry.metadata["option"] for entry in fields(Settings)}

# How late a simulated robot is.
LATENESS = {name: OPTIONS[name] for name in ("command_delay", "command_lag")} | {
    "command_jitter": Option(
        0.0, "Seconds by which the delay of each step may differ, either way.", 0, 3600
    )
}

# How long one decision may take. These are arguments of `Planner.plan`, and parameters of the node.
BUDGET = {
    "seconds": Option(0.1, "Planning time for each step.", 1e-4, 3600),
    "simulations": Option(0, "Simulations for each step. Unless 0, it replaces seconds.", 0, 1e12),
}
