"""A penalty on FAILURE. A small chance of it shows only among many samples."""

from typing import NamedTuple

import numpy as np

from ..jit import calls
from ..jit.calls import FAILURE, RUNNING, Model
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.random import Rng, spread_over, stratified_noise


class Penalty(NamedTuple):
    weight: float  # in units of reward
    samples: int  # of the first step, in each simulation
    model: Model  # the problem's own, even where the search runs on beliefs
    belief: Floats


@inlined
def first_step_chances(
    penalty: Penalty, action: Floats, series: np.uint64, batch: int, noise: Rng, after: Floats
) -> tuple[float, float]:
    """That the action fails at once, and that the episode goes on, by one batch of a series.

    A series is quasi-random in the particle and in the step's first draw, so few samples suffice.
    """
    belief, failed, running = penalty.belief, 0, 0
    for i in range(batch * penalty.samples, (batch + 1) * penalty.samples):
        noise[0], state = stratified_noise(series, i), belief[spread_over(len(belief), series, i)]
        outcome = calls.step(penalty.model, noise, state, action, after)[1]
        failed, running = failed + (outcome == FAILURE), running + (outcome == RUNNING)
    return failed / penalty.samples, running / penalty.samples


@entry_point
def measure(penalty: Penalty, action: Floats, noise: Rng, after: Floats) -> tuple[float, float]:
    return first_step_chances(penalty, action, noise[0], 0, noise, after)
