"""A penalty on FAILURE. A small chance of it shows only among many samples."""

from typing import NamedTuple

import numpy as np

from ..jit import calls
from ..jit.calls import FAILURE, RUNNING, Model
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.random import Rng, noise_at, spread_over


class Penalty(NamedTuple):
    weight: float  # in units of reward
    samples: int  # of the first step, in each simulation
    model: Model  # the problem's own, even where the search runs on beliefs
    belief: Floats


@inlined
def first_step_chances(
    penalty: Penalty, action: Floats, scenario: np.uint64, noise: Rng, after: Floats
) -> tuple[float, float]:
    """That the action fails at once, and that the episode goes on. A scenario fixes the draws."""
    belief, failed, running = penalty.belief, 0, 0
    for i in range(penalty.samples):
        noise[0], state = noise_at(scenario, i), belief[spread_over(len(belief), scenario, i)]
        outcome = calls.step(penalty.model, noise, state, action, after)[1]
        failed, running = failed + (outcome == FAILURE), running + (outcome == RUNNING)
    return failed / penalty.samples, running / penalty.samples


@entry_point
def measure(penalty: Penalty, action: Floats, noise: Rng, after: Floats) -> tuple[float, float]:
    return first_step_chances(penalty, action, noise[0], noise, after)
