"""The paths that training starts from, and an untrained guide that has their scales."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..belief.simulator import Simulator
from ..jit.clock import Limit
from ..jit.compiler import Floats
from ..model.particle_sets import draw_starts, real_axes
from ..model.problem import Problem, code_of, horizon_of
from ..model.spaces import Space
from ..value.features import Layout, make_features
from ..value.fingerprint import axes_of, fingerprint_of, values_of
from ..value.guide import Guide, Record
from ..value.network import make_network
from ..value.policy_head import make_bins
from ..value.randomisation import Randomisation, draw_values, size_of
from .beam_search import Path, search_beam
from .observability import observed_axes

ENOUGH_SUCCESSES = 32
_BEAM, _STARTS, _SHORTEST_SEARCH = 400, 1, 3
_MOST_PATHS, _KEPT_SHARE, _AIMED_SHARE = 256, 0.75, 0.7
_MOVING_GOAL, _NEAR = 0.02, 0.6  # shares of a range, and of the goals' spread
_WIDTH, _LAYERS = 128, 2
# A discrete state steps quickly, and needs more particles to show the odds of its values.
_PARTICLES, _DISCRETE_PARTICLES = 32, 64
_SEARCHING_PARTICLES = 128  # A look at a small part of a wide belief must still meet some.


class Demonstrations(NamedTuple):
    paths: list[Path]  # to the best rewards
    detours: list[Path]  # to anywhere
    steps: int = 0  # of the model, that it took to find them
    failures: int = 0  # among those steps

    @property
    def successes(self) -> int:
        return sum(path.goal is not None for path in self.paths)

    def joined(self, others: list["Demonstrations"]) -> "Demonstrations":
        parts = [self, *others]
        paths, detours = [p for d in parts for p in d.paths], [p for d in parts for p in d.detours]
        steps, failures = sum(d.steps for d in parts), sum(d.failures for d in parts)
        return Demonstrations(paths, detours, steps, failures)

    def best(self, is_varied: bool, rng: np.random.Generator) -> "Demonstrations":
        """The better successes, or all paths if none succeeds."""
        won = sorted(
            (p for p in self.paths if p.goal is not None), key=lambda p: -p.discounted_return
        )
        # Under other parameters a poor return may be the best there is.
        paths = won[: math.ceil(len(won) * (1 if is_varied else _KEPT_SHARE))] or self.paths
        kept = (
            [each[i] for i in rng.permutation(len(each))[:_MOST_PATHS]]
            for each in (paths, self.detours)
        )
        return self._replace(paths=next(kept), detours=next(kept))


def demonstrate(
    problem: Problem, randomisation: Randomisation, known: Demonstrations, seed: int, limit: Limit
) -> Demonstrations:
    """One beam search, of a random length. It may aim at the goals that are known."""
    rng, code = np.random.default_rng(seed), code_of(problem)
    if values := draw_values(problem, randomisation, rng):
        problem.set_parameters(**values)
    model = code.model("rollout", code.parameters, problem.discount, problem.max_steps)
    width = _BEAM // 25 if code.is_interpreted else _BEAM
    longest = max(horizon_of(problem), _SHORTEST_SEARCH)
    starts = draw_starts(problem, model, _STARTS, rng)
    depth = round(_SHORTEST_SEARCH * (longest / _SHORTEST_SEARCH) ** rng.random())
    is_aimed = rng.random() < _AIMED_SHARE
    goals = [path.goal for path in known.paths if is_aimed and path.goal is not None]
    paths, detours, *counts = search_beam(
        problem, model, starts, width, goals, rng, limit._replace(turns=depth)
    )
    return Demonstrations([path._replace(values=values) for path in paths], detours, *counts)


def blank_guide(
    problem: Problem, randomisation: Randomisation, shown: Demonstrations, rng: np.random.Generator
) -> Guide:
    """It leaves the varied parameters at any of their values."""
    fingerprint, usual, code = fingerprint_of(problem), problem.parameters, code_of(problem)
    derived: set[str] = set()
    met = [np.vstack([path.states for path in shown.paths])]
    corners = [{name: (ends[i], ends[i]) for name, ends in randomisation.items()} for i in (0, 1)]
    for part in (*corners, randomisation, randomisation) if randomisation else [randomisation]:
        problem.set_parameters(**draw_values(problem, part, rng))
        derived |= dict(values_of(problem.parameters).items() - values_of(usual).items()).keys()
        model = code.model("rollout", code.parameters, problem.discount, problem.max_steps)
        met.append(draw_starts(problem, model, 1000, rng))
    ranges = _ranges(met, 0.02)
    reach = _ranges([ranges, *met, *(path.states for path in shown.detours)], 0.0)

    pairs = _meeting_axes(problem.state_space, shown.paths, ranges)
    observed = observed_axes(
        Simulator(problem, model, 1.0, rng), shown.detours + shown.paths, ranges
    )
    particles = _DISCRETE_PARTICLES if problem.state_space.is_discrete else _PARTICLES
    layout = Layout(_SEARCHING_PARTICLES if observed else particles, ranges, reach, pairs, observed)
    inputs = make_features(problem.state_space, layout, size_of(randomisation))
    unit = 0.5 * float(np.median([abs(path.discounted_return) for path in shown.paths])) or 1.0
    outputs = int(make_bins(problem.action_space)["bins"].sum())
    network = make_network(inputs.size, _WIDTH, _LAYERS, outputs, unit)
    for layer in network.first, *network.middle:
        std = np.sqrt(2 / min(len(layer), len(inputs.indices)))
        layer[:-1] = rng.normal(0.0, std, layer[:-1].shape)
    about = problem.name, axes_of(problem), fingerprint, randomisation
    return Guide(network, layout, *about, sorted(derived - randomisation.keys()), Record([]))


def _meeting_axes(space: Space, paths: list[Path], ranges: Floats) -> tuple[tuple[int, int], ...]:
    """Pairs that end near each other wherever a success is, as a robot does near its target."""
    goals = np.array([path.goal for path in paths if path.goal is not None])
    spreads = goals.std(axis=0) if len(goals) > 8 else np.zeros(len(ranges.T))
    is_moving = spreads > _MOVING_GOAL * (ranges[1] - ranges[0])
    axes = np.flatnonzero(is_moving & (real_axes(space) | (space.high > 1))).tolist()  # and no flag
    pairs = [
        (a, b)
        for a, b in itertools.combinations(axes, 2)
        if np.sqrt(np.mean((goals[:, a] - goals[:, b]) ** 2)) < _NEAR * min(spreads[a], spreads[b])
    ]
    return tuple(pairs[: len(spreads)])


def _ranges(sets: list[Floats], left_out: float) -> Floats:
    ends = np.array([np.quantile(states, [left_out, 1 - left_out], axis=0) for states in sets])
    low, high = ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
    margin = 0.05 * np.where(high > low, high - low, np.maximum(np.abs(low), 1.0))
    return np.array([low - margin, high + margin])
