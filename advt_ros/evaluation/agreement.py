"""Does a likelihood describe what the sampler draws? A constant factor does not matter."""

import itertools
import math
from collections import Counter
from functools import partial

import numpy as np

from ..jit.compiler import Floats
from ..model.code import OUT_OF_RANGE
from ..model.problem import Problem, code_of
from ..model.spaces import Discrete

_DRAWS = 400
_MOVES = 6
_SURPRISE = 5.0  # standard errors
_MOST_VALUES = 5000


def disagreement(problem: Problem, state: Floats, action: Floats, rng: np.random.Generator) -> str:
    """A sentence on how the two differ in this state, or nothing."""
    space = problem.observation_space
    drawn = np.empty((_DRAWS, len(space)))
    for row in drawn:
        code_of(problem).call("observe", rng, state, action, row)

    weigh = partial(code_of(problem).log_likelihoods, state, action)
    fits = weigh(drawn)
    if (
        np.isinf(fits).all()
        and not space.is_discrete
        and "likelihood" in code_of(problem).functions
    ):
        return f"The likelihood is 0 for all that observe draws. {OUT_OF_RANGE}"
    if np.isinf(fits).any():
        finding = f"it is 0 for {drawn[np.argmin(fits)].round(4).tolist()}, which observe drew"
    elif space.is_discrete and np.prod(space.high + 1) <= _MOST_VALUES:
        values = np.array(list(itertools.product(*map(np.arange, space.high + 1))))
        finding = _compare_frequencies(drawn, values, np.exp(weigh(values) - fits.max()))
    else:
        moved, spreads = drawn.copy(), space.unwrapped(drawn).std(axis=0)
        for _, (i, axis) in itertools.product(range(_MOVES), list(enumerate(space.axes))[:12]):
            # Metropolis moves keep the samples' distribution only if the likelihood is theirs.
            trial, jump = moved.copy(), rng.normal(0, 1.5 * spreads[i], _DRAWS)
            trial[:, i] += np.round(jump) if isinstance(axis, Discrete) else jump
            trial[:] = space.wrapped(trial)
            is_inside = (axis.low <= trial[:, i]) & (trial[:, i] <= axis.high)
            trial[~is_inside] = moved[~is_inside]
            trial_fits = weigh(trial)
            taken = fits - trial_fits < rng.exponential(size=_DRAWS)
            moved[taken], fits[taken] = trial[taken], trial_fits[taken]
        before, after = np.split(space.unwrapped(np.vstack([drawn, moved])), 2)
        finding = _compare_particle_sets(before, after, space.names)
    where = f"in state {state.round(4).tolist()}"
    return finding and f"The likelihood disagrees with observe: {where}, {finding}."


def _compare_frequencies(drawn: Floats, values: Floats, weights: Floats) -> str:
    counts = Counter(map(tuple, drawn))
    for value, share in zip(values, weights / weights.sum(), strict=True):
        count = counts[tuple(value)]
        if abs(count - _DRAWS * share) > 2 + _SURPRISE * math.sqrt(_DRAWS * share * (1 - share)):
            return (
                f"it gives {value.tolist()} {share:.0%}, which observe draws {count / _DRAWS:.0%}"
            )
    return ""


def _compare_particle_sets(drawn: Floats, moved: Floats, names: list[str]) -> str:
    centre = np.median(drawn, axis=0)
    changes = {
        ("higher", "lower"): moved - drawn,
        ("more widely spread", "less widely spread"): abs(moved - centre) - abs(drawn - centre),
    }
    for (up, down), change in changes.items():
        for name, column in zip(names, change.T, strict=True):
            if abs(column.mean()) > _SURPRISE * column.std() / math.sqrt(_DRAWS):
                return (
                    f"it expects {name} {up if column.mean() > 0 else down} than observe draws it"
                )
    return ""
