"""The settings as compiled code reads them."""

from typing import NamedTuple

from ..settings import SOLVERS, Settings

ADVT, ADVT_R, POMCPOW, VOMCPOW = range(len(SOLVERS))


class Rules(NamedTuple):
    """A field means what the setting of the same name means."""

    solver: int
    is_bellman: bool
    exploration: float
    lipschitz: float
    refinement: float
    boundary_samples: int
    max_depth: int
    observation_widening: float
    observation_exponent: float
    action_widening: float
    action_exponent: float
    uniform_share: float
    voronoi_spread: float
    proposals: float
    caution: float
    common_random_numbers: bool


def make_rules(settings: Settings) -> Rules:
    fields = {name: getattr(settings, name, None) for name in Rules._fields}
    codes = {"solver": SOLVERS.index(settings.solver), "is_bellman": settings.backup == "bellman"}
    return Rules(**fields | codes)  # type: ignore[arg-type]
