"""How badly a belief explains a reading, for any model and in no unit."""

import math

from ..jit import calls
from ..jit.calls import Model
from ..jit.compiler import Floats, entry_point, inlined
from ..jit.random import Rng, below
from .update import match

MOST = 99.0
_DRAWS = 32
_UNREMARKABLE = 2.0


def surprise(model: Model, rng: Rng, particles: Floats, action: Floats, reading: Floats) -> float:
    """By how many standard deviations the reading fits worse than the model's own draws.

    A fit is a log-likelihood, so a constant factor in the likelihood cancels. The reading is held
    against the particle that suits it best. Its entries that are NaN are left out of the draws too.
    """
    return _surprise(model, rng, particles, action, reading, reading.copy())


@entry_point
def _surprise(
    model: Model, rng: Rng, particles: Floats, action: Floats, reading: Floats, drawn: Floats
) -> float:
    count = total = squares = 0.0
    for _ in range(_DRAWS if model.likelihood and len(particles) else 0):
        state = particles[below(rng, len(particles))]
        calls.observe(model, rng, state, action, drawn)
        for i in range(len(drawn)):
            drawn[i] += 0.0 * reading[i]
        fit = calls.log_likelihood(model, rng, state, action, drawn)
        if fit > -math.inf:
            count, total, squares = count + 1, total + fit, squares + fit * fit
    usual = total / max(count, 1.0)
    std = math.sqrt(max(squares / max(count, 1.0) - usual * usual, 1.0))
    # A few particles settle most readings, and only a surprising one is shown to all.
    best = _best_fit(model, rng, particles, 1 + len(particles) // _DRAWS, action, reading, drawn)
    if usual - best > _UNREMARKABLE * std:
        best = _best_fit(model, rng, particles, 1, action, reading, drawn)
    return min(max((usual - best) / std, 0.0), MOST)


@inlined
def _best_fit(
    model: Model,
    rng: Rng,
    particles: Floats,
    stride: int,
    action: Floats,
    reading: Floats,
    drawn: Floats,
) -> float:
    best = -math.inf
    for i in range(0, len(particles), stride):
        if model.likelihood:
            fit = calls.log_likelihood(model, rng, particles[i], action, reading)
        else:
            fit = match(model, rng, particles[i], action, reading, drawn)
        if math.isnan(fit):  # The likelihood cannot take this input by itself.
            return math.inf
        best = max(best, fit)
    return best
